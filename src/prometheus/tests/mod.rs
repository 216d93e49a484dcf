//! The client against real servers, and against loopback servers that misbehave.

mod access;
mod clusters;
mod faults;
mod readings;
mod real;
mod schemes;
mod stub;
mod tls;

use super::{Client, Sources, sources::ConfigError};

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
