//! The controller among other writers, tenants and replicas of itself.

mod display;
mod events;
mod flagger;
mod floor;
mod health;
mod isolation;
mod jobs;
mod leadership;
mod modes;
mod owners;
mod past;
mod pause;
mod pods;
mod rivals;
mod stateful_sets;
mod status;
mod tenants;
mod validation;
mod watches;

use serde_json::{Value, json};

use crate::harness::manifests::constant;
use crate::harness::{Namespace, Object, Operator, Prometheus, manifests, merged, wait, wait_for};

/// A WorkloadForecast for the Deployment `name`, with a constant demand of which a replica serves 100.
fn forecast(name: &str, demand: u32, spec: Value) -> Value {
    merged(manifests::forecast(name, json!({"metrics": constant(demand), "interval": "1s"})), json!({"spec": spec}))
}

fn set_spec(namespace: &Namespace, name: &str, spec: Value) {
    namespace.patch(&format!("wf/{name}"), json!({"spec": spec}));
}

fn set_demand(namespace: &Namespace, name: &str, demand: u32) {
    set_spec(namespace, name, json!({"metrics": constant(demand)}));
}

/// A Prometheus with no data, and an operator that reads it.
fn start(namespace: &Namespace, flags: &[&str]) -> (Prometheus, Operator) {
    let prometheus = Prometheus::start(namespace, &[]);
    let operator = Operator::start(namespace, &[&["--prometheus-url", &prometheus.url()], flags].concat());
    (prometheus, operator)
}

/// Waits until a condition has `reason` for the present spec, and returns the WorkloadForecast.
#[track_caller]
fn wait_for_reason(namespace: &Namespace, name: &str, kind: &str, reason: &str) -> Value {
    wait_for(&format!("{kind} of {name} has the reason {reason}"), || {
        let forecast = namespace.get(&format!("wf/{name}"));
        let current = forecast["status"]["observedGeneration"] == forecast["metadata"]["generation"];
        (current && forecast.condition(kind)["reason"] == reason).then_some(forecast)
    })
}

/// Waits for an event that holds `text`.
#[track_caller]
fn wait_for_event(namespace: &Namespace, name: &str, text: &str) {
    wait(&format!("{name} has the event {text}"), || namespace.events(name).iter().any(|event| event.contains(text)));
}

/// Waits until the operator has made `count` more decisions, in which it had every chance to do wrong.
#[track_caller]
fn let_decide(operator: &Operator, count: u32) {
    let made = || operator.metric("foresail_decisions_total", &[]).unwrap_or(0.0);
    let goal = made() + f64::from(count);
    wait("the operator has decided again", || made() >= goal);
}

/// An HPA for the Deployment `target`. The cluster may have no metrics, but its controller enforces the minimum.
fn hpa(name: &str, target: &str, min: u32, max: u32) -> Value {
    let target = json!({"apiVersion": "apps/v1", "kind": "Deployment", "name": target});
    json!({
        "apiVersion": "autoscaling/v2",
        "kind": "HorizontalPodAutoscaler",
        "metadata": {"name": name},
        "spec": {"scaleTargetRef": target, "minReplicas": min, "maxReplicas": max},
    })
}
