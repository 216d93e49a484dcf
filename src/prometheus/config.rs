//! The `--sources` file, and the checks that let a mistake in it show at start-up.

use std::{collections::BTreeMap, path::PathBuf};

use http::{HeaderName, HeaderValue};
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use url::Url;

use super::{Scheme, promql::is_name};
use crate::series::duration;

/// Parameters that the client sets itself.
const OWN_PARAMS: [&str; 6] = ["query", "time", "start", "end", "step", "timeout"];
const LONGEST_TIMEOUT: i64 = 5 * duration::MINUTE;
const LONGEST_DELAY: i64 = duration::HOUR;
/// The built-in queries have no windows for a longer one.
pub const LONGEST_SCRAPE_INTERVAL: i64 = 4 * duration::MINUTE;

/// Other keys are passed over, so that a file of the chart's values serves too.
#[derive(Default, Deserialize)]
pub struct SourcesFile {
    pub sources: Vec<SourceConfig>,
}

/// One Prometheus. It has no `Debug`, since it may hold credentials.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct SourceConfig {
    pub name: String,
    pub url: String,
    pub method: Method,
    pub bearer_token_file: Option<PathBuf>,
    pub basic_auth: Option<BasicAuth>,
    pub tls: Tls,
    pub headers: BTreeMap<String, String>,
    pub header_files: BTreeMap<String, PathBuf>,
    pub params: BTreeMap<String, String>,
    /// What tells this cluster's series from others' in the same store. Built-in queries select by them.
    pub labels: BTreeMap<String, String>,
    /// Found out for each namespace if absent.
    pub scheme: Option<Scheme>,
    /// The least to assume, for a store that thins out older samples.
    #[serde(deserialize_with = "seconds")]
    pub scrape_interval: i64,
    /// The namespaces that may use the source; all of them if absent.
    pub namespaces: Option<Vec<String>>,
    #[serde(deserialize_with = "seconds")]
    pub timeout: i64,
    #[serde(deserialize_with = "seconds")]
    pub delay: i64,
    /// Requests in flight for each namespace.
    pub max_concurrent: u16,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Method {
    Get,
    Post,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct BasicAuth {
    pub username: String,
    pub password_file: PathBuf,
}

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Tls {
    pub ca_file: Option<PathBuf>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
}

impl Default for SourceConfig {
    fn default() -> Self {
        Self {
            name: String::new(),
            url: String::new(),
            method: Method::Post,
            bearer_token_file: None,
            basic_auth: None,
            tls: Tls::default(),
            headers: BTreeMap::new(),
            header_files: BTreeMap::new(),
            params: BTreeMap::new(),
            labels: BTreeMap::new(),
            scheme: None,
            scrape_interval: 0,
            namespaces: None,
            timeout: 10,
            delay: 0,
            // Prometheus runs 20 queries at once by default, so one namespace cannot fill it.
            max_concurrent: 8,
        }
    }
}

fn seconds<'de, D: Deserializer<'de>>(input: D) -> Result<i64, D::Error> {
    duration::parse(&String::deserialize(input)?).map_err(D::Error::custom)
}

impl SourceConfig {
    /// The parsed URL, or what is wrong with the source. No message repeats a value, which may be a credential.
    pub fn check(&self) -> Result<Url, String> {
        let url = Url::parse(self.url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.ok_or("the URL must be a whole http or https address, such as http://prometheus.monitoring:9090")?;
        let header_names = || self.headers.keys().chain(self.header_files.keys());
        let logins = [
            self.bearer_token_file.is_some(),
            self.basic_auth.is_some(),
            !url.username().is_empty() || url.password().is_some(),
            header_names().any(|name| name.eq_ignore_ascii_case("authorization")),
        ];
        let uses_tls = self.tls.ca_file.is_some() || self.tls.cert_file.is_some();
        let rules = [
            (self.name.is_empty(), "it needs a name"),
            (url.path().contains("/api/v1/query"), "the URL must end before /api/v1/query"),
            (
                logins.iter().filter(|given| **given).count() > 1,
                "give only one of bearerTokenFile, basicAuth, a user in the URL and an Authorization header",
            ),
            (self.tls.cert_file.is_some() != self.tls.key_file.is_some(), "tls.certFile and tls.keyFile go together"),
            (uses_tls && url.scheme() != "https", "tls settings need an https URL"),
            (!(1..=LONGEST_TIMEOUT).contains(&self.timeout), "timeout must be from 1s to 5m"),
            (self.delay > LONGEST_DELAY, "delay must be at most 1h"),
            (self.scrape_interval > LONGEST_SCRAPE_INTERVAL, "scrapeInterval must be at most 4m"),
            (self.max_concurrent == 0, "maxConcurrent must be at least 1"),
        ];
        if let Some((_, problem)) = rules.iter().find(|(broken, _)| *broken) {
            return Err((*problem).to_owned());
        }
        if let Some(name) = header_names().find(|name| HeaderName::try_from(*name).is_err()) {
            return Err(format!("{name:?} is not a header name"));
        }
        if let Some((name, _)) = self.headers.iter().find(|(_, value)| HeaderValue::try_from(*value).is_err()) {
            return Err(format!("the value of header {name} must be one line of text"));
        }
        if let Some(name) = self.labels.keys().find(|name| !is_name(name)) {
            return Err(format!("{name:?} is not a label name: use letters, digits, underscores and dots"));
        }
        if let Some(name) = self.scheme.as_ref().and_then(Scheme::unusable_name) {
            return Err(format!("{name:?} cannot be a name in a scheme: use letters, digits, underscores and dots"));
        }
        let mut params = self.params.keys().cloned().chain(url.query_pairs().map(|(name, _)| name.into_owned()));
        match params.find(|name| OWN_PARAMS.contains(&name.as_str())) {
            Some(name) => Err(format!("remove the parameter {name}, which foresail sets itself")),
            None => Ok(url),
        }
    }
}
