//! Metrics of cpu and memory, which HPAs and ScaledObjects have alike.

use serde_json::{Value, json};

pub enum Target {
    /// Percent of the pods' requests.
    Utilization(i64),
    /// A quantity for each pod.
    AverageValue(String),
}

pub fn metric(resource: &str, container: Option<&str>, target: Target) -> Result<Value, String> {
    if !matches!(resource, "cpu" | "memory") {
        return Err(format!("of the resources only cpu and memory have a built-in query, not {resource}"));
    }
    let mut metric = json!({"name": resource, "resource": resource});
    if let Some(container) = container {
        (metric["name"], metric["container"]) = (format!("{container}-{resource}").into(), container.into());
    }
    match target {
        Target::Utilization(percent) => metric["utilization"] = percent.into(),
        Target::AverageValue(amount) => metric["perReplica"] = amount.into(),
    }
    Ok(metric)
}
