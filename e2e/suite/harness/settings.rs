//! What the suite is told about its cluster. `e2e/run` sets these variables.

use std::env;
use std::path::{Path, PathBuf};

fn required(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("{name} is not set: run these tests with `make e2e` (docs/testing.md)"))
}

/// The only kubeconfig that is ever used. The user's current context is never a fallback.
pub fn kubeconfig() -> String {
    required("E2E_KUBECONFIG")
}

/// The `foresail` binary.
pub fn binary() -> String {
    env::var("E2E_BINARY").unwrap_or_else(|_| env!("CARGO_BIN_EXE_foresail").to_owned())
}

/// The Helm program that installs the chart.
pub fn helm() -> String {
    env::var("E2E_HELM").unwrap_or_else(|_| "helm".to_owned())
}

/// RabbitMQ's own start script, as `make setup` unpacks it. The one that a package installs would start the machine's node.
pub fn rabbitmq() -> String {
    let cache = || env::var("XDG_CACHE_HOME").unwrap_or_else(|_| required("HOME") + "/.cache");
    env::var("E2E_RABBITMQ").unwrap_or_else(|_| cache() + "/foresail/servers/usr/lib/rabbitmq/bin/rabbitmq-server")
}

pub fn redis_exporter() -> String {
    required("E2E_REDIS_EXPORTER")
}

/// The operator's image, which the nodes can get.
pub fn image() -> String {
    required("E2E_IMAGE")
}

/// An image with BusyBox, which the nodes can get.
pub fn workload_image() -> String {
    required("E2E_WORKLOAD_IMAGE")
}

/// The name or address by which pods reach this machine.
pub fn host() -> String {
    required("E2E_HOST")
}

/// The address on which to listen for pods.
pub fn listen_address() -> String {
    env::var("E2E_LISTEN").unwrap_or_else(|_| host())
}

/// The script whose `restart-api` command restarts the API server.
pub fn cluster_script() -> String {
    required("E2E_RESTART_API")
}

/// A number that sizes or seeds a run.
pub fn number(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// A file of this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Hands figures to `e2e/run`, which prints them last.
pub fn report(figures: &str) {
    match env::var("E2E_FIGURES") {
        Ok(path) => std::fs::write(path, figures).unwrap(),
        Err(_) => println!("{figures}"),
    }
}
