//! What one metric of `autoscaling/v2` becomes.

use k8s_openapi::api::autoscaling::v2::{MetricSpec, MetricTarget};
use serde::Deserialize;
use serde_json::{Value, json};

use super::query::{self, Annotated};
use crate::{
    api::TargetRef,
    cli::translate::{
        Converted,
        converted::dns_label,
        resource::{self, Target},
    },
    prometheus::{pod_names, promql::quote},
};

/// The entry for `metrics`, or the reason why there can be none.
pub fn convert(source: &MetricSpec, hpa: &Value, converted: &mut Converted) -> Result<Value, String> {
    // `subject` is the matcher for the series' pods or object.
    let (kind, identifier, target, subject) = match source {
        MetricSpec { resource: Some(it), .. } => return resource::metric(&it.name, None, of_resource(&it.target)?),
        MetricSpec { container_resource: Some(it), .. } => {
            return resource::metric(&it.name, Some(&it.container), of_resource(&it.target)?);
        }
        MetricSpec { pods: Some(it), .. } => {
            let workload =
                TargetRef::deserialize(&converted.spec["scaleTargetRef"]).map_err(|error| error.to_string())?;
            ("pods", &it.metric, &it.target, Some(format!("pod=~{}", quote(&pod_names(&workload)))))
        }
        MetricSpec { object: Some(it), .. } => {
            let object = &it.described_object;
            if object.kind.ends_with("ScalingSchedule") {
                return Err(format!("write the times of {} {} as schedules", object.kind, object.name));
            }
            let matcher = format!("{}={}", query::identifier(&object.kind.to_lowercase()), quote(&object.name));
            ("object", &it.metric, &it.target, Some(matcher))
        }
        MetricSpec { external: Some(it), .. } => ("external", &it.metric, &it.target, None),
        _ => return Err(format!("type {} has no settings", source.type_)),
    };
    let annotated = query::annotated(kind, identifier, hpa, converted);
    let divided = target.value.as_ref().filter(|_| annotated.as_ref().is_some_and(|it| it.is_divided_by_replicas));
    let per_replica = target.average_value.as_ref().or(divided).ok_or_else(|| {
        format!("{} has a target Value, which says nothing of what one replica serves", identifier.name)
    })?;
    if let Some(Annotated { name, query, .. }) = annotated {
        return Ok(json!({"name": name, "query": query, "perReplica": per_replica}));
    }

    let name = dns_label(&identifier.name);
    converted.note(match query::other_collector(kind, identifier, hpa) {
        Some(collector) => format!(
            "The query of metric {name} is a guess: your metrics adapter reads it by {collector}, so Prometheus may not have it."
        ),
        None => format!("The query of metric {name} is a guess: replace it with the one that your metrics adapter runs."),
    });
    let namespace = hpa["metadata"]["namespace"].as_str().filter(|name| !name.is_empty());
    if subject.is_some() && namespace.is_none() {
        converted.note(format!(
            "The HPA has no namespace, so the query of metric {name} sums the series of every namespace: give one with --namespace."
        ));
    }
    let namespace = namespace.filter(|_| subject.is_some()).map(|name| format!("namespace={}", quote(name)));
    let query = query::guess(identifier, namespace.into_iter().chain(subject).collect());
    Ok(json!({"name": name, "query": query, "perReplica": per_replica}))
}

fn of_resource(target: &MetricTarget) -> Result<Target, String> {
    match (&target.average_value, target.average_utilization) {
        (Some(amount), _) => Ok(Target::AverageValue(amount.0.clone())),
        (None, Some(percent)) => Ok(Target::Utilization(percent.into())),
        (None, None) => Err("it has neither averageUtilization nor averageValue".into()),
    }
}
