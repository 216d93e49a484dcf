//! Installs that watch the whole cluster, or change what every other test depends on.

use serde_json::{Value, json};

use super::uninstall::left_floor;
use super::{chart, documented, has_own_minimum, parse_yaml, raised_floor};
use crate::harness::{
    Load, Namespace, Object, Operator, Prometheus, Release, holds, manifests, run, settings, wait,
    wait_until_established,
};

const DEFINITION: &str = "crd/workloadforecasts.foresail.dev";
const SPEC_FIELDS: &str = "/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties";

/// The chart as an earlier release might have been, whose definition lacked `holidays`.
fn earlier_chart(namespace: &Namespace) -> String {
    let chart = namespace.path("earlier");
    run(namespace.command("cp").args(["-R", "charts/foresail"]).arg(&chart), "");
    for file in std::fs::read_dir(chart.join("files/crds")).unwrap() {
        let path = file.unwrap().path();
        let mut definition = parse_yaml(&std::fs::read_to_string(&path).unwrap()).remove(0);
        if let Some(Value::Object(fields)) = definition.pointer_mut(&format!("{SPEC_FIELDS}/forecast/properties")) {
            fields.remove("holidays");
        }
        std::fs::write(path, definition.to_string()).unwrap();
    }
    chart.to_str().unwrap().to_owned()
}

fn has_holidays(namespace: &Namespace) -> bool {
    namespace.get(DEFINITION).pointer(&format!("{SPEC_FIELDS}/forecast/properties/holidays")).is_some()
}

#[test]
fn a_packaged_chart_upgrades_the_definitions_and_uninstall_leaves_them() {
    let namespace = Namespace::alone("helm");
    let tenant = namespace.sibling("tenant");
    namespace.kubectl(&["delete", "-f", "crds"]);
    let prometheus = Prometheus::start(&namespace, &[Load::steady("shop", 250.0)]);
    let has_holidays = || has_holidays(&namespace);

    let release = Release::install_chart(&namespace, &earlier_chart(&namespace), &prometheus, json!({}));
    assert!(!has_holidays());
    tenant.apply(&[manifests::unscheduled("shop", 1), manifests::forecast("shop", json!({}))]);
    tenant.wait_for_replicas("shop", 3);

    let packaged = run(release.helm(&["package", "charts/foresail", "--destination"]).arg(namespace.path("")), "");
    let package = packaged.split_whitespace().last().unwrap();
    run(&mut release.helm(&["upgrade", "foresail", package, "--reuse-values", "--wait"]), "");
    assert!(has_holidays());

    tenant.apply(&raised_floor("cart"));
    wait("the floor is raised", || !has_own_minimum(&tenant, "cart"));
    run(&mut release.helm(&["uninstall", "foresail"]), "");
    assert!(has_holidays() && has_own_minimum(&tenant, "cart"));
    assert_eq!(tenant.list("wf").len(), 2);
    assert_eq!(tenant.replicas("shop"), 3);
    let left = namespace.kubectl(&["get", "clusterroles,clusterrolebindings", "-o", "name"]);
    assert!(!left.contains(&namespace.name), "{left}");

    let _again = Release::install_chart(&namespace, package, &prometheus, json!({}));
    tenant.patch("wf/shop", json!({"spec": {"minReplicas": 4}}));
    tenant.wait_for_replicas("shop", 4);
}

