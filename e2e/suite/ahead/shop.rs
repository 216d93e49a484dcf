//! A workload whose day lasts 80 seconds, so that prediction shows within one test.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::harness::{Load, Namespace, Object, Prometheus, Release, manifests, wait_within};

/// Seconds.
pub const PERIOD: u64 = 80;
const PEAK_LASTS: f64 = 15.0;
const STEP: usize = 5;

const QUIET: f64 = 130.0;
const PEAK: f64 = 430.0;
/// Quiet demand needs 2. One more is allowed for the bound's margin.
pub const QUIET_REPLICAS: u32 = 3;
pub const BUSY_REPLICAS: u32 = 5;

pub fn is_peak(demand: f64) -> bool {
    demand > (QUIET + PEAK) / 2.0
}

/// The seconds from `time` until the next peak begins. It begins between two samples, so that a late scrape cannot
/// move it, and all at once, so that no trend gives it away.
pub fn until_peak(time: f64) -> f64 {
    (1.0 - time).rem_euclid(PERIOD as f64)
}

pub fn load(history_seconds: usize) -> Load {
    let demand = |time: f64| {
        let noise = StdRng::seed_from_u64(time as u64).random_range(0.97..1.03);
        noise * if until_peak(time) > PERIOD as f64 - PEAK_LASTS { PEAK } else { QUIET }
    };
    Load::shaped("shop", demand).with_history(history_seconds, STEP)
}

/// A WorkloadForecast for the Deployment `name`, which serves this load.
pub fn forecast(name: &str, model: &str, trials: u32) -> Value {
    manifests::forecast(
        name,
        json!({
            "metrics": [{"name": "requests", "query": Load::query("shop"), "perReplica": "100"}],
            "leadTime": "20s",
            "interval": "2s",
            "outageHold": null,
            "forecast": {"model": model, "history": "2d", "tuning": {"trials": trials}},
        }),
    )
}

/// Prometheus with two days of history, the operator installed by Helm, and the shop with real pods.
pub fn open(namespace: &Namespace) -> (Prometheus, Release<'_>) {
    let prometheus = Prometheus::start(namespace, &[load(2 * 86_400)]);
    let release = Release::install(namespace, &prometheus, json!({"resources": {"requests": {"cpu": "500m"}}}));
    namespace.apply(&[manifests::deployment("shop", 2), forecast("shop", "lstm", 2)]);
    (prometheus, release)
}

/// The status of the metric of the WorkloadForecast `name`, once `model` has been trained for it.
pub fn wait_for_model(namespace: &Namespace, name: &str, model: &str) -> Value {
    // Training has the lowest priority, so it waits for every other test.
    wait_within(900, &format!("{name} has a trained {model} model"), || {
        let forecast = namespace.get(&format!("wf/{name}"));
        assert_ne!(forecast.condition("ForecastReady")["reason"], "TrainingFailed");
        let metric = &forecast["status"]["metrics"][0];
        (forecast.is("ForecastReady") && metric["model"] == model).then(|| metric.clone())
    })
}
