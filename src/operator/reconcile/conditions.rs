//! What a decision means for each condition, in words that name the cause and the remedy.

use super::report::{Readiness, Served};
use super::role::{Role, yielding_to};
use crate::api::Mode;
use crate::control::{Assessment, Doubt, Outcome, Pause, Verdict};
use crate::operator::fault::{Fault, Recovery};
use crate::operator::metric::Progress;
use crate::operator::pause::Paused;
use crate::series::format_time;

/// A condition, before it is dated.
pub struct Finding {
    pub kind: &'static str,
    pub holds: bool,
    pub reason: &'static str,
    pub message: String,
}

pub fn finding(kind: &'static str, holds: bool, reason: &'static str, message: impl Into<String>) -> Finding {
    Finding { kind, holds, reason, message: message.into() }
}

/// All but `Ready`, `MetricsAvailable`, `Conflict` and `CapacityLearned`.
pub fn of_decision(outcome: &Outcome, progress: &[Progress]) -> [Finding; 4] {
    let decision = &outcome.decision;
    let limited = match &decision.limit {
        Some(limit) => finding(
            "ScalingLimited",
            true,
            limit.reason(),
            format!("the count is {} because {limit}", decision.replicas),
        ),
        None => finding("ScalingLimited", false, "NotLimited", "the count is what the metrics need"),
    };
    let named = || outcome.metrics.iter().map(|metric| &metric.name).zip(progress);
    let trained = match named().find_map(|(name, progress)| Some((name, progress.unready.as_ref()?))) {
        Some((name, fault)) => finding("ForecastReady", false, fault.reason, format!("{name}: {}", fault.message)),
        None => {
            let short = named().find_map(|(name, it)| Some(format!("; for {name}, {}", it.short_history.as_ref()?)));
            let message = format!("every metric has a trained model{}", short.unwrap_or_default());
            finding("ForecastReady", true, "Trained", message)
        }
    };
    let outage = match named().find_map(|(name, it)| Some((name, format_time(it.summary.as_ref()?.outage_since?)))) {
        Some((name, since)) => {
            let message = format!(
                "{name} fell far below its forecast at {since}: capacity is kept for up to spec.outageHold, and the \
                 period is left out of training"
            );
            finding("OutageHold", true, "DemandCollapsed", message)
        }
        None => finding("OutageHold", false, "NoOutage", "no metric has collapsed"),
    };
    let hot_pod = outcome.metrics.iter().find_map(|metric| Some((&metric.name, metric.hot_pod()?)));
    let saturated = match (outcome.metrics.iter().find(|metric| metric.is_saturated()), hot_pod) {
        (Some(Assessment { name, .. }), _) => {
            let message = format!(
                "the ready pods are full, so {name} shows only what they serve: replicas are added in growing steps until \
                 it shows what is offered"
            );
            finding("Saturated", true, "PodsFull", message)
        }
        (None, Some((name, spread))) => {
            let message = format!(
                "{name} is spread unevenly: the busiest pod is full, with {spread:.1} times the mean load. No replica is \
                 removed, and more are added only while they take load off it: look for sticky sessions or long-lived \
                 connections"
            );
            finding("Saturated", true, "UnevenLoad", message)
        }
        (None, None) => finding("Saturated", false, "PodsKeepUp", "no metric shows the ready pods to be full"),
    };
    [limited, trained, outage, saturated]
}

/// `None` unless some metric's capacity is to be learned.
pub fn capacity(outcome: &Outcome) -> Option<Finding> {
    let all = || outcome.metrics.iter().filter_map(|metric| Some((metric, metric.costed.as_ref()?)));
    let (metric, costed) =
        all().min_by_key(|(metric, it)| (metric.capacity.is_some(), it.cpu.demand.least().is_some()))?;
    let name = &metric.name;
    let (reason, cause, remedy) = match costed.verdict {
        Verdict::Learned(_) if metric.capacity.or(metric.waking_capacity()).is_some() => {
            let source = match costed.cpu.demand.least() {
                Some(_) => "is learned from the pods' CPU",
                None => "stays as last learned while the pods' CPU is not known",
            };
            return Some(finding("CapacityLearned", true, "Learned", format!("{name}: the capacity {source}")));
        }
        Verdict::Learned(_) => {
            let message = format!("{name}: the pods' CPU request is not known: set one in every container");
            return Some(finding("CapacityLearned", false, "MissingRequests", message));
        }
        Verdict::Learning => (
            "Learning",
            "too few readings show the CPU of warm pods, not full, under a demand like this",
            "this takes about ten minutes of demand",
        ),
        Verdict::Unexplained => (
            "CpuUnexplained",
            "demand does not explain the pods' CPU",
            "check the query, give perReplica, or use resource: cpu to have the CPU forecast",
        ),
        Verdict::IdleAboveTarget => (
            "IdleAboveTarget",
            "a pod with no demand uses about as much CPU as utilization allows",
            "raise utilization or the pods' CPU request",
        ),
    };
    let message = format!("{name}: {cause}, so the count follows the present CPU: {remedy}");
    Some(finding("CapacityLearned", false, reason, message))
}

/// Whether a metric's fault lies in the spec or the pod template, and not in what Prometheus has at the moment.
fn is_mistake(fault: &Fault) -> bool {
    fault.recovery == Recovery::Person || matches!(fault.reason, "MissingRequests" | "AnswerTooLarge")
}

