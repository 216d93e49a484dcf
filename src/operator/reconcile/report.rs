//! Composing a target's status from what one pass found. No decision reads it, except to resume after a restart.

use std::sync::Arc;

use super::conditions::{self, Finding};
use super::{questions, queues};
use crate::api::journal::Grounds;
use crate::api::status::{
    ComingStatus, ComparisonStatus, Condition, GuardStatus, InputStatus, MemberStatus, MetricStatus, OutlookPeriod,
    PastEvent, Question, ScaleRecord, SearchStatus, WAITING_FOR_DATA, unix,
};
use crate::api::{Span, TargetRef, WorkloadForecastStatus};
use crate::control::{Assessment, Memory, Outcome, Requests, Rules, ScaleChange};
use crate::operator::cluster::owners::OwnerKind;
use crate::operator::context::Context;
use crate::operator::fault::{Fault, Recovery};
use crate::operator::metric::Progress;
use crate::operator::now;
use crate::operator::subject::Subject;
use crate::scaling::MetricDecision;
use crate::series::duration::DAY;
use crate::series::format_time;

/// Seconds for which a conflict with another autoscaler is taken to be passing.
const HANDOVER: i64 = 30;
/// No longer wait is shown, so that its text fits the field.
const LONGEST_WAIT: i64 = 365 * DAY;

/// In the order in which they are listed.
const CONDITIONS: &[&str] = &[
    "Ready",
    "Stalled",
    "Reconciling",
    "MetricsAvailable",
    "ForecastReady",
    "ScalingLimited",
    "Conflict",
    "OutageHold",
    "Saturated",
    "CapacityLearned",
    "QueueAtRisk",
    "GuardsHold",
    "Paused",
    "Questionable",
];

/// How a target is being served as its spec asks.
pub struct Served {
    reason: &'static str,
    message: String,
    /// What keeps a metric from being known.
    lack: Option<Fault>,
}

impl Served {
    pub fn new(reason: &'static str, message: impl Into<String>) -> Self {
        Self { reason, message: message.into(), lack: None }
    }

    /// Ready all the same: Helm and Flux take `Ready` False for a release that has not come up, and would roll back the
    /// workload that the WorkloadForecast ships with.
    pub fn waiting_for_data(lack: Fault) -> Self {
        let message = format!("no replica is removed until every metric is known; {}", lack.message);
        Self { reason: WAITING_FOR_DATA, message, lack: Some(lack) }
    }
}

/// The result of a pass, which becomes the `Ready` condition.
pub type Readiness = Result<Served, Fault>;

/// A status being composed.
pub struct Report {
    status: WorkloadForecastStatus,
    /// The conditions of the last finished pass.
    earlier: Vec<Condition>,
    /// The questions that have been announced.
    asked: Vec<Question>,
}

/// What the controller of `target` knew when it left `status`.
pub fn recall(status: &WorkloadForecastStatus, target: &TargetRef) -> Memory {
    if status.target != Some(target.to_string()) {
        return Memory::default();
    }
    let change = |it: &ScaleRecord| Some(ScaleChange { time: unix(&it.time)?, from: it.from, to: it.to });
    Memory {
        lead_time: status.lead_time.map(|span| span.0),
        scaled_to_zero: status.scaled_to_zero,
        changes: status.recent_scales.iter().filter_map(change).collect(),
        ceilings: status.metrics.iter().filter_map(|it| Some((it.name.clone(), it.full_at?))).collect(),
        worker_rates: status.metrics.iter().filter_map(|it| Some((it.name.clone(), it.worker_rate?))).collect(),
        events: status.past_events.iter().filter_map(|it| Some(unix(&it.from)?..unix(&it.to)?)).collect(),
    }
}

impl Report {
    pub fn resume(status: &WorkloadForecastStatus) -> Self {
        Self { status: status.clone(), earlier: status.conditions.clone(), asked: status.questionable.clone() }
    }

    pub fn status(&self) -> WorkloadForecastStatus {
        self.status.clone()
    }

    /// Forgets all that was true only of the last decision, so that a pass which makes none shows no stale numbers.
    pub fn begin(&mut self, generation: Option<i64>) {
        let status = &mut self.status;
        status.observed_generation = generation;
        (status.current_replicas, status.desired_replicas, status.reason, status.limit) = Default::default();
        status.conditions.clear();
        status.guards.clear();
        status.coming.clear();
        status.questionable.clear();
        for metric in &mut status.metrics {
            (metric.current, metric.forecast, metric.upper, metric.replicas) = Default::default();
            (metric.epistemic_spread, metric.aleatoric_spread, metric.backlog, metric.expected_wait) =
                Default::default();
        }
    }

