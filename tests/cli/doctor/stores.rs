//! On each store and under each scheme of names, `doctor`'s values are all that a scan and a cpu target need.

use std::fs::File;
use std::net::TcpListener;
use std::process::Child;
use std::time::Duration;

use serde_json::{Value, json};

use super::stand_ins::{cluster, tls};
use super::{PODS, assert_shop_is_read, report, samples, shop};
use crate::sandbox::Sandbox;
use crate::server::Prometheus;

/// Each in a namespace of its own, for which `NAMESPACE` stands.
const SCHEMES: [(&str, &str); 6] = [
    ("kubelet", r#"container_cpu_usage_seconds_total{namespace="NAMESPACE",pod="POD",container="app"}"#),
    ("docker", r#"container_cpu_usage_seconds_total{namespace="NAMESPACE",pod="POD"}"#),
    ("renamed", r#"container_cpu_usage_seconds_total{kubernetes_namespace="NAMESPACE",pod="POD",container="app"}"#),
    (
        "exported",
        r#"container_cpu_usage_seconds_total{namespace="agents",pod="agent",exported_namespace="NAMESPACE",exported_pod="POD",exported_container="app"}"#,
    ),
    ("otel", r#"container_cpu_time_total{k8s_namespace_name="NAMESPACE",k8s_pod_name="POD",k8s_container_name="app"}"#),
    ("dotted", r#"container.cpu.time{k8s.namespace.name="NAMESPACE",k8s.pod.name="POD",k8s.container.name="app"}"#),
];

/// A program that ends with the test.
pub struct Service {
    child: Child,
    pub url: String,
}

impl Service {
    /// `flags` gives its flags for an address to listen on. It is up once it answers a request.
    pub fn start(sandbox: &Sandbox, program: &str, flags: impl FnOnce(&str) -> String) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let (log, mut command) = (format!("{program}.log"), sandbox.command(program));
        let child = command.args(flags(&address).split_whitespace()).stderr(File::create(sandbox.path(&log)).unwrap());
        let child = child.spawn().unwrap_or_else(|error| panic!("{program} must be installed: {error}"));
        let service = Self { child, url: format!("http://{address}") };
        let is_up = || service.ask("/-/ready", None).is_some_and(|(status, _)| status != 503);
        assert!(comes_true(is_up), "{}", sandbox.read(&log));
        service
    }

    pub fn victoria_metrics(sandbox: &Sandbox, more: &str) -> Self {
        let flags = |address: &str| format!("-httpListenAddr={address} -storageDataPath=data {more}");
        Self::start(sandbox, "victoria-metrics", flags)
    }

    /// The status and the text of the answer to a GET, or to the POST of a `body` with its type.
    pub fn ask(&self, target: &str, body: Option<(&str, String)>) -> Option<(u16, String)> {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let request = match body {
            Some((kind, body)) => http.post(format!("{}{target}", self.url)).header("content-type", kind).body(body),
            None => http.get(format!("{}{target}", self.url)),
        };
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let answer = request.send().await.ok()?;
            Some((answer.status().as_u16(), answer.text().await.ok()?))
        })
    }

    /// Waits until queries see so many samples of the containers, up to the time `last`.
    pub fn wait_for_samples(&self, count: usize, last: i64) {
        let held = |metric: &str| {
            let query = format!(r#"sum(count_over_time({{__name__=~"container.{metric}.*"}}[3d]))"#);
            let (_, text) = self.ask(&format!("/api/v1/query?nocache=1&time={last}&query={query}"), None)?;
            serde_json::from_str::<Value>(&text).ok()?["data"]["result"][0]["value"][1].as_str()?.parse::<usize>().ok()
        };
        let has_all = || {
            // VictoriaMetrics would otherwise take some seconds to show them.
            self.ask("/internal/force_flush", None);
            ["cpu", "memory"].into_iter().filter_map(held).sum::<usize>() == count
        };
        assert!(comes_true(has_all), "{:?} of {count} samples", ["cpu", "memory"].map(held));
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn comes_true(holds: impl Fn() -> bool) -> bool {
    (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(200));
        holds()
    })
}

/// The mean of a target's `resource`, which `backtest` asks for and judges as the operator does.
pub fn mean_of_target(sandbox: &Sandbox, namespace: &str, resource: &str) -> f64 {
    let metric = json!({"name": "load", "resource": resource, "perReplica": "1"});
    let spec = json!({"scaleTargetRef": {"name": "shop"}, "maxReplicas": 9, "metrics": [metric]});
    let metadata = json!({"name": "shop", "namespace": namespace});
    sandbox.write("shop.yaml", json!({"kind": "WorkloadForecast", "metadata": metadata, "spec": spec}).to_string());
    let result = sandbox.run("backtest -f shop.yaml --sources values.yaml --since 6h --model last --json").json();
    // Servers differ in the last bit of a rate.
    (result["meanLoad"].as_f64().unwrap() * 1e9).round() / 1e9
}

/// For a store at `url` that has half a core for each pod of `shop`. Gives the scheme that the values state.
pub fn assert_values_work(sandbox: &Sandbox, url: &str, namespace: &str) -> Value {
    let objects = shop().to_string().replace(r#""web""#, &format!("{namespace:?}"));
    cluster(sandbox, tls(sandbox), serde_json::from_str(&objects).unwrap(), None);
    let doctor = sandbox.run(&format!("doctor -n {namespace} --prometheus-url {url} --json --values values.yaml"));
    let (found, mut values) = report(&doctor, 0);
    assert!(found.contains("ok: scrape interval: about 1m") && found.contains("only 2d of the 14d"), "{found}");
    assert_shop_is_read(sandbox.run(&format!("scan -n {namespace} --since 2d --json --sources values.yaml")));
    assert_eq!(mean_of_target(sandbox, namespace, "cpu"), 1.0, "{namespace}");
    values["sources"][0]["scheme"].take()
}

fn samples_of(schemes: &[(&str, &str)], last: i64) -> String {
    schemes.iter().map(|(namespace, series)| samples(&series.replace("NAMESPACE", namespace), &PODS, last)).collect()
}

fn assert_each_works(sandbox: &Sandbox, url: &str, schemes: &[(&str, &str)]) {
    for (namespace, _) in schemes {
        assert_eq!(assert_values_work(sandbox, url, namespace).is_null(), *namespace == "kubelet", "{namespace}");
    }
}

/// Names with dots reach Prometheus only from a collector, which has a test of its own.
#[test]
fn the_values_work_under_each_scheme_on_prometheus() {
    let (sandbox, plain) = (Sandbox::new(), &SCHEMES[..SCHEMES.len() - 1]);
    let server = Prometheus::serving(&sandbox, |end| samples_of(plain, end + 1800));
    assert_each_works(&sandbox, &server.url, plain);
}

#[test]
fn the_values_work_under_each_scheme_on_victoria_metrics() {
    let (sandbox, last) = (Sandbox::new(), jiff::Timestamp::now().as_second() / 60 * 60 + 1800);
    let server = Service::victoria_metrics(&sandbox, "");
    let in_milliseconds = samples_of(&SCHEMES, last).replace('\n', "000\n");
    let count = in_milliseconds.lines().count();
    assert_eq!(server.ask("/api/v1/import/prometheus", Some(("text/plain", in_milliseconds))).unwrap().0, 204);
    server.wait_for_samples(count, last);
    assert_each_works(&sandbox, &server.url, &SCHEMES);
}
