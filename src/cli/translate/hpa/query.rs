//! The PromQL behind a custom or external metric: from kube-metrics-adapter's annotations, or else guessed.
//!
//! That adapter's annotations are named `metric-config.KIND.METRIC.COLLECTOR/SETTING`.

use k8s_openapi::{api::autoscaling::v2::MetricIdentifier, apimachinery::pkg::apis::meta::v1::LabelSelector};
use serde_json::Value;

use crate::{
    cli::translate::Converted,
    prometheus::promql::{escape_regex, quote},
};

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

/// The sum of the series that the metric's name and selector would match in Prometheus.
pub fn guess(metric: &MetricIdentifier, mut matchers: Vec<String>) -> String {
    let LabelSelector { match_labels, match_expressions } = metric.selector.clone().unwrap_or_default();
    matchers.extend(match_labels.iter().flatten().map(|(key, value)| format!("{}={}", identifier(key), quote(value))));
    matchers.extend(match_expressions.iter().flatten().map(|expression| {
        let values: Vec<String> = expression.values.iter().flatten().map(|value| escape_regex(value)).collect();
        let operator = if matches!(&*expression.operator, "NotIn" | "Exists") { "!~" } else { "=~" };
        format!("{}{operator}{}", identifier(&expression.key), quote(&values.join("|")))
    }));
    let selector = if matchers.is_empty() { String::new() } else { format!("{{{}}}", matchers.join(",")) };
    format!("sum({}{selector})", identifier(&metric.name))
}

/// A name as Prometheus stores it.
pub fn identifier(name: &str) -> String {
    let prefix = if name.starts_with(|first: char| first.is_ascii_digit()) { "_" } else { "" };
    prefix.to_owned() + &name.replace(|it: char| !it.is_ascii_alphanumeric() && it != ':', "_")
}
