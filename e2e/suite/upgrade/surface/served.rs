//! What a running operator serves: its routes and its metrics.

use serde_json::json;

use super::Surface;
use crate::harness::{Namespace, Operator, Prometheus, manifests, wait_for};

/// Every flag of the first release's operator. The harness gives `--listen` its address, and [`start`] fills in the rest.
pub const FLAGS: &str = "--listen --prometheus-url URL --sources SOURCES --log-format json --log-level info \
    --namespaces NAMESPACE --selector !skipped --lease-name surface --lease-namespace NAMESPACE --lease-duration 20s \
    --training-threads 1 --training-timeout 5m --job-template JOB --max-jobs 1 --backfills 1 --status-interval 1s \
    --live-view --seed 1";

/// An operator with a target that scales and trains, and one that fails, so that every metric gets a series.
pub fn start(namespace: &Namespace, prometheus: &Prometheus) -> Operator {
    let url = prometheus.url();
    let sources = namespace.write_file("sources.yaml", &json!({"sources": [{"name": "main", "url": url}]}).to_string());
    let job = json!({"apiVersion": "batch/v1", "kind": "Job", "spec": manifests::deployment("training", 1)["spec"]});
    let job = namespace.write_file("job.yaml", &job.to_string());
    let flags = FLAGS.split(' ').skip(1).map(|word| match word {
        "URL" => &url,
        "SOURCES" => &sources,
        "JOB" => &job,
        "NAMESPACE" => &namespace.name,
        word => word,
    });
    let operator = Operator::start(namespace, &flags.collect::<Vec<_>>());
    namespace.apply(&[
        manifests::unscheduled("shop", 1),
        manifests::forecast("shop", json!({"interval": "1s", "forecast": {"model": "ar"}})),
        manifests::forecast("absent", json!({})),
    ]);
    namespace.wait_for_condition("shop", "ForecastReady", true);
    operator
}

/// These have no series for a plain query under a baseline model, with no requests or prices. Other tests read them.
fn needs_more(family: &str) -> bool {
    let is_of = |part: &str| family.starts_with(&format!("foresail_{part}_"));
    ["search", "input", "queue", "guard", "saving"].into_iter().any(is_of) || family.ends_with("_spread")
}

pub fn by(operator: &Operator, namespace: &Namespace) -> Surface {
    let text = wait_for("every metric has a series", || {
        let text = operator.get("/metrics")?.1;
        let mut families = text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next());
        let has_series =
            |family: &str| text.split_once(&format!("# TYPE {family} "))?.1.lines().nth(1)?.strip_prefix(family);
        families.all(|family| needs_more(family) || has_series(family).is_some()).then(|| text.clone())
    });
    let mut surface = Surface::new();
    for series in text.lines().filter(|line| !line.starts_with('#')) {
        let mut parts = series.split(' ').next().unwrap().split(['{', ',', '}']);
        let name = parts.next().unwrap();
        surface.insert(format!("metric {name}"));
        surface.extend(parts.filter_map(|pair| Some(format!("label {name} {}", pair.split_once('=')?.0))));
    }
    for route in ["/healthz", "/readyz", "/metrics", "/view", "/view/{namespace}/{name}"] {
        let path = route.replace("{namespace}", &namespace.name).replace("{name}", "shop");
        surface.extend(operator.get(&path).filter(|(status, _)| *status == 200).map(|_| format!("route {route}")));
    }
    surface
}
