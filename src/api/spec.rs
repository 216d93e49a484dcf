//! What a user writes in a WorkloadForecast.

use std::fmt;

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::behavior::BehaviorSpec;
use super::quantity::Quantity;
use super::queue::{GuardSpec, QueueSpec};
use super::{Span, WorkloadForecastStatus, limits, rules};
use crate::control::{Counts, Resource};
use crate::forecast::Settings;
use crate::models::{ModelKind, ModelOptions};
use crate::scaling::{DEFAULT_HPA_TARGET, DEFAULT_START_COST};

/// What to scale, by which metrics, and within which limits.
#[derive(CustomResource, Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "foresail.dev",
    version = "v1alpha1",
    kind = "WorkloadForecast",
    namespaced,
    shortname = "wfc",
    shortname = "wf",
    category = "foresail",
    status = "WorkloadForecastStatus",
    doc = "Scales a workload before its load arrives, by a forecast that is learned from the workload's own history.",
    printcolumn = r#"{"name":"Target","type":"string","jsonPath":".status.target"}"#,
    printcolumn = r#"{"name":"Mode","type":"string","jsonPath":".spec.mode"}"#,
    printcolumn = r#"{"name":"Model","type":"string","jsonPath":".status.metrics[0].model"}"#,
    printcolumn = r#"{"name":"Current","type":"integer","jsonPath":".status.currentReplicas"}"#,
    printcolumn = r#"{"name":"Desired","type":"integer","jsonPath":".status.desiredReplicas"}"#,
    printcolumn = r#"{"name":"Ready","type":"string","jsonPath":".status.conditions[?(@.type=='Ready')].status"}"#,
    printcolumn = r#"{"name":"State","type":"string","jsonPath":".status.conditions[?(@.type=='Ready')].reason"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#,
    printcolumn = r#"{"name":"Reason","type":"string","jsonPath":".status.reason","priority":1}"#
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::spec()))]
pub struct WorkloadForecastSpec {
    /// The workload, in the same namespace. Anything with a scale subresource works.
    pub scale_target_ref: TargetRef,
    /// The fewest replicas. 0 needs a query, a queue or a schedule. With schedules alone, no replica runs outside them.
    #[serde(default = "one")]
    pub min_replicas: u32,
    /// The most replicas.
    #[schemars(range(min = 1))]
    pub max_replicas: u32,
    /// The measures of total demand. The one that needs most replicas decides.
    #[schemars(length(min = 1, max = limits::METRICS))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub metrics: Vec<MetricSpec>,
    /// Limits on a latency or an error rate. While one is broken the pods count as full: none is removed, and more are
    /// added for as long as they help.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::GUARDS))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub guards: Vec<GuardSpec>,
    /// Scale sets the replicas. Observe only reports. HpaFloor raises minReplicas of the target's existing HPA.
    #[serde(default)]
    pub mode: Mode,
    /// How often the bound on demand should hold, from 0.5 to 0.999.
    #[serde(default = "confidence")]
    #[schemars(extend("x-kubernetes-validations" = rules::confidence()))]
    pub confidence: f64,
    /// The time from asking for a pod until it serves, up to 6h. By default, the pods' measured time to Ready.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::LEAD_TIME)))]
    pub lead_time: Option<Span>,
    /// Starting a pod costs as much as keeping one for this long, up to 6h. More gives fewer changes. 0s makes starts free.
    #[serde(default = "start_cost", skip_serializing_if = "is_default_start_cost")]
    #[schemars(extend("default" = start_cost()))]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::START_COST)))]
    pub start_cost: Span,
    /// The time between decisions, from 1s to 1h.
    #[serde(default = "interval")]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::INTERVAL)))]
    pub interval: Span,
    /// The Prometheus to ask, by the name that the cluster's administrator gave it.
    #[serde(default = "source")]
    #[schemars(length(min = 1, max = 253))]
    pub source: String,
    /// Stops all decisions and leaves the replicas as they are. An HPA gets its own minReplicas back.
    #[serde(default)]
    pub suspend: bool,
    /// The longest time to keep capacity when demand falls far below the forecast, up to 7d. 0s never keeps it.
    #[serde(default = "outage_hold")]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::OUTAGE_HOLD)))]
    pub outage_hold: Span,
    /// Limits on how fast the count changes, as in autoscaling/v2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub behavior: Option<BehaviorSpec>,
    /// Events that are known in advance, by their size or their replicas. The replicas are asked for a lead time before the start.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::SCHEDULES))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub schedules: Vec<ScheduleSpec>,
    /// How demand is forecast.
    #[serde(default)]
    pub forecast: ForecastSpec,
    /// The simulated HPA that status.comparison measures against.
    #[serde(default)]
    pub comparison: ComparisonSpec,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TargetRef {
    /// The workload's group and version.
    #[serde(default = "apps")]
    #[schemars(length(max = 317), regex(pattern = r"^([a-z0-9][-a-z0-9.]*/)?[a-z][-a-z0-9]*$"))]
    pub api_version: String,
    /// The workload's kind.
    #[serde(default = "deployment")]
    #[schemars(length(max = 63), regex(pattern = r"^[A-Za-z][-A-Za-z0-9]*$"))]
    pub kind: String,
    /// The workload's name.
    #[schemars(length(max = 253), regex(pattern = r"^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$"))]
    pub name: String,
}

impl TargetRef {
    /// Empty for the core group.
    pub fn group(&self) -> &str {
        self.api_version.split_once('/').map_or("", |(group, _)| group)
    }
}

impl fmt::Display for TargetRef {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.kind, self.name)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Mode {
    #[default]
    Scale,
    Observe,
    HpaFloor,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::metric()))]
