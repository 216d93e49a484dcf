//! It installs KEDA's definition, which another test needs to be absent, and it scans every namespace.

use std::collections::BTreeSet;
use std::fs;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::access;
use super::past::DAY;
use super::workloads::{self, CUSTOM_GROUP, EXPECTED, MEMORY_REQUEST, REQUEST};
use crate::harness::{
    Definition, Fault, Namespace, Object, Outcome, Prometheus, Proxy, browser, settings, try_run, wait,
};
use crate::upgrade::surface::key_paths;

/// 2025-01-09T00:00:00Z. With a fixed past, every run trains the same models.
const END: i64 = 1_736_380_800;

struct Scanner<'a> {
    namespace: &'a Namespace,
    kubeconfig: String,
}

impl Scanner<'_> {
    fn run(&self, flags: &str) -> Outcome {
        let mut command = self.namespace.command(&settings::binary());
        command.env("KUBECONFIG", &self.kubeconfig).current_dir(self.namespace.path(""));
        try_run(command.args(["scan", "--until", &END.to_string()]).args(flags.split_whitespace()), "")
    }

    /// The rows, and what was said beside them.
    fn rows(&self, flags: &str) -> (Vec<Value>, String) {
        let outcome = self.run(&format!("--json {flags}"));
        assert!(outcome.success, "{}", outcome.stderr);
        (serde_json::from_str::<Value>(&outcome.stdout).unwrap().list("/workloads").to_vec(), outcome.stderr)
    }
}

fn row<'a>(rows: &'a [Value], name: &str) -> &'a Value {
    rows.iter().find(|row| row["name"] == name).unwrap_or_else(|| panic!("no row for {name} in {rows:#?}"))
}

#[test]
fn a_reader_scans_every_kind_of_workload_with_and_without_kube_state_metrics() {
    let namespace = Namespace::alone("scan");
    let _keda = Definition::install(&namespace, "keda.sh", "ScaledObject", json!({}));
    let _custom = Definition::install(&namespace, CUSTOM_GROUP, "Fleet", json!({}));
    namespace.apply(&workloads::objects());
    let samples = workloads::pasts().into_iter().map(|past| past.samples(&namespace.name, END - 2 * DAY..END));
    let (kubelet, state): (String, String) = samples.unzip();
    let complete = Prometheus::start_with_past(&namespace, &[], json!({}), &(state + &kubelet));
    let plain = Prometheus::start_with_past(&namespace, &[], json!({}), &kubelet);
    access::expose(&namespace, &complete);
    wait("a pod of shop is ready", || namespace.get("deployment/shop")["status"]["readyReplicas"] == 1);
    let reader = Scanner { namespace: &namespace, kubeconfig: access::reader(&namespace) };

    let refused = reader.run("");
    assert!(!refused.success && refused.stderr.contains("the right to get services/proxy"), "{refused:?}");
    access::allow_proxy(&namespace);
    let (rows, notes) = reader.rows("--report scan.html --manifests forecasts --cpu-price 10");
    assert!(notes.contains(&format!("Asking the Service {}/prometheus-server:80", namespace.name)), "{notes}");
    check_rows(&rows, "kube-state-metrics");
    check_savings(&rows);
    check_keys(&rows);
    check_report(&namespace, &rows);

    let proxy = Proxy::to(&plain.url());
    let failure = json!({"status": "error", "errorType": "execution", "error": "too many samples"});
    proxy.inject_when(move |it| it.parameter("query")?.contains("broken-").then(|| Fault::json(422, &failure)));
    let (counted, _) = reader.rows(&format!("--prometheus-url {}", proxy.url()));
    check_rows(&counted, "kubelet");
    assert!(row(&counted, "broken").text("/reason").contains("too many samples"), "{counted:#?}");

    let administrator = Scanner { kubeconfig: settings::kubeconfig(), namespace: &namespace };
    let table = administrator.run(&format!("-A -l scanned=db --utilization 80 --prometheus-url {}", plain.url()));
    for words in [&format!("{}/db  StatefulSet  switch", namespace.name), "At 80% of the request", "1 of 1 workload"] {
        assert!(table.stdout.contains(words), "{words}: {table:?}");
    }
    assert!(table.stdout.replace('\n', " ").contains("that the pods of the cluster request now"), "{table:?}");
    check_share(&namespace, &reader, &plain);
    check_manifests(&namespace, &rows);
}

/// A user who cannot see the cluster's pods gets the share of the namespace's.
fn check_share(namespace: &Namespace, reader: &Scanner, prometheus: &Prometheus) {
    let outcome = reader.run(&format!("-l scanned=db --utilization 80 --json --prometheus-url {}", prometheus.url()));
    let (scan, pods) = (serde_json::from_str::<Value>(&outcome.stdout).unwrap(), namespace.list("pod"));
    let containers = pods.iter().flat_map(|pod| pod.list("/spec/containers"));
    let cores: f64 = containers.map(|container| container.number("/resources/requests/cpu")).sum();
    let share = &scan["shareOfRequests"];
    assert_eq!(share.text("/namespace"), namespace.name);
    assert!(
        cores > 0.0 && (share.number("/cores") * cores / scan.number("/saving/cores") - 1.0).abs() < 1e-6,
        "{scan:#}"
    );
}

