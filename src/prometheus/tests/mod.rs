//! The client against real servers, and against loopback servers that misbehave.

mod access;
mod clusters;
mod examples;
mod faults;
mod queues;
mod readings;
mod real;
mod schemes;
mod stub;
mod tls;

use super::{Client, Queries, Sources, sources::ConfigError};
use crate::api::{MetricSpec, TargetRef};
use crate::control::Sampling;

fn load(yaml: &str) -> Result<Sources, ConfigError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, yaml).unwrap();
    Sources::load(None, Some(file.path()))
}

/// One source named `main` at `url`. `settings` are more of its fields, in YAML's flow style.
fn sources(url: &str, settings: &str) -> Sources {
    load(&format!("sources: [{{name: main, url: '{url}', {settings}}}]")).unwrap()
}

fn client(url: &str, settings: &str) -> Client {
    sources(url, settings).client("main", "web").unwrap()
}

fn shop() -> TargetRef {
    TargetRef { api_version: "apps/v1".into(), kind: "Deployment".into(), name: "shop".into() }
}

/// What to ask `client` about a metric of the Deployment `shop`.
fn queries_of_shop(client: &Client, metric: &MetricSpec, sampling: Sampling) -> Queries {
    Queries::new(client.namespace(), &shop(), metric, sampling, client.cluster_labels(), &[])
}
