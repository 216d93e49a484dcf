//! A real Prometheus and a real VictoriaMetrics, which must be on the `PATH` with `promtool`.

use std::{
    fmt::Write,
    net::TcpListener,
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

use tempfile::TempDir;

use super::client;
use crate::prometheus::{Client, promql};

/// More than a server returns from one query.
const POINTS: i64 = 12_000;
const STEP: i64 = 2;
const ODD_NAME: &str = r#"a.b"c\d|é"#;

/// A server that ends with the test.
pub struct Server(Child);

impl Server {
    pub fn start(program: &str, folder: &Path, flags: &[String]) -> Self {
        let child = Command::new(program).args(flags).current_dir(folder).stderr(Stdio::null()).spawn();
        Self(child.unwrap_or_else(|error| panic!("{program} must be installed: {error}")))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

pub async fn wait_for(client: &Client, query: &str, at: i64) {
    for _ in 0..600 {
        if client.instant(query, at).await.is_ok() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    panic!("no answer to {query}: {:?}", client.instant(query, at).await);
}

/// The time of the first sample, and the samples as text with times in units of `1 / per_second` seconds.
fn samples(per_second: i64) -> (i64, String) {
    let start = (jiff::Timestamp::now().as_second() / 3600 - 24) * 3600;
    let mut text = String::new();
    for index in 0..POINTS {
        writeln!(text, "demand {index} {}", (start + index * STEP) * per_second).unwrap();
    }
    for (name, value) in [(ODD_NAME, 1), (&*ODD_NAME.replace('.', "x"), 2)] {
        writeln!(text, "named{{name={}}} {value} {}", promql::quote(name), start * per_second).unwrap();
    }
    (start, text)
}

async fn check(client: &Client, start: i64) {
    wait_for(client, "sum(named)", start).await;
    let fetched = client.range("sum(demand)", start - 7..start + POINTS * STEP, STEP).await;
    assert_eq!((fetched.series.start, &fetched.error, fetched.failed.len()), (start - 6, &None, 0));
    assert!(fetched.series.values[..3].iter().all(|value| value.is_nan()));
    assert!(fetched.series.values[3..].iter().copied().eq((0..POINTS).map(|index| index as f64)));

    let exact = format!("named{{name={}}}", promql::quote(ODD_NAME));
    let matched = format!("named{{name=~{}}}", promql::quote(&promql::escape_regex(ODD_NAME)));
    let control = format!("sum(named{{name!={}}})", promql::quote("\n\t"));
    for (query, value) in [(&*exact, 1.0), (&matched, 1.0), (&control, 3.0), ("2+2", 4.0), ("demand", 0.0)] {
        assert_eq!(client.instant(query, start).await, Ok(value), "{query}");
    }
    // Newer servers add a warning to the first and a hint to the second. Neither means that data is missing.
    for query in ["count(quantile(2,demand))", "count(rate(demand[1m]))"] {
        assert_eq!(client.instant(query, start + 60).await, Ok(1.0), "{query}");
    }
    let unusable = [("absent_metric", "NoData"), ("named", "MultipleSeries"), ("sum(named)/0", "InvalidValue")];
    for (query, reason) in unusable {
        assert_eq!(client.instant(query, start).await.unwrap_err().reason(), reason);
        assert_eq!(client.range(query, start..start + 1, STEP).await.error.unwrap().reason(), reason);
    }
    // VictoriaMetrics does not tell a query that it cannot parse from one that it cannot run.
    assert!(matches!(client.instant("sum(", start).await.unwrap_err().reason(), "InvalidQuery" | "QueryFailed"));
    assert!(client.instant("0/0", start).await.is_err());
}

/// A Prometheus that holds the samples in `text`, with its folder, and its URL.
pub fn prometheus_with(text: String) -> ((Server, TempDir), String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("samples"), text + "# EOF\n").unwrap();
    std::fs::write(folder.path().join("prometheus.yml"), "").unwrap();
    let import = ["tsdb", "create-blocks-from", "--max-block-duration=48h", "openmetrics", "samples", "data"];
    let imported = Command::new("promtool").args(import).current_dir(&folder).output().expect("promtool is installed");
    assert!(imported.status.success(), "{imported:?}");
    let address = free_address();
    let flags = [format!("--web.listen-address={address}"), "--storage.tsdb.path=data".into()];
    let flags = [&flags[..], &["--config.file=prometheus.yml".into(), "--web.route-prefix=/prom".into()]].concat();
    ((Server::start("prometheus", folder.path(), &flags), folder), format!("http://{address}/prom/"))
}

/// The same for VictoriaMetrics. Each series gets the label `namespace="web"`.
pub async fn victoria_metrics_with(text: String) -> ((Server, TempDir), String) {
    victoria_metrics_importing(text, "?extra_label=namespace=web").await
}

pub async fn victoria_metrics_importing(text: String, options: &str) -> ((Server, TempDir), String) {
    let folder = tempfile::tempdir().unwrap();
    let address = free_address();
    let flags = [format!("-httpListenAddr={address}"), "-storageDataPath=data".into(), "-search.disableCache".into()];
    let server = Server::start("victoria-metrics", folder.path(), &flags);
    let url = format!("http://{address}");
    wait_for(&client(&url, ""), "1", jiff::Timestamp::now().as_second() - 3600).await;
    let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let import = format!("{url}/api/v1/import/prometheus{options}");
    http.post(import).body(text).send().await.unwrap().error_for_status().unwrap();
    http.get(format!("{url}/internal/force_flush")).send().await.unwrap();
    ((server, folder), url)
}

#[tokio::test]
async fn prometheus_serves_history_and_present_values() {
    let (start, text) = samples(1);
    let (_server, url) = prometheus_with(text);
    check(&client(&url, ""), start).await;
}

#[tokio::test]
async fn victoria_metrics_serves_history_and_present_values() {
    let (start, text) = samples(1000);
    let (_server, url) = victoria_metrics_with(text).await;
    let sources = super::sources(&url, "params: {extra_label: 'namespace={namespace}'}");
    check(&sources.client("main", "web").unwrap(), start).await;
    let stranger = sources.client("main", "billing").unwrap();
    assert_eq!(stranger.instant("demand", start).await.unwrap_err().reason(), "NoData");
}
