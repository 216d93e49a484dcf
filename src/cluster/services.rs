//! Finding the Services behind which a Prometheus usually is, and reaching one through the API server's proxy.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;

use futures::FutureExt;
use hyper::body::Body;
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde_json::Value;

use super::listing::Listing;
use super::{ApiError, kinds, openshift};
use crate::prometheus::{DEFAULT_SOURCE, MAX_ANSWER_MIB, Relay, SourceConfig};

/// Where to look when Services cannot be listed in all namespaces at once.
const USUAL_NAMESPACES: [&str; 8] = [
    "monitoring",
    "prometheus",
    "observability",
    "kube-prometheus-stack",
    "victoria-metrics",
    "vm",
    "thanos",
    "default",
];
/// The names and numbers of query ports, likeliest first.
const PORT_NAMES: [&str; 4] = ["http-web", "web", "http", "https"];
const PORT_NUMBERS: [u64; 6] = [9090, 8428, 8429, 8481, 10902, 80];

/// In the order in which they are tried. The later ones are likelier to hold several clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Product {
    Prometheus,
    VictoriaMetrics,
    VictoriaMetricsCluster,
    Thanos,
}

/// A Service that may answer queries.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    product: Product,
    is_headless: bool,
    namespace: String,
    name: String,
    port: u64,
    uses_tls: bool,
}

/// A Prometheus that may be in the cluster.
pub struct Lead {
    /// Where it is, and how it is reached from outside, in words.
    pub place: String,
    pub way: &'static str,
    pub relay: Relay,
    /// How a pod reaches it.
    pub source: SourceConfig,
    /// The rights that a refusal calls for.
    pub needs: &'static str,
}

/// The leads in the cluster that `config` names, likeliest first.
pub async fn leads(client: &kube::Client, config: &kube::Config, own_namespace: &str) -> Result<Vec<Lead>, ApiError> {
    let built_in = openshift::monitoring(client, config).await;
    let candidates = match candidates(client, own_namespace).await {
        Err(_) if built_in.is_some() => Vec::new(),
        listed => listed?,
    };
    // OpenShift's own Services want a token, which the API server's proxy does not pass on.
    let is_open = |candidate: &&Candidate| built_in.is_none() || !candidate.namespace.starts_with("openshift-");
    let others: Vec<Lead> = candidates.iter().filter(is_open).map(|candidate| candidate.lead(client)).collect();
    Ok(built_in.into_iter().chain(others).collect())
}

/// The candidates, likeliest first.
async fn candidates(client: &kube::Client, own_namespace: &str) -> Result<Vec<Candidate>, ApiError> {
    let kind = kinds::services();
    let list = |namespace| Listing { client, namespace, selector: None }.of(&kind, Candidate::of);
    let mut found = match list(None).await {
        Err(refusal) if refusal.code() == Some(403) => {
            let mut found = Vec::new();
            for namespace in USUAL_NAMESPACES.into_iter().chain([own_namespace]) {
                found.extend(list(Some(namespace)).await.unwrap_or_default());
            }
            if found.is_empty() {
                return Err(refusal);
            }
            found
        }
        listed => listed?,
    };
    found.sort();
    found.dedup();
    Ok(found)
}

fn product(name: &str, labels: &BTreeMap<String, String>) -> Option<Product> {
    let label = |key: &str| labels.get(key).map_or("", String::as_str);
    let apps = [label("app.kubernetes.io/name"), label("app")];
    let is = |wanted: &[&str]| wanted.iter().any(|it| apps.contains(it) || name.ends_with(it));
    // The charts give their exporters and other parts the same application label.
    let is_server = ["app.kubernetes.io/component", "component"]
        .into_iter()
        .all(|key| matches!(label(key), "" | "server" | "prometheus"));
    if is(&["thanos-query", "thanos-querier", "thanos-query-frontend"]) {
        Some(Product::Thanos)
    } else if is(&["vmselect"]) || name.starts_with("vmselect-") {
        Some(Product::VictoriaMetricsCluster)
    } else if is(&["vmsingle", "victoria-metrics-single", "victoria-metrics-single-server", "victoria-metrics"])
        || name.starts_with("vmsingle-")
    {
        Some(Product::VictoriaMetrics)
    } else {
        let names = ["kube-prometheus-stack-prometheus", "prometheus-operated", "prometheus-k8s", "prometheus-server"];
        (is(&names) || (is(&["prometheus"]) && is_server)).then_some(Product::Prometheus)
    }
}