    /// Takes what the controller of `target` would want a successor to know.
    pub fn describe(&mut self, target: &TargetRef, memory: &Memory) {
        let record = |it: &ScaleChange| ScaleRecord { time: format_time(it.time), from: it.from, to: it.to };
        let status = &mut self.status;
        (status.target, status.lead_time) = (Some(target.to_string()), memory.lead_time.map(Span));
        (status.scaled_to_zero, status.recent_scales) =
            (memory.scaled_to_zero, memory.changes.iter().map(record).collect());
        for metric in &mut status.metrics {
            let learned = memory.worker_rates.iter().find(|(name, _)| *name == metric.name);
            metric.worker_rate = learned.and_then(|(_, rate)| shown(*rate));
        }
        let events = memory.events.iter().map(|it| PastEvent { from: format_time(it.start), to: format_time(it.end) });
        status.past_events = events.collect();
    }

    pub fn foresee(&mut self, coming: Vec<ComingStatus>) {
        self.status.coming = coming;
    }

    /// Sets `Questionable`, and announces each question that is new.
    pub fn question(&mut self, found: Vec<Question>, context: &Context, subject: &Subject) {
        for new in found.iter().filter(|it| !self.asked.iter().any(|earlier| questions::are_alike(it, earlier))) {
            context.events.warning(subject, &new.reason, &new.message);
        }
        match found.first() {
            Some(Question { reason, message }) => self.set("Questionable", true, reason, message),
            None => self.set("Questionable", false, "NothingFound", "no likely mistake was found in the spec"),
        }
        (self.status.questionable, self.asked) = (found.clone(), found);
    }

    /// Takes what a pod requests. While none has been seen, the last report's figures stay.
    pub fn sized(&mut self, pod: Option<Requests>) {
        let rounded = pod.map(|pod| pod.map(|amount| shown(amount).unwrap_or(0.0)));
        self.status.pod_requests = rounded.or(self.status.pod_requests);
    }

    /// Takes the workload's count.
    pub fn found(&mut self, replicas: u32) {
        self.status.current_replicas = Some(replicas);
    }

    pub fn scaled(&mut self, time: i64) {
        self.status.last_scale_time = Some(format_time(time));
    }

    pub fn noted(&mut self, journal: Option<Arc<str>>) {
        self.status.journal = journal;
    }

    /// The decision of this pass, if it has made one.
    pub fn grounds(&self) -> Option<Grounds> {
        let WorkloadForecastStatus { desired_replicas, limit, reason, metrics, .. } = &self.status;
        let metrics = metrics.iter().map(Into::into).collect();
        Some(Grounds { replicas: (*desired_replicas)?, limit: limit.clone(), reason: reason.clone(), metrics })
    }

    pub fn metrics(&self) -> &[MetricStatus] {
        &self.status.metrics
    }

    pub fn compared(&mut self, comparison: ComparisonStatus) {
        self.status.comparison = Some(comparison);
    }

    /// Takes a decision, with each metric's model.
    pub fn decided(&mut self, outcome: &Outcome, rules: &Rules, progress: &[Progress]) {
        let (status, decision) = (&mut self.status, &outcome.decision);
        (status.desired_replicas, status.reason) = (Some(decision.replicas), Some(decision.reason()));
        status.decision_time = Some(format_time(outcome.time));
        status.limit = decision.limit.as_ref().map(|limit| limit.reason().to_owned());
        let metrics = decision.metrics.iter().zip(&outcome.metrics).zip(progress);
        status.metrics = metrics.map(|((part, assessed), progress)| metric_status(part, assessed, progress)).collect();
        let guards = outcome.guards.iter().map(|it| GuardStatus {
            name: it.name.clone(),
            value: it.value.and_then(shown),
            above: it.above,
            broken: it.is_broken,
        });
        status.guards = guards.collect();
        conditions::of_decision(outcome, progress).into_iter().for_each(|finding| self.add(finding));
        let capacity = conditions::capacity(outcome).into_iter().chain(queues::capacity(outcome, rules));
        capacity
            .min_by_key(|finding| finding.holds)
            .into_iter()
            .chain(queues::risk(outcome))
            .for_each(|finding| self.add(finding));
    }

    pub fn add(&mut self, Finding { kind, holds, reason, message }: Finding) {
        self.set(kind, holds, reason, message);
    }

    /// Sets `Ready`, with the two conditions by which kstatus tells "in progress" from "failed", and announces a change.
    pub fn finish(&mut self, readiness: Readiness, context: &Context, subject: &Subject) {
        let options = &context.process.options;
        self.status.lease = Some(format!("{}/{}", options.lease_namespace, options.lease_name));
        let is_new = |kind, reason| self.earlier.iter().all(|it| it.kind != kind || it.reason != reason);
        let warn = |kind, fault: &Fault| {
            context.process.telemetry.count_error(fault.reason);
            if is_new(kind, fault.reason) {
                context.events.warning(subject, fault.reason, &fault.message);
            }
        };
        match readiness {
            Ok(Served { reason, message, lack }) => {
                match lack {
                    Some(lack) => warn("MetricsAvailable", &lack),
                    None if is_new("Ready", reason) => context.events.normal(subject, reason, &message),
                    None => {}
                }
                self.set("Ready", true, reason, message);
            }
            Err(fault) => {
                warn("Ready", &fault);
                let Fault { reason, message, recovery } = fault;
                let stalled = recovery == Recovery::Person && !(reason == "Conflict" && self.may_be_handing_over());
                self.set(if stalled { "Stalled" } else { "Reconciling" }, true, reason, &message);
                self.set("Ready", false, reason, message);
            }
        }
        self.status.conditions.sort_by_key(|condition| CONDITIONS.iter().position(|kind| *kind == condition.kind));
        self.earlier.clone_from(&self.status.conditions);
    }