#[test]
fn definitions_from_elsewhere_are_left_until_the_command_in_the_notes_takes_them_over() {
    let namespace = Namespace::alone("definitions");
    let (prometheus, earlier) = (Prometheus::start(&namespace, &[]), earlier_chart(&namespace));
    namespace.kubectl(&["delete", "-f", "crds"]);
    // With no definitions at all, as after `kubectl delete -f deploy/foresail.yaml`.
    namespace.apply(&left_floor("cart", json!({}))[..1]);
    run(namespace.command(&settings::binary()).args(["restore-hpas", "-n", &namespace.name]), "");
    assert!(has_own_minimum(&namespace, "cart"));

    namespace.kubectl(&["apply", "--server-side", "-f", &format!("{earlier}/files/crds")]);
    let release = Release::install(&namespace, &prometheus, json!({"replicaCount": 0}));
    let upgrade = |chart: &str, manage: &str| {
        let value = format!("--set=crds.manage={manage}");
        run(&mut release.helm(&["upgrade", "foresail", chart, "--reset-then-reuse-values", &value]), "")
    };
    assert!(!has_holidays(&namespace));

    let notes = run(&mut release.helm(&["get", "notes", "foresail"]), "");
    let command = notes.lines().find_map(|line| line.trim().strip_prefix("helm ")).unwrap_or_else(|| panic!("{notes}"));
    run(namespace.command(&settings::helm()).args(command.replace("CHART", "charts/foresail").split(' ')), "");
    assert!(has_holidays(&namespace));

    // They are the release's own from now on, and stay when it lets go of them.
    assert!(!upgrade(&earlier, "auto").contains("something else"));
    assert!(!has_holidays(&namespace));
    upgrade("charts/foresail", "never");
    assert!(namespace.get(DEFINITION).is("Established") && !has_holidays(&namespace));

    // Argo CD renders the chart without the cluster, and by default applies it client-side.
    let rendered = |manage: &str| {
        let values = json!({"prometheusUrl": "http://prometheus.example", "crds": {"manage": manage}});
        let objects = parse_yaml(&chart::render(&namespace, &values).stdout).into_iter();
        objects.filter(|object| object["kind"] == "CustomResourceDefinition").collect::<Vec<_>>()
    };
    assert_eq!((rendered("auto").len(), rendered("never").len()), (3, 0));
    namespace.apply(&rendered("auto"));
    assert!(has_holidays(&namespace));
    let annotations = &namespace.get(DEFINITION)["metadata"]["annotations"];
    assert_eq!(annotations["argocd.argoproj.io/sync-options"], "Delete=false,Prune=false");
    assert_eq!(annotations["argocd.argoproj.io/compare-options"], "IgnoreExtraneous");
}

/// Removes what the plain manifest made, but for the definitions.
struct PlainInstall<'a>(&'a Namespace);

impl Drop for PlainInstall<'_> {
    fn drop(&mut self) {
        let objects = ["namespace/foresail", "clusterrole/foresail", "clusterrolebinding/foresail"];
        self.0.try_kubectl(&[&["delete", "--wait=false"], &objects[..]].concat(), "");
    }
}

#[test]
fn the_plain_manifest_installs_a_working_operator_that_can_be_removed_as_documented() {
    let namespace = Namespace::alone("plain");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("shop", 450.0)]);
    wait("no earlier install is left", || namespace.read("/api/v1/namespaces/foresail").is_null());
    namespace.kubectl(&["delete", "-f", "crds"]);

    let install = documented("docs/install.md", "deploy/foresail.yaml")
        .replace(concat!("registry.example.com/foresail:", env!("CARGO_PKG_VERSION")), &settings::image())
        .replace("http://YOUR-PROMETHEUS:9090", &prometheus.url_for_pods());
    let _install = PlainInstall(&namespace);
    run(namespace.command("sh").args(["-ec", &install]), "");
    wait_until_established(&["-f", "crds"]);

    namespace.apply(&[manifests::unscheduled("shop", 1), manifests::forecast("shop", json!({}))]);
    namespace.wait_for_replicas("shop", 5);
    namespace.wait_for_condition("shop", "Ready", true);

    namespace.apply(&raised_floor("cart"));
    wait("the floor is raised", || !has_own_minimum(&namespace, "cart"));
    let commands = documented("docs/upgrade.md", "kubectl delete namespace foresail");
    let script = format!("foresail() {{ '{}' \"$@\"; }}\n{commands}", settings::binary());
    run(namespace.command("sh").args(["-ec", &script]), "");
    assert!(has_own_minimum(&namespace, "cart"));
    assert_eq!((namespace.replicas("shop"), namespace.list("wf").len()), (5, 2));
}

// Named to run last: Kubernetes's own controllers take up to a minute to find the API server again.
#[test]
fn with_an_api_server_restart_nothing_scales_down_early_and_no_model_is_lost() {
    let namespace = Namespace::alone("api-restart");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("shop", 450.0).with_history(3600, 5)]);
    let mut operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let patient = json!({"behavior": {"scaleDown": {"stabilizationWindowSeconds": 3600}}, "forecast": {"model": "ar"}});
    namespace.apply(&[manifests::unscheduled("shop", 1), manifests::forecast("shop", patient)]);
    namespace.wait_for_replicas("shop", 5);
    wait("the model is stored", || !namespace.get("forecastmodel/shop.requests").is_null());
    let model = namespace.get("forecastmodel/shop.requests");

    prometheus.set("shop", 50.0);
    namespace.restart_api_server();
    holds(5, "nothing is scaled down early", || namespace.replicas("shop") == 5);
    prometheus.set("shop", 750.0);
    wait("scaling goes on", || {
        let replicas = namespace.replicas("shop");
        assert!(replicas >= 5);
        replicas >= 8
    });

    assert_eq!(namespace.get("forecastmodel/shop.requests")["spec"]["trainedAt"], model["spec"]["trainedAt"]);
    assert_eq!(operator.exit_status(), None);
}
