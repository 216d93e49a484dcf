//! What each part of a HorizontalPodAutoscaler becomes in a WorkloadForecast.

mod adapter;
mod annotations;
mod google;
mod metric;
mod older_versions;
mod selection;

use anyhow::{Context, ensure};
use serde_json::{Value, json};

pub use self::adapter::AdapterRules;
use super::{Converted, behavior};

/// What Kubernetes gives an HPA that names no metric.
const DEFAULT_CPU_PERCENT: u64 = 80;
const CARRIED_FIELDS: [&str; 6] =
    ["scaleTargetRef", "minReplicas", "maxReplicas", "metrics", "behavior", "targetCPUUtilizationPercentage"];

pub fn convert(hpa: &Value, mode: &str, adapter: &AdapterRules) -> anyhow::Result<Converted> {
    let hpa = &older_versions::with_v1_names(hpa.clone());
    let source = &hpa["spec"];
    let fields = source.as_object().context("it has no spec")?;
    let limits = [&source["minReplicas"], &source["maxReplicas"]];
    let mut converted = Converted::new(hpa, mode, limits)?;
    for key in fields.keys().filter(|key| !CARRIED_FIELDS.contains(&key.as_str())) {
        converted.note(format!("spec.{key} is not carried over: no HPA has such a field."));
    }
    for (origin, written) in metrics(hpa, &mut converted)? {
        let source = serde_path_to_error::deserialize(with_text_quantities(older_versions::as_v2_metric(written)));
        let metric = metric::convert(&source.with_context(|| origin.clone())?, hpa, adapter, &mut converted);
        converted.carry(&origin, metric);
    }
    behavior::carry(older_versions::behavior(hpa, &mut converted), &mut converted)?;
    Ok(converted.finish(hpa))
}

/// Every metric that the HPA scales by, with the place where it is written.
fn metrics(hpa: &Value, converted: &mut Converted) -> anyhow::Result<Vec<(String, Value)>> {
    let (listed, percent) = (&hpa["spec"]["metrics"], &hpa["spec"]["targetCPUUtilizationPercentage"]);
    ensure!(listed.is_array() || listed.is_null(), "spec.metrics must be a list");
    let listed = listed.as_array().into_iter().flatten().enumerate();
    let mut metrics: Vec<_> = listed.map(|(index, it)| (format!("spec.metrics[{index}]"), it.clone())).collect();
    let cpu = |percent: Value| {
        let target = json!({"type": "Utilization", "averageUtilization": percent});
        let metric = json!({"type": "Resource", "resource": {"name": "cpu", "target": target}});
        ("spec.targetCPUUtilizationPercentage".to_owned(), metric)
    };
    match (percent.is_null(), metrics.is_empty()) {
        (true, _) => {}
        (false, true) => metrics.push(cpu(percent.clone())),
        (false, false) => {
            converted.note("spec.targetCPUUtilizationPercentage is not carried over: no HPA has it beside metrics.");
        }
    }
    metrics.extend(older_versions::annotated_metrics(hpa, converted));
    if metrics.is_empty() && converted.lost_metrics == 0 {
        metrics.push(cpu(DEFAULT_CPU_PERCENT.into()));
    }
    Ok(metrics)
}

/// The API server takes a quantity as a bare number too, but the typed form does not.
fn with_text_quantities(mut metric: Value) -> Value {
    let targets = metric.as_object_mut().into_iter().flatten().filter_map(|(_, source)| source.get_mut("target"));
    for (key, value) in targets.filter_map(Value::as_object_mut).flatten() {
        if value.is_number() && key != "averageUtilization" {
            *value = value.to_string().into();
        }
    }
    metric
}
