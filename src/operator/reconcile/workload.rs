//! The scaled workload, through its scale subresource.

use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::autoscaling::v1 as autoscaling;
use kube::api::{Api, DynamicObject, GroupVersionKind, Patch};
use kube::discovery::{Scope, pinned_kind};
use serde_json::json;
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::api::TargetRef;
use crate::operator::cluster::wakeups::{WorkloadKey, WorkloadVersion};
use crate::operator::cluster::{Cluster, FIELD_MANAGER, if_found, kinds, patching};
use crate::operator::context::Context;
use crate::operator::fault::Fault;

/// Tries of a write that meets a newer version of the workload with the same count, as happens while pods start.
const WRITE_ATTEMPTS: usize = 5;
/// The longest that a scale is taken to be unchanged on the watch's word alone.
const SCALE_KEPT: Duration = Duration::from_secs(300);

/// A workload's scale at one moment.
#[derive(Clone)]
pub struct Scale {
    pub replicas: u32,
    /// The labels of its pods. Empty if the kind does not say.
    pub selector: String,
    pub uid: Option<String>,
    /// It makes a pod only once all before it are ready.
    pub starts_in_turn: bool,
    version: Option<String>,
}

impl From<autoscaling::Scale> for Scale {
    fn from(scale: autoscaling::Scale) -> Self {
        Self {
            // The API server leaves out a zero.
            replicas: scale.spec.and_then(|spec| spec.replicas).unwrap_or(0).max(0).unsigned_abs(),
            selector: scale.status.and_then(|status| status.selector).unwrap_or_default(),
            uid: scale.metadata.uid,
            starts_in_turn: false,
            version: scale.metadata.resource_version,
        }
    }
}

/// The workload that a spec names, whether it exists or not.
pub struct Workload {
    pub target: TargetRef,
    pub key: WorkloadKey,
    /// Notified when the workload or its owners may have changed.
    pub changed: Arc<Notify>,
    /// As last read or written. `None` after a failed read.
    pub last_scale: Option<Scale>,
    /// The workload's version before its scale was last read for a decision, and when that was.
    scale_read: Option<(WorkloadVersion, Instant)>,
    api: Option<Api<DynamicObject>>,
    /// The uid of the StatefulSet that was last looked at, and whether its pods start in turn.
    pod_management: Option<(Option<String>, bool)>,
}

impl Workload {
    pub fn new(context: &Context, namespace: &str, target: &TargetRef) -> Self {
        let key = WorkloadKey::new(namespace, target);
        let mut common = kinds::common_workloads().into_iter();
        let kind = common.find(|it| it.api_version == target.api_version && it.kind == target.kind);
        let api = kind.map(|kind| context.cluster.api(&kind, namespace));
        let changed = context.wakeups.listen(key.clone());
        Self { target: target.clone(), changed, key, last_scale: None, scale_read: None, api, pod_management: None }
    }

    async fn api(&mut self, cluster: &Cluster) -> Result<Api<DynamicObject>, Fault> {
        if let Some(api) = &self.api {
            return Ok(api.clone());
        }
        let TargetRef { api_version, kind, .. } = &self.target;
        let wanted =
            GroupVersionKind::gvk(self.target.group(), api_version.rsplit('/').next().unwrap_or_default(), kind);
        let discovery = async {
            match pinned_kind(&cluster.client, &wanted).await {
                Err(kube::Error::Discovery(_)) => Ok(None),
                found => found.map(Some),
            }
        };
        let Some((resource, abilities)) = if_found(cluster.read(Box::pin(discovery)).await)?.flatten() else {
            let message = format!("the cluster has no kind {kind} in {api_version}: check spec.scaleTargetRef");
            return Err(Fault::passing("TargetNotFound", message));
        };
        if abilities.scope != Scope::Namespaced || abilities.subresources.iter().all(|(it, _)| it.plural != "scale") {
            let message = format!("a {kind} has no scale subresource in a namespace: name a workload that has one");
            return Err(Fault::stalled("TargetNotScalable", message));
        }
        Ok(self.api.insert(cluster.api(&resource, &self.key.namespace)).clone())
    }

