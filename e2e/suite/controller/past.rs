//! `foresail explain --at` and `--since`.

use serde_json::{Value, json};

use super::{forecast, hpa, let_decide, set_demand, set_spec, start, wait_for_reason};
use crate::harness::manifests::unscheduled;
use crate::harness::{Namespace, Object, Prometheus, now, run, settings, wait, wait_for};

fn foresail(namespace: &Namespace, arguments: &[&str]) -> String {
    run(namespace.command(&settings::binary()).env("TZ", "UTC").args(arguments).args(["-n", &namespace.name]), "")
}

fn text(namespace: &Namespace, arguments: &[&str], parts: &[&str]) {
    let text = foresail(namespace, &[&["explain", "shop"], arguments].concat());
    println!("{text}");
    parts.iter().for_each(|part| assert!(text.contains(part), "{part}"));
}

fn explain(namespace: &Namespace, arguments: &[&str]) -> Value {
    serde_json::from_str(&foresail(namespace, &[&["explain", "shop", "--json"], arguments].concat())).unwrap()
}

/// The changes of the last hour, as `1>3 foresail`.
fn changes(namespace: &Namespace) -> Vec<String> {
    let period = explain(namespace, &["--since", "1h"]);
    let changes = period.list("/changes").iter().filter(|it| it["from"] != it["to"]);
    changes.map(|it| format!("{}>{} {}", it["from"], it["to"], it.text("/writer"))).collect()
}

/// Waits until the status has the count that the Deployment has.
fn settle(namespace: &Namespace, replicas: u32) {
    wait(&format!("{replicas} replicas are reported"), || {
        namespace.get("wf/shop")["status"]["currentReplicas"] == replicas
    });
}

/// A second that lies wholly between what came before and what comes next.
fn this_second() -> String {
    let second = now() as u64 + 1;
    wait("the second has passed", || now() as u64 > second);
    second.to_string()
}

