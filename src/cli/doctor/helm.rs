//! The chart's values for what was found. They hold nothing that may be a credential.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde_json::{Value, json};
use url::Url;

use super::cluster::Monitoring;
use super::findings::Findings;
use crate::cluster::openshift;
use crate::prometheus::{DEFAULT_SOURCE, Scheme, SourceConfig};
use crate::series::duration;

/// Stands for a value that is not printed.
const HIDDEN: &str = "HIDDEN";
/// Headers and parameters that choose a tenant or a way of answering, and let nobody in.
const OPEN_NAMES: [&str; 5] = ["x-scope-orgid", "extra_label", "namespace", "dedup", "partial_response"];

pub fn values(source: &SourceConfig, monitoring: Option<&Monitoring>, findings: &mut Findings) -> Value {
    let url = Url::parse(source.url.trim()).ok();
    let host = url.as_ref().and_then(Url::host_str).unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback()) {
        let remedy = "unless a sidecar listens there, put the address that pods use into the values";
        findings.warn("values", "the source's URL is on loopback, which in a pod is the pod itself", remedy);
    }
    let fields = changed(written(source), &written(&SourceConfig::default()));
    if fields.to_string().contains(HIDDEN) {
        let remedy = format!("replace each {HIDDEN}, or move it to a Secret with credentialSecrets");
        findings.warn("values", "what may be a credential is left out of the values", remedy);
    }
    let mut values = json!({"sources": [fields]});
    if source.name == DEFAULT_SOURCE {
        // An earlier install's would define the same source once more.
        values["prometheusUrl"] = "".into();
    }
    if source.url == openshift::QUERIER {
        values["rbac"] = json!({"extraClusterRoles": [openshift::READER_ROLE]});
        values["podSecurityContext"] = json!({"runAsUser": null, "runAsGroup": null});
    }
    if let Some(Monitoring { monitor_labels, rule_labels }) = monitoring {
        values["serviceMonitor"] = json!({"enabled": true, "labels": monitor_labels});
        values["prometheusRule"] = json!({"labels": rule_labels});
    }
    values
}

/// Every field of `source`, as a file of sources has it.
fn written(source: &SourceConfig) -> Value {
    let hide = |pairs: &BTreeMap<String, String>| -> BTreeMap<String, String> {
        pairs.iter().map(|(name, value)| (name.clone(), shown(name, value).to_owned())).collect()
    };
    json!({
        "name": source.name,
        "url": without_credentials(&source.url),
        "method": source.method,
        "bearerTokenFile": source.bearer_token_file,
        "basicAuth": source.basic_auth,
        "tls": source.tls,
        "headers": hide(&source.headers),
        "headerFiles": source.header_files,
        "params": hide(&source.params),
        "labels": source.labels,
        "scheme": source.scheme.as_ref().map(|scheme| changed(json!(scheme), &json!(Scheme::default()))),
        "scrapeInterval": duration::format(source.scrape_interval),
        "namespaces": source.namespaces,
        "timeout": duration::format(source.timeout),
        "delay": duration::format(source.delay),
        "maxConcurrent": source.max_concurrent,
    })
}

fn shown<'a>(name: &str, value: &'a str) -> &'a str {
    if OPEN_NAMES.iter().any(|open| open.eq_ignore_ascii_case(name)) { value } else { HIDDEN }
}

fn without_credentials(text: &str) -> String {
    let Ok(mut url) = Url::parse(text.trim()) else { return String::new() };
    if !url.username().is_empty() || url.password().is_some() {
        _ = url.set_username(HIDDEN).and(url.set_password(Some(HIDDEN)));
    }
    let pairs: Vec<(String, String)> = url.query_pairs().into_owned().collect();
    if !pairs.is_empty() {
        url.query_pairs_mut().clear().extend_pairs(pairs.iter().map(|(name, value)| (name, shown(name, value))));
    }
    url.set_fragment(None);
    url.as_str().trim_end_matches('/').to_owned()
}

/// `value` without the fields that are as in `default`.
fn changed(value: Value, default: &Value) -> Value {
    let Value::Object(fields) = value else { return value };
    let differing = fields.into_iter().filter(|(key, value)| *value != default[key]);
    Value::Object(differing.map(|(key, value)| (key.clone(), changed(value, &default[&key]))).collect())
}
