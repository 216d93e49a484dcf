//! A queue with the user's own queries, in every mode.

use serde_json::json;

use super::wait_for_reason;
use crate::harness::{Load, Namespace, Object, Operator, Prometheus, holds, manifests, wait};

#[test]
fn a_queue_is_scaled_advised_and_given_a_floor_and_an_unknown_backlog_removes_no_worker() {
    let namespace = Namespace::new("queue-modes");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("arrivals", 35.0), Load::steady("waiting", 0.0)]);
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let forecast = |name: &str, mode: &str, backlog: &str| {
        let queue = json!({"maxWait": "2s", "backlog": Load::query(backlog), "arrivals": Load::query("arrivals")});
        let metrics = json!([{"name": "jobs", "perReplica": 10, "queue": queue}]);
        manifests::forecast(name, json!({"mode": mode, "metrics": metrics, "minReplicas": 0, "interval": "2s"}))
    };
    let hpa = json!({
        "apiVersion": "autoscaling/v2",
        "kind": "HorizontalPodAutoscaler",
        "metadata": {"name": "floored"},
        "spec": {"scaleTargetRef": {"apiVersion": "apps/v1", "kind": "Deployment", "name": "floored"}, "maxReplicas": 9},
    });
    namespace.apply(&["scaled", "advised", "floored"].map(|name| manifests::unscheduled(name, 1)));
    namespace.apply(&[
        hpa,
        manifests::unscheduled("blind", 8),
        forecast("scaled", "Scale", "waiting"),
        forecast("advised", "Observe", "waiting"),
        forecast("floored", "HpaFloor", "waiting"),
        forecast("blind", "Scale", "misspelt"),
    ]);
    wait("the arrivals have their workers", || namespace.replicas("scaled") >= 4);
    wait("as many are advised", || namespace.get("wf/advised").number("/status/desiredReplicas") >= 4.0);
    wait("the HPA has that floor", || namespace.get("hpa/floored").number("/spec/minReplicas") >= 4.0);
    let advice = wait_for_reason(&namespace, "scaled", "QueueAtRisk", "LateOnWaking");
    assert!(advice.contains("raise maxWait"), "{advice}");
    let advice = wait_for_reason(&namespace, "blind", "MetricsAvailable", "NoData");
    assert!(advice.starts_with("jobs: queue.backlog: "), "{advice}");

    prometheus.set("waiting", 50_000.0);
    wait_for_reason(&namespace, "scaled", "QueueAtRisk", "MessagesLate");
    let status = namespace.get("wf/scaled")["status"]["metrics"][0].take();
    assert!(status["backlog"] == 50_000.0 && status["expectedWait"].is_string(), "{status}");
    holds(6, "an advice and an unknown backlog change nothing", || {
        [namespace.replicas("advised"), namespace.replicas("blind")] == [1, 8]
    });
}

#[test]
fn workers_that_add_no_throughput_stop_the_growth_and_a_condition_says_so() {
    let namespace = Namespace::new("queue-stalled");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("done", 20.0), Load::steady("waiting", 3_000.0)]);
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    namespace.apply(&[manifests::deployment("jobs", 1)]);
    wait("the first worker is ready", || namespace.get("deployment/jobs")["status"]["readyReplicas"] == 1);
    // The rate adds nothing, but its range makes each trial of more workers short.
    let completions = format!("{} + 0 * sum(rate(up[10s]))", Load::query("done"));
    let queue = json!({"maxWait": "1m", "backlog": Load::query("waiting"), "completions": completions});
    let metrics = json!([{"name": "jobs", "queue": queue}]);
    namespace.apply(&[manifests::forecast("jobs", json!({"metrics": metrics, "maxReplicas": 30, "interval": "2s"}))]);

    let advice = wait_for_reason(&namespace, "jobs", "QueueAtRisk", "WorkersStalled");
    assert!(advice.contains("slow dependency"), "{advice}");
    let reached = namespace.replicas("jobs");
    assert!((3..=12).contains(&reached), "{reached}");
    holds(6, "the count stays", || namespace.replicas("jobs") == reached);
}
