//! `doctor`, and `scan` with its values, on a real Prometheus and a stand-in for the API server.

mod collector;
mod stand_ins;
mod stores;

use std::fmt::Write;
use std::sync::mpsc;

use serde_json::{Value, json};

use self::stand_ins::{cluster, forward, serve, tls};
use crate::docs::blocks;
use crate::sandbox::{Ran, Sandbox, assert_holds};
use crate::server::Prometheus;

const DAY: i64 = 86_400;
const PODS: [&str; 2] = ["shop-7d4b9c6f5d-bbbbb", "shop-7d4b9c6f5d-ccccc"];
const KUBELET: &str = r#"container_cpu_usage_seconds_total{namespace="web",pod="POD",container="app"}"#;

/// Half a core for each of `pods`, for two days and a bit until `last`.
fn samples(series: &str, pods: &[&str], last: i64) -> String {
    let (mut text, first) = (String::new(), last - 2 * DAY - 7200);
    for (pod, time) in pods.iter().flat_map(|pod| (first..=last).step_by(60).map(move |time| (pod, time))) {
        writeln!(text, "{} {} {time}", series.replace("POD", pod), (time - first) / 2).unwrap();
    }
    text
}

/// One whose samples reach into the future, so that they are current for as long as a test takes.
fn with_kubelet_series(sandbox: &Sandbox) -> Prometheus {
    Prometheus::serving(sandbox, |end| samples(KUBELET, &PODS, end + 1800))
}

/// The Deployment `shop` and its pods. It has an owner, so a scan stops short of training a model.
fn shop() -> Value {
    let spec = json!({"containers": [{"name": "app", "resources": {"requests": {"cpu": "1"}}}]});
    let created = "2026-01-01T00:00:00Z";
    let pod = |name| json!({"metadata": {"name": name, "namespace": "web", "uid": name, "creationTimestamp": created}, "spec": spec});
    let owner = json!({"apiVersion": "a/v1", "kind": "Shop", "name": "shop", "uid": "1", "controller": true});
    let metadata = json!({"name": "shop", "namespace": "web", "ownerReferences": [owner]});
    json!({"pods": PODS.map(pod), "deployments": [{"metadata": metadata, "spec": {"replicas": 2, "template": {"spec": spec}}}]})
}

fn service(namespace: &str, name: &str, port: u16) -> Value {
    json!([{"metadata": {"name": name, "namespace": namespace}, "spec": {"ports": [{"name": "web", "port": port}]}}])
}

/// Each finding as a line, and the values.
#[track_caller]
fn report(ran: &Ran, status: i32) -> (String, Value) {
    assert_eq!(ran.status, Some(status), "{ran:?}");
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    let line = |check: &Value| {
        assert_eq!(check["remedy"].is_null(), check["status"] == "ok", "{check}");
        ["status", "check", "finding", "remedy"].map(|key| check[key].as_str().unwrap_or_default()).join(": ") + "\n"
    };
    (report["checks"].as_array().unwrap().iter().map(line).collect(), report["values"].clone())
}

#[track_caller]
fn assert_shop_is_read(scan: Ran) {
    let row = &scan.json()["workloads"][0];
    assert_eq!([&row["perReplica"], &row["actual"]["meanReplicas"]], [0.5, 2.0], "{row}");
}

