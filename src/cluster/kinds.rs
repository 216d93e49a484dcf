//! The kinds of object that foresail uses. It handles them untyped, so that a field it cannot read harms no other
//! object in the same list.

use kube::api::{ApiResource, GroupVersionKind};

use crate::api::{DemandEvent, ForecastModel, WorkloadForecast};

fn kind(group: &str, version: &str, kind: &str) -> ApiResource {
    ApiResource::from_gvk(&GroupVersionKind::gvk(group, version, kind))
}

pub fn forecasts() -> ApiResource {
    ApiResource::erase::<WorkloadForecast>(&())
}

pub fn models() -> ApiResource {
    ApiResource::erase::<ForecastModel>(&())
}

pub fn demand_events() -> ApiResource {
    ApiResource::erase::<DemandEvent>(&())
}

pub fn namespaces() -> ApiResource {
    kind("", "v1", "Namespace")
}

pub fn hpas() -> ApiResource {
    kind("autoscaling", "v2", "HorizontalPodAutoscaler")
}

pub fn scaled_objects() -> ApiResource {
    kind("keda.sh", "v1alpha1", "ScaledObject")
}

pub fn pods() -> ApiResource {
    kind("", "v1", "Pod")
}

pub fn services() -> ApiResource {
    kind("", "v1", "Service")
}

pub fn routes() -> ApiResource {
    kind("route.openshift.io", "v1", "Route")
}

pub fn prometheuses() -> ApiResource {
    ApiResource { plural: "prometheuses".into(), ..kind("monitoring.coreos.com", "v1", "Prometheus") }
}

pub fn service_monitors() -> ApiResource {
    kind("monitoring.coreos.com", "v1", "ServiceMonitor")
}

pub fn budgets() -> ApiResource {
    kind("policy", "v1", "PodDisruptionBudget")
}

pub fn deployments() -> ApiResource {
    kind("apps", "v1", "Deployment")
}

pub fn replica_sets() -> ApiResource {
    kind("apps", "v1", "ReplicaSet")
}

pub fn replication_controllers() -> ApiResource {
    kind("", "v1", "ReplicationController")
}

pub fn rollouts() -> ApiResource {
    kind("argoproj.io", "v1alpha1", "Rollout")
}

pub fn events() -> ApiResource {
    kind("events.k8s.io", "v1", "Event")
}

pub fn jobs() -> ApiResource {
    kind("batch", "v1", "Job")
}

/// The workloads that need no discovery, and whose changes are watched.
pub fn common_workloads() -> [ApiResource; 2] {
    [deployments(), kind("apps", "v1", "StatefulSet")]
}