pub struct MetricSpec {
    /// The metric's name in status, in /metrics and in its ForecastModel.
    #[schemars(length(max = 63), extend("x-kubernetes-validations" = rules::name()))]
    pub name: String,
    /// PromQL that gives one series: the demand on all replicas together, never a mean per pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = limits::QUERY_LENGTH))]
    pub query: Option<String>,
    /// For a query: offered if it counts requests before the pods, as at an ingress; served if it counts only what the
    /// pods get done. By default this is inferred from the series and from how they answer a change of pods.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counts: Option<Counts>,
    /// In place of a query: the cores or bytes that the target's own pods use.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<Resource>,
    /// In place of a query: a queue that the replicas work off. Its arrivals are the demand.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queue: Option<QueueSpec>,
    /// What one replica can serve, as a whole number or a quantity. Quote a fraction: "0.5". For a queue it is messages
    /// a second, and is learned if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::per_replica()))]
    pub per_replica: Option<Quantity>,
    /// In place of perReplica: what one replica can serve, in percent of its requests. With a query, the capacity is
    /// learned, as the demand at which a pod uses this much of its CPU request.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::utilization()))]
    pub utilization: Option<u32>,
    /// For a resource, or the CPU that a capacity is learned from: count only this container of each pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 63), extend("x-kubernetes-validations" = rules::name()))]
    pub container: Option<String>,
    /// For a resource, a broker's queue, or the CPU that a capacity is learned from: the range that one reading covers.
    /// It must hold two scrapes or more. By default four scrape intervals, and at least 2m.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::WINDOW)))]
    pub window: Option<Span>,
    /// For a resource, or the CPU that a capacity is learned from: how long a new container's use is start-up work and
    /// not demand. By default the lead time, and at least 1m.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::WARM_UP)))]
    pub warm_up: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::schedule()))]
