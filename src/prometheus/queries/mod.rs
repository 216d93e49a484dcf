//! What to ask Prometheus about a metric: its total, and the figures by which the controller judges that.

mod built_in;
mod pod_names;
mod queue;
mod rates;
mod workload;

use std::collections::BTreeMap;

pub(super) use self::built_in::Containers;
pub use self::pod_names::{knows_pod_names, pod_names};
pub(super) use self::queue::{Lack, QueueTexts};
pub use self::queue::{queue_window, required_series};
pub use self::rates::rate_window;
pub use self::workload::{Subject, WorkloadQueries};
use super::Scheme;
use crate::api::limits::QUERY_LENGTH;
use crate::api::{MetricSpec, QueueSpec, TargetRef};
use crate::control::{Resource, Sampling};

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

/// What to ask about one metric. The client puts it into words, since only it knows the source's [`Scheme`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Queries(Option<Question>);

#[derive(Clone, Debug, PartialEq)]
enum Question {
    /// Only its value counts.
    Plain(String),
    Written {
        query: String,
        target: TargetRef,
    },
    /// Its total is the arrivals.
    Queue {
        queue: Box<QueueSpec>,
        target: TargetRef,
        window: i64,
        cluster: BTreeMap<String, String>,
    },
    BuiltIn {
        resource: Resource,
        namespace: String,
        target: TargetRef,
        container: Option<String>,
        sampling: Sampling,
        cluster: BTreeMap<String, String>,
        left_out: Vec<String>,
    },
}

/// The PromQL of one metric.
#[derive(Default)]
pub(super) struct Texts {
    /// The user's query, as it was written.
    pub written: Option<String>,
    /// The same between the last two scrapes.
    pub latest: Option<String>,
    /// Each gives several figures, told apart by [`FIGURE_LABEL`].
    pub figures: Vec<String>,
}

/// How the figures are asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    Sums,
    /// For recent times: the same figures, and what tells the pods apart. For cpu and memory, some come as a part for
    /// each pod, which is half the work for the server.
    ByPod,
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
        let target = target.clone();
        Self(Some(match (metric.resource, metric.queue.clone()) {
            (_, Some(queue)) => {
                Question::Queue { queue: queue.into(), target, window: sampling.window, cluster: cluster.clone() }
            }
            (None, _) => Question::Written { query: metric.query.clone().unwrap_or_default(), target },
            (Some(resource), _) => Question::BuiltIn {
                resource,
                namespace: namespace.to_owned(),
                target,
                container: metric.container.clone(),
                sampling,
                cluster: cluster.clone(),
                left_out: left_out.to_vec(),
            },
        }))
    }

    /// For a series that no count is decided by, and that needs no judging.
    pub fn plain(query: &str) -> Self {
        Self(Some(Question::Plain(query.to_owned())))
    }

    pub(super) fn is_built_in(&self) -> bool {
        matches!(self.0, Some(Question::BuiltIn { .. }))
    }

    pub(super) fn is_of_one_container(&self) -> bool {
        matches!(self.0, Some(Question::BuiltIn { container: Some(_), .. }))
    }

    fn containers<'a>(&self, scheme: &'a Scheme) -> Option<(Containers<'a>, Resource, Sampling)> {
        let Some(Question::BuiltIn { resource, namespace, target, container, sampling, cluster, left_out }) = &self.0
        else {
            return None;
        };
        let containers = Containers::new(scheme, namespace, Some(target), container.as_deref(), cluster);
        Some((containers.without(left_out), *resource, *sampling))
    }

    pub(super) fn queue(&self, scheme: &Scheme) -> Option<QueueTexts> {
        let Some(Question::Queue { queue, window, cluster, .. }) = &self.0 else { return None };
        Some(queue::texts(queue, *window, scheme, cluster))
    }

    /// The query for the total, if the user wrote all of it.
    fn written(&self) -> Option<(&String, &TargetRef)> {
        match self.0.as_ref()? {
            Question::Written { query, target } => Some((query, target)),
            Question::Queue { queue, target, .. } => Some((queue.arrivals.as_ref()?, target)),
            _ => None,
        }
    }

    pub(super) fn texts(&self, scheme: &Scheme, detail: Detail) -> Texts {
        if let Some(Question::Plain(query)) = &self.0 {
            return Texts { written: Some(query.clone()), ..Texts::default() };
        }
        if let Some((query, target)) = self.written() {
            let mut figures = rates::figures(query, target, scheme);
            if detail == Detail::ByPod {
                figures.extend(rates::largest_share(query, scheme));
            }
            return Texts { written: Some(query.clone()), latest: rates::latest(query), figures: batches(figures) };
        }
        if let Some(QueueTexts { arrivals, scrapes, .. }) = self.queue(scheme) {
            let figures = batches(scrapes.map(|query| (Figure::Scrapes, query)).into_iter().collect());
            return Texts { written: Some(arrivals), latest: None, figures };
        }
        let figures = self.containers(scheme).map(|(containers, resource, sampling)| match detail {
            Detail::Sums => containers.figures(resource, sampling),
            Detail::ByPod => containers.figures_by_pod(resource, sampling),
        });
        Texts { figures: batches(figures.unwrap_or_default()), ..Texts::default() }
    }

    /// Gives the seconds between the kubelet's samples.
    pub(super) fn scrape_interval(&self, scheme: &Scheme) -> Option<String> {
        self.containers(scheme).map(|(containers, resource, _)| containers.scrape_interval(resource))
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
        let figures = |detail| queries.texts(&Scheme::default(), detail).figures.concat().matches(FIGURE_LABEL).count();
        assert_eq!([Detail::Sums, Detail::ByPod].map(figures), [8, 5]);
    }
}
