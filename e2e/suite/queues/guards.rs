//! A guard on real pods.

use serde_json::json;

use super::wait_for_reason;
use crate::harness::{Load, Namespace, Object, Operator, Prometheus, holds, manifests, wait};

#[test]
fn a_broken_guard_adds_pods_until_they_are_seen_not_to_help() {
    let namespace = Namespace::new("guards");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("shop", 150.0), Load::steady("latency", 0.1)]);
    let operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let guard = |name: &str, query: &str| json!({"name": name, "query": query, "above": "300m"});
    let guards = json!([guard("latency", &Load::query("latency")), guard("idle", "vector(0) / 0")]);
    namespace.apply(&[manifests::deployment("shop", 2)]);
    wait("the first pods are ready", || namespace.get("deployment/shop")["status"]["readyReplicas"] == 2);
    namespace.apply(&[manifests::forecast("shop", json!({"guards": guards, "maxReplicas": 12, "interval": "2s"}))]);
    wait_for_reason(&namespace, "shop", "GuardsHold", "WithinLimits");

    prometheus.set("latency", 0.9);
    let message = wait_for_reason(&namespace, "shop", "GuardsHold", "GuardBroken");
    assert!(message.contains("guard latency is 0.9, above 0.3"), "{message}");
    assert_eq!(operator.metric("foresail_guard_broken", &[("guard", "latency")]), Some(1.0));
    prometheus.set("shop", 50.0);
    wait("pods are added though demand has fallen", || namespace.replicas("shop") > 2);
    wait_for_reason(&namespace, "shop", "GuardsHold", "GuardUnhelped");
    let reached = namespace.replicas("shop");
    assert!(reached <= 6, "{reached}");
    holds(6, "the count stays", || namespace.replicas("shop") == reached);

    prometheus.set("latency", 0.1);
    namespace.wait_for_replicas("shop", 1);
    namespace.patch("wf/shop", json!({"spec": {"guards": [guard("errors", "misspelt")]}}));
    let message = wait_for_reason(&namespace, "shop", "GuardsHold", "GuardUnreadable");
    assert!(message.contains("guard errors") && message.contains("check its metric name"), "{message}");
    namespace.patch("wf/shop", json!({"spec": {"guards": null}}));
    wait("the guards leave the status", || {
        let forecast = namespace.get("wf/shop");
        forecast.condition("GuardsHold").is_null() && forecast.is("Ready") && forecast.list("/status/guards").is_empty()
    });
}
