//! The series of OpenTelemetry's `kubeletstats`, as a real collector and each store's translation name them.
//!
//! They need `otelcol`, Prometheus 3 and a current VictoriaMetrics, so only `make test-stores` runs them.

use serde_json::{Value, json};

use super::stores::{Service, assert_values_work, mean_of_target};
use super::{DAY, PODS};
use crate::sandbox::Sandbox;

const ATTRIBUTES: [&str; 4] = ["k8s.namespace.name", "k8s.pod.name", "k8s.pod.uid", "k8s.container.name"];

/// What the receiver reports of `pod` at `times`: half a core and three bytes.
fn usage(pod: &str, times: &[i64]) -> Value {
    let point = |time: &i64, value: i64| {
        let [start, time] = [times[0], *time].map(|seconds| format!("{seconds}000000000"));
        json!({"startTimeUnixNano": start, "timeUnixNano": time, "asDouble": value})
    };
    let seconds: Vec<_> = times.iter().map(|time| point(time, (time - times[0]) / 2)).collect();
    let bytes: Vec<_> = times.iter().map(|time| point(time, 3)).collect();
    let cumulative = json!({"aggregationTemporality": 2, "isMonotonic": true, "dataPoints": seconds});
    let metrics = json!([
        {"name": "container.cpu.time", "unit": "s", "sum": cumulative},
        {"name": "container.memory.working_set", "unit": "By", "gauge": {"dataPoints": bytes}},
    ]);
    let attributes = ATTRIBUTES.into_iter().zip(["web", pod, pod, "app"]);
    let attributes: Vec<_> = attributes.map(|(key, it)| json!({"key": key, "value": {"stringValue": it}})).collect();
    json!({"resource": {"attributes": attributes}, "scopeMetrics": [{"scope": {"name": "kubeletstats"}, "metrics": metrics}]})
}

/// Sends two days through a collector with that `exporter`, and gives the name under which the CPU is found in `store`.
fn name_through_collector(sandbox: &Sandbox, store: &Service, (exporter, settings): (&str, Value)) -> Value {
    let collector = Service::start(sandbox, "otelcol", |address| {
        let pipeline = json!({"receivers": ["otlp"], "exporters": [exporter]});
        let config = json!({
            "receivers": {"otlp": {"protocols": {"http": {"endpoint": address}}}},
            "exporters": {exporter: settings},
            "service": {"pipelines": {"metrics": pipeline}, "telemetry": {"metrics": {"level": "none"}}},
        });
        sandbox.write("collector.yaml", config.to_string());
        "--config=collector.yaml".into()
    });
    // Prometheus takes samples of up to ten minutes ahead, which keep the series current while the test runs.
    let last = jiff::Timestamp::now().as_second() / 60 * 60 + 540;
    let times: Vec<i64> = (last - 2 * DAY - 7200..=last).step_by(60).collect();
    let body = json!({"resourceMetrics": PODS.map(|pod| usage(pod, &times))}).to_string();
    assert_eq!(collector.ask("/v1/metrics", Some(("application/json", body))).unwrap().0, 200);
    store.wait_for_samples(2 * PODS.len() * times.len(), last);

    let mut scheme = assert_values_work(sandbox, &store.url, "web");
    assert_eq!(mean_of_target(sandbox, "web", "memory"), 6.0, "{scheme}");
    scheme["cpuMetric"].take()
}

fn prometheus(sandbox: &Sandbox, translation: &str) -> Service {
    let otlp = json!({"translation_strategy": translation, "promote_resource_attributes": ATTRIBUTES});
    let config = json!({"otlp": otlp, "storage": {"tsdb": {"out_of_order_time_window": "3d"}}});
    sandbox.write("prometheus.yml", config.to_string());
    let receivers = "--web.enable-otlp-receiver --web.enable-remote-write-receiver";
    Service::start(sandbox, "prometheus", |address| format!("--web.listen-address={address} {receivers}"))
}

fn otlp_to(store: &Service, path: &str) -> (&'static str, Value) {
    ("otlp_http", json!({"endpoint": format!("{}{path}", store.url)}))
}

#[test]
#[ignore = "run by make test-stores"]
fn the_values_work_under_each_of_prometheuss_translations() {
    for (translation, name) in [
        ("UnderscoreEscapingWithSuffixes", "container_cpu_time_seconds_total"),
        ("UnderscoreEscapingWithoutSuffixes", "container_cpu_time"),
        ("NoUTF8EscapingWithSuffixes", "container.cpu.time_seconds_total"),
        ("NoTranslation", "container.cpu.time"),
    ] {
        let sandbox = Sandbox::new();
        let store = prometheus(&sandbox, translation);
        assert_eq!(name_through_collector(&sandbox, &store, otlp_to(&store, "/api/v1/otlp")), name);
    }
}

#[test]
#[ignore = "run by make test-stores"]
fn the_values_work_under_the_collectors_own_translation() {
    let sandbox = Sandbox::new();
    let store = prometheus(&sandbox, "NoTranslation");
    let settings =
        json!({"endpoint": format!("{}/api/v1/write", store.url), "resource_constant_labels": {"included": ["*"]}});
    let name = name_through_collector(&sandbox, &store, ("prometheus_remote_write", settings));
    assert_eq!(name, "container_cpu_time_seconds_total");
}

#[test]
#[ignore = "run by make test-stores"]
fn the_values_work_under_each_translation_of_victoria_metrics() {
    for (flag, name) in
        [("", "container.cpu.time"), ("-opentelemetry.usePrometheusNaming", "container_cpu_time_seconds_total")]
    {
        let sandbox = Sandbox::new();
        let store = Service::victoria_metrics(&sandbox, flag);
        assert_eq!(name_through_collector(&sandbox, &store, otlp_to(&store, "/opentelemetry")), name);
    }
}
