//! The fields of a Pod object that the controller needs. The rest are skipped as the object is read.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::Timestamp;
use kube::api::{ApiResource, ObjectMeta};
use kube::core::DynamicResourceScope;
use serde::Deserialize;

use crate::api::parse_quantity;
use crate::control::{Amounts, Pod, PodState, Resource, Resources};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct ListedPod {
    pub metadata: ObjectMeta,
    spec: Spec,
    status: Status,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Spec {
    containers: Vec<Container>,
    init_containers: Vec<Container>,
    resources: Requirements,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Container {
    name: String,
    restart_policy: String,
    resources: Requirements,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct Requirements {
    requests: BTreeMap<String, String>,
    limits: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Status {
    phase: String,
    conditions: Vec<Condition>,
    container_statuses: Vec<ContainerStatus>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Condition {
    r#type: String,
    status: String,
    last_transition_time: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct ContainerStatus {
    restart_count: u32,
    state: ContainerState,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct ContainerState {
    running: Running,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Running {
    started_at: Option<Timestamp>,
}

/// The cpu and memory in a map of quantities.
pub fn amounts(quantities: &BTreeMap<String, String>) -> Amounts {
    let amount = |resource: Resource| parse_quantity(quantities.get(resource.name())?);
    Amounts { cpu: amount(Resource::Cpu), memory: amount(Resource::Memory) }
}

/// Whether a resource is a whole GPU, by the names of NVIDIA's, AMD's and Intel's device plugins.
fn is_gpu(resource: &str) -> bool {
    resource.ends_with("/gpu") || matches!(resource, "gpu.intel.com/i915" | "gpu.intel.com/xe")
}

impl Requirements {
    fn resources(&self, containers: Vec<(String, Resources)>) -> Resources {
        // GPUs must be given as limits, and a template need not repeat them as requests.
        let gpus = self.limits.iter().filter(|(name, _)| is_gpu(name)).filter_map(|(_, count)| parse_quantity(count));
        let (requests, cpu_limit) = (amounts(&self.requests), amounts(&self.limits).cpu);
        Resources { requests, cpu_limit, gpus: gpus.sum(), containers }
    }
}

impl ListedPod {
    /// `None` if it has ended.
    pub fn pod(&self) -> Option<Pod> {
        let (metadata, status) = (&self.metadata, &self.status);
        let ready = status.conditions.iter().find(|condition| condition.r#type == "Ready");
        let state = match status.phase.as_str() {
            "Succeeded" | "Failed" => return None,
            _ if metadata.deletion_timestamp.is_some() => PodState::Terminating,
            _ if ready.is_some_and(|ready| ready.status == "True") => PodState::Ready,
            "Pending" | "" => PodState::Pending,
            _ => PodState::Unready,
        };
        let created = metadata.creation_timestamp.as_ref()?.0.as_second();
        let started = status.container_statuses.iter().filter_map(|it| it.state.running.started_at).max();
        Some(Pod {
            name: metadata.name.as_deref()?.into(),
            created,
            started: started.map_or(created, Timestamp::as_second),
            state,
            changed: ready.and_then(|ready| ready.last_transition_time).map_or(created, Timestamp::as_second),
            restarted: status.container_statuses.iter().any(|status| status.restart_count > 0),
            resources: self.resources().into(),
        })
    }

    /// These can be had from a pod template too.
    pub fn resources(&self) -> Resources {
        let sidecars = self.spec.init_containers.iter().filter(|container| container.restart_policy == "Always");
        let lasting = self.spec.containers.iter().chain(sidecars);
        self.spec.resources.resources(lasting.map(|it| (it.name.clone(), it.resources.resources(Vec::new()))).collect())
    }
}

impl kube::Resource for ListedPod {
    type DynamicType = ApiResource;
    type Scope = DynamicResourceScope;

    fn kind(kind: &ApiResource) -> Cow<'_, str> {
        kind.kind.as_str().into()
    }

    fn group(kind: &ApiResource) -> Cow<'_, str> {
        kind.group.as_str().into()
    }

    fn version(kind: &ApiResource) -> Cow<'_, str> {
        kind.version.as_str().into()
    }

    fn plural(kind: &ApiResource) -> Cow<'_, str> {
        kind.plural.as_str().into()
    }

    fn meta(&self) -> &ObjectMeta {
        &self.metadata
    }

    fn meta_mut(&mut self) -> &mut ObjectMeta {
        &mut self.metadata
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn requests_include_sidecars_but_not_init_containers_and_must_be_complete() {
        let container = |name, policy, requests| json!({"name": name, "restartPolicy": policy, "resources": {"requests": requests}});
        let init =
            [container("migrate", "", json!({"cpu": "4"})), container("proxy", "Always", json!({"cpu": "250m"}))];
        let app = container("app", "", json!({"cpu": "500m", "memory": "1Ki"}));
        let metadata = json!({"name": "shop-0", "creationTimestamp": "2026-01-01T00:00:00Z"});
        let listed = json!({"metadata": metadata, "spec": {"containers": [app], "initContainers": init}});
        let pod = serde_json::from_value::<ListedPod>(listed).unwrap().pod().unwrap().resources;
        assert_eq!(pod.request(Resource::Cpu, None), Some(0.75));
        assert_eq!(pod.request(Resource::Memory, None), None);
        assert_eq!(pod.request(Resource::Memory, Some("app")), Some(1024.0));
        assert_eq!(pod.request(Resource::Cpu, Some("absent")), None);
    }

    #[test]
    fn what_is_reserved_counts_gpus_and_needs_no_container_to_be_complete() {
        let model = json!({"requests": {"cpu": "2", "memory": "8Gi"}, "limits": {"nvidia.com/gpu": "2", "example.com/fpga": "1"}});
        let containers = json!([{"name": "model", "resources": model}, {"name": "logs"}]);
        let template: ListedPod = serde_json::from_value(json!({"spec": {"containers": containers}})).unwrap();
        assert_eq!(template.resources().reserved(), crate::control::Requests { cores: 2.0, gib: 8.0, gpus: 2.0 });
    }
}
