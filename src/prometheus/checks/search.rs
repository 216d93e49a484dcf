//! Finding the scheme of a namespace's series.

use crate::control::Resource;
use crate::prometheus::client::When;
use crate::prometheus::promql::{escape_regex, quote};
use crate::prometheus::scheme::Dialect;
use crate::prometheus::{Client, QueryError, Scheme};
use crate::series::read::answer::Stream;

/// The metrics for CPU and memory: the kubelet's, then OpenTelemetry's as each way of translating them spells them.
const METRICS: [(&str, &str); 6] = [
    ("container_cpu_usage_seconds_total", "container_memory_working_set_bytes"),
    ("container_cpu_time_seconds_total", "container_memory_working_set_bytes"),
    ("container_cpu_time_total", "container_memory_working_set"),
    ("container_cpu_time", "container_memory_working_set"),
    ("container.cpu.time_seconds_total", "container.memory.working_set_bytes"),
    ("container.cpu.time", "container.memory.working_set"),
];
/// Where a series has one of the first labels of these lists, the plain label names the exporter and not its subject.
const NAMESPACE_LABELS: [&str; 8] = [
    "exported_namespace",
    "container_label_io_kubernetes_pod_namespace",
    "namespace",
    "k8s_namespace_name",
    "k8s.namespace.name",
    "kubernetes_namespace",
    "k8s_namespace",
    "namespace_name",
];
const POD_LABELS: [&str; 7] = [
    "exported_pod",
    "container_label_io_kubernetes_pod_name",
    "k8s_pod_name",
    "k8s.pod.name",
    "pod",
    "pod_name",
    "kubernetes_pod_name",
];
const CONTAINER_LABELS: [&str; 6] = [
    "exported_container",
    "container_label_io_kubernetes_container_name",
    "k8s_container_name",
    "k8s.container.name",
    "container",
    "container_name",
];
/// Labels with dots are asked for apart, since a server that cannot read them refuses the whole query.
const ATTEMPTS: [(bool, Dialect); 3] = [(false, Dialect::PromQl), (true, Dialect::PromQl), (true, Dialect::MetricsQl)];

impl Client {
    /// The scheme under which the namespace has series shortly before `at`. The kubelet's takes one request.
    pub(super) async fn search(&self, at: i64) -> Result<Option<Scheme>, QueryError> {
        let stated = &self.connection.config.scheme;
        let likeliest = stated.clone().unwrap_or_default();
        match self.has(&self.containers(&likeliest).series(Resource::Cpu), at).await {
            Ok(true) => return Ok(Some(likeliest)),
            outcome if stated.is_some() => return outcome.map(|_| None),
            Ok(false) | Err(QueryError::InvalidQuery(_) | QueryError::QueryFailed(_)) => {}
            Err(error) => return Err(error),
        }
        for (with_dots, dialect) in ATTEMPTS {
            let streams = match self.ask(&self.specimens(with_dots, dialect), When::At(at)).await {
                Ok(answer) => answer.streams,
                Err(QueryError::InvalidQuery(_) | QueryError::QueryFailed(_)) => continue,
                Err(error) => return Err(error),
            };
            let schemes = streams.iter().filter_map(|stream| recognise(stream, self.namespace(), dialect));
            if let Some((_, scheme)) = schemes.min_by_key(|(rank, _)| *rank) {
                return Ok(Some(scheme));
            }
        }
        Ok(None)
    }

    /// Gives one series of the namespace for each known metric and name of a container.
    fn specimens(&self, with_dots: bool, dialect: Dialect) -> String {
        let speller = Scheme { dialect, ..Scheme::default() };
        let metrics = quote(&METRICS.map(|(cpu, _)| escape_regex(cpu)).join("|"));
        let (namespace, cluster) = (quote(self.namespace()), speller.matchers(self.cluster_labels()));
        let recent = |label| {
            format!("last_over_time({{__name__=~{metrics},{}={namespace}{cluster}}}[15m])", speller.spell(label))
        };
        let labels = NAMESPACE_LABELS.into_iter().filter(|label| label.contains('.') == with_dots);
        let series = labels.map(recent).collect::<Vec<_>>().join(" or ");
        let containers = speller.list(CONTAINER_LABELS.into_iter().filter(|label| with_dots || !label.contains('.')));
        format!("topk by(__name__,{containers})(1,{series})")
    }
}

/// The scheme that `stream` follows, with a rank that is lowest for the best.
fn recognise(stream: &Stream, namespace: &str, dialect: Dialect) -> Option<((bool, usize, usize), Scheme)> {
    let names_one = |label: &&str| stream.label(label).is_some_and(|value| !matches!(value, "" | "POD"));
    let metric = METRICS.iter().position(|(cpu, _)| stream.label("__name__") == Some(cpu))?;
    let container = CONTAINER_LABELS.iter().position(names_one);
    let scheme = Scheme {
        cpu_metric: METRICS[metric].0.into(),
        memory_metric: METRICS[metric].1.into(),
        namespace_label: NAMESPACE_LABELS.into_iter().find(|label| stream.label(label) == Some(namespace))?.into(),
        pod_label: POD_LABELS.into_iter().find(names_one)?.into(),
        container_label: container.map_or("", |index| CONTAINER_LABELS[index]).into(),
        dialect,
    };
    Some(((container.is_none(), metric, container.unwrap_or(0)), scheme))
}
