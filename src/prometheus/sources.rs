//! The Prometheus servers that the administrator has named, and which namespace may use which.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use super::{
    Client, QueryError, Relay,
    client::Tenant,
    config::{SourceConfig, SourcesFile},
    connection::Connection,
};
use crate::api::yaml;

/// The name of the source that `--prometheus-url` gives.
pub const DEFAULT_SOURCE: &str = "default";

/// Sources that cannot work as they are written.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

/// Every source, by name.
pub struct Sources(BTreeMap<String, Source>);

struct Source {
    connection: Arc<Connection>,
    tenants: Mutex<HashMap<String, Arc<Tenant>>>,
}

impl Sources {
    /// The sources in `file`, and `url` as the source `default`.
    pub fn load(url: Option<&str>, file: Option<&Path>) -> Result<Self, ConfigError> {
        let mut configs = file.map(read).transpose()?.unwrap_or_default().sources;
        let named =
            |url: &str| SourceConfig { name: DEFAULT_SOURCE.into(), url: url.into(), ..SourceConfig::default() };
        configs.extend(url.map(named));
        if configs.is_empty() {
            return Err(ConfigError("no Prometheus is named: give --prometheus-url, or a file with --sources".into()));
        }
        let mut sources = BTreeMap::new();
        for config in configs {
            let name = config.name.clone();
            let connection =
                Connection::new(config).map_err(|fault| ConfigError(format!("source {name:?}: {fault}")))?;
            let source = Source { connection: connection.into(), tenants: Mutex::default() };
            if sources.insert(name.clone(), source).is_some() {
                let hint = if name == DEFAULT_SOURCE && url.is_some() { ", once by --prometheus-url" } else { "" };
                return Err(ConfigError(format!("source {name:?} is defined twice{hint}: rename or remove one")));
            }
        }
        Ok(Self(sources))
    }

    /// The one source `source`, reached through `relay` and not with its own address and credentials.
    pub fn relayed(source: &SourceConfig, relay: Relay) -> Result<Self, ConfigError> {
        let SourceConfig { name, labels, scheme, scrape_interval, namespaces, timeout, delay, .. } = source.clone();
        // Nothing is sent to this URL.
        let url = "http://relay.invalid".into();
        let config = SourceConfig {
            name: name.clone(),
            url,
            labels,
            scheme,
            scrape_interval,
            namespaces,
            timeout,
            delay,
            ..Default::default()
        };
        let mut connection = Connection::new(config).map_err(ConfigError)?;
        connection.relay = Some(relay);
        Ok(Self([(name, Source { connection: connection.into(), tenants: Mutex::default() })].into()))
    }

    pub fn config(&self, name: &str) -> Option<&SourceConfig> {
        self.0.get(name).map(|source| &source.connection.config)
    }

    /// A client with which `namespace` queries the source `name`.
    pub fn client(&self, name: &str, namespace: &str) -> Result<Client, QueryError> {
        let source = self.0.get(name).ok_or_else(|| QueryError::UnknownSource(name.to_owned()))?;
        let config = &source.connection.config;
        // The namespace goes into headers and parameters, where a character such as `|` could name a second tenant.
        let is_label = namespace.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        let is_listed = config.namespaces.as_ref().is_none_or(|open| open.iter().any(|open| open == namespace));
        if namespace.is_empty() || !is_label || !is_listed {
            return Err(QueryError::SourceForbidden(name.to_owned()));
        }
        let mut tenants = source.tenants.lock().unwrap_or_else(PoisonError::into_inner);
        if tenants.len() == tenants.capacity() {
            tenants.retain(|_, tenant| Arc::strong_count(tenant) > 1 || tenant.paused_until().is_some());
        }
        let tenant = tenants.entry(namespace.to_owned());
        let tenant = tenant.or_insert_with(|| Tenant::new(namespace, config.max_concurrent.into()).into());
        Ok(Client::new(source.connection.clone(), tenant.clone()))
    }
}

fn read(path: &Path) -> Result<SourcesFile, ConfigError> {
    let fail = |problem: String| ConfigError(format!("cannot read the sources in {}: {problem}", path.display()));
    let text = std::fs::read_to_string(path).map_err(|error| fail(error.to_string()))?;
    yaml::from_str(&text).map_err(|error| {
        // A value of the wrong type is quoted in the parser's message, and may be a credential.
        let message = error.to_string();
        fail(match (message.find("string \""), message.rfind('"')) {
            (Some(first), Some(last)) => format!("{}a string{}", &message[..first], &message[last + 1..]),
            _ => message,
        })
    })
}
