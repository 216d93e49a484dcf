//! What can be amiss with a source's series, in the words that `doctor`, `scan` and the operator's conditions share.

use std::fmt;

use super::Division;
use crate::prometheus::config::LONGEST_SCRAPE_INTERVAL;
use crate::series::duration::{self, DAY, HOUR};

/// The seconds by which a history may fall short, so that a retention of just the wanted length passes.
pub(super) const SPARED: i64 = HOUR;

/// Durations are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// None under the source's stated scheme, or under any known one.
    NoSeries {
        namespace: String,
        is_stated: bool,
    },
    WholePods,
    NoMemory {
        metric: String,
    },
    NoStateMetrics,
    /// No running pod has a series.
    OtherPods,
    Mixed(Division),
    /// `delay` would make up for it.
    Late {
        age: i64,
        delay: i64,
    },
    SlowScrapes {
        interval: i64,
    },
    /// Older samples are further apart than new ones.
    Thinned {
        interval: i64,
    },
    ShortHistory {
        held: i64,
        wanted: i64,
    },
}

impl Flaw {
    /// For series that go back `held` seconds. Only whole days count.
    pub fn of_history(held: i64, wanted: i64) -> Option<Self> {
        let days = (held + SPARED) / DAY;
        (days < wanted / DAY).then_some(Self::ShortHistory { held: days * DAY, wanted })
    }

    pub fn cause(&self) -> String {
        let span = |seconds: &i64| duration::format(*seconds);
        match self {
            Self::NoSeries { namespace, is_stated } => {
                let names = if *is_stated { "the source's scheme" } else { "any name that foresail knows" };
                format!("Prometheus has no recent CPU series of namespace {namespace} under {names}")
            }
            Self::WholePods => {
                "the series have no container label, as with the Docker runtime, so only whole pods can be read".into()
            }
            Self::NoMemory { metric } => format!("there is no {metric}, so memory cannot be a metric"),
            Self::NoStateMetrics => "there are no series of kube-state-metrics, so a scan counts the pods".into(),
            Self::OtherPods => "none of the series is of a pod that runs in this cluster".into(),
            Self::Mixed(division) => format!("the series come from several clusters, told apart by {division}"),
            Self::Late { age, .. } => format!("the newest CPU sample is {} old", span(age)),
            Self::SlowScrapes { interval } => {
                format!("samples are about {} apart, so a rise shows late", span(interval))
            }
            Self::Thinned { interval } => {
                format!("older samples are thinned out to one in {}, which leaves gaps in the history", span(interval))
            }
            Self::ShortHistory { held, wanted } => {
                let held = if *held < DAY { "less than a day".to_owned() } else { format!("only {}", span(held)) };
                format!("the series go back {held} of the {} wanted", span(wanted))
            }
        }
    }

    pub fn remedy(&self) -> String {
        match self {
            Self::NoSeries { is_stated: true, .. } => {
                "if pods run there, check the source's scheme and labels, or leave the scheme out to have it found"
                    .into()
            }
            Self::NoSeries { is_stated: false, .. } => "if pods run there, have the kubelet's /metrics/cadvisor \
                 scraped and check the source's labels, or state the names in the source's scheme"
                .into(),
            Self::WholePods => "leave container out of the metric, or scrape the kubelet's /metrics/resource".into(),
            Self::NoMemory { .. } => "keep that series, or name another in the source's scheme.memoryMetric".into(),
            Self::NoStateMetrics => "install kube-state-metrics to have Pending pods and past requests seen".into(),
            Self::OtherPods => "check that this is the cluster's own Prometheus, and the source's labels".into(),
            Self::Mixed(Division { label, own: Some(value), .. }) => {
                format!("give the source labels: {{{label}: {value:?}}}, in a file for --sources or the chart's values")
            }
            Self::Mixed(Division { label, .. }) => {
                format!(
                    "give this cluster's {label} in the source's labels, in a file for --sources or the chart's values"
                )
            }
            Self::Late { delay, .. } => format!(
                "if samples arrive late, give the source delay: {}; if not, check the scrapes and both clocks",
                duration::format(*delay)
            ),
            Self::SlowScrapes { .. } => "scrape the kubelet every 30s".into(),
            Self::Thinned { interval } if *interval <= LONGEST_SCRAPE_INTERVAL => {
                format!("give the source scrapeInterval: {}", duration::format(*interval))
            }
            Self::Thinned { .. } => "keep raw samples for longer, or use a shorter history".into(),
            Self::ShortHistory { wanted, .. } => format!(
                "unless Prometheus or the namespace is new, raise the retention to {} \
                 (prometheus.prometheusSpec.retention in kube-prometheus-stack, which keeps 10d)",
                duration::format(wanted + DAY)
            ),
        }
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}: {}", self.cause(), self.remedy())
    }
}
