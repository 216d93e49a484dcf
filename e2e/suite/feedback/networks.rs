//! The product in one sentence: HBNN is tuned on requests, cpu and memory, and its bound has pods ready before a peak.

use std::sync::Arc;

use serde_json::{Value, json};

use super::rig::{CPU_LIMIT, Rig, Service, Signal, Timeline, WARM_UP, WINDOW};
use crate::harness::{Namespace, Object, Release, merged, metric, now, run, settings, wait, wait_within};

/// Seconds.
const PERIOD: f64 = 130.0;
const PEAK_LASTS: f64 = 30.0;
/// The load between peaks needs 2, and the bound's margin may take one more.
const QUIET_REPLICAS: u32 = 3;
const BUSY_REPLICAS: u32 = 5;

fn load(time: f64) -> f64 {
    if time % PERIOD < PEAK_LASTS { 430.0 } else { 130.0 }
}

fn forecast(service: &Service) -> Value {
    let plain = service.forecast(json!({}));
    let (window, warm_up) = (format!("{WINDOW}s"), format!("{WARM_UP}s"));
    let metrics = json!([
        plain["spec"]["metrics"][0],
        {"name": "cpu", "resource": "cpu", "perReplica": CPU_LIMIT.to_string(), "window": window, "warmUp": warm_up},
        {"name": "memory", "resource": "memory", "perReplica": "1Gi", "window": window, "warmUp": warm_up},
    ]);
    let model = json!({"model": "hbnn", "tuning": {"trials": 6}});
    // The count follows the bound alone. By default it would also keep its first replicas for five minutes.
    let behavior = json!({"scaleDown": {"stabilizationWindowSeconds": 0}});
    merged(plain, json!({"spec": {"metrics": metrics, "behavior": behavior, "forecast": model}}))
}

fn trials(namespace: &Namespace) -> Vec<f64> {
    namespace.get("wf/shop").list("/status/metrics").iter().map(|metric| metric.number("/search/trials")).collect()
}

#[test]
fn hbnn_on_requests_cpu_and_memory_runs_a_guided_search_and_has_pods_ready_before_a_peak() {
    let namespace = Namespace::new("hbnn");
    let plain = Service::new("shop", Signal::Offered, BUSY_REPLICAS, 0.0);
    let service = Service { load: Arc::new(load), has_defaults: true, is_limited: false, ..plain };
    let rig = Rig::start(&namespace, [service.clone()]);
    let values = json!({"liveView": {"enabled": true}, "resources": {"requests": {"cpu": "500m"}}});
    let release = Release::install(&namespace, &rig.prometheus, values);
    namespace.apply(&[forecast(&service)]);

    // Training has the lowest priority, so it waits for every other test.
    wait_within(900, "each metric has its model", || namespace.get("wf/shop").is("ForecastReady").then_some(()));
    let status = namespace.get("wf/shop");
    for metric in status.list("/status/metrics") {
        assert!(metric["model"] == "hbnn" && metric.list("/inputs").len() == 2, "{metric}");
        assert_eq!([metric.number("/search/trials"), metric.number("/search/guided")], [6.0, 2.0], "{metric}");
    }
    let requests = &status["status"]["metrics"][0];
    assert!(requests.number("/search/loss") < 0.5, "{requests}");
    assert!(requests.number("/epistemicSpread") > 0.0 && requests.number("/aleatoricSpread") > 0.0, "{requests}");

    // A machine too busy to start pods within the lead time gets another cycle. A reactive scaler wins none.
    let in_time = (0..3).any(|_| {
        rig.record_until(2.0 * PERIOD, "replicas are few between peaks", |[shop]| shop.end().ready <= QUIET_REPLICAS);
        let peak = (now() / PERIOD).ceil() * PERIOD;
        rig.record_until(2.0 * PERIOD, "enough pods are ready for the peak", |[shop]| {
            shop.end().ready >= BUSY_REPLICAS
        });
        now() < peak
    });
    assert!(in_time, "the peak came before the pods were ready");

    let foresail = |arguments: &[&str]| {
        run(namespace.command(&settings::binary()).args(arguments).args(["-n", &namespace.name]), "")
    };
    let page = namespace.kubectl(&["get", "--raw", &release.path_to(&format!("/view/{}/shop", namespace.name))]);
    for text in [foresail(&["explain", "shop"]), page] {
        assert!(
            ["6 candidates, 2 of them guided", "Winner", "Inputs", "epistemic"].iter().all(|it| text.contains(it)),
            "{text}"
        );
    }
    let exposed = release.metrics();
    assert_eq!(metric(&exposed, "foresail_search_trials", &[("metric", "cpu")]), Some(6.0));
    for name in ["search_loss_ratio", "search_winner", "input_missing", "epistemic_spread", "aleatoric_spread"] {
        assert!(exposed.contains(&format!("foresail_{name}{{")), "{name}");
    }
    assert!(metric(&exposed, "foresail_input_used", &[("metric", "requests"), ("input", "memory")]).is_some());

    // The winner and one more candidate for each metric.
    namespace.patch("wf/shop", json!({"spec": {"forecast": {"tuning": {"trials": 2}}}}));
    foresail(&["retrain", "shop"]);
    wait_within(600, "the search has gone on", || (trials(&namespace) == [7.0; 3]).then_some(()));
    // Each follows the saving of its model.
    wait("an event for each metric says why", || {
        let mut events = namespace.events("shop");
        events.retain(|it| it.contains("because a search was asked for"));
        [" requests: ", " cpu: ", " memory: "].iter().all(|metric| events.iter().any(|it| it.contains(metric)))
    });

    let models = || namespace.models().iter().map(|it| it["spec"]["trainedAt"].clone()).collect::<Vec<Value>>();
    let (before, backup) = (models(), foresail(&["backup"]));
    namespace.kubectl(&["delete", "wf/shop"]);
    wait("the models have gone with their owner", || models().is_empty());
    run(namespace.command("kubectl").args(["apply", "--server-side", "-f", "-"]), &backup);
    let uid = namespace.get("wf/shop")["metadata"]["uid"].clone();
    wait("the operator has taken the models over", || {
        let owned = namespace.models().into_iter().filter(|it| it["metadata"]["ownerReferences"][0]["uid"] == uid);
        owned.count() == 3
    });
    namespace.wait_for_condition("shop", "ForecastReady", true);
    assert_eq!((models(), trials(&namespace)), (before, vec![7.0; 3]));
}
