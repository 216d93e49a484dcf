//! What one metric of `autoscaling/v2` becomes.

use k8s_openapi::api::autoscaling::v2::{MetricSpec, MetricTarget};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    AdapterRules,
    adapter::Ruled,
    annotations::{self, Annotated},
    google,
    selection::{Matcher, Selection},
};
use crate::{
    api::TargetRef,
    cli::translate::{
        Converted,
        converted::{NO_CAPACITY, dns_label},
        resource::{self, Target},
    },
    prometheus::pod_names,
};

/// The entry for `metrics`, or the reason why there can be none.
pub fn convert(
    source: &MetricSpec,
    hpa: &Value,
    adapter: &AdapterRules,
    converted: &mut Converted,
) -> Result<Value, String> {
    // `subject` is the matcher for the series' pods or object.
    let (kind, identifier, target, subject) = match source {
        MetricSpec { resource: Some(it), .. } => return resource::metric(&it.name, None, of_resource(&it.target)?),
        MetricSpec { container_resource: Some(it), .. } => {
            return resource::metric(&it.name, Some(&it.container), of_resource(&it.target)?);
        }
        MetricSpec { pods: Some(it), .. } => {
            let workload =
                TargetRef::deserialize(&converted.spec["scaleTargetRef"]).map_err(|error| error.to_string())?;
            (
                "pods",
                &it.metric,
                &it.target,
                Some(Matcher { label: "pod".into(), operator: "=~", value: pod_names(&workload) }),
            )
        }
        MetricSpec { object: Some(it), .. } => {
            let object = &it.described_object;
            if object.kind.ends_with("ScalingSchedule") {
                return Err(format!("write the times of {} {} as schedules", object.kind, object.name));
            }
            ("object", &it.metric, &it.target, Some(Matcher::equal(&object.kind.to_lowercase(), &object.name)))
        }
        MetricSpec { external: Some(it), .. } => ("external", &it.metric, &it.target, None),
        _ => return Err(format!("type {} has no settings", source.type_)),
    };
    let annotated = annotations::annotated(kind, identifier, hpa, converted);
    let divided = target.value.as_ref().filter(|_| annotated.as_ref().is_some_and(|it| it.is_divided_by_replicas));
    let per_replica = target
        .average_value
        .as_ref()
        .or(divided)
        .ok_or_else(|| format!("{} has a target Value, {NO_CAPACITY}", identifier.name))?;
    if let Some(Annotated { name, query, .. }) = annotated {
        return Ok(json!({"name": name, "query": query, "perReplica": per_replica}));
    }

    let name = dns_label(&identifier.name);
    let namespace = hpa["metadata"]["namespace"].as_str().filter(|name| !name.is_empty());
    let selection = Selection::new(identifier, namespace, subject);
    let (query, doubt) = match annotations::other_collector(kind, identifier, hpa) {
        Some(collector) => {
            let doubt =
                format!("is a guess: your metrics adapter reads it by {collector}, so Prometheus may not have it.");
            (selection.guess(), Some(doubt))
        }
        None => query_of(&selection, adapter),
    };
    converted.notes.extend(doubt.map(|doubt| format!("The query of metric {name} {doubt}")));
    if kind == "pods" {
        converted.note_unknown_pod_names();
    }
    if selection.subject.is_some() && namespace.is_none() {
        converted.note(format!(
            "The HPA has no namespace, so the query of metric {name} sums the series of every namespace: give one with --namespace."
        ));
    }
    Ok(json!({"name": name, "query": query, "perReplica": per_replica}))
}

/// The best query that the input allows, and what a note should say of it.
fn query_of(selection: &Selection, adapter: &AdapterRules) -> (String, Option<String>) {
    if let Some((query, advice)) = google::query(selection) {
        let doubt = format!("is in Google's PromQL, so its source must be Managed Service for Prometheus.{advice}");
        return (query, Some(doubt));
    }
    match adapter.find(selection) {
        Some(Ruled { query: Ok(query), series }) => {
            let doubt = (series.len() > 1).then(|| {
                let series = series.join(" or ");
                format!("is a guess: prometheus-adapter's rules could make it from {series}, and the first is taken.")
            });
            (query, doubt)
        }
        Some(Ruled { query: Err(action), .. }) => {
            let doubt =
                format!("is a guess: {action} in its rule cannot be filled in, so write that rule's query here.");
            (selection.guess(), Some(doubt))
        }
        None => {
            let doubt = "is a guess: replace it with the one that your metrics adapter runs, \
                         or add prometheus-adapter's ConfigMap to the input.";
            (selection.guess(), Some(doubt.into()))
        }
    }
}

fn of_resource(target: &MetricTarget) -> Result<Target, String> {
    match (&target.average_value, target.average_utilization) {
        (Some(amount), _) => Ok(Target::AverageValue(amount.0.clone())),
        (None, Some(percent)) => Ok(Target::Utilization(percent.into())),
        (None, None) => Err("it has neither averageUtilization nor averageValue".into()),
    }
}
