//! What to ask Prometheus about a metric: its total, and the figures by which the controller judges that.

mod built_in;
mod pod_names;
mod rates;
mod workload;

use std::collections::BTreeMap;

pub(super) use self::built_in::CLUSTER_LABELS;
pub use self::pod_names::{knows_pod_names, pod_names};
pub use self::rates::rate_window;
pub use self::workload::{Subject, WorkloadQueries, kubelet_probe};
use crate::api::limits::QUERY_LENGTH;
use crate::api::{MetricSpec, TargetRef};
use crate::control::Sampling;

/// The label that tells the figures of one answer apart.
pub(super) const FIGURE_LABEL: &str = "foresail_figure";
/// Figures are asked for together up to this many characters, which a proxy still takes in a URL once it is escaped.
const BATCH_LENGTH: usize = 2500;

/// One of the numbers that make a [`crate::control::Reading`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Figure {
    Total,
    Latest,
    Sources,
    /// Of the sources, those that are the target's pods, and those that are any pod.
    OwnPods,
    AnyPods,
    Scrapes,
    Clusters,
    Settled,
    Warm,
    WarmPods,
    Largest,
    /// The busiest pod's share of a query's first rate.
    LargestShare,
}

impl Figure {
    pub const COUNT: usize = Self::LargestShare as usize + 1;
}

/// The PromQL of one metric.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Queries {
    /// The user's query, as it was written.
    pub(super) written: Option<String>,
    /// The same between the last two scrapes.
    pub(super) latest: Option<String>,
    /// Each gives several figures, told apart by [`FIGURE_LABEL`].
    pub(super) figures: Vec<String>,
    /// For recent times: the same figures, and what tells the pods apart. For cpu and memory, some come as a part for
    /// each pod, which is half the work for the server.
    pub(super) figures_by_pod: Vec<String>,
    /// Gives the seconds between the kubelet's samples.
    pub scrape_interval: Option<String>,
}

impl Queries {
    /// `cluster` holds the labels that tell this cluster's series from others'. The cpu and memory of pods whose names
    /// begin with one of `left_out` do not count.
    pub fn new(
        namespace: &str,
        target: &TargetRef,
        metric: &MetricSpec,
        sampling: Sampling,
        cluster: &BTreeMap<String, String>,
        left_out: &[String],
    ) -> Self {
        let Some(resource) = metric.resource else {
            let written = metric.query.clone().unwrap_or_default();
            let (latest, figures) = (rates::latest(&written), rates::figures(&written, target));
            let figures_by_pod = batches(figures.iter().cloned().chain(rates::largest_share(&written)).collect());
            return Self {
                written: Some(written),
                latest,
                figures: batches(figures),
                figures_by_pod,
                scrape_interval: None,
            };
        };
        let containers =
            built_in::Containers::new(namespace, target, metric.container.as_deref(), cluster).without(left_out);
        Self {
            figures: batches(containers.figures(resource, sampling)),
            figures_by_pod: batches(containers.figures_by_pod(resource, sampling)),
            scrape_interval: Some(containers.scrape_interval(resource)),
            ..Self::default()
        }
    }
}

fn batches(figures: Vec<(Figure, String)>) -> Vec<String> {
    let mut batches: Vec<String> = Vec::new();
    for (figure, query) in figures {
        let labelled = format!(r#"label_replace({query},"{FIGURE_LABEL}","{}","job",".*")"#, figure as usize);
        match batches.last_mut() {
            Some(batch) if batch.len() + labelled.len() < BATCH_LENGTH => *batch += &format!(" or {labelled}"),
            _ => batches.push(labelled),
        }
    }
    // Only a user's very long selector can lead to this, and the figures are then done without.
    batches.retain(|batch| batch.len() <= QUERY_LENGTH);
    batches
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_longest_built_in_query_can_be_sent_with_every_figure() {
        let metric = json!({"name": "m", "resource": "cpu", "utilization": 70, "container": "c".repeat(63)});
        let target = TargetRef { api_version: "a/v1".into(), kind: "Other".into(), name: "a".repeat(253) };
        let sampling = Sampling { window: 120, scrape_interval: 30, warm_up: 60 };
        let metric = serde_json::from_value(metric).unwrap();
        let queries = Queries::new(&"n".repeat(63), &target, &metric, sampling, &BTreeMap::new(), &[]);
        assert_eq!(queries.figures.concat().matches(FIGURE_LABEL).count(), 8);
        assert_eq!(queries.figures_by_pod.concat().matches(FIGURE_LABEL).count(), 5);
    }
}