fn check_rows(rows: &[Value], replicas_from: &str) {
    assert_eq!(rows.len(), EXPECTED.len(), "{rows:#?}");
    for (name, advice, words) in EXPECTED {
        let row = row(rows, name);
        assert!(row["advice"] == advice && row.text("/reason").contains(words), "{row:#}");
        assert!(advice != "unknown" || row["foresail"].is_null(), "{row:#}");
    }
    for past in workloads::pasts() {
        let row = row(rows, past.name);
        let [from, to] = ["/from", "/to"].map(|key| row.text(key).parse::<Timestamp>().unwrap().as_second());
        let error = row.number("/actual/meanReplicas") / past.mean_replicas(from..to) - 1.0;
        assert!(error.abs() <= 0.02 && to - from == DAY, "off by {error}: {row:#}");
        assert!(row["kind"] == past.kind && row["replicasFrom"] == replicas_from, "{row:#}");
    }
}

/// The first release had no scan, so its keys are listed here and not with the rest of what was released.
fn check_keys(rows: &[Value]) {
    let found: BTreeSet<String> = rows.iter().flat_map(|row| key_paths(row, "")).collect();
    let missing: Vec<&str> = include_str!("released-keys.txt").lines().filter(|key| !found.contains(*key)).collect();
    assert!(missing.is_empty(), "{missing:?} are not among {found:?}");
}

fn check_savings(rows: &[Value]) {
    let switching: Vec<&Value> = rows.iter().take_while(|row| row["advice"] == "switch").collect();
    assert_eq!(switching.len(), EXPECTED.iter().filter(|(_, advice, _)| *advice == "switch").count());
    assert!(switching.is_sorted_by_key(|row| -row.number("/saving/cores")), "{rows:#?}");
    for row in switching {
        let saved = row.number("/actual/meanReplicas") - row.number("/foresail/meanReplicas");
        let freed = [("cores", REQUEST), ("gib", MEMORY_REQUEST / f64::from(1 << 30)), ("perMonth", REQUEST * 7300.0)];
        for (key, each) in freed {
            assert!(saved > 0.0 && (row.number(&format!("/saving/{key}")) - saved * each).abs() < 1e-9, "{row:#}");
        }
        assert!(row.number("/foresail/shortShare") <= row.number("/actual/shortShare"), "{row:#}");
    }
    // At its peak, the eight pods of db shared a little over three requests' worth.
    assert!((0.36..0.39).contains(&(row(rows, "db").number("/perReplica") / REQUEST)), "{rows:#?}");
    assert_eq!(row(rows, "hot").number("/perReplica"), REQUEST);
}

fn check_report(namespace: &Namespace, rows: &[Value]) {
    let page = fs::read_to_string(namespace.path("scan.html")).unwrap();
    assert!(rows.iter().all(|row| page.contains(&format!("{}/{}", namespace.name, row.text("/name")))));
    let replayed = rows.iter().filter(|row| !row["foresail"].is_null()).count();
    let [wide, phone] = browser::probe(namespace, &page);
    // On a phone, a level line is too thin to fill any pixel, which is what the probe looks for.
    assert_eq!(wide["chartsWithLines"], replayed, "{wide}");
    for found in [wide, phone] {
        assert_eq!(found["errors"], json!([]), "{found}");
        assert_eq!([&found["overflows"], &found["loadsFiles"]], [false; 2], "{found}");
        assert!(found.text("/tip").contains("Really ran") && found.number("/zoomed") < 0.5, "{found}");
    }
}

fn check_manifests(namespace: &Namespace, rows: &[Value]) {
    let folder = namespace.path("forecasts");
    let mut files: Vec<_> = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().file_name()).collect();
    files.sort();
    let names = ["db", "events", "fleet", "shop"];
    assert_eq!(files, names.map(|name| std::ffi::OsString::from(format!("{}.{name}.yaml", namespace.name))));
    namespace.kubectl(&["apply", "--validate=strict", "--warnings-as-errors", "-f", folder.to_str().unwrap()]);

    let [db, events, _, shop] = names.map(|name| {
        let (spec, row) = (namespace.get(&format!("wf/{name}"))["spec"].clone(), row(rows, name));
        assert!(spec["mode"] == "Observe" && spec["scaleTargetRef"]["kind"] == row["kind"], "{spec:#}");
        assert_eq!(spec.number("/metrics/0/perReplica"), row.number("/perReplica"), "{spec:#}");
        assert_eq!(spec["confidence"], row["confidence"]);
        spec
    });
    assert_eq!(db["minReplicas"], 4, "its budget keeps three, and one must be free to go");
    assert_eq!(events["metrics"][1]["query"], "vector(15)");
    assert_eq!([&shop["minReplicas"], &shop["maxReplicas"]], [1, 20]);
    let target = shop.number("/comparison/hpaUtilization") / 100.0 * shop.number("/metrics/0/perReplica");
    assert!((target / REQUEST - 0.5).abs() < 0.01, "the comparison is with the HPA's own target: {shop:#}");
    let text = |name: &str| fs::read_to_string(folder.join(format!("{}.{name}.yaml", namespace.name))).unwrap();
    assert!(text("db").contains("start in turn") && !text("shop").contains("start in turn"));
    let is_assumed = |name: &str| text(name).contains("leadTime is assumed");
    assert!(is_assumed("db") && !is_assumed("shop") && shop["leadTime"].is_string(), "only shop has a real pod");
}
