//! A ScaledObject's triggers as metrics and schedules.

use anyhow::Context;
use jiff::{Timestamp, tz::TimeZone};
use serde_json::{Value, json};

use super::{
    NO_DEMAND, brokers,
    cron::Cron,
    formula, idle, queues,
    trigger::{Trigger, capacity},
    windows,
};
use crate::{
    api::limits,
    cli::translate::{
        Converted,
        converted::{NO_CAPACITY, text},
        resource::{self, Target},
    },
    series::duration::{self, DAY},
};

/// The settings of a prometheus trigger that are carried over, or have a note of their own, or change nothing.
const QUERY_SETTINGS: [&str; 5] = ["query", "threshold", "activationThreshold", "ignoreNullValues", "metricName"];

pub fn carry(spec: &Value, converted: &mut Converted) -> anyhow::Result<()> {
    let written = spec["triggers"].as_array().filter(|it| !it.is_empty()).context("it has no spec.triggers")?;
    let mut triggers: Vec<Trigger> = written.iter().enumerate().map(Trigger::new).collect();
    // An activation threshold decides only between no replica and some.
    let (modifiers, may_sleep) = (&spec["advanced"]["scalingModifiers"], idle::may_sleep(spec));
    if let Some(formula) = text(&modifiers["formula"]).filter(|formula| !formula.trim().is_empty()) {
        let replaced: Vec<Trigger> = triggers.extract_if(.., |trigger| !trigger.is_resource()).collect();
        carry_formula(&formula, modifiers, &replaced, may_sleep, converted);
    }
    let on_queues: Vec<Trigger> = triggers.extract_if(.., |trigger| brokers::of(trigger).is_some()).collect();
    queues::carry(&on_queues, may_sleep, converted);
    for trigger in &triggers {
        let metric = match trigger.kind {
            "cpu" | "memory" => of_resource(trigger),
            "prometheus" => of_query(trigger, may_sleep, converted),
            "cron" => {
                carry_schedules(trigger, converted).unwrap_or_else(|why| converted.lose(&trigger.origin, &why));
                continue;
            }
            _ => Err("foresail reads only Prometheus, so export this demand to it and add a metric: a query, or a queue with your own queries".into()),
        };
        converted.carry(&trigger.origin, metric);
    }
    if converted.metrics().is_empty() && converted.can_wake() {
        converted.push("metrics", json!({"name": "none", "query": NO_DEMAND, "perReplica": 1}));
        converted.spec["forecast"]["model"] = "last".into();
        converted.note(
            "It has only cron triggers and a WorkloadForecast needs a metric, so metric none is always 0. \
             For a forecast, put the workload's demand in its place and remove forecast.model.",
        );
    }
    Ok(())
}

fn of_resource(trigger: &Trigger) -> Result<Value, String> {
    let value = trigger.required("value")?;
    // Older releases of KEDA have the type among the settings.
    let target = match trigger.setting("type").or_else(|| text(&trigger.written["metricType"])).as_deref() {
        Some("Utilization") => Target::Utilization(value.parse().map_err(|_| format!("{value} is no percentage"))?),
        Some("AverageValue") => Target::AverageValue(value),
        _ => return Err("its metricType must be Utilization or AverageValue".into()),
    };
    resource::metric(trigger.kind, trigger.setting("containerName").as_deref(), target)
}

fn of_query(trigger: &Trigger, may_sleep: bool, converted: &mut Converted) -> Result<Value, String> {
    if trigger.has_value_target() {
        return Err(format!("its metricType is Value, {NO_CAPACITY}"));
    }
    let (query, per_replica) = (trigger.required("query")?, capacity(&trigger.required("threshold")?)?);
    note_query_settings(trigger, converted);
    let activation = trigger.setting("activationThreshold").filter(|_| may_sleep);
    let query =
        idle::with_activation(query, activation, &format!("activationThreshold of {}", trigger.origin), converted);
    Ok(json!({"name": trigger.name(), "query": query, "perReplica": per_replica}))
}

fn note_query_settings(trigger: &Trigger, converted: &mut Converted) {
    let origin = &trigger.origin;
    let access = trigger.settings_beside(&QUERY_SETTINGS);
    if !access.is_empty() {
        let access = access.join(", ");
        converted.note(format!("The query of {origin} goes to the operator's source, in place of its {access}."));
    }
    if trigger.setting("ignoreNullValues").is_none_or(|it| !it.eq_ignore_ascii_case("false")) {
        converted.note(
            "KEDA takes an empty answer for 0. foresail takes it for unknown and removes nothing: \
             end a query with `or vector(0)` if no series means no demand.",
        );
    }
}

