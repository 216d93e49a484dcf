//! The queries for cpu and memory, on the containers' series.

use std::collections::BTreeMap;

use super::{Figure, pod_names};
use crate::api::TargetRef;
use crate::control::{Resource, Sampling};
use crate::prometheus::Scheme;
use crate::prometheus::promql::{escape_regex, quote, selector};

/// The containers of one workload or namespace.
pub struct Containers<'a> {
    scheme: &'a Scheme,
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

impl<'a> Containers<'a> {
    /// Those of `target`, or of the whole namespace.
    pub fn new(
        scheme: &'a Scheme,
        namespace: &str,
        target: Option<&TargetRef>,
        container: Option<&str>,
        cluster: &BTreeMap<String, String>,
    ) -> Self {
        let label = scheme.spell(&scheme.container_label);
        let containers = match (container, scheme.has_containers()) {
            // The kubelet also reports each pod's total and its pause container, under these two names.
            (None, true) => format!(r#",{label}!="",{label}!="POD""#),
            (None, false) => String::new(),
            (Some(name), true) => format!(",{label}={}", quote(name)),
            // A pod's total must not pass for the use of one container.
            (Some(name), false) => format!(",container={}", quote(name)),
        };
        let pods = target.map_or(r#"!="""#.to_owned(), |target| format!("=~{}", quote(&pod_names(target))));
        let [namespace_label, pod_label] = [&scheme.namespace_label, &scheme.pod_label].map(|name| scheme.spell(name));
        let (namespace, cluster) = (quote(namespace), scheme.matchers(cluster));
        Self { scheme, matchers: format!("{namespace_label}={namespace},{pod_label}{pods}{containers}{cluster}") }
    }

    /// Leaves out the pods whose names begin with one of `stems`.
    pub fn without(mut self, stems: &[String]) -> Self {
        if !stems.is_empty() {
            let stems: Vec<String> = stems.iter().map(|stem| escape_regex(stem)).collect();
            self.matchers += &format!(",{}!~{}", self.pod(), quote(&format!("({}).*", stems.join("|"))));
        }
        self
    }

    pub fn series(&self, resource: Resource) -> String {
        self.named(self.scheme.metric(resource))
    }

    /// Their series of the metric `name`.
    pub fn named(&self, name: &str) -> String {
        selector(name, &self.matchers)
    }

    /// The label that names a pod.
    pub fn pod(&self) -> String {
        self.scheme.spell(&self.scheme.pod_label)
    }

    /// The labels that name a container.
    pub fn container(&self) -> String {
        self.scheme.list([self.scheme.pod_label.as_str(), &self.scheme.container_label])
    }

    /// The clusters that `readings` come from, going by the usual labels.
    pub fn clusters(&self, readings: &str) -> String {
        format!("count(count by({})({readings}))", self.scheme.list(self.scheme.cluster_labels()))
    }

    /// The maximum, because a kubelet may be scraped twice and a restarted container lingers beside its successor.
    fn each(&self, readings: &str) -> String {
        format!("max by({})({readings})", self.container())
    }

    fn total(&self, readings: &str) -> String {
        format!("sum({})", self.each(readings))
    }

    pub fn by_pod(&self, readings: &str) -> String {
        format!("sum by({})({})", self.pod(), self.each(readings))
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
                    (Figure::Total, self.total(&rate)),
                    (Figure::Settled, self.total(&format!("{rate} {}", older_than(warm_up + window)))),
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
        let pods = |readings: &str| format!("count(count by({})({readings}))", self.pod());
        figures.push((sum, self.total(&latest)));
        if resource == Resource::Memory {
            figures.push((Figure::Largest, format!("max({})", self.by_pod(&warm))));
        }
        figures.extend([
            (Figure::Clusters, self.clusters(&current)),
            (Figure::Sources, pods(&latest)),
            (Figure::Warm, self.total(&warm)),
            (Figure::WarmPods, pods(&warm)),
        ]);
        figures
    }

    /// The sums over pods as a series for each pod, from which the counts follow. A server's work goes by the selectors
    /// in a query, and these have 11 for cpu and 5 for memory, where [`Self::figures`] has 20 and 15.
    pub fn figures_by_pod(&self, resource: Resource, sampling: Sampling) -> Vec<(Figure, String)> {
        let Parts { over_window: mut figures, latest: (sum, latest), warm, .. } = self.parts(resource, sampling);
        let scheme = self.scheme;
        let mut latest = format!("max by({},{})({latest})", self.container(), scheme.list(scheme.cluster_labels()));
        if scheme.has_containers() {
            latest = format!("sum without({})({latest})", scheme.spell(&scheme.container_label));
        }
        figures.extend([(sum, latest), (Figure::Warm, self.by_pod(&warm))]);
        figures
    }

    /// The median over the containers of the mean time between their recent samples.
    pub fn scrape_interval(&self, resource: Resource) -> String {
        let series = self.series(resource);
        let times = |end: &str| format!("{end}_over_time(timestamp({series})[15m:15s])");
        format!("quantile(0.5,({}-{})/(count_over_time({series}[15m])-1>1))", times("max"), times("min"))
    }
}