/// What a metric's fault means for `Ready`.
pub fn readiness_despite(fault: Fault) -> Readiness {
    if is_mistake(&fault) { Err(fault) } else { Ok(Served::waiting_for_data(fault)) }
}

/// The first of the metrics' gravest faults, so that a lack of data hides no mistake. `faults` are those of the sources.
pub fn metric_fault(outcome: &Outcome, faults: &[Option<Fault>]) -> Option<Fault> {
    let all = outcome.metrics.iter().zip(faults).filter_map(|(metric, source)| {
        let (name, follows_cpu, metric) = (&metric.name, metric.leading().name != metric.name, metric.leading());
        let fault = match (metric.capacity.or(metric.waking_capacity()), source, metric.doubt) {
            (None, ..) => {
                let cause = match outcome.ready {
                    Some(_) if follows_cpu => "no pod has a CPU request in every container",
                    Some(_) => "no pod has a request for it in every container",
                    None => "the pods cannot be listed, or the target's scale subresource gives no selector for them",
                };
                Fault::passing("MissingRequests", format!("{cause}: set resources.requests, or give the metric perReplica"))
            }
            (_, Some(fault), _) => fault.clone(),
            (_, _, Some(Doubt::MixedClusters)) => Fault::passing(
                "MixedClusters",
                "Prometheus has series of these pods' names from more than this cluster, so they are not used: name this \
                 cluster's labels in the source's labels",
            ),
            (_, _, Some(Doubt::IncompleteScrapes)) if metric.demand.trusted().is_none() => Fault::passing(
                "IncompleteScrapes",
                "some scrapes or pods are missing from the reading, so it is only a lower bound: check Prometheus's targets, \
                 or give the source a delay if samples arrive late; `foresail doctor` measures it",
            ),
            (_, _, Some(Doubt::SourceFailed)) if follows_cpu && metric.demand.trusted().is_none() => Fault::passing(
                "NoCpuData",
                "the pods' CPU cannot be read, so no capacity is learned: check that Prometheus has the kubelet's \
                 container_cpu_usage_seconds_total, or give the metric perReplica",
            ),
            _ => return None,
        };
        Some(Fault { message: format!("{name}: {}", fault.message), ..fault })
    });
    all.min_by_key(|fault| (fault.recovery != Recovery::Person, !is_mistake(fault)))
}

pub fn availability(outcome: &Outcome, fault: Option<&Fault>) -> Finding {
    let passing = outcome.metrics.iter().find_map(|metric| match metric.leading().demand.doubt()? {
        Doubt::PodsStarting => Some(("PodsStarting", format!("{}: every pod is still warming up", metric.name))),
        Doubt::Promoted => Some(("Promoted", format!("{}: the active pods have only just taken over", metric.name))),
        Doubt::PodsUnaccounted => {
            let cause = "Prometheus has series of more pods than run, as when some went just before the operator began";
            Some(("PodsUnaccounted", format!("{}: {cause}", metric.name)))
        }
        Doubt::PodsUnready => Some(("PodsUnready", format!("{}: no pod is ready to serve", metric.name))),
        _ => None,
    });
    match (fault, passing) {
        (Some(fault), _) => finding("MetricsAvailable", false, fault.reason, &fault.message),
        (_, Some((reason, cause))) => finding("MetricsAvailable", true, reason, cause + ", so none is removed"),
        _ => finding("MetricsAvailable", true, "Available", "every metric is known"),
    }
}

/// Present only during a pause, and while removals wait after one.
pub fn paused(Paused { restraint, message }: Paused) -> Finding {
    finding("Paused", true, restraint.reason(), message)
}

/// What suspending has done. `floor_stays` is whether a pause keeps an HPA's minimum raised.
pub fn suspended(mode: Mode, floor_stays: bool) -> Served {
    let effect = match (floor_stays, mode) {
        (true, _) => "nothing is decided, and the HPA gets its own minReplicas back once the operator's pause is over",
        (false, Mode::HpaFloor) => "the HPA has its own minReplicas back and scales alone, which may remove replicas",
        (false, _) => "the replicas are left as they are",
    };
    Served::new("Suspended", format!("spec.suspend is set, so {effect}"))
}

pub fn conflict(role: &Role, overwriter: Option<&str>, pause: Option<Pause>) -> Finding {
    match (role, overwriter) {
        (Role::Yield(owner), _) => finding("Conflict", true, owner.kind.name(), yielding_to(owner)),
        (_, Some(manager)) => finding("Conflict", true, "ReplicasOverwritten", overwritten_by(manager, pause)),
        (Role::Observe(Some(owner)), _) => {
            finding("Conflict", false, "NoConflict", format!("observing beside {} {}", owner.kind.name(), owner.name))
        }
        _ => finding("Conflict", false, "NoConflict", "nothing else sets the same count"),
    }
}

pub fn overwritten_by(manager: &str, pause: Option<Pause>) -> String {
    let what = match pause {
        None => "changed the count, which the operator goes on setting".to_owned(),
        Some(Pause { until, keeps_larger: true }) => {
            format!("keeps raising the count, so the operator keeps that larger count until {}", format_time(until))
        }
        Some(Pause { until, keeps_larger: false }) => {
            format!("keeps lowering the count, so the operator backs off and raises it again at {}", format_time(until))
        }
    };
    format!(
        "field manager {manager:?} {what}: take the count out of that writer's manifest, or set spec.suspend to scale \
         by hand"
    )
}
