//! Puts the scalers in charge, foresail only once it has its models.

use serde_json::{Value, json};

use super::Lane;
use crate::harness::{Namespace, Object, Operator, now, sleep};

pub fn start_operator(namespace: &Namespace, prometheus: &str) -> Operator {
    // Neither of the last two changes a decision.
    let flags = ["--prometheus-url", prometheus, "--training-threads", "2", "--status-interval", "20s"];
    Operator::start(namespace, &flags)
}

/// Has the foresail arms load their past and train, without scaling.
pub fn train(namespace: &Namespace, lanes: &[Lane], capacity: f64) {
    create(namespace, lanes.iter().filter(|lane| lane.arm.is_foresail()), capacity);
}

/// Starts the HPAs, and then lets foresail scale.
pub fn take_control(namespace: &Namespace, lanes: &[Lane], capacity: f64, start: u64) {
    create(namespace, lanes.iter().filter(|lane| !lane.arm.is_foresail()), capacity);
    take_over(namespace, start);
}

/// Lets every WorkloadForecast scale once all are trained, or else shortly before the Unix time `start`.
pub fn take_over(namespace: &Namespace, start: u64) {
    while !namespace.list("wf").iter().all(is_trained) && now() + 20.0 < start as f64 {
        sleep(1.0);
    }
    for forecast in namespace.list("wf") {
        namespace.patch(&format!("wf/{}", forecast.text("/metadata/name")), json!({"spec": {"mode": "Scale"}}));
    }
    println!("{:.0}: every scaler is in charge, {:.0} s before the clock starts", now(), start as f64 - now());
}

pub fn is_trained(forecast: &Value) -> bool {
    !forecast["status"]["metrics"][0]["trainedAt"].is_null()
}

fn create<'a>(namespace: &Namespace, lanes: impl Iterator<Item = &'a Lane<'a>>, capacity: f64) {
    namespace.apply(&lanes.map(|lane| lane.arm.scaler(&namespace.name, &lane.name, capacity)).collect::<Vec<_>>());
}
