//! What the cluster has for foresail to work with.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::Context;
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde_json::Value;

use super::findings::Findings;
use super::installation::OWN_OBJECTS;
use crate::cluster::listed_pod::ListedPod;
use crate::cluster::listing::Listing;
use crate::cluster::{bounded, kinds};
use crate::prometheus::Residents;

/// The first release of Kubernetes 1 that foresail runs on.
const OLDEST_MINOR: u32 = 30;

/// The pods of each namespace, from the one with most.
pub struct Census(Vec<(String, Residents)>);

impl Census {
    pub fn of_unseen(namespace: &str) -> Self {
        Self(vec![(namespace.to_owned(), Residents::default())])
    }

    /// Of `namespace`, or of all, or else of the kubeconfig's.
    pub async fn take(client: &kube::Client, namespace: Option<&str>) -> Self {
        let (kind, own) = (kinds::pods(), namespace.unwrap_or(client.default_namespace()));
        let keep = |ListedPod { metadata, .. }| Some((metadata.namespace?, metadata.name?, metadata.uid));
        let list = |namespace| Listing { client, namespace, selector: None }.of(&kind, keep);
        let pods = match list(namespace).await {
            Ok(pods) => pods,
            Err(_) => list(Some(own)).await.unwrap_or_default(),
        };
        let mut all: BTreeMap<String, Residents> = [(own.to_owned(), Residents::default())].into();
        for (namespace, name, uid) in pods {
            let residents = all.entry(namespace).or_default();
            residents.names.insert(name);
            residents.uids.extend(uid);
        }
        let mut all = Vec::from_iter(all);
        all.sort_by_key(|(_, residents)| Reverse(residents.names.len()));
        Self(all)
    }

    pub fn namespaces(&self) -> Vec<&str> {
        self.0.iter().map(|(namespace, _)| namespace.as_str()).collect()
    }

    pub fn residents(&self, namespace: &str) -> Option<&Residents> {
        self.0.iter().find(|(name, _)| name == namespace).map(|(_, residents)| residents)
    }
}

/// An error if the API server does not answer.
pub async fn check_version(client: &kube::Client, findings: &mut Findings) -> anyhow::Result<()> {
    let version = bounded(client.apiserver_version()).await.context("cannot ask the cluster for its version")?;
    let found = format!("Kubernetes {}", version.git_version);
    match version.minor.trim_end_matches('+').parse::<u32>() {
        Ok(minor) if minor < OLDEST_MINOR => {
            findings.fail("cluster", found, format!("upgrade to 1.{OLDEST_MINOR} or later"))
        }
        _ => findings.pass("cluster", found),
    }
    Ok(())
}

pub async fn check_metrics_api(client: &kube::Client, findings: &mut Findings) {
    match bounded(client.list_api_group_resources("metrics.k8s.io/v1beta1")).await {
        Ok(_) => findings.pass("metrics API", "it answers, so busy pods gain replicas even while Prometheus is away"),
        Err(error) => {
            let state = if error.code() == Some(404) { "there is none".to_owned() } else { error.to_string() };
            let finding = format!("{state}, so no load is seen while Prometheus is away");
            findings.warn("metrics API", finding, "install or repair metrics-server");
        }
    }
}

/// The labels that the Prometheus Operator's server wants on the objects that it is to read.
pub struct Monitoring {
    pub monitor_labels: BTreeMap<String, String>,
    pub rule_labels: BTreeMap<String, String>,
}

/// Labels that `selector` accepts.
fn satisfying(selector: &Value) -> BTreeMap<String, String> {
    let fixed =
        selector["matchLabels"].as_object().into_iter().flatten().map(|(key, value)| (Some(key.as_str()), value));
    let choices = selector["matchExpressions"].as_array().into_iter().flatten().filter(|it| it["operator"] == "In");
    let pairs = fixed.chain(choices.map(|it| (it["key"].as_str(), &it["values"][0])));
    pairs.filter_map(|(key, value)| Some((key?.to_owned(), value.as_str()?.to_owned()))).collect()
}

/// `None` if no Prometheus is seen to read ServiceMonitors. OpenShift's own reads only the platform's.
pub async fn check_monitoring(client: &kube::Client, findings: &mut Findings) -> Option<Monitoring> {
    let listing = Listing { client, namespace: None, selector: None };
    let reads_monitors = |it: &DynamicObject| {
        it.data["spec"]["serviceMonitorSelector"].is_object()
            && it.namespace().as_deref() != Some("openshift-monitoring")
    };
    let servers = listing.of(&kinds::prometheuses(), |it| Some(it).filter(reads_monitors)).await;
    let server = servers.ok()?.into_iter().next()?;
    let [monitor_labels, rule_labels] =
        ["serviceMonitorSelector", "ruleSelector"].map(|key| satisfying(&server.data["spec"][key]));

    let is_read =
        |it: DynamicObject| Some(monitor_labels.iter().all(|(key, value)| it.labels().get(key) == Some(value)));
    let own = Listing { selector: Some(OWN_OBJECTS), ..listing }.of(&kinds::service_monitors(), is_read).await;
    let labels: Vec<String> = monitor_labels.iter().map(|(key, value)| format!("{key}={value}")).collect();
    let wanted = if labels.is_empty() { "any labels".to_owned() } else { labels.join(", ") };
    let name = format!("{}/{}", server.namespace().unwrap_or_default(), server.name_any());
    let finding = format!("Prometheus {name} reads ServiceMonitors with {wanted}");
    if own.unwrap_or_default().contains(&false) {
        findings.warn("monitoring", finding + ", which foresail's lacks", "set serviceMonitor.labels as in the values");
    } else {
        findings.pass("monitoring", finding);
    }
    Some(Monitoring { monitor_labels, rule_labels })
}
