//! What mode HpaFloor leaves when the operator goes, and how that is cleared.

use serde_json::{Value, json};

use super::{documented, has_own_minimum, raised_floor};
use crate::harness::{Mesh, Namespace, Object, Prometheus, Release, merged, run, settings, try_run, wait};

/// A floor of 5 over an HPA's own 2, as an earlier release left it, with `labels` on its WorkloadForecast.
pub fn left_floor(name: &str, labels: Value) -> [Value; 2] {
    let [_, hpa, forecast] = raised_floor(name);
    let note = json!({"owner": name, "original": 2, "applied": 5}).to_string();
    [
        merged(hpa, json!({"metadata": {"annotations": {"foresail.dev/floor": note}}, "spec": {"minReplicas": 5}})),
        merged(forecast, json!({"metadata": {"labels": labels, "finalizers": ["foresail.dev/hpa-floor"]}})),
    ]
}

#[test]
fn helm_gives_the_floors_of_its_shard_back_even_inside_a_mesh() {
    let namespace = Namespace::new("uninstall");
    let prometheus = Prometheus::start(&namespace, &[]);
    let release = Release::install(&namespace, &prometheus, json!({"selector": "shard!=other"}));
    namespace.apply(&raised_floor("shop"));
    // The WorkloadForecast comes first, since the operator rightly restores a floor that has no owner.
    let [hpa, forecast] = left_floor("cart", json!({"shard": "other"}));
    namespace.apply(&[forecast, hpa]);
    wait("the floor is raised", || namespace.get("hpa/shop")["spec"]["minReplicas"] == 5);

    let _mesh = Mesh::inject_into(&namespace);
    run(&mut release.helm(&["uninstall", "foresail"]), "");
    assert!(has_own_minimum(&namespace, "shop"));
    assert!(namespace.get("wf/shop").list("/metadata/finalizers").is_empty());
    assert_eq!(namespace.get("hpa/cart")["spec"]["minReplicas"], 5);
    assert_eq!(namespace.get("wf/cart").list("/metadata/finalizers").len(), 1);
    let left = namespace.kubectl(&["get", "serviceaccounts,roles,rolebindings,jobs", "-o=name"]);
    assert!(!left.contains("foresail"), "{left}");
}

#[test]
fn restore_hpas_clears_what_no_operator_serves_and_names_what_it_cannot() {
    let namespace = Namespace::new("restore");
    let closed = namespace.sibling("closed");
    let [orphan, _] = left_floor("orphan", json!({}));
    let [edited, _] = left_floor("edited", json!({}));
    namespace.apply(&[&left_floor("shop", json!({}))[..], &[orphan, edited]].concat());
    namespace.patch("hpa/edited", json!({"spec": {"minReplicas": 3}}));
    namespace.kubectl(&["delete", "wf/shop", "--wait=false"]);
    closed.apply(&left_floor("shop", json!({})));

    let listing = documented("docs/upgrade.md", "custom-columns").replace("--all-namespaces", "");
    let listing = listing.replacen("kubectl", &format!("kubectl --namespace {}", namespace.name), 1);
    let shown = run(namespace.command("sh").args(["-c", &listing]), "");
    assert_eq!(shown.matches(r#""original":2"#).count(), 3, "{shown}");

    // A user with rights in the first namespace alone.
    namespace.kubectl(&["create", "role", "mender", "--verb=get,list,patch", "--resource=hpa,workloadforecasts"]);
    namespace.kubectl(&["create", "rolebinding", "mender", "--role=mender", "--user=mender"]);
    let config = namespace.kubectl(&["config", "view", "--minify", "--flatten", "-o=json"]);
    let mut config: Value = serde_json::from_str(&config).unwrap();
    config["users"][0]["user"]["as"] = json!("mender");
    let config = namespace.write_file("mender", &config.to_string());
    let restore = |arguments: &[&str]| {
        try_run(
            namespace.command(&settings::binary()).env("KUBECONFIG", &config).arg("restore-hpas").args(arguments),
            "",
        )
    };

    wait("the user has the rights", || restore(&["-n", &namespace.name, "--dry-run"]).success);
    let planned = restore(&["-n", &namespace.name, "--dry-run"]).stdout;
    let line = format!("HorizontalPodAutoscaler {}/shop: minReplicas from 5 to 2 (dry run)", namespace.name);
    assert!(planned.contains(&line) && planned.lines().count() == 4, "{planned}");
    assert_eq!(namespace.get("hpa/shop")["spec"]["minReplicas"], 5);

    let partly = restore(&["-n", &format!("{},{}", closed.name, namespace.name)]);
    assert!(!partly.success && partly.stderr.contains(&closed.name) && partly.stderr.contains("403"), "{partly:?}");
    assert!(has_own_minimum(&namespace, "shop") && has_own_minimum(&namespace, "orphan"));
    assert_eq!(namespace.get("hpa/edited")["spec"]["minReplicas"], 3, "the user's later value stays");
    wait("the deletion ends", || namespace.get("wf/shop").is_null());
    assert!(restore(&["-n", &namespace.name]).stderr.contains("nothing to restore"));
}
