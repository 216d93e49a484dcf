//! An upstream's traffic announces bursts that nothing in a workload's own past gives away.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use super::ready;
use super::shop::{self, BUSY_REPLICAS, QUIET_REPLICAS};
use crate::harness::{Load, Namespace, Object, Operator, Prometheus, manifests, now, wait, wait_within};

/// Seconds. Each slot has one burst, which begins anywhere in its first half.
const SLOT: f64 = 120.0;
const BURST_LASTS: f64 = 15.0;
const LEAD: f64 = 30.0;

fn demand(time: f64) -> f64 {
    let draw = |seed: f64| StdRng::seed_from_u64(seed as u64).random_range(0.0..1.0f64);
    // Between two samples, so that a late scrape cannot move it.
    let start = 1.0 + 5.0 * (12.0 * draw(time / SLOT)).floor();
    let is_burst = (start..start + BURST_LASTS).contains(&(time % SLOT));
    (0.97 + 0.06 * draw(time)) * if is_burst { 430.0 } else { 130.0 }
}

#[test]
fn an_upstreams_irregular_bursts_have_the_downstreams_pods_ready_first() {
    let namespace = Namespace::new("inputs");
    let loads = [Load::shaped("shop", demand), Load::shaped("gateway", |time| 9.0 * demand(time + LEAD))];
    let prometheus = Prometheus::start(&namespace, &loads.map(|load| load.with_history(4 * 3600, 5)));
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let inputs = json!([{"name": "gateway", "query": Load::query("gateway")}, {"name": "typo", "query": "sum("}]);
    // The default model and planner, on a clock that runs twelve times as fast.
    let spec = json!({
        "leadTime": "20s", "interval": "2s", "startCost": "10s", "behavior": null,
        "forecast": {"model": null, "history": "4h", "inputs": inputs},
    });
    namespace.apply(&[manifests::deployment("shop", 2), manifests::forecast("shop", spec)]);

    let metric = shop::wait_for_model(&namespace, "shop", "auto");
    assert_eq!((&metric["inputs"][0]["used"], metric.text("/inputs/0/lead")), (&json!(true), "30s"), "{metric}");
    assert_eq!(metric["inputs"][1], json!({"name": "typo", "used": false, "missing": true}));

    let highest_since = |time: f64| {
        prometheus
            .value(&format!("max_over_time(demand{{service=\"shop\"}}[{}s])", (now() - time).ceil().max(3.0)))
            .unwrap()
    };
    // A machine too busy to start pods within the lead time gets another burst.
    let in_time = (0..3).any(|_| {
        let is_calm = || namespace.replicas("shop").max(ready(&namespace)) <= QUIET_REPLICAS;
        wait_within(600, "replicas are few between bursts", || is_calm().then_some(()));
        let quiet = now();
        wait("enough pods are ready for a burst", || ready(&namespace) >= BUSY_REPLICAS);
        let is_coming = (0..40).any(|ahead| shop::is_peak(demand(now() + f64::from(ahead))));
        is_coming && !shop::is_peak(highest_since(quiet))
    });
    assert!(in_time, "the burst reached Prometheus before the pods were ready");
}
