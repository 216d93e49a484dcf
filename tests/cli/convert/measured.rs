//! Capacities from a real Prometheus.

use std::{f64::consts::TAU, net::TcpListener};

use serde_json::{Value, json};

use super::{convert_with, notes, spec, whole, yaml};
use crate::{sandbox::Sandbox, server::Prometheus};

const MINUTES: usize = 2 * 1440;
const REQUEST: f64 = 0.5;

/// The cores on one pod, which reach `peak` for some hours of each day.
fn load(peak: f64, minute: usize) -> f64 {
    peak * (0.7 + 0.4 * (TAU * minute as f64 / 1440.0).sin()).min(1.0)
}

/// Two days of a StatefulSet with eight pods.
fn cpu(name: &str, peak: f64, end: i64) -> String {
    let mut samples = String::new();
    for pod in 0..8 {
        let (labels, mut total) = (format!(r#"namespace="web",pod="{name}-{pod}",container="app""#), 0.0);
        for minute in 0..MINUTES {
            let time = end - 60 * (MINUTES - minute) as i64;
            total += 60.0 * load(peak, minute);
            samples += &format!("container_cpu_usage_seconds_total{{{labels}}} {total} {time}\n");
        }
    }
    samples
}

/// A figure that each of those pods has had all along.
fn recorded(name: &str, metric: &str, labels: &str, value: f64, end: i64) -> String {
    let times = || (0..MINUTES).step_by(4).map(|minute| end - 60 * (MINUTES - minute) as i64);
    let sample = |pod, time| format!("{metric}{{namespace=\"web\",pod=\"{name}-{pod}\",{labels}}} {value} {time}\n");
    (0..8).flat_map(|pod| times().map(move |time| sample(pod, time))).collect()
}

/// Only `unlisted` has no request on record.
fn history(end: i64) -> String {
    let used = [("busy", 0.4), ("unlisted", 0.4), ("idle", 0.05)].map(|(name, peak)| cpu(name, peak, end));
    let (metric, labels) = ("kube_pod_container_resource_requests", r#"container="app",resource="cpu""#);
    used.concat() + &["busy", "idle"].map(|name| recorded(name, metric, labels, REQUEST, end)).concat()
}

/// An HPA that aims at 0.3 cores.
fn hpa(name: &str, other_metrics: &[Value]) -> String {
    let cpu = yaml("{type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 60}}}");
    let mut hpa = whole(name);
    hpa["spec"]["scaleTargetRef"]["kind"] = "StatefulSet".into();
    (hpa["spec"]["minReplicas"], hpa["spec"]["maxReplicas"]) = (if name == "idle" { 8 } else { 2 }.into(), 20.into());
    hpa["spec"]["metrics"] = [&[cpu], other_metrics].concat().into();
    hpa.to_string()
}

#[test]
fn the_load_that_pods_have_carried_takes_the_place_of_the_target() {
    let sandbox = Sandbox::new();
    let server = Prometheus::serving(&sandbox, history);
    let flags = format!("-n web --prometheus-url {}", server.url);
    let cores = |spec: &Value| spec["metrics"][0]["perReplica"].as_str().unwrap().parse::<f64>().unwrap();

    let ran = convert_with(&hpa("busy", &[]), &flags);
    let found = spec(&ran);
    assert!((cores(&found) - 0.4).abs() < 0.005, "{found}");
    assert_eq!(found["comparison"]["hpaUtilization"], 75, "0.3 of 0.4 cores");
    assert!(notes(&ran, "is measured") && notes(&ran, "fewer replicas") && !notes(&ran, "will cost more"));

    // With another metric, which stays at its target, no one share describes the real HPA.
    sandbox.write("sources.yaml", format!("sources: [{{name: main, url: '{}'}}]", server.url));
    let memory = yaml("{type: Resource, resource: {name: memory, target: {type: AverageValue, averageValue: 1Gi}}}");
    sandbox.write("hpa.yaml", hpa("busy", &[memory]));
    let ran = sandbox.run("convert hpa.yaml -n web --sources sources.yaml --source main --since 3d");
    let both = spec(&ran);
    assert_eq!([&both["metrics"][0], &both["source"]], [&found["metrics"][0], &json!("main")]);
    assert!(both["comparison"]["hpaUtilization"] == 100 && notes(&ran, "comparison.actual"));
    assert!(notes(&ran, "its target for memory is taken"));

    let ran = convert_with(&hpa("unlisted", &[]), &flags);
    assert!(cores(&spec(&ran)) == cores(&found) && notes(&ran, "no CPU request on record"));

    for (name, why) in [("idle", "which is less"), ("absent", "no CPU history")] {
        let ran = convert_with(&hpa(name, &[]), &flags);
        assert_eq!(spec(&ran)["metrics"], yaml("[{name: cpu, resource: cpu, utilization: 60}]"));
        assert!(notes(&ran, why) && notes(&ran, "will cost more"), "{ran:?}");
    }
    convert_with(&hpa("busy", &[]), &format!("--prometheus-url {}", server.url)).fails(1, "--namespace");
}

#[test]
fn native_sidecars_and_a_pods_own_request_count_as_they_do_for_an_hpa() {
    let [main, init] = ["container", "init_container"].map(|kind| format!("kube_pod_{kind}_resource_requests"));
    // Each comes to half a core. The init container's two cores are what the scheduler reports.
    let records = [
        ("sidecar", &*main, r#"container="app",resource="cpu""#, 0.1),
        ("sidecar", &init, r#"container="proxy",resource="cpu""#, 0.4),
        ("sidecar", &init, r#"container="migrate",resource="cpu""#, 2.0),
        ("sidecar", "kube_pod_init_container_info", r#"container="proxy",restart_policy="Always""#, 1.0),
        ("sidecar", "kube_pod_init_container_info", r#"container="migrate""#, 1.0),
        ("sidecar", "kube_pod_resource_request", r#"resource="cpu""#, 2.4),
        ("whole", &main, r#"container="app",resource="cpu""#, 0.1),
        ("whole", "kube_pod_resource_request", r#"resource="cpu""#, 0.5),
    ];
    let sandbox = Sandbox::new();
    let server = Prometheus::serving(&sandbox, |end| {
        let mut samples = String::new();
        for name in ["sidecar", "whole"] {
            samples += &cpu(name, 0.4, end);
        }
        for (name, metric, labels, value) in records {
            samples += &recorded(name, metric, labels, value, end);
        }
        samples
    });
    for name in ["sidecar", "whole"] {
        let ran = convert_with(&hpa(name, &[]), &format!("-n web --prometheus-url {}", server.url));
        assert_eq!(spec(&ran)["comparison"]["hpaUtilization"], 75, "0.3 of 0.4 cores: {ran:?}");
    }
}

#[test]
fn a_server_that_fails_gives_no_manifest() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let flags = format!("-n web --prometheus-url http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    convert_with(&hpa("busy", &[]), &flags).fails(1, "history cannot be fetched");
    convert_with(&hpa("busy", &[]), "--since 7d").fails(2, "--prometheus-url");
}