#[test]
fn the_values_mend_a_late_store_of_two_clusters_with_other_names() {
    let sandbox = Sandbox::new();
    let series = r#"container_cpu_time_seconds_total{k8s_namespace_name="web",k8s_pod_name="POD",k8s_container_name="app",site="eu"}"#;
    let server = Prometheus::serving(&sandbox, |end| {
        samples(series, &PODS, end - 150) + &samples(&series.replace("eu", "us"), &["shop-56c8f9d4b-ddddd"], end - 150)
    });
    let (mut objects, selector) = (shop(), json!({"matchLabels": {"release": "stack"}}));
    objects["services"] = service("monitoring", "prometheus-operated", 9090);
    let spec = json!({"serviceMonitorSelector": selector, "ruleSelector": selector});
    objects["prometheuses"] = json!([{"metadata": {"name": "main", "namespace": "monitoring"}, "spec": spec}]);
    objects["servicemonitors"] = json!([{"metadata": {"name": "foresail", "namespace": "foresail"}}]);
    cluster(&sandbox, tls(&sandbox), objects, Some(server.url.clone()));

    let (found, values) = report(&sandbox.run("doctor --json --values values.yaml"), 1);
    let expected = [
        "ok: cluster: Kubernetes v1.33.1",
        "warning: metrics API: there is none",
        "warning: monitoring: Prometheus monitoring/main reads ServiceMonitors with release=stack, which foresail's lacks",
        "ok: prometheus: reached the Service monitoring/prometheus-operated:9090",
        "warning: series: there is no container_memory_working_set_bytes",
        "ok: labels: k8s_namespace_name, k8s_pod_name and k8s_container_name",
        r#"failure: clusters: the series come from several clusters, told apart by the label site ["eu", "us"]"#,
        "ok: scrape interval: about 1m",
        "failure: delay: the newest CPU sample is",
        "warning: retention: the series go back only 2d of the 14d wanted",
    ];
    assert_holds(&found, &expected);
    let (source, stack) = (&values["sources"][0], json!({"release": "stack"}));
    assert_eq!(source["url"], "http://prometheus-operated.monitoring.svc:9090");
    assert_eq!([&source["labels"], &source["scheme"]["podLabel"]], [&json!({"site": "eu"}), &json!("k8s_pod_name")]);
    assert_eq!([&values["serviceMonitor"]["labels"], &values["prometheusRule"]["labels"]], [&stack; 2]);

    let mended = sandbox.run("doctor --sources values.yaml").ok().stdout;
    assert!(mended.ends_with(&sandbox.read("values.yaml")), "{mended}");
    let mixed = sandbox.run("scan --json");
    assert_holds(&mixed.stderr, &["only 2d of the 14d wanted"]);
    assert_holds(mixed.json()["workloads"][0]["reason"].as_str().unwrap(), &[r#"labels: {site: "eu"}"#]);
    assert_shop_is_read(sandbox.run("scan --since 2d --json --sources values.yaml"));
}

#[test]
fn openshift_is_asked_through_its_route_and_gets_the_documented_values() {
    let sandbox = Sandbox::new();
    let (server, tls) = (with_kubelet_series(&sandbox), tls(&sandbox));
    let url = server.url.clone();
    let host =
        serve(Some(tls.clone()), move |it| if it.has_token { forward(&url, &it.target) } else { (401, String::new()) });
    let mut objects = shop();
    objects["services"] = service("openshift-monitoring", "thanos-querier", 9091);
    objects["thanos-querier"] = json!({"metadata": {"name": "thanos-querier"}, "spec": {"host": host}});
    cluster(&sandbox, tls, objects, None);

    let (_, values) = report(&sandbox.run("doctor --json --values values.yaml"), 0);
    let recipe =
        blocks("docs/prometheus.md", "yaml").into_iter().find(|block| block.contains("thanos-querier")).unwrap();
    assert_eq!(values, serde_yaml::from_str::<Value>(&recipe).unwrap());
    assert_shop_is_read(sandbox.run("scan --since 2d --json"));
    assert_shop_is_read(sandbox.run("scan --since 2d --json --sources values.yaml"));

    std::fs::write(sandbox.kubeconfig(), sandbox.read("kubeconfig").replace(stand_ins::TOKEN, "other")).unwrap();
    assert_holds(&report(&sandbox.run("doctor --json"), 1).0, &["HTTP 401: log in with a token"]);
}

#[test]
fn each_recipe_for_a_managed_service_works_through_a_sidecar_and_leaves_time_for_late_samples() {
    let sandbox = Sandbox::new();
    let server = with_kubelet_series(&sandbox);
    cluster(&sandbox, tls(&sandbox), shop(), None);
    let recipes: Vec<_> =
        blocks("docs/prometheus.md", "yaml").into_iter().filter(|it| it.contains("sidecars:")).collect();
    assert_eq!(recipes.len(), 3);
    for recipe in recipes {
        let values: Value = serde_yaml::from_str(&recipe).unwrap();
        let documented = url::Url::parse(values["sources"][0]["url"].as_str().unwrap()).unwrap();
        assert_holds(&values["sidecars"].to_string(), &[&documented.port().unwrap().to_string()]);
        let (url, prefix) = (server.url.clone(), documented.path().trim_end_matches('/').to_owned());
        let (sender, lags) = mpsc::channel();
        let sidecar = serve(None, move |request| {
            let parameters = url::form_urlencoded::parse(request.target.split_once('?').unwrap().1.as_bytes());
            for (_, time) in parameters.filter(|(name, _)| name == "time" || name == "end") {
                sender.send(jiff::Timestamp::now().as_second() - time.parse::<i64>().unwrap()).unwrap();
            }
            request.target.strip_prefix(&prefix).map_or((404, String::new()), |target| forward(&url, target))
        });
        // The series of this test have no label for their cluster.
        let recipe = recipe.replace(documented.authority(), &sidecar).replace("{cluster: CLUSTER}", "{}");
        sandbox.write("values.yaml", &recipe);
        report(&sandbox.run("doctor --json --sources values.yaml"), 0);
        assert_shop_is_read(sandbox.run("scan --since 2d --json --sources values.yaml"));
        assert!(lags.try_iter().min() >= Some(30), "{recipe}");
    }
}

#[test]
fn with_no_cluster_prometheus_is_still_checked_and_no_credential_is_printed() {
    let sandbox = Sandbox::new();
    let (found, values) = report(&sandbox.run("doctor --json"), 1);
    assert!(found.starts_with("failure: cluster: cannot find a cluster") && values.is_null(), "{found}");

    let empty = serve(None, |_| (200, json!({"status": "success", "data": {"result": []}}).to_string()));
    let headers = "{X-Api-Key: hunter2, X-Scope-OrgID: '{namespace}'}";
    sandbox.write(
        "in.yaml",
        format!("sources: [{{name: default, url: 'http://ops:hunter2@{empty}?key=hunter2', headers: {headers}}}]"),
    );
    let ran = sandbox.run("doctor -n web --sources in.yaml");
    assert_holds(&ran.stdout, &["no recent CPU series of namespace web", "X-Api-Key: HIDDEN", "{namespace}"]);
    assert_holds(&ran.stderr, &["these checks failed: cluster, series"]);
    assert!(!ran.stdout.contains("hunter2"), "{ran:?}");
    sandbox.run("doctor --sources in.yaml --values in.yaml").fails(2, "would be overwritten");

    let broken = serve(None, |_| (200, "<html>".into()));
    assert_holds(
        &report(&sandbox.run(&format!("doctor --json --prometheus-url http://{broken}")), 1).0,
        &["an HTML page"],
    );
}

#[test]
fn a_label_of_a_pod_that_has_just_gone_is_not_taken_for_a_clusters() {
    let sandbox = Sandbox::new();
    let series = |namespace, app| KUBELET.replace("web", namespace).replace('}', &format!(",app={app:?}}}"));
    let pods = [(series("web", "shop"), PODS[0]), (series("web", "backup"), "gone"), (series("data", "db"), "db-0")];
    let server =
        Prometheus::serving(&sandbox, |end| pods.map(|(series, pod)| samples(&series, &[pod], end + 1800)).concat());
    let mut objects = shop();
    objects["pods"][1]["metadata"] = json!({"name": "db-0", "namespace": "data"});
    cluster(&sandbox, tls(&sandbox), objects, None);
    let (found, values) = report(&sandbox.run(&format!("doctor --json --prometheus-url {}", server.url)), 0);
    assert!(found.contains("ok: clusters") && values["sources"][0]["labels"].is_null(), "{found}");
}

#[test]
fn the_queues_of_foresail_and_of_keda_are_looked_for_in_prometheus() {
    let sandbox = Sandbox::new();
    let server = Prometheus::serving(&sandbox, |end| {
        let gauge = |suffix| {
            let series = format!(r#"rabbitmq_queue_messages{suffix}{{vhost="/",queue="mail"}}"#);
            (end - 600..end + 1800).step_by(15).map(move |time| format!("{series} 0 {time}\n"))
        };
        samples(KUBELET, &PODS, end + 1800) + &String::from_iter(["", "_ready", "_unacked"].into_iter().flat_map(gauge))
    });
    let object = |name: &str, mut spec: Value| {
        spec["scaleTargetRef"] = json!({"name": name});
        json!({"metadata": {"name": name, "namespace": "web"}, "spec": spec})
    };
    let forecast = |queue: &str, source: &str| {
        let metric = json!({"name": "jobs", "queue": {"maxWait": "1m", "rabbitmq": {"queue": queue}}});
        object(queue, json!({"maxReplicas": 9, "source": source, "metrics": [metric]}))
    };
    let doctor = |forecasts: Value, scaled_objects: Value, status| {
        let mut objects = shop();
        (objects["workloadforecasts"], objects["scaledobjects"]) = (forecasts, scaled_objects);
        cluster(&sandbox, tls(&sandbox), objects, None);
        report(&sandbox.run(&format!("doctor --json --prometheus-url {}", server.url)), status).0
    };

    let found = doctor(json!([forecast("mail", "default"), forecast("far", "other")]), json!([]), 0);
    assert_holds(&found, &["ok: queues: each has its backlog and arrivals (1 checked)"]);
    let found = doctor(json!(["mail", "mial", "male"].map(|it| forecast(it, "default"))), json!([]), 1);
    let finding = "failure: queues: 2 with QueueNotFound (3 checked), such as jobs of WorkloadForecast web/mial";
    assert_holds(&found, &[finding, "correct the names"]);

    let kafka = json!({"type": "kafka", "metadata": {"topic": "orders", "consumerGroup": "g", "sasl": "hunter2"}});
    let found = doctor(json!([]), json!([object("billing", json!({"triggers": [kafka]}))]), 0);
    assert_holds(&found, &["warning: queues: 1 with QueueSeriesMissing", "ScaledObject web/billing", "kafka_exporter"]);
    assert!(!found.contains("hunter2") && !doctor(json!([]), json!([]), 0).contains("queues"));
}

#[test]
fn a_scan_advises_no_switch_by_cpu_for_workers_on_a_queue() {
    let sandbox = Sandbox::new();
    let (server, mut objects) = (with_kubelet_series(&sandbox), shop());
    objects["deployments"][0]["metadata"]["ownerReferences"].take();
    let trigger = json!({"type": "rabbitmq", "metadata": {"queueName": "mail", "host": "amqp://me:hunter2@rabbit"}});
    let spec = json!({"scaleTargetRef": {"name": "shop"}, "triggers": [trigger]});
    objects["scaledobjects"] = json!([{"metadata": {"name": "mail", "namespace": "web"}, "spec": spec}]);
    cluster(&sandbox, tls(&sandbox), objects, None);
    let ran = sandbox.run(&format!("scan --since 2d --json --prometheus-url {}", server.url));
    assert!(!format!("{ran:?}").contains("hunter2"));
    let row = &ran.json()["workloads"][0];
    assert_eq!(row["advice"], "unknown", "{row}");
    assert_holds(row["reason"].as_str().unwrap(), &["scales on a queue", "foresail convert"]);
}
