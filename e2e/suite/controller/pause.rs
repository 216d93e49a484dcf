//! `foresail pause` and `foresail resume`.

use serde_json::{Value, json};

use super::{forecast, hpa, let_decide, set_demand, set_spec, start, wait_for_reason};
use crate::harness::manifests::{constant, unscheduled};
use crate::harness::{Namespace, Object, now, run, settings, try_run, wait};

/// Other tests' operators share the cluster, so each call names this one's namespace.
fn switch(namespace: &Namespace, arguments: &[&str]) -> String {
    let mut command = namespace.command(&settings::binary());
    let printed = run(command.args(arguments).args(["--operator-namespace", &namespace.name]), "");
    println!("{printed}");
    printed
}

fn reply(namespace: &Namespace, arguments: &[&str]) -> Value {
    let printed = switch(namespace, &[arguments, &["--json"]].concat());
    serde_json::from_str::<Value>(&printed).unwrap()["operators"][0].clone()
}

fn lease(namespace: &Namespace) -> String {
    format!("lease/{}", namespace.list("lease")[0].text("/metadata/name"))
}

/// The counts of `rising` and `falling`, and the minimums of the HPAs of `floor` and `deleted`.
fn counts(namespace: &Namespace) -> [u32; 4] {
    let minimum = |name: &str| namespace.get(&format!("hpa/{name}")).number("/spec/minReplicas") as u32;
    [namespace.replicas("rising"), namespace.replicas("falling"), minimum("floor"), minimum("deleted")]
}

#[test]
fn a_pause_stops_writes_across_a_restart_and_its_end_removes_nothing_at_once() {
    let namespace = Namespace::new("pause");
    let (_prometheus, mut operator) = start(&namespace, &["--lease-duration", "9s"]);
    for name in ["rising", "falling"] {
        namespace.apply(&[unscheduled(name, 1), forecast(name, 450, json!({}))]);
    }
    for name in ["floor", "deleted"] {
        namespace.apply(&[
            unscheduled(name, 2),
            hpa(name, name, 2, 9),
            forecast(name, 450, json!({"mode": "HpaFloor"})),
        ]);
    }
    wait("all are scaled", || counts(&namespace) == [5; 4]);
    assert_eq!(operator.metric("foresail_paused", &[]), Some(0.0));
    assert!(switch(&namespace, &["resume"]).ends_with(": not paused.\n"));

    let printed = switch(&namespace, &["pause"]);
    assert!(
        printed.contains(": paused by ")
            && printed.ends_with("no count and no HPA is changed until `foresail resume`.\n")
    );
    set_demand(&namespace, "rising", 750);
    set_demand(&namespace, "floor", 50);
    set_spec(&namespace, "falling", json!({"maxReplicas": 2, "metrics": constant(150)}));
    namespace.kubectl(&["delete", "wf/deleted"]);
    assert_eq!(wait_for_reason(&namespace, "rising", "Ready", "Paused")["status"]["desiredReplicas"], 8);
    operator.kill();
    operator.restart();
    let_decide(&operator, 12);
    namespace.kubectl(&["delete", &lease(&namespace)]);
    wait("the Lease is made anew", || !namespace.list("lease").is_empty());
    let_decide(&operator, 12);
    assert_eq!((counts(&namespace), operator.metric("foresail_paused", &[])), ([5; 4], Some(1.0)));
    assert_eq!(operator.metric("foresail_demand", &[("name", "rising")]), Some(750.0), "reporting goes on");
    let explain = |flags: &[&str]| {
        run(namespace.command(&settings::binary()).args(["explain", "rising", "-n", &namespace.name]).args(flags), "")
    };
    assert!(explain(&[]).contains("Paused: paused by "), "{}", explain(&[]));

    let removals = reply(&namespace, &["pause", "--removals-only", "--for", "2h"]);
    assert_eq!((removals.text("/stops"), &removals["confirmed"]), ("Removals", &json!(true)));
    let end = removals.text("/pause/until").parse::<jiff::Timestamp>().unwrap().as_second() as f64;
    assert!((7000.0..=7200.0).contains(&(end - now())));
    namespace.wait_for_replicas("rising", 8);
    wait_for_reason(&namespace, "falling", "ScalingLimited", "Paused");
    set_spec(&namespace, "floor", json!({"suspend": true}));
    assert!(
        wait_for_reason(&namespace, "floor", "Ready", "Suspended")
            .condition("Ready")
            .text("/message")
            .contains("pause")
    );
    namespace.kubectl(&["scale", "deployment/falling", "--replicas=4"]);
    let_decide(&operator, 8);
    assert_eq!(counts(&namespace), [8, 4, 5, 5], "a person can still remove replicas");

    assert_eq!(reply(&namespace, &["resume"]).text("/stops"), "Resuming");
    wait_for_reason(&namespace, "falling", "Paused", "Resuming");
    let_decide(&operator, 8);
    assert_eq!((counts(&namespace), operator.metric("foresail_paused", &[])), ([8, 4, 5, 5], Some(0.0)));

    // In place of waiting for five minutes.
    let ended = json!({"until": jiff::Timestamp::from_second(now() as i64 - 300).unwrap()}).to_string();
    namespace.patch(&lease(&namespace), json!({"metadata": {"annotations": {"foresail.dev/pause": ended}}}));
    wait("the removals follow", || counts(&namespace) == [8, 2, 2, 2]);
    wait("the condition has gone", || namespace.get("wf/falling").condition("Paused").is_null());
    wait("suspending says what it did", || {
        namespace.get("wf/floor").condition("Ready").text("/message").contains("the HPA has its own minReplicas back")
    });

    operator.terminate();
    let unheard = reply(&namespace, &["pause"]);
    assert_eq!((unheard.text("/stops"), &unheard["confirmed"]), ("AllWrites", &json!(false)));
    let unreported = json!({"status": serde_json::from_str::<Value>(&explain(&["--json"])).unwrap()});
    assert_eq!(unreported.condition("Paused")["reason"], "AllWrites", "the Lease tells of it before the status does");
    namespace.kubectl(&["delete", &lease(&namespace)]);
    let arguments = ["pause", "--operator-namespace", &namespace.name];
    let nobody = try_run(namespace.command(&settings::binary()).args(arguments), "");
    assert!(!nobody.success && nobody.stderr.contains("no operator has a Lease"), "{nobody:?}");
}
