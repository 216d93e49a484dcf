//! A real Prometheus for one test, which scrapes the test's loads.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::exporter::{Exporter, write_history};
use super::{Load, Namespace, Process, free_port, http_get, merged, now, run, settings, sleep, wait};

pub struct Prometheus {
    process: Process,
    exporter: Exporter,
    port: u16,
}

impl Prometheus {
    /// Returns once the loads have been scraped. They are scraped every second.
    pub fn start(namespace: &Namespace, loads: &[Load]) -> Self {
        Self::start_with(namespace, loads, json!({}))
    }

    /// The same, with `config` merged into Prometheus's configuration. Its `scrape_configs` are added to the loads'.
    pub fn start_with(namespace: &Namespace, loads: &[Load], config: Value) -> Self {
        Self::start_with_past(namespace, loads, config, "")
    }

    /// The same, already holding the samples in `past`, which are lines of OpenMetrics text.
    pub fn start_with_past(namespace: &Namespace, loads: &[Load], config: Value, past: &str) -> Self {
        let port = free_port();
        let folder = namespace.path(&format!("prometheus-{port}"));
        std::fs::create_dir(&folder).unwrap();
        load_history(loads, past, &folder);

        let exporter = Exporter::start(loads);
        let mut config = merged(json!({"global": {"scrape_interval": "1s"}, "scrape_configs": []}), config);
        let target = json!({"targets": [exporter.server.address], "labels": {"instance": "load"}});
        config["scrape_configs"].as_array_mut().unwrap().push(json!({"job_name": "load", "static_configs": [target]}));
        std::fs::write(folder.join("config.yaml"), config.to_string()).unwrap();

        let mut command = Command::new("prometheus");
        command.current_dir(&folder).args([
            "--config.file=config.yaml",
            "--storage.tsdb.path=data",
            "--log.level=warn",
        ]);
        command.arg("--storage.tsdb.retention.time=100d");
        command.arg(format!("--web.listen-address={}:{port}", settings::listen_address()));
        let prometheus = Self { process: Process::start(command, folder.join("prometheus.log")), exporter, port };
        prometheus.wait_for_scrape();
        prometheus
    }

    pub fn wait_for_scrape(&self) {
        let since = now();
        let scraped = || self.value("timestamp(up{job=\"load\"})").is_some_and(|time| time > since);
        wait("Prometheus scrapes the loads", scraped);
        // The operator asks about whole seconds.
        sleep(now().ceil() - now());
    }

    /// A scrape of `path` under the API server, such as a pod's or a node's proxy, which works on any cluster.
    pub fn scrape_through_api(namespace: &Namespace, job: &str, path: &str) -> Value {
        let target = json!({"targets": [namespace.api_url().trim_start_matches("http://")]});
        json!({"job_name": job, "metrics_path": path, "scrape_interval": "3s", "static_configs": [target]})
    }

    /// Its address for processes on this machine.
    pub fn url(&self) -> String {
        format!("http://{}:{}", settings::listen_address(), self.port)
    }

    /// Its address for pods.
    pub fn url_for_pods(&self) -> String {
        format!("http://{}:{}", settings::host(), self.port)
    }

    /// From the next scrape on, the service's demand is `value`.
    pub fn set(&self, service: &str, value: f64) {
        self.exporter.set(Load::steady(service, value));
    }

    /// The series that `query` gives now, or `None` if it fails.
    pub fn query(&self, query: &str) -> Option<Vec<Value>> {
        let url = url::Url::parse_with_params(&format!("{}/api/v1/query", self.url()), [("query", query)]).unwrap();
        let answer: Value = serde_json::from_str(&http_get(url.as_str())?.1).ok()?;
        answer["data"]["result"].as_array().cloned()
    }

    /// The value of the first series that `query` gives now.
    pub fn value(&self, query: &str) -> Option<f64> {
        self.query(query)?.first()?["value"][1].as_str()?.parse().ok()
    }

    pub fn stop(&mut self) {
        self.process.kill();
    }

    /// Starts it again, with its data.
    pub fn restart(&mut self) {
        self.process.restart();
    }
}

fn load_history(loads: &[Load], past: &str, folder: &Path) {
    let history = folder.join("history.txt");
    if write_history(loads, past, &history) > 0 {
        let mut promtool = Command::new("promtool");
        promtool.args(["tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=500h"]);
        run(promtool.arg(&history).arg(folder.join("data")), "");
    }
    std::fs::remove_file(history).unwrap();
}
