//! The main path: a model that the operator trains itself scales a workload before its load arrives.

mod inputs;
mod models;
mod shop;

use crate::harness::{Namespace, Object, holds, metric, now, sleep, wait, wait_for, wait_within};
use shop::{BUSY_REPLICAS, PERIOD, QUIET_REPLICAS};

fn ready(namespace: &Namespace) -> u32 {
    namespace.get("deployment/shop").number("/status/readyReplicas") as u32
}

#[test]
fn pods_are_ready_before_the_peak_and_kept_while_prometheus_is_away() {
    let namespace = Namespace::new("ahead");
    let (mut prometheus, release) = shop::open(&namespace);
    let opened = now();

    let trained = shop::wait_for_model(&namespace, "shop", "lstm");
    assert!(trained.number("/samplesHeld") > 34_000.0, "days of history were not loaded: {trained}");

    let highest_demand_since =
        |time: f64| prometheus.value(&format!("max_over_time(demand[{}s])", (now() - time).ceil().max(3.0))).unwrap();
    // A machine too busy to start pods within the lead time gets another cycle. A reactive scaler wins none.
    let in_time = (0..3).any(|_| {
        wait("replicas are few between peaks", || namespace.replicas("shop").max(ready(&namespace)) <= QUIET_REPLICAS);
        let quiet = now();
        wait("enough pods are ready for the peak", || ready(&namespace) >= BUSY_REPLICAS);
        !shop::is_peak(highest_demand_since(quiet))
    });
    assert!(in_time, "the peak reached Prometheus before the pods were ready");
    wait("the peak reaches Prometheus", || shop::is_peak(prometheus.value("demand").unwrap()));

    prometheus.stop();
    let condition = namespace.wait_for_condition("shop", "MetricsAvailable", false);
    assert_eq!(condition["reason"], "PrometheusUnreachable");
    // Through the end of the peak and well into the quiet that the model expects after it.
    holds(PERIOD / 2 - 5, "no replica goes while Prometheus is stopped", || {
        namespace.replicas("shop") >= BUSY_REPLICAS
    });
    prometheus.restart();
    wait("replicas fall after the peak", || namespace.replicas("shop") <= QUIET_REPLICAS);

    // A refresh falls due after ten minutes, and in the new pod it would pass for a training from scratch.
    let is_refreshed = || metric(&release.metrics(), "foresail_trainings_total", &[]) >= Some(2.0);
    wait_within(900, "no refresh is near", || (now() - opened < 500.0 || is_refreshed()).then_some(()));
    let old_pod = release.pod();
    namespace.kubectl(&["delete", "pod", &old_pod]);
    wait("the new pod restores the model", || {
        namespace.events("shop").iter().any(|it| it.starts_with("ModelRestored"))
    });
    let metrics = wait_for("the new pod forecasts with it", || {
        Some(release.metrics())
            .filter(|it| metric(it, "foresail_model_trained_timestamp_seconds", &[("model", "lstm")]).is_some())
    });
    for trainings in ["foresail_trainings_total", "foresail_trainings_running", "foresail_trainings_queued"] {
        assert_eq!(metric(&metrics, trainings, &[]).unwrap_or(0.0), 0.0, "{trainings}");
    }
    assert_eq!(shop::wait_for_model(&namespace, "shop", "lstm")["trainedAt"], trained["trainedAt"]);
    assert!(!release.log().contains("Forbidden"), "the chart's rights are not enough");
}

#[test]
#[ignore = "it is `make demo-cluster`, and runs until `make down`"]
fn demo() {
    let namespace = Namespace::new("demo");
    namespace.kubectl(&["config", "set-context", "--current", "--namespace", &namespace.name]);
    let (_prometheus, _release) = shop::open(&namespace);
    namespace.wait_for_condition("shop", "Ready", true);
    println!("the demo is up");
    loop {
        sleep(3600.0);
    }
}
