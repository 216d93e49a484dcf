//! `foresail doctor` before and after an install, on a VictoriaMetrics that holds two clusters under OpenTelemetry's names.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{
    Namespace, Object, Process, Prometheus, Release, free_port, http_get, http_post, manifests, merged, now, settings,
    try_run, wait, wait_for,
};

/// It has 1.25 cores for `pod` at the site `eu`, and 8 for a namesake at `us`, from an hour ago until in an hour.
fn store(namespace: &Namespace, pod: &str) -> (Process, String) {
    let port = free_port();
    let mut command = Command::new("victoria-metrics");
    command.arg(format!("-httpListenAddr={}:{port}", settings::listen_address()));
    command.arg("-storageDataPath").arg(namespace.path("data"));
    let server = Process::start(command, namespace.path("victoria-metrics.log"));
    let url = format!("http://{}:{port}", settings::listen_address());
    wait("VictoriaMetrics is up", || http_get(&format!("{url}/health")).is_some_and(|(status, _)| status == 200));

    let (start, mut samples) = (now() as u64 - 3600, String::new());
    for (site, pod, cores) in [("eu", pod, 1.25), ("us", "shop-56c8f9d4b-ddddd", 8.0)] {
        let labels =
            format!(r#"k8s.namespace.name="{}",k8s.pod.name="{pod}",k8s.container.name="app""#, namespace.name);
        let line =
            |age| format!("container.cpu.time{{{labels},site=\"{site}\"}} {} {}000\n", cores * age as f64, start + age);
        samples.extend((0..7200).step_by(30).map(line));
    }
    assert_eq!(http_post(&format!("{url}/api/v1/import/prometheus"), samples).unwrap().0, 204);
    wait("the import can be queried", || {
        http_get(&format!("{url}/internal/force_flush"));
        http_get(&format!("{url}/api/v1/query?query=count(container.cpu.time)"))
            .is_some_and(|it| it.1.contains("\"2\""))
    });
    (server, format!("http://{}:{port}", settings::host()))
}

/// Each check as `status check: finding`, and the values.
fn doctor(namespace: &Namespace, flags: &[&str]) -> (String, Value) {
    let mut command = namespace.command(&settings::binary());
    let outcome = try_run(command.args(["doctor", "--json", "-n", &namespace.name]).args(flags), "");
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:?}"));
    let line = |it: &Value| format!("{} {}: {}\n", it.text("/status"), it.text("/check"), it.text("/finding"));
    (report.list("/checks").iter().map(line).collect(), report["values"].clone())
}

#[test]
fn its_values_give_a_working_cpu_target_and_it_sees_what_the_install_lacks() {
    let namespace = Namespace::new("doctor");
    namespace.apply(&[manifests::deployment("shop", 1)]);
    let pod = wait_for("shop has a pod", || Some(namespace.list("pod").first()?.text("/metadata/name").to_owned()));
    let (_store, url) = store(&namespace, &pod);
    let (found, values) = doctor(&namespace, &["--prometheus-url", &url]);
    for words in
        ["ok rights", "ok labels: k8s.namespace.name", "failure clusters", "ok delay", "ok scrape interval: about 3"]
    {
        assert!(found.contains(words), "no {words:?} in:\n{found}");
    }

    // Whether there is a Prometheus Operator depends on the other tests.
    let more = json!({"serviceMonitor": {"enabled": false}, "rbac": {"extraClusterRoles": ["system:monitoring"]}});
    let _release = Release::install(&namespace, &Prometheus::start(&namespace, &[]), merged(values.clone(), more));
    let account = format!("--as=system:serviceaccount:{}:foresail", namespace.name);
    assert_eq!(namespace.kubectl(&["auth", "can-i", "get", "/metrics", &account]).trim(), "yes");
    let cpu =
        json!({"mode": "Observe", "metrics": [{"name": "cpu", "resource": "cpu", "perReplica": "1", "warmUp": "0s"}]});
    namespace.apply(&[manifests::forecast("shop", cpu.clone())]);
    wait("this cluster's demand and its history are read", || {
        let metric = namespace.get("wf/shop")["status"]["metrics"][0].clone();
        metric.number("/current") == 1.25 && metric.number("/samplesHeld") > 600.0
    });

    namespace.apply(&[manifests::forecast("shop", merged(cpu, json!({"forecast": {"history": "2d", "step": "1m"}})))]);
    wait("the short history is named", || {
        namespace
            .get("wf/shop")
            .condition("ForecastReady")
            .text("/message")
            .contains("less than a day of the 2d wanted")
    });

    let file = namespace.write_file("values.yaml", &values.to_string());
    let (found, _) = doctor(&namespace, &["--sources", &file]);
    for words in [
        &format!("ok operator: {}/foresail is ready", namespace.name),
        "ok operator's rights",
        "ok clusters",
        "ok targets",
    ] {
        assert!(found.contains(words), "no {words:?} in:\n{found}");
    }
    namespace.kubectl(&["delete", "rolebinding", &format!("{}:foresail", namespace.name)]);
    wait("the missing rights are named", || {
        doctor(&namespace, &["--sources", &file]).0.contains(&format!("{}/foresail may not watch", namespace.name))
    });
}