impl Candidate {
    fn of(service: DynamicObject) -> Option<Self> {
        let (name, spec) = (service.name_any(), &service.data["spec"]);
        let product = product(&name, service.labels())?;
        let ports = spec["ports"].as_array()?;
        let named = PORT_NAMES.iter().find_map(|name| ports.iter().find(|port| port["name"] == *name));
        let numbered = || PORT_NUMBERS.iter().find_map(|number| ports.iter().find(|port| port["port"] == *number));
        let port: &Value = named.or_else(numbered).or(ports.first())?;
        Some(Self {
            product,
            is_headless: spec["clusterIP"] == "None",
            namespace: service.namespace()?,
            name,
            port: port["port"].as_u64()?,
            uses_tls: port["name"] == "https" || port["port"] == 443,
        })
    }

    fn prefix(&self) -> &'static str {
        if self.product == Product::VictoriaMetricsCluster { "/select/0/prometheus" } else { "" }
    }

    fn path(&self) -> String {
        let Self { namespace, name, port, .. } = self;
        let scheme = if self.uses_tls { "https:" } else { "" };
        format!("/api/v1/namespaces/{namespace}/services/{scheme}{name}:{port}/proxy{}", self.prefix())
    }

    /// It sends only GETs, which need no more than the right to get `services/proxy`.
    fn lead(&self, client: &kube::Client) -> Lead {
        let Self { namespace, name, port, .. } = self;
        let (client, base, scheme) = (client.clone(), self.path(), if self.uses_tls { "https" } else { "http" });
        let url = format!("{scheme}://{name}.{namespace}.svc:{port}{}", self.prefix());
        Lead {
            place: format!("the Service {namespace}/{name}:{port}"),
            way: "through the API server",
            relay: Arc::new(move |path| get(client.clone(), format!("{base}{path}")).boxed()),
            source: SourceConfig { name: DEFAULT_SOURCE.into(), url, ..SourceConfig::default() },
            needs: "you need the right to get services/proxy there, or the server needs credentials",
        }
    }
}

/// The body is cut once it is too long for the caller to accept.
pub(super) async fn get(client: kube::Client, path: String) -> Result<http::Response<Vec<u8>>, String> {
    let request = http::Request::get(path).body(Vec::new().into()).map_err(|error| error.to_string())?;
    let (head, mut body) = client.send(request).await.map_err(|error| error.to_string())?.into_parts();
    let mut bytes = Vec::new();
    while bytes.len() <= MAX_ANSWER_MIB << 20
        && let Some(frame) = poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await
    {
        if let Some(data) = frame.map_err(|error| error.to_string())?.data_ref() {
            bytes.extend_from_slice(data);
        }
    }
    Ok(http::Response::from_parts(head, bytes))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn path(name: &str, labels: Value, ports: Value) -> Option<String> {
        let service = json!({"metadata": {"name": name, "namespace": "m", "labels": labels}, "spec": {"ports": ports}});
        let path = Candidate::of(serde_json::from_value(service).unwrap())?.path();
        Some(path.strip_prefix("/api/v1/namespaces/m/services/").unwrap().to_owned())
    }

    #[test]
    fn the_usual_charts_are_recognised_with_their_query_ports() {
        let stack = json!([{"name": "reloader-web", "port": 8080}, {"name": "http-web", "port": 9090}]);
        let thanos = json!([{"name": "grpc", "port": 10901}, {"name": "query", "port": 10902}]);
        let cases = [
            ("kps-p", json!({"app": "kube-prometheus-stack-prometheus"}), stack, "kps-p:9090/proxy"),
            ("p", json!({"app": "prometheus", "component": "server"}), json!([{"port": 80}]), "p:80/proxy"),
            ("prometheus", json!({}), json!([{"name": "https", "port": 9091}]), "https:prometheus:9091/proxy"),
            ("vmsingle-a", json!({}), json!([{"port": 8429}]), "vmsingle-a:8429/proxy"),
            ("a-vmselect", json!({}), json!([{"port": 8481}]), "a-vmselect:8481/proxy/select/0/prometheus"),
            ("thanos-query", json!({}), thanos, "thanos-query:10902/proxy"),
        ];
        for (name, labels, ports, expected) in cases {
            assert_eq!(path(name, labels, ports).as_deref(), Some(expected));
        }
    }

    #[test]
    fn the_other_services_of_those_charts_are_passed_over() {
        let cases = [
            ("prometheus-alertmanager", json!({"app": "prometheus", "component": "alertmanager"})),
            ("kps-prometheus-node-exporter", json!({"app.kubernetes.io/name": "prometheus-node-exporter"})),
            ("kube-prometheus-stack-operator", json!({"app": "kube-prometheus-stack-operator"})),
        ];
        for (name, labels) in cases {
            assert_eq!(path(name, labels, json!([{"port": 80}])), None, "{name}");
        }
    }
}