#[test]
fn the_past_is_explained_after_a_crash_and_from_a_backup() {
    let namespace = Namespace::new("past");
    let (_source, mut operator) = start(&namespace, &["--lease-duration", "9s"]);
    // As a plain scrape does, it renames the targets' label `namespace`.
    let target = json!({"targets": [operator.address()], "labels": {"namespace": "operator"}});
    let config = json!({"scrape_configs": [{"job_name": "foresail", "static_configs": [target]}]});
    let monitoring = Prometheus::start_with(&namespace, &[], config);
    let url = monitoring.url();
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", 550, json!({"maxReplicas": 4}))]);
    settle(&namespace, 4);

    // The count stays while demand changes, so only the operator's metrics have this decision. Within the second of
    // the change it would pass for the one that the journal has.
    this_second();
    set_demand(&namespace, "shop", 870);
    let is_scraped = |second: &String| monitoring.value(&format!("foresail_upper_bound @ {second}")) == Some(870.0);
    let at_maximum = wait_for("that is scraped", || Some(this_second()).filter(is_scraped));
    let scale_by_hand = |count: &str| namespace.kubectl(&["scale", "deployment/shop", "--replicas", count]);
    scale_by_hand("9");
    wait("the person's change is undone", || changes(&namespace) == ["1>4 foresail", "4>9 kubectl", "9>4 foresail"]);
    let mut expected = changes(&namespace);
    for (from, to) in [(4, 2), (2, 3)].into_iter().chain([(3, 2), (2, 3)].repeat(5)) {
        set_demand(&namespace, "shop", to * 100 - 50);
        settle(&namespace, to);
        expected.push(format!("{from}>{to} foresail"));
    }
    let filed = || namespace.list("forecastmodel").into_iter().find(|it| it["spec"]["model"] == "journal");
    wait_for("the older entries are filed", filed);

    operator.kill();
    scale_by_hand("4");
    wait("its absence is scraped", || monitoring.value("up{job=\"foresail\"}") == Some(0.0));
    let unwatched = this_second();
    wait("the silence is noticed", || explain(&namespace, &["--at", "0s"]).text("/gap/cause") == "NoReportSince");
    operator.restart();
    expected.extend(["3>4 kubectl", "4>3 foresail"].map(String::from));
    wait("the change back is noted", || changes(&namespace).last() == expected.last());
    assert_eq!(changes(&namespace), expected, "nothing is lost or repeated");

    let moment = explain(&namespace, &["--at", &at_maximum, "--prometheus-url", &url]);
    assert_eq!(
        (&moment["replicas"], moment.text("/lastChange/writer"), &moment["gap"]),
        (&json!(4), "foresail", &Value::Null)
    );
    assert_eq!(moment.number("/lastChange/decision/metrics/0/current"), 550.0);
    assert_eq!((moment.text("/decision/source"), moment.text("/decision/limit")), ("Prometheus", "MaxReplicas"));
    let metric = json!({"name": "requests", "current": 870.0, "forecast": 870.0, "upper": 870.0, "perReplica": 100.0, "replicas": 9});
    assert_eq!(moment["decision"]["metrics"][0], metric);
    let parts = ["4 replicas, and foresail was scaling it", "1 to 4 by foresail", "now 550", "from Prometheus", "870"];
    text(&namespace, &["--at", &at_maximum, "--prometheus-url", &url], &parts);
    text(
        &namespace,
        &["--at", &at_maximum],
        &["from the journal", "Limit      MaxReplicas", "Not known:", "any decision after"],
    );
    let unknown = explain(&namespace, &["--at", &unwatched, "--prometheus-url", &url]);
    assert_eq!((&unknown["replicas"], unknown.text("/gap/cause")), (&Value::Null, "NotWatched"));
    text(
        &namespace,
        &["--at", "2d", "--prometheus-url", &url],
        &["the count is not known", "nothing from before", "Prometheus has none"],
    );
    text(
        &namespace,
        &["--since", "1h"],
        &["17 changes", "replicas 4 to 9  kubectl", "that is maxReplicas", "gone unseen"],
    );

    let backup = foresail(&namespace, &["backup"]);
    namespace.kubectl(&["delete", "wf/shop"]);
    wait("the journal has gone with its owner", || namespace.list("forecastmodel").is_empty());
    run(namespace.command("kubectl").args(["apply", "--server-side", "-f", "-"]), &backup);
    let uid = wait_for_reason(&namespace, "shop", "Ready", "Scaling")["metadata"]["uid"].clone();
    wait("the journal is taken over", || filed().is_some_and(|it| it["metadata"]["ownerReferences"][0]["uid"] == uid));
    let_decide(&operator, 2);
    assert_eq!(changes(&namespace), expected);
}

#[test]
fn the_past_of_a_floor_tells_the_hpas_changes_from_ours_with_no_trained_model() {
    let namespace = Namespace::new("past-floor");
    let (_prometheus, _operator) = start(&namespace, &[]);
    // It has an answer only from now on, so there is no history to learn from.
    let query = format!("vector(450) and on() (vector(time()) > {})", now() as u64 - 5);
    let metrics = json!([{"name": "requests", "query": query, "perReplica": 100}]);
    let spec = json!({"mode": "HpaFloor", "metrics": metrics, "forecast": {"model": "auto", "step": "1m"}});
    namespace.apply(&[unscheduled("shop", 2), hpa("shop", "shop", 2, 9), forecast("shop", 0, spec)]);
    settle(&namespace, 5);
    set_spec(&namespace, "shop", json!({"suspend": true}));
    wait_for_reason(&namespace, "shop", "Ready", "Suspended");
    assert_eq!(changes(&namespace), ["2>5 foresail", "2>5 kube-controller-manager", "5>2 foresail"]);
    assert!(namespace.models().is_empty());
    text(
        &namespace,
        &["--since", "1h"],
        &["HPA minimum 2 to 5  foresail", "replicas 2 to 5     an HPA", "HPA minimum 5 to 2"],
    );
    text(
        &namespace,
        &["--at", "0s"],
        &["5 replicas, and foresail was suspended", "Last change of the HPA's minimum: 5 to 2"],
    );
}
