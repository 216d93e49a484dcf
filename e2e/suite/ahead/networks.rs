//! The product in one sentence: HBNN is tuned on requests, cpu and memory, and its bound has pods ready before a peak.

use std::fmt::Write;

use serde_json::{Value, json};

use super::ready;
use super::shop::{self, BUSY_REPLICAS, QUIET_REPLICAS};
use crate::harness::{
    Namespace, Object, Prometheus, Release, manifests, merged, metric, now, run, settings, wait, wait_within,
};

const HISTORY: i64 = 2 * 3600;
/// The kubelet's series are written this far ahead, since the pods only sleep.
const FUTURE: i64 = 20 * 60;

/// What two pods would have used under the shop's load, as OpenMetrics text.
fn kubelet_series(namespace: &str) -> String {
    let (mut text, start) = (String::new(), (now() as i64 - HISTORY) / 5 * 5);
    for pod in ["bcdfg", "hjklm"] {
        let labels = format!(r#"{{namespace="{namespace}",pod="shop-7d4b9c6f5d-{pod}",container="app"}}"#);
        let mut seconds = 0.0;
        for time in (start..start + HISTORY + FUTURE).step_by(5) {
            let demand = shop::demand(time as f64);
            seconds += 5.0 * demand / 1e4;
            writeln!(text, "container_cpu_usage_seconds_total{labels} {seconds:.4} {time}").unwrap();
            writeln!(text, "container_memory_working_set_bytes{labels} {:.0} {time}", 2e7 + 1e4 * demand).unwrap();
        }
    }
    text
}

fn trials(namespace: &Namespace) -> Vec<f64> {
    namespace.get("wf/shop").list("/status/metrics").iter().map(|metric| metric.number("/search/trials")).collect()
}

#[test]
fn hbnn_on_requests_cpu_and_memory_runs_a_guided_search_and_has_pods_ready_before_a_peak() {
    let namespace = Namespace::new("hbnn");
    let past = kubelet_series(&namespace.name);
    let prometheus = Prometheus::start_with_past(&namespace, &[shop::load(HISTORY as usize)], json!({}), &past);
    let release = Release::install(
        &namespace,
        &prometheus,
        json!({"liveView": {"enabled": true}, "resources": {"requests": {"cpu": "500m"}}}),
    );
    let metrics = json!([
        {"name": "requests", "query": crate::harness::Load::query("shop"), "perReplica": "100"},
        {"name": "cpu", "resource": "cpu", "perReplica": "1", "window": "15s"},
        {"name": "memory", "resource": "memory", "perReplica": "1Gi"},
    ]);
    let forecast = merged(
        shop::forecast("shop", "hbnn", 6),
        json!({"spec": {"metrics": metrics, "behavior": null, "startCost": "10s"}}),
    );
    namespace.apply(&[manifests::deployment("shop", 2), forecast]);

    let requests = shop::wait_for_model(&namespace, "shop", "hbnn");
    let status = namespace.get("wf/shop");
    for metric in status.list("/status/metrics") {
        assert!(metric["model"] == "hbnn" && metric.list("/inputs").len() == 2, "{metric}");
        assert_eq!([metric.number("/search/trials"), metric.number("/search/guided")], [6.0, 2.0], "{metric}");
    }
    assert!(requests.number("/search/loss") < 0.5, "{requests}");
    assert!(requests.number("/epistemicSpread") > 0.0 && requests.number("/aleatoricSpread") > 0.0, "{requests}");

    let highest_since =
        |time: f64| prometheus.value(&format!("max_over_time(demand[{}s])", (now() - time).ceil().max(3.0))).unwrap();
    // A machine too busy to start pods within the lead time gets another cycle. A reactive scaler wins none.
    let in_time = (0..3).any(|_| {
        wait("replicas are few between peaks", || namespace.replicas("shop").max(ready(&namespace)) <= QUIET_REPLICAS);
        let quiet = now();
        wait("enough pods are ready for the peak", || ready(&namespace) >= BUSY_REPLICAS);
        !shop::is_peak(highest_since(quiet))
    });
    assert!(in_time, "the peak reached Prometheus before the pods were ready");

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
    assert!(metric(&exposed, "foresail_input_used", &[("metric", "requests"), ("input", "memory")]).is_some());

    // The winner and one more candidate for each metric.
    namespace.patch("wf/shop", json!({"spec": {"forecast": {"tuning": {"trials": 2}}}}));
    foresail(&["retrain", "shop"]);
    wait_within(600, "the search has gone on", || (trials(&namespace) == [7.0; 3]).then_some(()));
    wait("an event says why", || {
        namespace.events("shop").iter().any(|it| it.contains("because a search was asked for"))
    });

    let models =
        || namespace.list("forecastmodel").iter().map(|it| it["spec"]["trainedAt"].clone()).collect::<Vec<Value>>();
    let (before, backup) = (models(), foresail(&["backup"]));
    namespace.kubectl(&["delete", "wf/shop"]);
    wait("the models have gone with their owner", || models().is_empty());
    run(namespace.command("kubectl").args(["apply", "--server-side", "-f", "-"]), &backup);
    let uid = namespace.get("wf/shop")["metadata"]["uid"].clone();
    wait("the operator has taken the models over", || {
        let owned =
            namespace.list("forecastmodel").into_iter().filter(|it| it["metadata"]["ownerReferences"][0]["uid"] == uid);
        owned.count() == 3
    });
    namespace.wait_for_condition("shop", "ForecastReady", true);
    assert_eq!((models(), trials(&namespace)), (before, vec![7.0; 3]));
}
