//! The workloads that are scanned: their objects, their pasts, and what each should be told.

use serde_json::{Value, json};

use super::past::{Past, bursts, reacting, wave};
use crate::harness::manifests::{deployment_running, forecast};
use crate::harness::merged;

/// Cores and bytes.
pub const REQUEST: f64 = 0.02;
pub const MEMORY_REQUEST: f64 = (32 << 20) as f64;
pub const CUSTOM_GROUP: &str = "scan.foresail.dev";

/// Each workload, with its advice and words of its reason.
pub const EXPECTED: [(&str, &str, &str); 14] = [
    ("shop", "switch", "No hotter than today"),
    ("db", "switch", "availability or quorum"),
    ("fleet", "switch", "No hotter than today"),
    ("events", "switch", "No hotter than today"),
    ("flat", "keep", "its minReplicas of 3 prevents a saving"),
    ("cache", "keep", "its metric memory prevents a saving"),
    ("hot", "keep", "above their CPU request"),
    ("managed", "keep", "foresail scales it already"),
    ("legacy", "unknown", "Not every container has a CPU request"),
    ("bare", "unknown", "Not every container has a CPU request"),
    ("new", "unknown", "no CPU history"),
    ("resized", "keep", "Its CPU request changed"),
    ("broken", "unknown", "history"),
    ("ghost", "unknown", "It does not exist"),
];

pub fn pasts() -> Vec<Past> {
    // Pods that live for a quarter of an hour show any error in how they are counted.
    let churning = |time: i64| if time % 1800 < 900 { 3 } else { 1 };
    vec![
        Past::new("shop", "Deployment", bursts, reacting),
        Past::new("db", "StatefulSet", wave, |_| 8),
        Past::new("fleet", "Fleet", wave, |_| 6),
        Past::new("events", "Deployment", wave, |_| 6),
        Past::new("flat", "Deployment", |_| 0.4, |_| 3),
        Past { memory: Some(0.78), ..Past::new("cache", "Deployment", wave, |_| 6) },
        Past::new("hot", "Deployment", wave, |_| 2),
        Past { scrape_interval: 15, ..Past::new("legacy", "ReplicaSet", wave, churning) },
        Past { scrape_interval: 30, ..Past::new("bare", "Deployment", wave, churning) },
        Past { resized: true, ..Past::new("resized", "Deployment", wave, |_| 2) },
    ]
}

pub fn real(name: &str, replicas: u32) -> Value {
    let requests = json!({"cpu": REQUEST.to_string(), "memory": MEMORY_REQUEST.to_string()});
    let deployment = deployment_running(name, replicas, json!({"resources": {"requests": requests}}));
    merged(deployment, json!({"metadata": {"labels": {"scanned": name}}}))
}

/// Its pods are never scheduled.
fn listed(name: &str, kind: &str, replicas: u32) -> Value {
    merged(real(name, replicas), json!({"kind": kind, "spec": {"template": {"spec": {"schedulerName": "nobody"}}}}))
}

fn without_requests(mut workload: Value) -> Value {
    workload["spec"]["template"]["spec"]["containers"][0]["resources"] = json!({});
    workload
}

pub fn hpa(name: &str, min_replicas: u32, targets: &[(&str, u32)]) -> Value {
    let metric = |(name, percent): &(&str, u32)| json!({"type": "Resource", "resource": {"name": name, "target": {"type": "Utilization", "averageUtilization": percent}}});
    let spec = json!({
        "scaleTargetRef": {"apiVersion": "apps/v1", "kind": "Deployment", "name": name},
        "minReplicas": min_replicas,
        "maxReplicas": 20,
        "metrics": targets.iter().map(metric).collect::<Value>(),
    });
    json!({"apiVersion": "autoscaling/v2", "kind": "HorizontalPodAutoscaler", "metadata": {"name": name}, "spec": spec})
}

pub fn objects() -> Vec<Value> {
    let (cpu, custom) = ([("cpu", 50)], format!("{CUSTOM_GROUP}/v1alpha1"));
    let budget = json!({"minAvailable": 3, "selector": {"matchLabels": {"app": "db"}}});
    let triggers = json!([
        {"type": "cpu", "metricType": "Utilization", "metadata": {"value": "50"}},
        {"type": "prometheus", "metadata": {"serverAddress": "http://prometheus:9090", "query": "vector(15)", "threshold": "10"}},
    ]);
    let scaling = json!({"scaleTargetRef": {"name": "events"}, "minReplicaCount": 1, "triggers": triggers});
    vec![
        real("shop", 1),
        hpa("shop", 1, &cpu),
        merged(listed("db", "StatefulSet", 8), json!({"spec": {"serviceName": "db"}})),
        json!({"apiVersion": "policy/v1", "kind": "PodDisruptionBudget", "metadata": {"name": "db"}, "spec": budget}),
        merged(listed("fleet", "Fleet", 6), json!({"apiVersion": custom})),
        merged(hpa("fleet", 1, &cpu), json!({"spec": {"scaleTargetRef": {"apiVersion": custom, "kind": "Fleet"}}})),
        listed("events", "Deployment", 1),
        json!({"apiVersion": "keda.sh/v1alpha1", "kind": "ScaledObject", "metadata": {"name": "events"}, "spec": scaling}),
        listed("flat", "Deployment", 3),
        hpa("flat", 3, &cpu),
        listed("cache", "Deployment", 1),
        hpa("cache", 1, &[("cpu", 50), ("memory", 80)]),
        listed("hot", "Deployment", 2),
        listed("managed", "Deployment", 2),
        forecast("managed", json!({})),
        without_requests(listed("legacy", "ReplicaSet", 2)),
        without_requests(listed("bare", "Deployment", 2)),
        listed("new", "Deployment", 2),
        listed("resized", "Deployment", 2),
        listed("broken", "Deployment", 2),
        hpa("ghost", 1, &cpu),
    ]
}
