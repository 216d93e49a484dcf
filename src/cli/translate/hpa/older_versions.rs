//! What older versions write in another way than `autoscaling/v2`. `v2beta2` has the form of `v2`.

use serde_json::{Value, json};

use crate::cli::translate::Converted;

/// The API server keeps the fields that an older version lacks in annotations with this prefix.
const PREFIX: &str = "autoscaling.alpha.kubernetes.io";

/// `extensions/v1beta1` has the fields of `autoscaling/v1`, two of them under other names.
pub fn with_v1_names(mut hpa: Value) -> Value {
    if let Some(spec) = hpa.get_mut("spec").and_then(Value::as_object_mut) {
        if let Some(target) = spec.remove("scaleRef") {
            spec.entry("scaleTargetRef").or_insert(target);
        }
        if let Some(cpu) = spec.remove("cpuUtilization") {
            spec.entry("targetCPUUtilizationPercentage").or_insert(cpu["targetPercentage"].clone());
        }
    }
    hpa
}

/// The text of such an annotation. In a version that has the field itself, the API server drops the annotation.
fn annotation(hpa: &Value, name: &str, versions: &[&str], converted: &mut Converted) -> Option<String> {
    let version = hpa["apiVersion"].as_str().unwrap_or("autoscaling/v1").trim_start_matches("autoscaling/");
    versions.contains(&version).then(|| converted.use_annotation(hpa, &format!("{PREFIX}/{name}")))?
}

/// The metrics of `v1` other than cpu utilization, each with its place.
pub fn annotated_metrics(hpa: &Value, converted: &mut Converted) -> Vec<(String, Value)> {
    let Some(text) = annotation(hpa, "metrics", &["v1"], converted) else { return Vec::new() };
    let metrics = serde_json::from_str::<Option<Vec<Value>>>(&text).unwrap_or_else(|error| {
        converted.lose(&format!("The annotation {PREFIX}/metrics"), &format!("it is no JSON list ({error})"));
        None
    });
    let place = |(index, metric)| (format!("{PREFIX}/metrics[{index}]"), metric);
    metrics.into_iter().flatten().enumerate().map(place).collect()
}

/// `spec.behavior`, or what stands for it in an annotation.
pub fn behavior(hpa: &Value, converted: &mut Converted) -> Value {
    let written = &hpa["spec"]["behavior"];
    let text = written.is_null().then(|| annotation(hpa, "behavior", &["v1", "v2beta1"], converted)).flatten();
    let Some(text) = text else { return written.clone() };
    serde_json::from_str(&text).map(with_lower_initials).unwrap_or_else(|error| {
        converted.note(format!("The annotation {PREFIX}/behavior is not carried over: it is no JSON ({error})."));
        Value::Null
    })
}

/// The API server writes the behavior annotation with Go's field names, such as `ScaleUp`.
fn with_lower_initials(value: Value) -> Value {
    let lower = |key: &str| match key.split_at_checked(1) {
        Some((initial, rest)) => initial.to_lowercase() + rest,
        None => key.to_owned(),
    };
    match value {
        Value::Object(fields) => fields.into_iter().map(|(key, it)| (lower(&key), with_lower_initials(it))).collect(),
        Value::Array(items) => items.into_iter().map(with_lower_initials).collect(),
        other => other,
    }
}

/// A metric in the form of `v2`. The older form is known by its fields, since files often name the wrong version.
pub fn as_v2_metric(mut metric: Value) -> Value {
    let is_older = |source: &Value| {
        ["metricName", "targetAverageUtilization", "targetAverageValue"].iter().any(|key| !source[key].is_null())
    };
    for (kind, source) in metric.as_object_mut().into_iter().flatten().filter(|(_, source)| is_older(source)) {
        let either = |keys: [&str; 2]| keys.iter().map(|key| &source[key]).find(|it| !it.is_null()).cloned();
        let (average, percent) = (either(["targetAverageValue", "averageValue"]), &source["targetAverageUtilization"]);
        let target = match average {
            Some(amount) => json!({"type": "AverageValue", "averageValue": amount}),
            None if percent.is_null() => json!({"type": "Value", "value": source["targetValue"]}),
            None => json!({"type": "Utilization", "averageUtilization": percent}),
        };
        let identifier = json!({"name": source["metricName"], "selector": either(["selector", "metricSelector"])});
        *source = match kind.as_str() {
            "resource" => json!({"name": source["name"], "target": target}),
            "containerResource" => json!({"name": source["name"], "container": source["container"], "target": target}),
            "object" => json!({"describedObject": source["target"], "metric": identifier, "target": target}),
            _ => json!({"metric": identifier, "target": target}),
        };
    }
    metric
}
