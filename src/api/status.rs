//! What the operator reports about a WorkloadForecast.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Span;
use crate::control::Requests;

/// The reason of a `Ready` that is True while `MetricsAvailable` is False.
pub const WAITING_FOR_DATA: &str = "WaitingForData";

/// The operator's report. It is rewritten when a count, a model or a condition changes, and otherwise every five
/// minutes; /metrics has the numbers of every decision.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct WorkloadForecastStatus {
    /// The generation of the spec that this report is about; -1 until the operator has seen the object.
    pub observed_generation: Option<i64>,
    /// The workload, as kind/name.
    pub target: Option<String>,
    /// The Lease of the operator that reports, as namespace/name. While nobody holds it, this report is not kept up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lease: Option<String>,
    /// What one of the workload's pods requests, as a mean over those last seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pod_requests: Option<Requests>,
    /// The replicas that the workload asks for.
    pub current_replicas: Option<u32>,
    /// The count of the last decision. In mode HpaFloor, the floor.
    pub desired_replicas: Option<u32>,
    /// The arithmetic of the last decision, in one sentence.
    pub reason: Option<String>,
    /// The rule that moved the count away from what the metrics need, if any did.
    pub limit: Option<String>,
    /// When that decision was made.
    #[schemars(extend("format" = "date-time"))]
    pub decision_time: Option<String>,
    /// When the operator last changed the count.
    #[schemars(extend("format" = "date-time"))]
    pub last_scale_time: Option<String>,
    /// The latest changes, oldest first. The policies of spec.behavior count them after a restart.
    #[serde(default)]
    pub recent_scales: Vec<ScaleRecord>,
    /// The newest entries of the journal that `foresail explain --at` and `--since` read, packed. Older ones are in a
    /// ForecastModel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub journal: Option<Arc<str>>,
    /// The lead time in use: the spec's, or else the measured one.
    pub lead_time: Option<Span>,
    /// True while the workload is at zero by the operator's choice. Any other zero is a person's, and stays.
    #[serde(default)]
    pub scaled_to_zero: bool,
    /// Each metric's part in the last decision, and its model.
    #[serde(default)]
    pub metrics: Vec<MetricStatus>,
    /// The schedules and DemandEvents that are under way or begin within a week, the earliest first. At most 16.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coming: Vec<ComingStatus>,
    /// The periods of the latest events with a demandFactor. They stay out of training when their schedules have gone.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub past_events: Vec<PastEvent>,
    /// Each way in which the spec may not do what its writer meant. The condition Questionable has the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub questionable: Vec<Question>,
    /// Each guard at the last decision.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guards: Vec<GuardStatus>,
    /// foresail's decisions beside a simulated HPA's, on the same demand and the same simulated pods, and beside the
    /// replicas that really ran.
    pub comparison: Option<ComparisonStatus>,
    /// Ready, MetricsAvailable, ForecastReady, ScalingLimited, Conflict, OutageHold, Saturated and Questionable. For a
    /// query with utilization, also CapacityLearned. For a queue, QueueAtRisk, and CapacityLearned without perReplica. With
    /// guards, GuardsHold. While Ready is False, also Stalled or Reconciling. During a pause, also Paused.
    #[serde(default)]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// One of a status's times, in Unix seconds.
pub fn unix(time: &str) -> Option<i64> {
    Some(time.parse::<jiff::Timestamp>().ok()?.as_second())
}

