//! Mode HpaFloor, beside the real HPA controller.

use serde_json::json;

use super::{forecast, hpa, let_decide, set_demand, set_spec, start, wait_for_reason};
use crate::harness::manifests::unscheduled;
use crate::harness::{Namespace, Object, merged, wait};

#[track_caller]
fn wait_for_minimum(namespace: &Namespace, minimum: u32) {
    wait(&format!("the HPA's minimum is {minimum}"), || namespace.get("hpa/shop")["spec"]["minReplicas"] == minimum);
}

#[test]
fn the_hpas_minimum_follows_the_forecast_within_its_maximum_and_is_always_given_back() {
    let namespace = Namespace::new("floor");
    let (_prometheus, mut operator) = start(&namespace, &[]);
    namespace.apply(&[unscheduled("shop", 2), forecast("shop", 450, json!({"mode": "HpaFloor"}))]);
    wait_for_reason(&namespace, "shop", "Ready", "HpaNotFound");
    namespace.apply(&[hpa("shop", "shop", 2, 6)]);
    wait_for_minimum(&namespace, 5);
    namespace.wait_for_replicas("shop", 5);
    let deployment = namespace.get("deployment/shop");
    assert!(deployment.list("/metadata/managedFields").iter().all(|it| it["manager"] != "foresail"), "the HPA did it");

    for (demand, minimum) in [(950, 6), (50, 2), (350, 4)] {
        set_demand(&namespace, "shop", demand);
        wait_for_minimum(&namespace, minimum);
    }
    for (away, back) in [
        (json!({"suspend": true}), json!({"suspend": false})),
        (json!({"mode": "Observe"}), json!({"mode": "HpaFloor"})),
    ] {
        set_spec(&namespace, "shop", away);
        wait_for_minimum(&namespace, 2);
        set_spec(&namespace, "shop", back);
        wait_for_minimum(&namespace, 4);
    }

    // The user's new value is the one to give back, even by an operator that was not running at the deletion.
    let_decide(&operator, 2);
    namespace.patch("hpa/shop", json!({"spec": {"minReplicas": 3}}));
    let overwritten = wait_for_reason(&namespace, "shop", "Conflict", "ReplicasOverwritten");
    assert!(overwritten.condition("Conflict").text("/message").contains("kubectl-patch"));
    wait_for_minimum(&namespace, 4);
    operator.terminate();
    namespace.kubectl(&["delete", "wf/shop", "--timeout=60s"]);
    operator.restart();
    wait_for_minimum(&namespace, 3);
    assert!(namespace.get("hpa/shop")["metadata"]["annotations"]["foresail.dev/floor"].is_null());
}

/// Has the minimum of each named HPA raised from 2 to 5.
fn raise(namespace: &Namespace, names: &[&str]) {
    let objects =
        |name: &&str| [unscheduled(name, 2), hpa(name, name, 2, 6), forecast(name, 450, json!({"mode": "HpaFloor"}))];
    namespace.apply(&names.iter().flat_map(objects).collect::<Vec<_>>());
    wait("the floors are raised", || minimums(namespace, names).iter().all(|minimum| *minimum == 5.0));
}

fn minimums(namespace: &Namespace, names: &[&str]) -> Vec<f64> {
    names.iter().map(|name| namespace.get(&format!("hpa/{name}")).number("/spec/minReplicas")).collect()
}

#[test]
fn a_floor_is_given_back_whatever_changed_while_no_operator_ran() {
    let namespace = Namespace::new("floors");
    let (_prometheus, mut operator) = start(&namespace, &[]);
    let names = ["kept", "suspended", "scaling", "observing", "moved"];
    raise(&namespace, &names);
    let untouched = namespace.get("hpa/kept")["metadata"]["generation"].clone();
    operator.terminate();
    set_spec(&namespace, "suspended", json!({"suspend": true}));
    set_spec(&namespace, "scaling", json!({"mode": "Scale"}));
    set_spec(&namespace, "observing", json!({"mode": "Observe"}));
    set_spec(&namespace, "moved", json!({"scaleTargetRef": {"name": "elsewhere"}}));
    operator.restart();
    wait("only the floor in use is left", || minimums(&namespace, &names) == [5.0, 2.0, 2.0, 2.0, 2.0]);
    assert_eq!(namespace.get("hpa/kept")["metadata"]["generation"], untouched);

    namespace.kubectl(&["delete", "wf/kept"]);
    wait("that is given back too", || minimums(&namespace, &["kept"]) == [2.0]);
}

#[test]
fn a_namespace_with_a_raised_floor_can_be_deleted_with_no_operator() {
    let namespace = Namespace::new("floor-alone");
    let (_prometheus, mut operator) = start(&namespace, &[]);
    raise(&namespace, &["shop"]);
    operator.terminate();
    namespace.kubectl(&["delete", "namespace", &namespace.name, "--wait=false"]);
    wait("the namespace has gone", || namespace.read(&format!("/api/v1/namespaces/{}", namespace.name)).is_null());
}

#[test]
fn the_finalizer_of_earlier_releases_is_removed_and_no_other() {
    let namespace = Namespace::new("finalizer");
    let with = |name: &str, finalizers| {
        merged(forecast(name, 450, json!({"mode": "HpaFloor"})), json!({"metadata": {"finalizers": finalizers}}))
    };
    namespace.apply(&[
        with("shop", json!(["foresail.dev/hpa-floor", "example.com/backup"])),
        with("leaving", json!(["foresail.dev/hpa-floor"])),
    ]);
    namespace.kubectl(&["delete", "wf/leaving", "--wait=false"]);
    let _running = start(&namespace, &[]);
    wait("the deletion ends", || namespace.get("wf/leaving").is_null());
    wait("only the other is left", || namespace.get("wf/shop").list("/metadata/finalizers") == ["example.com/backup"]);
}