    /// A release that replaces another autoscaler applies the WorkloadForecast first, and deletes the other a moment
    /// later. Helm would fail that release at the first sight of `Stalled`.
    fn may_be_handing_over(&self) -> bool {
        let conflict = self.status.condition("Conflict").filter(|it| it.reason != OwnerKind::Canary.name());
        conflict.and_then(|it| unix(&it.last_transition_time)).is_some_and(|since| now() - since < HANDOVER)
    }

    fn set(&mut self, kind: &str, holds: bool, reason: &str, message: impl Into<String>) {
        let unchanged = self.earlier.iter().find(|it| it.kind == kind && it.is_true() == holds);
        self.status.conditions.push(Condition {
            kind: kind.to_owned(),
            status: if holds { "True" } else { "False" }.to_owned(),
            reason: reason.to_owned(),
            message: message.into(),
            last_transition_time: unchanged.map_or_else(|| format_time(now()), |it| it.last_transition_time.clone()),
            observed_generation: self.status.observed_generation,
        });
    }
}

/// A number to seven digits. JSON has no way to write one that is not finite.
fn shown(value: f64) -> Option<f64> {
    format!("{value:.6e}").parse().ok().filter(|value: &f64| value.is_finite())
}

fn metric_status(part: &MetricDecision, assessed: &Assessment, progress: &Progress) -> MetricStatus {
    let line = assessed.costed.as_ref().and_then(|it| it.verdict.line());
    let decided = MetricStatus {
        name: assessed.name.clone(),
        current: assessed.shown_demand().and_then(shown),
        forecast: assessed.forecast.and_then(|forecast| shown(forecast.point)),
        upper: assessed.forecast.and_then(|forecast| shown(forecast.upper)),
        per_replica: assessed.capacity.filter(|_| assessed.queue.is_none_or(|it| it.is_rate_known)).and_then(shown),
        cpu_per_unit: line.and_then(|line| shown(line.per_unit)),
        idle_cpu: line.and_then(|line| shown(line.idle)),
        full_at: assessed.ceiling.and_then(shown),
        backlog: assessed.queue.and_then(|queue| shown(queue.backlog?)),
        expected_wait: assessed.queue.and_then(|queue| queue.expected_wait).map(|wait| Span(wait.min(LONGEST_WAIT))),
        max_wait: assessed.queue.map(|queue| Span(queue.max_wait)),
        partitions: assessed.queue.and_then(|queue| queue.partitions).map(|count| count.min(i32::MAX.unsigned_abs())),
        replicas: part.replicas.map(|count| count.min(i32::MAX.unsigned_abs())),
        model: "none".into(),
        ..MetricStatus::default()
    };
    let Some(summary) = &progress.summary else { return decided };
    let members =
        summary.members.iter().filter_map(|it| Some(MemberStatus { name: it.name.clone(), weight: shown(it.weight)? }));
    let outlook = summary
        .outlook
        .iter()
        .filter_map(|&(end, mean)| Some(OutlookPeriod { until: format_time(end), mean: shown(mean)? }));
    let (done, count) = (summary.search.as_ref(), |count: u32| count.min(i32::MAX.unsigned_abs()));
    let search = SearchStatus {
        trials: done.map_or(0, |it| count(it.trials)),
        guided: done.map_or(0, |it| count(it.guided)),
        winner: done.map(|it| it.winner.clone()),
        loss: done.and_then(|it| shown(it.loss)),
        progress: progress.searched.and_then(shown),
    };
    let inputs = summary.inputs.iter().map(|it| InputStatus {
        name: it.name.clone(),
        used: it.used,
        lead: it.lead.map(Span),
        gain: it.gain.and_then(shown),
        missing: it.missing,
    });
    MetricStatus {
        search: Some(search).filter(|search| *search != SearchStatus::default()),
        inputs: inputs.collect(),
        epistemic_spread: summary.spreads.and_then(|[epistemic, _]| shown(epistemic)),
        aleatoric_spread: summary.spreads.and_then(|[_, aleatoric]| shown(aleatoric)),
        model: summary.model.to_string(),
        model_detail: summary.description.clone(),
        members: members.collect(),
        trained_at: summary.trained_at.map(format_time),
        coverage: summary.coverage.and_then(shown),
        samples_held: summary.samples_held.try_into().unwrap_or(0),
        samples_needed: i32::try_from(summary.samples_needed).unwrap_or(i32::MAX).unsigned_abs(),
        outlook: outlook.collect(),
        ..decided
    }
}
