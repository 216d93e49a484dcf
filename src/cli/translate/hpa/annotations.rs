//! The PromQL behind a metric of kube-metrics-adapter, whose annotations are named
//! `metric-config.KIND.METRIC.COLLECTOR/SETTING`.

use k8s_openapi::api::autoscaling::v2::MetricIdentifier;
use serde_json::Value;

use crate::cli::translate::Converted;

pub struct Annotated {
    pub name: String,
    pub query: String,
    /// The adapter divides the answer by the replicas, which makes a target Value one for each replica.
    pub is_divided_by_replicas: bool,
}

/// The query that the HPA's annotations give a metric. `kind` is `pods`, `object` or `external`.
pub fn annotated(kind: &str, metric: &MetricIdentifier, hpa: &Value, converted: &mut Converted) -> Option<Annotated> {
    let mut setting =
        |name: &str| converted.use_annotation(hpa, &format!("metric-config.{kind}.{}.prometheus/{name}", metric.name));
    // In the adapter's older form several queries share one metric, and a label chooses among them.
    let chosen = metric.selector.as_ref().and_then(|it| it.match_labels.as_ref()?.get("query-name"));
    let named = chosen.and_then(|name| Some((name, setting(name)?)));
    let (name, query) = named.or_else(|| Some((&metric.name, setting("query")?)))?;
    let is_divided_by_replicas = kind == "object" && setting("per-replica").is_some();
    if setting("prometheus-server").is_some() {
        converted.note(format!("The query of {name} has a prometheus-server of its own: name that one in source."));
    }
    Some(Annotated { name: name.clone(), query: query.trim().to_owned(), is_divided_by_replicas })
}

/// The collector, such as `json-path`, by which the adapter reads a metric from somewhere other than Prometheus.
pub fn other_collector<'a>(kind: &str, metric: &MetricIdentifier, hpa: &'a Value) -> Option<&'a str> {
    let prefix = format!("metric-config.{kind}.{}.", metric.name);
    let keys = hpa["metadata"]["annotations"].as_object()?.keys();
    keys.filter_map(|key| Some(key.strip_prefix(&prefix)?.split_once('/')?.0)).find(|it| *it != "prometheus")
}
