//! The queries for cpu and memory, on the kubelet's series.

use std::collections::BTreeMap;

use super::{Figure, pod_names};
use crate::api::TargetRef;
use crate::control::{Resource, Sampling};
use crate::prometheus::promql::{escape_regex, quote};

/// The labels by which stores usually tell clusters apart.
pub const CLUSTER_LABELS: &str = "cluster,cluster_name,cluster_id,k8s_cluster,k8s_cluster_name,kubernetes_cluster";

/// The containers of one workload.
pub struct Containers {
    matchers: String,
}

/// What the figures of a resource are made of. All but the first have a series for each container.
struct Parts {
    /// The figures that cover a rate's whole window.
    over_window: Vec<(Figure, String)>,
    /// The containers that are still being scraped.
    current: String,
    /// Their newest readings, with the figure that is the sum of those.
    latest: (Figure, String),
    /// The newest readings of those that are past their warm-up.
    warm: String,
}

impl Containers {
    pub fn new(
        namespace: &str,
        target: &TargetRef,
        container: Option<&str>,
        cluster: &BTreeMap<String, String>,
    ) -> Self {
        // The kubelet also reports each pod's total and its pause container, under these two names.
        let every = || r#"container!="",container!="POD""#.to_owned();
        let containers = container.map_or_else(every, |name| format!("container={}", quote(name)));
        let cluster: String = cluster.iter().map(|(label, value)| format!(",{label}={}", quote(value))).collect();
        let (namespace, pods) = (quote(namespace), quote(&pod_names(target)));
        Self { matchers: format!("namespace={namespace},pod=~{pods},{containers}{cluster}") }
    }

    /// Leaves out the pods whose names begin with one of `stems`.
    pub fn without(mut self, stems: &[String]) -> Self {
        if !stems.is_empty() {
            let stems: Vec<String> = stems.iter().map(|stem| escape_regex(stem)).collect();
            self.matchers += &format!(",pod!~{}", quote(&format!("({}).*", stems.join("|"))));
        }
        self
    }

    fn series(&self, resource: Resource) -> String {
        self.named(match resource {
            Resource::Cpu => "container_cpu_usage_seconds_total",
            Resource::Memory => "container_memory_working_set_bytes",
        })
    }

    /// Their series of the metric `name`.
    pub fn named(&self, name: &str) -> String {
        format!("{name}{{{}}}", self.matchers)
    }

    fn parts(&self, resource: Resource, sampling: Sampling) -> Parts {
        let (series, Sampling { window, scrape_interval, warm_up }) = (self.series(resource), sampling);
        let older_than = |seconds: i64| format!("and {series} offset {}s", seconds.max(1));
        // The kubelet dates its samples, so Prometheus does not mark a container that has gone as stale.
        // Asking for a sample's age with `timestamp` would take sixty times as long over a range.
        let current = format!("last_over_time({series}[{}s]) and {series}", sampling.oldest_current_sample());
        let (latest, over_window) = match resource {
            Resource::Cpu => {
                let rate = format!("rate({series}[{window}s])");
                let over_window = vec![
                    (Figure::Total, total(&rate)),
                    (Figure::Settled, total(&format!("{rate} {}", older_than(warm_up + window)))),
                    (Figure::Scrapes, format!("max(count_over_time({series}[{window}s]))")),
                ];
                ((Figure::Latest, format!("irate({series}[{window}s]) and {current}")), over_window)
            }
            Resource::Memory => ((Figure::Total, current.clone()), Vec::new()),
        };
        let warm = format!("{} {}", latest.1, older_than(warm_up + scrape_interval));
        Parts { over_window, current, latest, warm }
    }

    /// Each as one series.
    pub fn figures(&self, resource: Resource, sampling: Sampling) -> Vec<(Figure, String)> {
        let Parts { over_window: mut figures, current, latest: (sum, latest), warm } = self.parts(resource, sampling);
        let pods = |readings: &str| format!("count(count by(pod)({readings}))");
        figures.push((sum, total(&latest)));
        if resource == Resource::Memory {
            figures.push((Figure::Largest, format!("max({})", by_pod(&warm))));
        }
        figures.extend([
            (Figure::Clusters, format!("count(count by({CLUSTER_LABELS})({current}))")),
            (Figure::Sources, pods(&latest)),
            (Figure::Warm, total(&warm)),
            (Figure::WarmPods, pods(&warm)),
        ]);
        figures
    }

    /// The sums over pods as a series for each pod, from which the counts follow. A server's work goes by the selectors
    /// in a query, and these have 11 for cpu and 5 for memory, where [`Self::figures`] has 20 and 15.
    pub fn figures_by_pod(&self, resource: Resource, sampling: Sampling) -> Vec<(Figure, String)> {
        let Parts { over_window: mut figures, latest: (sum, latest), warm, .. } = self.parts(resource, sampling);
        figures.extend([
            (sum, format!("sum without(container)(max by(pod,container,{CLUSTER_LABELS})({latest}))")),
            (Figure::Warm, by_pod(&warm)),
        ]);
        figures
    }

    /// The median over the containers of the mean time between their recent samples.
    pub fn scrape_interval(&self, resource: Resource) -> String {
        let series = self.series(resource);
        let times = |end: &str| format!("{end}_over_time(timestamp({series})[15m:15s])");
        format!("quantile(0.5,({}-{})/(count_over_time({series}[15m])-1>1))", times("max"), times("min"))
    }
}

/// The maximum, because a kubelet may be scraped twice and a restarted container lingers beside its successor.
fn each(readings: &str) -> String {
    format!("max by(pod,container)({readings})")
}

fn total(readings: &str) -> String {
    format!("sum({})", each(readings))
}

pub(super) fn by_pod(readings: &str) -> String {
    format!("sum by(pod)({})", each(readings))
}