pub struct ScheduleSpec {
    /// The name that status gives while the event applies.
    #[schemars(length(min = 1, max = 63))]
    pub name: String,
    /// When the event starts, again and again: minute hour day month weekday, in forecast.timeZone.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 256), extend("x-kubernetes-validations" = rules::cron()))]
    pub cron: Option<String>,
    /// In place of cron, its one start: 2026-11-27T09:00 in forecast.timeZone, or a time with an offset.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 32), extend("x-kubernetes-validations" = rules::date()))]
    pub date: Option<String>,
    /// How long the event lasts.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::SCHEDULE_DURATION)))]
    pub duration: Span,
    /// How many times the usual demand of that time the event brings, from 1 to 100. Quote a fraction: "2.5". The period
    /// is left out of training.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::demand_factor()))]
    pub demand_factor: Option<Quantity>,
    /// In place of demandFactor or beside it, the fewest replicas during the event. maxReplicas still applies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_replicas: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::forecast()))]
pub struct ForecastSpec {
    /// The forecasting model. Until it has enough history, the forecast is the last sample plus a learned margin.
    pub model: ModelKind,
    /// The time between samples, from 5s to 1h.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::STEP)))]
    pub step: Span,
    /// How much of the past to learn from: 10 to 250,000 steps.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::HISTORY)))]
    pub history: Span,
    /// The longest time between two trainings. A change of pattern brings one sooner.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::RETRAIN_EVERY)))]
    pub retrain_every: Span,
    /// The IANA zone whose clock the workload's users, holidays and schedules follow.
    #[schemars(length(max = 64), extend("x-kubernetes-validations" = rules::time_zone()))]
    pub time_zone: String,
    /// Local dates that are not working days, such as "2026-12-25".
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::HOLIDAYS), extend("items" = {"type": "string", "format": "date"}))]
    pub holidays: Vec<String>,
    /// Periods left out of training, such as a load test.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::EXCLUDED_PERIODS))]
    pub exclude: Vec<Period>,
    /// Series that the models may read beside the metrics, and that need no replicas themselves, such as a gateway's
    /// traffic. One that does not help is dropped. The models auto, lstm, hbnn, lstmd and gru read them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::INPUTS))]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub inputs: Vec<InputSpec>,
    /// The search for hyperparameters.
    pub tuning: Tuning,
    #[serde(flatten)]
    pub options: ModelOptions,
}

impl Default for ForecastSpec {
    fn default() -> Self {
        let settings = Settings::default();
        Self {
            model: settings.model.kind,
            step: Span(settings.step),
            history: Span(settings.history),
            retrain_every: Span(settings.retrain_every),
            time_zone: "UTC".into(),
            holidays: Vec::new(),
            exclude: Vec::new(),
            inputs: Vec::new(),
            tuning: Tuning::default(),
            options: settings.model.options,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InputSpec {
    /// The input's name in status and in /metrics. No metric may have it.
    #[schemars(length(max = 63), extend("x-kubernetes-validations" = rules::name()))]
    pub name: String,
    /// PromQL that gives one series, in any unit.
    #[schemars(length(min = 1, max = limits::QUERY_LENGTH))]
    pub query: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("x-kubernetes-validations" = rules::period()))]
pub struct Period {
    /// The start, such as "2026-11-03T10:00:00Z".
    #[schemars(extend("format" = "date-time"))]
    pub from: String,
    /// The end.
    #[schemars(extend("format" = "date-time"))]
    pub to: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Tuning {
    /// The candidates of a full search. Raising it starts a search, and routine retraining goes on with a quarter as many.
    #[schemars(range(min = *limits::TRIALS.start(), max = *limits::TRIALS.end()))]
    pub trials: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { trials: Settings::default().trials as u32 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct ComparisonSpec {
    /// The simulated HPA's target, in percent of what one replica can serve. 100 aims where foresail does.
    #[schemars(range(min = 1, max = 100))]
    pub hpa_utilization: u32,
}

impl Default for ComparisonSpec {
    fn default() -> Self {
        Self { hpa_utilization: (DEFAULT_HPA_TARGET * 100.0).round() as u32 }
    }
}

fn one() -> u32 {
    1
}

fn confidence() -> f64 {
    Settings::default().confidence
}

fn interval() -> Span {
    Span(30)
}

fn start_cost() -> Span {
    Span(DEFAULT_START_COST)
}

fn is_default_start_cost(span: &Span) -> bool {
    *span == start_cost()
}

fn outage_hold() -> Span {
    Span(Settings::default().outage_hold)
}

fn source() -> String {
    "default".into()
}

fn apps() -> String {
    "apps/v1".into()
}

fn deployment() -> String {
    "Deployment".into()
}
