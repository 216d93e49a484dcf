//! The resource that announces one event to many workloads.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::{SpecError, refuse};
use super::quantity::Quantity;
use super::spec::ScheduleSpec;
use super::{Span, crd, limits, rules};
use crate::scaling::Schedule;

/// A schedule, and the WorkloadForecasts that follow it as one of their own.
#[derive(CustomResource, Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "foresail.dev",
    version = "v1alpha1",
    kind = "DemandEvent",
    category = "foresail",
    doc = "An event that is known in advance, such as a sale, for every WorkloadForecast that it selects.",
    printcolumn = r#"{"name":"Date","type":"string","jsonPath":".spec.date"}"#,
    printcolumn = r#"{"name":"Cron","type":"string","jsonPath":".spec.cron"}"#,
    printcolumn = r#"{"name":"Duration","type":"string","jsonPath":".spec.duration"}"#,
    printcolumn = r#"{"name":"Factor","type":"string","jsonPath":".spec.demandFactor"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::schedule()))]
pub struct DemandEventSpec {
    /// When the event starts, again and again: minute hour day month weekday.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 256), extend("x-kubernetes-validations" = rules::cron()))]
    pub cron: Option<String>,
    /// In place of cron, its one start: a local time such as 2026-11-27T09:00, or a time with an offset.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 32), extend("x-kubernetes-validations" = rules::date()))]
    pub date: Option<String>,
    /// The IANA zone of cron, or of a local date. By default each WorkloadForecast's own forecast.timeZone.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 64), extend("x-kubernetes-validations" = rules::time_zone()))]
    pub time_zone: Option<String>,
    /// How long the event lasts.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::SCHEDULE_DURATION)))]
    pub duration: Span,
    /// How many times its usual demand each workload will get, from 1 to 100. Quote a fraction: "2.5".
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-kubernetes-validations" = rules::demand_factor()))]
    pub demand_factor: Option<Quantity>,
    /// In place of demandFactor or beside it, the fewest replicas of each workload. Its maxReplicas still applies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_replicas: Option<u32>,
    /// The labels of the namespaces that it is for. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace_selector: Option<LabelSelector>,
    /// The labels of the WorkloadForecasts that it is for. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub selector: Option<LabelSelector>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LabelSelector {
    /// Labels that must all have these values.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    match_labels: BTreeMap<String, String>,
    /// Requirements that must all hold.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = limits::LABEL_REQUIREMENTS))]
    match_expressions: Vec<LabelRequirement>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("x-kubernetes-validations" = rules::label_requirement()))]
struct LabelRequirement {
    /// The label's key.
    key: String,
    /// How the label relates to values.
    operator: LabelOperator,
    /// For In and NotIn.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
enum LabelOperator {
    In,
    NotIn,
    Exists,
    DoesNotExist,
}

impl LabelSelector {
    pub fn matches(&self, labels: &BTreeMap<String, String>) -> bool {
        let holds = |LabelRequirement { key, operator, values }: &LabelRequirement| {
            let is_listed = labels.get(key).is_some_and(|value| values.contains(value));
            match operator {
                LabelOperator::In => is_listed,
                LabelOperator::NotIn => !is_listed,
                LabelOperator::Exists => labels.contains_key(key),
                LabelOperator::DoesNotExist => !labels.contains_key(key),
            }
        };
        self.match_labels.iter().all(|(key, value)| labels.get(key) == Some(value))
            && self.match_expressions.iter().all(holds)
    }
}

impl DemandEventSpec {
    /// The spec of a manifest. Like kubectl, it refuses fields that it does not know.
    pub fn read(spec: &Value) -> Result<Self, SpecError> {
        crd::refuse_unknown_fields("DemandEvent", spec)?;
        serde_path_to_error::deserialize(spec)
            .map_err(|error| refuse(error.path().to_string().trim_start_matches('.'), error.inner()))
    }

    /// Whether it is for a WorkloadForecast with these labels, if that is in one of its namespaces.
    pub fn selects(&self, labels: &BTreeMap<String, String>) -> bool {
        self.selector.as_ref().is_none_or(|selector| selector.matches(labels))
    }

    /// The event `name`, for a workload whose own time zone is `zone`.
    pub fn schedule(&self, name: &str, zone: &TimeZone) -> Result<Schedule, SpecError> {
        let Self { cron, date, duration, demand_factor, min_replicas, time_zone, .. } = self.clone();
        let stated = time_zone.map(|name| TimeZone::get(&name).map_err(|_| refuse("timeZone", rules::TIME_ZONE)));
        let spec =
            ScheduleSpec { name: format!("DemandEvent/{name}"), cron, date, duration, demand_factor, min_replicas };
        spec.resolve("", stated.transpose()?.as_ref().unwrap_or(zone))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn event(more: Value) -> DemandEventSpec {
        let mut spec = json!({"date": "2026-11-27T09:00", "duration": "4h", "demandFactor": "2.5"});
        more.as_object().unwrap().iter().for_each(|(field, value)| spec[field] = value.clone());
        DemandEventSpec::read(&spec).unwrap()
    }

    #[test]
    fn every_form_of_selector_chooses_as_in_kubernetes() {
        let labels = BTreeMap::from([("tier".to_owned(), "shop".to_owned())]);
        let selects = |selector: Value| event(json!({"selector": selector})).selects(&labels);
        let by = |key, operator| {
            selects(json!({"matchExpressions": [{"key": key, "operator": operator, "values": ["cart", "shop"]}]}))
        };
        let operators = ["In", "NotIn", "Exists", "DoesNotExist"];
        assert_eq!(operators.map(|operator| by("tier", operator)), [true, false, true, false]);
        assert_eq!(operators.map(|operator| by("zone", operator)), [false, true, false, true]);
        assert_eq!(["shop", "cart"].map(|tier| selects(json!({"matchLabels": {"tier": tier}}))), [true, false]);
        assert!(selects(json!({})) && selects(Value::Null));
    }

    #[test]
    fn a_local_date_is_in_the_stated_zone_or_else_in_the_workloads() {
        let berlin = TimeZone::get("Europe/Berlin").unwrap();
        let end = |more| event(more).schedule("sale", &berlin).unwrap().end().map(crate::series::format_time).unwrap();
        assert_eq!(end(json!({})), "2026-11-27T12:00:00Z");
        assert_eq!(end(json!({"timeZone": "America/New_York"})), "2026-11-27T18:00:00Z");
    }
}
