//! A replica count with the arithmetic behind it.

use std::fmt;

use crate::series::duration;

/// The outcome of one decision.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    /// The count to ask for.
    pub replicas: u32,
    /// What the metrics alone ask for, if any is known.
    pub needed: Option<u32>,
    /// Why the count is not `needed`, or the event that `needed` is for.
    pub limit: Option<Limit>,
    pub metrics: Vec<MetricDecision>,
}

/// One metric's part in a decision.
#[derive(Clone, Debug, PartialEq)]
pub struct MetricDecision {
    pub name: String,
    pub current: Option<f64>,
    pub at_least: Option<f64>,
    pub upper: Option<f64>,
    pub capacity: f64,
    /// `ceil(max(upper, current) / capacity)`, if either is known.
    pub replicas: Option<u32>,
}

/// Why the count is not what the metrics ask for. Where several sources ask for the same count, the first listed is named.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    SwitchedOff,
    Schedule(String),
    /// The named schedule announces a multiple of the usual demand.
    Event {
        name: String,
        factor: String,
    },
    BetweenSchedules,
    /// The ready pods are full by the named metric.
    Saturated(String),
    /// The named guard is broken.
    Guard(String),
    /// Workers that were added to the named queue added no throughput.
    WorkersStalled(String),
    /// What more workers would achieve for the named queue is not known yet.
    WorkersUnproven(String),
    /// Messages of the named queue wait or are in progress.
    Backlog(String),
    /// The named metric is unknown.
    UnknownDemand(String),
    /// The named metric fell far below its forecast.
    OutageHold(String),
    /// The named metric's history is still being loaded.
    Loading(String),
    PodsUnready,
    /// One pod is full by the named metric, and the others are not.
    UnevenLoad(String),
    /// The named metric is falling steeply.
    Falling(String),
    /// The calendar expects a peak of the named metric.
    ExpectedPeak(String),
    /// An idle workload sleeps, or does not.
    Idle,
    ArrivalLikely,
    /// What the workers cannot take at once may wait.
    MayWait,
    /// The plan has fewer replicas than the bound asks for.
    NotWorthAStart,
    /// The plan adds more, for what it expects within so many seconds.
    RisingAhead(i64),
    /// The plan keeps more, for the same reason.
    NeededAgain(i64),
    /// The named metric would look as if the pods were full, with fewer replicas.
    Headroom(String),
    /// The named metric may be more than it reads.
    DemandUncertain(String),
    /// The newest replicas have had no time to serve.
    NotYetServed,
    /// With free starts: the forecast is not clearly lower yet.
    ForecastNoise,
    Tolerance,
    ScaleUpWindow,
    ScaleDownWindow,
    ScaleUpRate,
    ScaleDownRate,
    /// A queue has so many partitions.
    Partitions(u32),
    MinReplicas,
    MaxReplicas,
    Paused,
}

impl Limit {
    /// The fixed name used in conditions, events and metric labels.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::SwitchedOff => "SwitchedOff",
            Self::Schedule(_) => "Schedule",
            Self::Event { .. } => "DemandEvent",
            Self::BetweenSchedules => "BetweenSchedules",
            Self::Saturated(_) => "Saturated",
            Self::Guard(_) => "GuardBroken",
            Self::WorkersStalled(_) => "WorkersStalled",
            Self::WorkersUnproven(_) => "WorkersUnproven",
            Self::Backlog(_) => "Backlog",
            Self::MayWait => "MayWait",
            Self::Partitions(_) => "Partitions",
            Self::Headroom(_) => "Headroom",
            Self::PodsUnready => "PodsUnready",
            Self::UnevenLoad(_) => "UnevenLoad",
            Self::Falling(_) => "Falling",
            Self::DemandUncertain(_) => "DemandUncertain",
            Self::UnknownDemand(_) => "UnknownDemand",
            Self::Loading(_) => "LoadingHistory",
            Self::OutageHold(_) => "OutageHold",
            Self::ExpectedPeak(_) => "ExpectedPeak",
            Self::NotWorthAStart => "NotWorthAStart",
            Self::RisingAhead(_) => "RisingAhead",
            Self::NeededAgain(_) => "NeededAgain",
            Self::NotYetServed => "NotYetServed",
            Self::Idle => "Idle",
            Self::ArrivalLikely => "ArrivalLikely",
            Self::ForecastNoise => "ForecastNoise",
            Self::Tolerance => "Tolerance",
            Self::ScaleUpWindow => "ScaleUpStabilized",
            Self::ScaleDownWindow => "ScaleDownStabilized",
            Self::ScaleUpRate => "ScaleUpLimit",
            Self::ScaleDownRate => "ScaleDownLimit",
            Self::MinReplicas => "MinReplicas",
            Self::MaxReplicas => "MaxReplicas",
            Self::Paused => "Paused",
        }
    }
}

