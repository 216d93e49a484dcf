//! What a part of a query measures, and what each function and operator makes of that.

use super::NotDemand::{self, Backlog, Latency, Mean, Share};

/// Labels that tell one pod's series from another's.
const POD_LABELS: [&str; 6] = ["pod", "pod_name", "kubernetes_pod_name", "exported_pod", "instance", "k8s_pod_name"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// A number that does not follow the load, or a comparison's 0 or 1.
    Factor,
    /// A count of pods, or a series for each that can be counted.
    Pods,
    /// Series as they are stored. They may be each pod's own, or one total that every pod repeats.
    Gauge,
    /// Counters' rates, before they are added up.
    Rates,
    /// A series for each pod.
    OfEachPod,
    /// The seconds that requests took, which over their count is a latency.
    TimeSpent,
    /// A position in a log of messages.
    Offset,
    Total,
    Not(NotDemand),
}

/// An aggregation's `by` or `without`.
#[derive(Default)]
pub struct Grouping<'a> {
    pub is_without: bool,
    pub labels: Vec<&'a str>,
}

impl Grouping<'_> {
    fn keeps_pods_apart(&self) -> bool {
        self.labels.iter().any(|label| POD_LABELS.contains(label)) != self.is_without
    }
}

impl Quantity {
    /// The result of a function or an aggregation, of which this is the argument that is no mere factor.
    pub fn through(self, function: &str, grouping: &Grouping) -> Self {
        let of_parts = matches!(self, Self::Gauge | Self::Rates | Self::OfEachPod);
        match (function, self) {
            ("histogram_quantile" | "histogram_avg", _) => Self::Not(Latency),
            ("histogram_fraction", _) => Self::Not(Share),
            ("histogram_sum", _) | ("rate" | "irate" | "increase", Self::TimeSpent) => Self::TimeSpent,
            // Only a counter has a rate, whatever its name says.
            ("rate" | "irate" | "increase", _) => Self::Rates,
            ("count_over_time" | "absent", _) => Self::Factor,
            ("count", _) => Self::Pods,
            ("sum", _) if of_parts && grouping.keeps_pods_apart() && !grouping.is_without => Self::OfEachPod,
            ("sum", _) if of_parts => Self::Total,
            ("avg" | "max" | "min", _) if of_parts && grouping.keeps_pods_apart() => Self::OfEachPod,
            ("avg" | "quantile", _) if of_parts || self == Self::TimeSpent => Self::Not(Mean),
            ("max" | "min" | "topk" | "bottomk", Self::Rates | Self::OfEachPod) => Self::Not(Mean),
            _ => self,
        }
    }

    /// The result of a binary operator that is not a comparison with `bool`.
    pub fn with(self, operator: &str, right: Self) -> Self {
        match (self, operator, right) {
            (_, "and" | "unless", _) | (_, _, Self::Factor) => self,
            (Self::TimeSpent, "/", _) => Self::Not(Latency),
            (Self::Not(_), "/", _) => self,
            (_, "/", Self::Pods) => Self::Not(Mean),
            (_, "/", _) => Self::Not(Share),
            (Self::Factor, ..) => right,
            (_, "==" | "!=" | "<" | "<=" | ">" | ">=", _) => self,
            // A mean times the pods, a share times its whole, or a latency times a rate.
            (Self::Not(Mean | Share | Latency), "*", Self::Pods | Self::Total)
            | (Self::Pods | Self::Total, "*", Self::Not(Mean | Share | Latency)) => Self::Total,
            (Self::Offset, "-", Self::Offset) => Self::Not(Backlog),
            (Self::Not(_), ..) => self,
            (_, _, Self::Not(_)) => right,
            _ => self,
        }
    }

    /// What is wrong with this as a whole query.
    pub fn flaw(self) -> Option<NotDemand> {
        match self {
            Self::Not(flaw) => Some(flaw),
            Self::OfEachPod => Some(Mean),
            _ => None,
        }
    }
}
