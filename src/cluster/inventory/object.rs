//! What is kept of the listed workloads and their scalers.

use std::collections::BTreeMap;

use kube::ResourceExt;
use kube::api::{ApiResource, DynamicObject};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::api::TargetRef;
use crate::cluster::listed_pod::ListedPod;
use crate::control::{Resource, Resources};
use crate::scan::{Resize, is_same_request};

/// Names a workload, whichever version of its API is used.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub namespace: String,
    pub name: String,
    pub kind: String,
    pub group: String,
}

impl Key {
    pub fn new(namespace: &str, target: &TargetRef) -> Self {
        let (name, kind) = (target.name.clone(), target.kind.clone());
        Self { namespace: namespace.into(), name, kind, group: target.group().into() }
    }
}

/// An object that runs pods.
pub struct Runner {
    pub namespace: String,
    pub target: TargetRef,
    pub replicas: u32,
    /// The object that controls it.
    pub owner: Option<TargetRef>,
    pub pod_labels: BTreeMap<String, String>,
    /// Those of its pod template.
    pub resources: Resources,
    pub starts_in_turn: bool,
    created: i64,
    revision: u64,
}

impl Runner {
    /// `None` if it is being deleted.
    pub fn of(object: DynamicObject, kind: &ApiResource) -> Option<Self> {
        let (metadata, spec) = (&object.metadata, &object.data["spec"]);
        let template = ListedPod::deserialize(&spec["template"]).unwrap_or_default();
        let owner = object.owner_references().iter().find(|owner| owner.controller == Some(true));
        let target = |api_version: &str, kind: &str, name: &str| TargetRef {
            api_version: api_version.into(),
            kind: kind.into(),
            name: name.into(),
        };
        let revision = object.annotations().iter().find(|(key, _)| key.ends_with("/revision"));
        Some(Self {
            namespace: object.namespace().filter(|_| metadata.deletion_timestamp.is_none())?,
            target: target(&kind.api_version, &kind.kind, metadata.name.as_deref()?),
            replicas: u32::deserialize(&spec["replicas"]).unwrap_or(1),
            owner: owner.map(|it| target(&it.api_version, &it.kind, &it.name)),
            resources: template.resources(),
            pod_labels: template.metadata.labels.unwrap_or_default(),
            starts_in_turn: spec["podManagementPolicy"] == "OrderedReady",
            created: metadata.creation_timestamp.as_ref().map_or(0, |time| time.0.as_second()),
            revision: revision.and_then(|(_, number)| number.parse().ok()).unwrap_or(0),
        })
    }

    pub fn key(&self) -> Key {
        Key::new(&self.namespace, &self.target)
    }
}

/// The last change of the CPU request, by a workload's ReplicaSets. After a rollback its time is the earliest possible.
pub fn request_change(revisions: &mut [Runner]) -> Option<Resize> {
    revisions.sort_by_key(|it| (it.revision, it.created));
    let request = |it: &Runner| it.resources.request(Resource::Cpu, None).unwrap_or(0.0);
    let now = request(revisions.last()?);
    let other = revisions.iter().rposition(|then| !is_same_request(request(then), now))?;
    let at = revisions[other..].iter().take(2).map(|it| it.created).max()?;
    Some(Resize { at, earlier_size: request(&revisions[other]) / now })
}

/// An HPA, a ScaledObject or a WorkloadForecast.
pub struct Claim {
    pub namespace: String,
    pub target: TargetRef,
    /// With its kind, and without its status.
    pub object: Value,
}

impl Claim {
    pub fn of(mut object: DynamicObject, kind: &ApiResource) -> Option<Self> {
        object.metadata.managed_fields = None;
        let spec = &object.data["spec"];
        Some(Self {
            namespace: object.namespace()?,
            target: TargetRef::deserialize(&spec["scaleTargetRef"]).ok().map(in_present_group)?,
            object: json!({"apiVersion": kind.api_version, "kind": kind.kind, "metadata": object.metadata, "spec": spec}),
        })
    }

    pub fn key(&self) -> Key {
        Key::new(&self.namespace, &self.target)
    }

    pub fn name(&self) -> &str {
        self.object["metadata"]["name"].as_str().unwrap_or_default()
    }

    /// Whether `other` made this one, as a ScaledObject makes an HPA.
    pub fn belongs_to(&self, other: &Self) -> bool {
        let mut owners = self.object["metadata"]["ownerReferences"].as_array().into_iter().flatten();
        owners.any(|owner| owner["kind"] == other.object["kind"] && owner["name"] == other.name())
    }
}

/// Old autoscalers name versions of the built-in kinds that are no longer served, or none.
fn in_present_group(target: TargetRef) -> TargetRef {
    let is_built_in = matches!(target.kind.as_str(), "Deployment" | "StatefulSet" | "ReplicaSet");
    let is_apps = is_built_in && matches!(target.group(), "" | "apps" | "extensions");
    if is_apps { TargetRef { api_version: "apps/v1".into(), ..target } } else { target }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::kinds;
    use crate::series::format_time;

    fn change(revisions: &[(u64, i64, &str)]) -> Option<(i64, f64)> {
        let revision = |&(number, created, cpu): &(u64, i64, &str)| {
            let annotations = json!({"deployment.kubernetes.io/revision": number.to_string()});
            let metadata = json!({"name": "a", "namespace": "web", "annotations": annotations, "creationTimestamp": format_time(created)});
            let pod = json!({"spec": {"containers": [{"name": "app", "resources": {"requests": {"cpu": cpu}}}]}});
            let object = serde_json::from_value(json!({"metadata": metadata, "spec": {"template": pod}})).unwrap();
            Runner::of(object, &kinds::replica_sets()).unwrap()
        };
        request_change(&mut revisions.iter().map(revision).collect::<Vec<_>>()).map(|it| (it.at, it.earlier_size))
    }

    #[test]
    fn a_request_changed_when_the_first_revision_with_todays_was_made() {
        assert_eq!(change(&[(3, 300, "1"), (1, 100, "500m"), (2, 200, "1000m")]), Some((200, 0.5)));
        assert_eq!(change(&[(1, 100, "1"), (2, 200, "1")]), None);
        assert_eq!(change(&[(3, 100, "1"), (2, 200, "2")]), Some((200, 2.0)), "a rollback");
    }
}