impl WorkloadForecastStatus {
    /// The comparison, with the hours that an earlier release did not count taken from the clock.
    pub fn timed_comparison(&self) -> Option<ComparisonStatus> {
        let mut comparison = self.comparison.clone()?;
        let span = self.decision_time.as_deref().and_then(unix).zip(unix(&comparison.since));
        let hours = span.map_or(0.0, |(until, since)| (until - since).max(0) as f64 / 3600.0);
        let before = comparison.before_actual.as_ref().map_or(0.0, |it| it.replica_hours);
        // When `actual` began was not kept, but foresail's totals of that moment were.
        let earlier =
            hours * if before > 0.0 { (before / comparison.foresail.replica_hours).clamp(0.0, 1.0) } else { 0.0 };
        let ComparisonStatus { foresail, hpa, actual, before_actual, .. } = &mut comparison;
        let sides = [
            (Some(foresail), hours),
            (Some(hpa), hours),
            (actual.as_mut(), hours - earlier),
            (before_actual.as_mut(), earlier),
        ];
        for (totals, hours) in sides.into_iter().filter_map(|(totals, hours)| Some((totals?, hours))) {
            totals.hours.get_or_insert(hours);
            totals.hours_known.get_or_insert(hours);
        }
        Some(comparison)
    }

    pub fn condition(&self, kind: &str) -> Option<&Condition> {
        self.conditions.iter().find(|condition| condition.kind == kind)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ScaleRecord {
    /// When the count was changed.
    #[schemars(extend("format" = "date-time"))]
    pub time: String,
    /// The count before.
    pub from: u32,
    /// The count after.
    pub to: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MetricStatus {
    /// The metric's name in the spec.
    pub name: String,
    /// Total demand now; while Saturated is True, the least that it can be. Absent while it is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub current: Option<f64>,
    /// The expected peak over the lead window.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forecast: Option<f64>,
    /// The calibrated bound on that peak.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
    /// What one replica can serve. Absent while it is to be learned and is not, when the count follows the pods' CPU
    /// or a queue's backlog.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub per_replica: Option<f64>,
    /// For a learned capacity: the cores that one unit of demand costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_per_unit: Option<f64>,
    /// For a learned capacity: the cores that a pod uses with no demand. 0 until the load on a pod has varied enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub idle_cpu: Option<f64>,
    /// The load at which a pod was found to be full, if the metric counts only what is served.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub full_at: Option<f64>,
    /// For a queue: the messages that wait for a worker. Absent while that is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backlog: Option<f64>,
    /// For a queue: how long a message that arrives now is expected to wait.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_wait: Option<Span>,
    /// For a queue: how long it may wait.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_wait: Option<Span>,
    /// For a Kafka topic: its partitions, and so the most consumers that get work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partitions: Option<u32>,
    /// For a queue: the messages a second that one worker was measured to finish. A restart goes on from it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worker_rate: Option<f64>,
    /// The replicas that this metric needs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicas: Option<u32>,
    /// The model in use: last until one has been trained.
    pub model: String,
    /// Its hyperparameters.
    #[serde(default)]
    pub model_detail: String,
    /// The members of a model that has several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberStatus>,
    /// The search for its networks' hyperparameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<SearchStatus>,
    /// The other series that the model is offered: the other metrics, and forecast.inputs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<InputStatus>,
    /// The part of the Bayesian network's doubt about the peak that more history would remove, as a standard deviation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epistemic_spread: Option<f64>,
    /// The part that is chance in the load itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aleatoric_spread: Option<f64>,
    /// When the model was trained.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("format" = "date-time"))]
    pub trained_at: Option<String>,
    /// The share of recent bounds that held, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<f64>,
    /// Known samples in the history.
    #[serde(default)]
    pub samples_held: u32,
    /// Known samples that the chosen model needs.
    #[serde(default)]
    pub samples_needed: u32,
    /// Expected mean demand over consecutive periods, up to 16 hours ahead.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outlook: Vec<OutlookPeriod>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GuardStatus {
    /// The guard's name in the spec.
    pub name: String,
    /// What its query gave. Absent while that is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// Its limit.
    pub above: f64,
    /// Whether it makes the pods count as full.
    pub broken: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ComingStatus {
    /// The schedule's name, or DemandEvent/ and that of the object.
    pub name: String,
    /// When it starts.
    #[schemars(extend("format" = "date-time"))]
    pub from: String,
    /// When it ends.
    #[schemars(extend("format" = "date-time"))]
    pub to: String,
    /// How many times the usual demand it brings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub demand_factor: Option<f64>,
    /// The most replicas that it calls for. Absent while the usual demand or the capacity is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub needed: Option<u32>,
    /// The same within minReplicas and maxReplicas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicas: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PastEvent {
    /// When it started.
    #[schemars(extend("format" = "date-time"))]
    pub from: String,
    /// When it ended, or will.
    #[schemars(extend("format" = "date-time"))]
    pub to: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Question {
    /// NotTotalDemand, ScheduleAboveMax, MaxReplicasTooLow, EventUnusable or SchedulePast.
    pub reason: String,
    /// The cause, and what to do about it.
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct MemberStatus {
    /// The member's name.
    pub name: String,
    /// Its share in the latest forecast, from 0 to 1.
    pub weight: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct SearchStatus {
    /// The candidates tried so far, over all searches.
    pub trials: u32,
    /// Those of them that the Gaussian process chose.
    pub guided: u32,
    /// The hyperparameters that won the latest search.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub winner: Option<String>,
    /// Their bound's loss on validation data, over that of the last value with a margin. Below 1 is better.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<f64>,
    /// While a search runs: the share of it that is done, from 0 to 1. It stays 0 for one in a Job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub progress: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InputStatus {
    /// The name of the metric or input.
    pub name: String,
    /// Whether the model in use reads it. One that did not help on validation data is not read.
    pub used: bool,
    /// How much earlier than the metric it moves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lead: Option<Span>,
    /// The share of the validation error that it took away, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gain: Option<f64>,
    /// Its newest sample is unknown, so the forecast does without it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub missing: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OutlookPeriod {
    /// When the period ends and the next begins.
    #[schemars(extend("format" = "date-time"))]
    pub until: String,
    /// The expected mean demand.
    pub mean: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ComparisonStatus {
    /// When the totals began. They begin anew when spec.comparison changes.
    #[schemars(extend("format" = "date-time"))]
    pub since: String,
    /// The simulated HPA's target in percent.
    pub hpa_utilization: u32,
    /// The totals of foresail's decisions.
    pub foresail: Totals,
    /// The totals of the simulated HPA.
    pub hpa: Totals,
    /// The totals of the replicas that really ran, whoever asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actual: Option<Totals>,
    /// If an earlier release began the totals: foresail's up to when those of actual began. Subtract them to compare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before_actual: Option<Totals>,
}

impl ComparisonStatus {
    /// foresail's totals over the time that `actual` covers.
    pub fn foresail_beside_actual(&self) -> Totals {
        let (all, before) = (&self.foresail, self.before_actual.clone().unwrap_or_default());
        Totals {
            hours: all.hours.map(|hours| hours - before.hours.unwrap_or(0.0)),
            hours_known: all.hours_known.map(|hours| hours - before.hours_known.unwrap_or(0.0)),
            replica_hours: all.replica_hours - before.replica_hours,
            minutes_short: all.minutes_short - before.minutes_short,
            scaling_actions: all.scaling_actions.saturating_sub(before.scaling_actions),
            pods_started: all.pods_started.map(|pods| pods.saturating_sub(before.pods_started.unwrap_or(0))),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Totals {
    /// The time that these totals cover. It does not pass while no decision is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hours: Option<f64>,
    /// The part of it in which demand was known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hours_known: Option<f64>,
    /// Replicas asked for, summed over time.
    pub replica_hours: f64,
    /// Time in which demand exceeded what the ready replicas can serve.
    pub minutes_short: f64,
    /// Changes of the count.
    pub scaling_actions: u64,
    /// Replicas added. Each costs as much as a replica for startCost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pods_started: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Condition {
    /// What the condition is about.
    #[serde(rename = "type")]
    pub kind: String,
    /// True or False.
    pub status: String,
    /// A fixed word for the cause.
    pub reason: String,
    /// The cause, and what to do about it.
    pub message: String,
    /// When status last changed.
    #[schemars(extend("format" = "date-time"))]
    pub last_transition_time: String,
    /// The generation of the spec that the condition is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
}

impl Condition {
    pub fn is_true(&self) -> bool {
        self.status == "True"
    }
}
