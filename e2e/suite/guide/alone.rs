//! It installs the chart for the whole cluster, under the name that the pages give it.

use serde_json::json;

use super::{PAGES, commands};
use crate::containers::relay_kubelets;
use crate::harness::{Namespace, Object, Prometheus, now, run, settings, try_run, wait};
use crate::scan::past::{DAY, Past, bursts, reacting};
use crate::scan::{access, workloads};

/// The made-up past ends this long ago, in seconds, so that no reading of the present has its pods beside the real one.
const GAP: i64 = 600;
const PROGRAMS: &str = r#"foresail() { "$BINARY" "$@"; }; helm() { command "$HELM" "$@"; }"#;

/// A user's terminal. Commands are changed only where the user would change them: the namespace, the image and Prometheus.
struct Terminal<'a> {
    namespace: &'a Namespace,
    prometheus_url: String,
}

impl Terminal<'_> {
    /// What the command printed.
    fn enter(&self, command: &str) -> String {
        let image = settings::image();
        let (repository, tag) = image.rsplit_once(':').expect("E2E_IMAGE needs a tag");
        let line = command
            .replace("-n web", &format!("-n {}", self.namespace.name))
            .replace("registry.example.com/foresail", &format!("{repository},image.tag={tag}"))
            .replace("http://prometheus-operated.monitoring.svc:9090", &self.prometheus_url);
        let mut bash = self.namespace.command("bash");
        bash.current_dir(self.namespace.path("")).env("BINARY", settings::binary()).env("HELM", settings::helm());
        let printed = run(bash.args(["-euo", "pipefail", "-c", &format!("{PROGRAMS}; {line}")]), "");
        println!("{:.0}: $ {command}\n{printed}", now());
        printed
    }

    fn follow(&self, page: &str) -> String {
        commands(page).iter().map(|command| self.enter(command)).collect()
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        let uninstall = ["uninstall", "foresail", "--namespace=foresail", "--ignore-not-found", "--no-hooks"];
        try_run(self.namespace.command(&settings::helm()).args(uninstall), "");
        self.namespace.try_kubectl(&["delete", "namespace", "foresail", "--wait=false"], "");
    }
}

#[test]
fn the_first_pages_lead_from_a_scan_to_an_uninstall_with_the_default_model() {
    let namespace = Namespace::alone("guide");
    namespace.kubectl(&["delete", "-f", "crds"]);
    wait("no earlier install is left", || namespace.read("/api/v1/namespaces/foresail").is_null());
    std::os::unix::fs::symlink(settings::repository("charts"), namespace.path("charts")).unwrap();

    namespace.apply(&[workloads::real("shop", 1), workloads::hpa("shop", 1, &[("cpu", 50)])]);
    let end = now() as i64 / 60 * 60 - GAP;
    let (past, _) = Past::new("shop", "Deployment", bursts, reacting).samples(&namespace.name, end - 3 * DAY..end);
    let relay = relay_kubelets(&namespace);
    let job = json!({"job_name": "kubelet", "scrape_interval": "3s", "static_configs": [{"targets": [relay.address]}]});
    let prometheus = Prometheus::start_with_past(&namespace, &[], json!({"scrape_configs": [job]}), &past);
    access::expose(&namespace, &prometheus);
    wait("shop's pod is measured", || {
        prometheus.value(r#"rate(container_cpu_usage_seconds_total{pod=~"shop-.*", container="app"}[2m])"#).is_some()
    });

    let terminal = Terminal { namespace: &namespace, prometheus_url: prometheus.url_for_pods() };
    let [trying, installing, switching, operating, on_call] = PAGES;
    assert!(terminal.follow(trying).contains("switch"));
    terminal.follow(installing);
    // The real pod is idle, which after the made-up past is an outage as soon as a whole minute has a reading.
    let manifest = namespace.path(&format!("forecasts/{}.shop.yaml", namespace.name));
    let written = std::fs::read_to_string(&manifest).unwrap();
    assert_eq!(written.matches("\nspec:\n").count(), 1, "{written}");
    std::fs::write(manifest, written.replace("\nspec:\n", "\nspec:\n  outageHold: 0s\n")).unwrap();

    let printed = terminal.follow(switching);
    assert!(printed.contains("lstm") && printed.contains("hbnn"), "explain names the networks");
    assert_eq!(namespace.get("wf/shop").text("/status/metrics/0/model"), "auto");
    wait("the HPA is in charge again", || namespace.get("wf/shop").condition("Ready")["reason"] == "Observing");
    assert!(!namespace.get("hpa/shop").is_null());
    // While the pods are too young for a whole reading, the verdict is that they need attention.
    let status = || run(namespace.command(&settings::binary()).args(["status", "-n", &namespace.name]), "");
    wait("status has its verdict", || status().contains("too early"));

    assert!(terminal.follow(operating).contains("From here on"), "the journal has the changes of mode");
    assert!(terminal.follow(on_call).contains("paused by"));
    wait("shop is left to its owner", || namespace.get("wf/shop").condition("Ready")["reason"] == "Suspended");
    assert_eq!(namespace.replicas("shop"), 10);

    for command in commands("docs/upgrade.md").iter().filter(|command| command.starts_with("helm ")) {
        terminal.enter(command);
    }
    assert!(namespace.read("/apis/apps/v1/namespaces/foresail/deployments/foresail").is_null());
    assert_eq!(namespace.replicas("shop"), 10);
    assert!(!namespace.get("forecastmodel/shop.cpu").is_null());
}
