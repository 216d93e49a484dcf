//! The names and labels under which a source keeps the containers' series, and how they are written in a query.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::promql::{is_name, quote};
use crate::control::Resource;

/// The labels by which stores usually tell clusters apart.
const CLUSTER_LABELS: [&str; 6] =
    ["cluster", "cluster_name", "cluster_id", "k8s_cluster", "k8s_cluster_name", "kubernetes_cluster"];
const DOTTED_CLUSTER_LABEL: &str = "k8s.cluster.name";

/// The default is that of the kubelet.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Scheme {
    /// A counter of seconds.
    pub cpu_metric: String,
    /// The working set in bytes.
    pub memory_metric: String,
    pub namespace_label: String,
    pub pod_label: String,
    /// Empty if there are only the totals of whole pods.
    pub container_label: String,
    pub dialect: Dialect,
}

/// How the server wants a label with dots to be written.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Dialect {
    /// In quotes, as from Prometheus 3 on.
    #[serde(rename = "PromQL")]
    PromQl,
    /// Bare, which is all that older releases of VictoriaMetrics read.
    #[serde(rename = "MetricsQL")]
    MetricsQl,
}

impl Default for Scheme {
    fn default() -> Self {
        Self {
            cpu_metric: "container_cpu_usage_seconds_total".into(),
            memory_metric: "container_memory_working_set_bytes".into(),
            namespace_label: "namespace".into(),
            pod_label: "pod".into(),
            container_label: "container".into(),
            dialect: Dialect::PromQl,
        }
    }
}

impl Scheme {
    /// The first of its names that cannot stand in a query.
    pub(super) fn unusable_name(&self) -> Option<&str> {
        let container = Some(&self.container_label).filter(|_| self.has_containers());
        let labels = [&self.namespace_label, &self.pod_label].into_iter().chain(container);
        // The names of recording rules have colons.
        let metric = [&self.cpu_metric, &self.memory_metric].into_iter().find(|name| !is_name(&name.replace(':', "_")));
        metric.into_iter().chain(labels.filter(|name| !is_name(name))).next().map(String::as_str)
    }

    pub fn has_containers(&self) -> bool {
        !self.container_label.is_empty()
    }

    pub(super) fn metric(&self, resource: Resource) -> &str {
        match resource {
            Resource::Cpu => &self.cpu_metric,
            Resource::Memory => &self.memory_metric,
        }
    }

    pub(super) fn cluster_labels(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        CLUSTER_LABELS.into_iter().chain(self.pod_label.contains('.').then_some(DOTTED_CLUSTER_LABEL))
    }

    /// The label `name` as it stands in a query.
    pub(super) fn spell(&self, name: &str) -> String {
        if name.contains('.') && self.dialect == Dialect::PromQl { quote(name) } else { name.to_owned() }
    }

    /// The labels `names` as they stand in `by(...)`. An empty name is left out.
    pub(super) fn list<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> String {
        names.into_iter().filter(|name| !name.is_empty()).map(|name| self.spell(name)).collect::<Vec<_>>().join(",")
    }

    /// A matcher for each of `labels`, with a comma before it.
    pub(super) fn matchers(&self, labels: &BTreeMap<String, String>) -> String {
        labels.iter().map(|(label, value)| format!(",{}={}", self.spell(label), quote(value))).collect()
    }

    /// The labels that the series of kube-state-metrics may have: its own, or this scheme's if all series are relabelled.
    pub(super) fn of_state_metrics(&self) -> Vec<Self> {
        let own = Self { dialect: self.dialect, ..Self::default() };
        let container_label = if self.has_containers() { &self.container_label } else { &own.container_label }.clone();
        let (namespace_label, pod_label) = (self.namespace_label.clone(), self.pod_label.clone());
        let relabelled = Self { namespace_label, pod_label, container_label, ..own.clone() };
        if relabelled == own { vec![own] } else { vec![own, relabelled] }
    }
}