/// With a formula, KEDA scales by its result in place of `triggers`, and their own thresholds mean nothing.
fn carry_formula(formula: &str, modifiers: &Value, triggers: &[Trigger], may_sleep: bool, converted: &mut Converted) {
    let mut used = Vec::new();
    let query = formula::to_promql(formula, |name| {
        let trigger = triggers.iter().find(|it| it.written["name"] == name && it.kind == "prometheus");
        let trigger = trigger.ok_or_else(|| format!("{name} in its formula is no prometheus trigger"))?;
        used.push(&trigger.origin);
        trigger.required("query")
    });
    let metric = query.and_then(|query| {
        if modifiers["metricType"] == "Value" {
            return Err(format!("its metricType is Value, {NO_CAPACITY}"));
        }
        let per_replica = capacity(&text(&modifiers["target"]).ok_or("it has no target")?)?;
        let activation = text(&modifiers["activationTarget"]).filter(|text| may_sleep && !text.is_empty());
        let query = idle::with_activation(query, activation, "activationTarget of scalingModifiers", converted);
        Ok(json!({"name": "formula", "query": query, "perReplica": per_replica}))
    });
    for trigger in triggers {
        match (&metric, used.contains(&&trigger.origin)) {
            (Ok(_), true) => note_query_settings(trigger, converted),
            (Ok(_), false) => converted.lose(&trigger.origin, "the formula of scalingModifiers does not use it"),
            (Err(_), _) => converted.lose(&trigger.origin, "it counts only through the formula of scalingModifiers"),
        }
    }
    converted.carry("spec.advanced.scalingModifiers", metric);
}

fn carry_schedules(trigger: &Trigger, converted: &mut Converted) -> Result<(), String> {
    let cron = |key: &str| Cron::parse(&trigger.required(key)?).map_err(|why| format!("its {key} {why}"));
    let (start, end, replicas) = (cron("start")?, cron("end")?, trigger.required("desiredReplicas")?);
    let replicas: u32 = replicas.parse().map_err(|_| format!("its desiredReplicas of {replicas} is no count"))?;
    let origin = &trigger.origin;
    if replicas == 0 {
        let why = "KEDA refuses a desiredReplicas of 0, and a cron trigger can only raise the count. \
                   To run none at these times, give minReplicaCount 0 and a cron trigger for the times between";
        converted.leave_out(origin, why);
        return Ok(());
    }
    let zone = time_zone(&trigger.required("timezone")?, converted.spec["forecast"]["timeZone"].as_str())?;
    let windows = windows::between(&start, &end)?;
    if converted.spec["schedules"].as_array().map_or(0, Vec::len) + windows.repeating.len() > limits::SCHEDULES {
        return Err(format!("a WorkloadForecast has at most {} schedules", limits::SCHEDULES));
    }
    if windows.is_unpaired {
        converted.note(format!(
            "The starts and ends of {origin} do not alternate. Like KEDA, the schedules hold whenever an end comes next."
        ));
    }
    if windows.is_lengthened {
        converted.note(format!("The windows of {origin} differ in length, so some schedules end later than KEDA's."));
    }
    for (cron, seconds) in windows.repeating {
        let duration = duration::format(seconds);
        let schedule = json!({"name": trigger.name(), "cron": cron, "duration": duration, "minReplicas": replicas});
        converted.push("schedules", schedule);
    }
    converted.spec["forecast"]["timeZone"] = zone.into();
    Ok(())
}

/// The one zone of all schedules: that of an earlier trigger, if `name` keeps the same clock.
fn time_zone(name: &str, earlier: Option<&str>) -> Result<String, String> {
    /// 2026-01-01T00:00:00Z.
    const YEAR_START: i64 = 1_767_225_600;
    let find = |name: &str| TimeZone::get(name).map_err(|_| format!("its timezone {name} is not in the IANA database"));
    let (zone, kept) = (find(name)?, find(earlier.unwrap_or(name))?);
    let mut days = (0..365).filter_map(|day| Timestamp::from_second(YEAR_START + day * DAY).ok());
    let kept_name = kept.iana_name().unwrap_or(name);
    if days.any(|day| zone.to_offset(day) != kept.to_offset(day)) {
        return Err(format!("all schedules follow one timeZone, so write its times in {name} as times in {kept_name}"));
    }
    Ok(kept_name.to_owned())
}