    /// Asks the API server only if the watch leaves open whether the scale has changed. A write names the version that
    /// it was decided on, so it cannot act on a count that the watch was late to report.
    pub async fn current(&mut self, context: &Context) -> Result<Scale, Fault> {
        let version = context.wakeups.version(&self.key);
        let unchanged = self.scale_read.is_some_and(|(then, at)| Some(then) == version && at.elapsed() < SCALE_KEPT);
        if let Some(scale) = self.last_scale.clone().filter(|_| unchanged && context.cluster.may_write()) {
            return Ok(scale);
        }
        let scale = self.read(&context.cluster).await?;
        self.scale_read = version.map(|version| (version, Instant::now()));
        Ok(scale)
    }

    /// Makes the next [`Self::current`] ask, as after a write with an unknown result.
    pub fn distrust_last_scale(&mut self) {
        self.scale_read = None;
    }

    pub async fn read(&mut self, cluster: &Cluster) -> Result<Scale, Fault> {
        self.last_scale = None;
        let api = self.api(cluster).await?;
        let Some(scale) = if_found(cluster.read(api.get_scale(&self.target.name)).await)? else {
            let message = format!("there is no {}: create it, or correct spec.scaleTargetRef", self.target);
            return Err(Fault::passing("TargetNotFound", message));
        };
        let scale = Scale::from(scale);
        let starts_in_turn = self.starts_in_turn(cluster, &api, &scale).await?;
        Ok(self.last_scale.insert(Scale { starts_in_turn, ..scale }).clone())
    }

    /// A StatefulSet's `podManagementPolicy` cannot be changed, so each is asked for it once.
    async fn starts_in_turn(
        &mut self,
        cluster: &Cluster,
        api: &Api<DynamicObject>,
        scale: &Scale,
    ) -> Result<bool, Fault> {
        if (self.target.group(), self.target.kind.as_str()) != ("apps", "StatefulSet") {
            return Ok(false);
        }
        if let Some((_, in_turn)) = self.pod_management.as_ref().filter(|(uid, _)| *uid == scale.uid) {
            return Ok(*in_turn);
        }
        let in_turn = match cluster.read(api.get(&self.target.name)).await {
            Ok(object) => object.data["spec"]["podManagementPolicy"] != "Parallel",
            // With a right to its scale alone, it is taken to have the default.
            Err(error) if error.code() == Some(403) => true,
            Err(error) => return Err(error.into()),
        };
        self.pod_management = Some((scale.uid.clone(), in_turn));
        Ok(in_turn)
    }

    /// Sets the count, provided that it is still the one in `basis`. So a write that was delayed on its way cannot undo
    /// a person's zero or a new leader's decision.
    pub async fn write(&mut self, cluster: &Cluster, basis: &Scale, replicas: u32) -> Result<(), Fault> {
        let (api, mut scale) = (self.api(cluster).await?, basis.clone());
        for _ in 0..WRITE_ATTEMPTS {
            let patch = json!({"metadata": {"resourceVersion": scale.version}, "spec": {"replicas": replicas}});
            match cluster.scale(api.patch_scale(&self.target.name, &patching(), &Patch::Merge(patch))).await {
                Ok(written) => {
                    self.last_scale = Some(Scale { starts_in_turn: scale.starts_in_turn, ..written.into() });
                    return Ok(());
                }
                Err(error) if error.code() == Some(409) => scale = self.read(cluster).await?,
                Err(error) => return Err(error.into()),
            }
            if scale.replicas != basis.replicas {
                break;
            }
        }
        Err(Fault::api_unavailable("the target changed during the decision, which will be made again"))
    }

    /// Who set the count, unless it was the operator.
    pub async fn replicas_writer(&mut self, cluster: &Cluster) -> Option<String> {
        last_writer(cluster, &self.api(cluster).await.ok()?, &self.target.name, "replicas").await
    }
}

/// The field manager that last set `spec.<field>` of an object, unless it was the operator.
pub async fn last_writer(cluster: &Cluster, api: &Api<DynamicObject>, name: &str, field: &str) -> Option<String> {
    let entries = cluster.read(api.get_metadata(name)).await.ok().and_then(|object| object.metadata.managed_fields);
    let pointer = format!("/f:spec/f:{field}");
    let candidates = entries.into_iter().flatten().filter(|entry| entry.subresource.as_deref() != Some("status"));
    // A custom resource may keep its count under another name. Then the latest writer of anything is the best guess.
    let latest = candidates.max_by_key(|entry| {
        (entry.fields_v1.as_ref().is_some_and(|fields| fields.0.pointer(&pointer).is_some()), entry.time.clone())
    });
    Some(latest.and_then(|entry| entry.manager).unwrap_or_else(|| "unknown".into())).filter(|it| it != FIELD_MANAGER)
}