/// A clause that follows "because".
impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::SwitchedOff => write!(out, "someone scaled the target to zero"),
            Self::Schedule(name) => write!(out, "schedule {name} sets a floor"),
            Self::Event { name, factor } => write!(out, "{name} is to bring {factor} times the usual demand"),
            Self::BetweenSchedules => write!(out, "no schedule holds, and cpu and memory count only while one does"),
            Self::Saturated(name) => write!(out, "the ready pods are full, so {name} may be far more than it reads"),
            Self::Guard(name) => write!(out, "guard {name} is above its limit, so the pods count as full"),
            Self::WorkersStalled(name) => write!(out, "the workers last added to {name} added no throughput"),
            Self::WorkersUnproven(name) => write!(out, "the workers of {name} must first show what they achieve"),
            Self::Backlog(name) => write!(out, "messages of {name} are waiting or in progress"),
            Self::MayWait => write!(out, "what they cannot take at once may wait within maxWait"),
            Self::Partitions(count) => write!(out, "the consumers share {count} partitions"),
            Self::Headroom(name) => write!(out, "with fewer, {name} could not show whether the pods keep up"),
            Self::UnevenLoad(name) => write!(out, "{name} is spread unevenly, and the busiest pod is full"),
            Self::Falling(name) => write!(out, "{name} is falling steeply, which may be the start of an outage"),
            Self::DemandUncertain(name) => write!(out, "{name} may be more than it reads"),
            Self::PodsUnready => write!(out, "too few pods are ready"),
            Self::UnknownDemand(name) => write!(out, "{name} is unknown, which forbids a scale-down"),
            Self::Loading(name) => write!(out, "the history of {name} is still loading"),
            Self::OutageHold(name) => write!(out, "{name} fell far below its forecast, which may be an outage"),
            Self::ExpectedPeak(name) => write!(out, "{name} rose steeply at this time on three earlier days like this"),
            Self::NotWorthAStart => write!(out, "more are too unlikely to be used to pay for starting them"),
            Self::RisingAhead(span) => write!(out, "one step now covers the next {}", duration::format(*span)),
            Self::NeededAgain(span) => {
                write!(
                    out,
                    "they may be needed again within {}, and keeping them costs less than new starts",
                    duration::format(*span)
                )
            }
            Self::NotYetServed => write!(out, "the newest pods have not served yet"),
            Self::Idle => write!(out, "nothing is likely to arrive soon enough to pay for a replica"),
            Self::ArrivalLikely => write!(out, "something is likely to arrive soon"),
            Self::ForecastNoise => write!(out, "the forecast is not clearly lower yet"),
            Self::Tolerance => write!(out, "the change is within the tolerance"),
            Self::ScaleUpWindow => write!(out, "the scale-up window has not passed"),
            Self::ScaleDownWindow => write!(out, "the scale-down window has not passed"),
            Self::ScaleUpRate => write!(out, "behavior.scaleUp limits the change"),
            Self::ScaleDownRate => write!(out, "behavior.scaleDown limits the change"),
            Self::MinReplicas => write!(out, "that is minReplicas"),
            Self::MaxReplicas => write!(out, "that is maxReplicas"),
            Self::Paused => write!(out, "removals are paused"),
        }
    }
}

impl Decision {
    /// One sentence with the arithmetic of the metric that asked for most, and the limit that applied.
    pub fn reason(&self) -> String {
        let leading = self.metrics.iter().rev().max_by_key(|metric| metric.replicas);
        let arithmetic = match (leading, self.needed) {
            (Some(metric), Some(needed)) => {
                let least = metric.at_least.map(|least| format!("at least {}", format_amount(least)));
                let now = metric.current.map(format_amount).or(least).unwrap_or_else(|| "unknown".to_owned());
                let demand = match metric.upper {
                    Some(upper) => format!("max(bound {}, now {now})", format_amount(upper)),
                    None => format!("now {now}"),
                };
                format!("{}: {demand} / {} per replica needs {needed}", metric.name, format_amount(metric.capacity))
            }
            _ => "No metric is known".to_owned(),
        };
        match &self.limit {
            Some(limit) => format!("{arithmetic}; the count is {} because {limit}.", self.replicas),
            None => format!("{arithmetic}."),
        }
    }
}

/// A demand or capacity to about four significant digits.
pub fn format_amount(value: f64) -> String {
    let size = value.abs();
    if size != 0.0 && !(1e-3..1e7).contains(&size) {
        return format!("{value:.3e}");
    }
    let decimals = (3.0 - size.max(1e-3).log10().floor()).max(0.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}
