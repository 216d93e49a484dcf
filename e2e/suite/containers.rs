//! The built-in CPU and memory queries, on the kubelet's measurements of real containers.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::harness::{
    Namespace, Object, Operator, Prometheus, Server, holds, http_get, manifests, respond, sleep, wait, wait_for,
};

/// The kubelet measures a container every 10 to 20 seconds, and a rate needs two measurements.
const WINDOW: &str = "60s";
const SPIN: &str = "while true; do :; done";
const SECONDS_BETWEEN_FETCHES: f64 = 5.0;

/// Serves the kubelets' latest series of the namespace, which carry their own times.
///
/// A kubelet answers for every pod of its node at once. On a busy machine that takes longer than a scrape may, and
/// Prometheus would drop the answer.
pub fn relay_kubelets(namespace: &Namespace) -> Server {
    let url = |node: &Value| {
        format!("{}/api/v1/nodes/{}/proxy/metrics/cadvisor", namespace.api_url(), node.text("/metadata/name"))
    };
    let urls: Vec<String> = namespace.read("/api/v1/nodes").list("/items").iter().map(url).collect();
    let answers = Arc::new(Mutex::new(vec![String::new(); urls.len()]));
    for (node, url) in urls.into_iter().enumerate() {
        let (answers, own) = (Arc::downgrade(&answers), format!("namespace=\"{}\"", namespace.name));
        std::thread::spawn(move || {
            while let Some(answers) = answers.upgrade() {
                if let Some((200, body)) = http_get(&url) {
                    answers.lock().unwrap()[node] = body.split_inclusive('\n').filter(|it| it.contains(&own)).collect();
                }
                sleep(SECONDS_BETWEEN_FETCHES);
            }
        });
    }
    Server::start(move |_, stream| {
        let body = answers.lock().unwrap().concat();
        respond(stream, 200, "content-type: text/plain; version=0.0.4\r\n", &body)
    })
}

fn start(namespace: &Namespace) -> (Prometheus, Operator, Server) {
    let relay = relay_kubelets(namespace);
    let job = json!({"job_name": "kubelet", "scrape_interval": "3s", "static_configs": [{"targets": [relay.address]}]});
    let prometheus = Prometheus::start_with(namespace, &[], json!({"scrape_configs": [job]}));
    let operator = Operator::start(namespace, &["--prometheus-url", &prometheus.url(), "--status-interval", "2s"]);
    (prometheus, operator, relay)
}

fn running(name: &str, script: &str, cpu_request: &str, cpu_limit: &str) -> Value {
    let resources = json!({"requests": {"cpu": cpu_request, "memory": "4Mi"}, "limits": {"cpu": cpu_limit}});
    manifests::deployment_running(name, 1, json!({"command": ["sh", "-c", script], "resources": resources}))
}

fn resource(name: &str, warm_up: &str) -> Value {
    json!({"name": name, "resource": name, "utilization": 50, "window": WINDOW, "warmUp": warm_up})
}

fn only_pod(namespace: &Namespace, app: &str) -> Value {
    wait_for(&format!("{app} has one ready pod"), || {
        let pods: Vec<_> =
            namespace.list("pod").into_iter().filter(|pod| pod["metadata"]["labels"]["app"] == app).collect();
        (pods.len() == 1 && pods[0].is("Ready")).then(|| pods[0].clone())
    })
}

#[test]
fn cpu_and_memory_are_those_of_the_targets_own_containers() {
    let namespace = Namespace::new("containers");
    let script = format!("held=$(head -c 1000000 /dev/zero | tr '\\0' x); {SPIN}");
    namespace.apply(&[running("shop", &script, "30m", "30m"), running("shop-api", &script, "30m", "30m")]);
    let (prometheus, _operator, _relay) = start(&namespace);
    let metrics = [resource("cpu", "0s"), resource("memory", "0s")];
    namespace.apply(&[manifests::forecast("shop", json!({"mode": "Observe", "maxReplicas": 2, "metrics": metrics}))]);

    // Counting the neighbour, or the pod's total beside its container, would double either figure.
    let own = format!("{{pod=\"{}\", container=\"app\"}}", only_pod(&namespace, "shop").text("/metadata/name"));
    let truths = [
        format!("rate(container_cpu_usage_seconds_total{own}[{WINDOW}])"),
        format!("container_memory_working_set_bytes{own}"),
    ];
    let status = wait_for("status shows what the shop's one container uses", || {
        let forecast = namespace.get("wf/shop");
        let both_measured = prometheus.value("count(container_memory_working_set_bytes{container=\"app\"})")? == 2.0;
        let ratio = |index: usize| {
            Some(forecast["status"]["metrics"][index]["current"].as_f64()? / prometheus.value(&truths[index])?)
        };
        let agrees = [ratio(0)?, ratio(1)?].iter().all(|ratio| (0.85..1.15).contains(ratio));
        (both_measured && agrees && forecast.is("MetricsAvailable")).then(|| forecast["status"].clone())
    });
    assert!((status.number("/metrics/0/perReplica") - 0.015).abs() < 1e-9, "half of 30m: {status}");
    assert!((status.number("/metrics/1/perReplica") / f64::from(2 << 20) - 1.0).abs() < 0.01, "half of 4Mi: {status}");
    assert_eq!(namespace.replicas("shop"), 1);

    namespace.patch("wf/shop", json!({"spec": {"mode": "Scale"}}));
    namespace.wait_for_replicas("shop", 2);
    assert_eq!(namespace.replicas("shop-api"), 1);
}

/// Both the start-up work and the warm-up outlast the test, so it does not matter when the kubelet measures.
#[test]
fn start_up_cpu_in_a_rollout_adds_no_replicas_and_the_old_pods_stay_in_the_history() {
    let namespace = Namespace::new("rollout");
    let forecast =
        |warm_up| manifests::forecast("shop", json!({"maxReplicas": 3, "metrics": [resource("cpu", warm_up)]}));
    let samples_held = || namespace.get("wf/shop").number("/status/metrics/0/samplesHeld");
    let availability = || namespace.get("wf/shop").condition("MetricsAvailable")["reason"].clone();
    namespace.apply(&[running("shop", "sleep inf", "10m", "50m")]);
    let (prometheus, _operator, _relay) = start(&namespace);
    let old_pod = only_pod(&namespace, "shop");
    namespace.apply(&[forecast("1h")]);
    // A pod that uses nothing has no start-up work to leave out, so its samples count however young it is.
    wait("the first pod's samples are learned", || samples_held() >= 3.0);

    namespace.apply(&[running("shop", SPIN, "10m", "50m")]);
    wait("the operator sees start-up work that would need three replicas", || {
        assert_eq!(namespace.replicas("shop"), 1);
        let used =
            prometheus.value(&format!("sum(rate(container_cpu_usage_seconds_total{{container=\"app\"}}[{WINDOW}]))"));
        used.is_some_and(|cores| cores > 0.011) && availability() == "PodsStarting"
    });
    holds(20, "no replica is added", || namespace.replicas("shop") == 1);

    // The new pod has never done anything but start-up work, so any sample is the old one's.
    assert_ne!(only_pod(&namespace, "shop")["metadata"]["name"], old_pod["metadata"]["name"]);
    namespace.kubectl(&["delete", "wf", "shop"]);
    namespace.apply(&[forecast("1h")]);
    wait("a new forecast finds the samples of the pod that has gone", || samples_held() > 0.0);
    assert_eq!(namespace.replicas("shop"), 1);

    // The same work is demand once it is past the warm-up.
    namespace.apply(&[forecast("0s")]);
    namespace.wait_for_replicas("shop", 3);
}
