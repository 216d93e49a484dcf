//! Workers on a real broker, and guards.

mod guards;
mod modes;
mod rabbitmq;

use serde_json::{Value, json};

use crate::harness::{Namespace, Object, manifests, wait_for};

/// A WorkloadForecast that may put the Deployment `name` to sleep, and learns its workers' rate.
pub fn forecast(name: &str, queue: Value) -> Value {
    let metrics = json!([{"name": "jobs", "window": "10s", "queue": queue}]);
    let spec = json!({"metrics": metrics, "minReplicas": 0, "maxReplicas": 3, "interval": "2s", "startCost": "10s"});
    manifests::forecast(name, spec)
}

/// Waits until a condition of the WorkloadForecast `name` has `reason`, and returns its message.
#[track_caller]
pub fn wait_for_reason(namespace: &Namespace, name: &str, kind: &str, reason: &str) -> String {
    wait_for(&format!("{kind} of {name} has the reason {reason}"), || {
        let forecast = namespace.get(&format!("wf/{name}"));
        let condition = forecast.condition(kind);
        (condition["reason"] == reason).then(|| condition.text("/message").to_owned())
    })
}
