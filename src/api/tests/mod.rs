//! Reading specs, and reading what earlier releases stored.

mod generated;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};

use super::*;
use crate::forecast::Forecaster;
use crate::models::ModelKind;
use crate::scaling::{RateKind, Select};

/// A good spec with the fields of `changes` in place of its own.
fn spec_with(changes: &Value) -> Value {
    let metrics = json!([{"name": "requests", "query": "up", "perReplica": 100}]);
    let mut spec = json!({"scaleTargetRef": {"name": "shop"}, "maxReplicas": 10, "metrics": metrics});
    changes.as_object().unwrap().iter().for_each(|(field, value)| spec[field] = value.clone());
    spec
}

fn refusal(changes: &Value) -> String {
    WorkloadForecastSpec::read(&spec_with(changes)).expect_err(&changes.to_string()).to_string()
}

fn unix(time: &str) -> i64 {
    status::unix(time).unwrap()
}

#[test]
fn what_the_api_server_refuses_is_refused_with_the_same_advice() {
    for case in yaml::from_str::<Vec<Value>>(include_str!("refused.yaml")).unwrap() {
        let refusal = refusal(&case["spec"]);
        assert!(refusal.contains(case["says"].as_str().unwrap()), "{case}: {refusal}");
    }
}

#[test]
fn a_misspelt_field_is_named_in_a_manifest_and_passed_over_in_a_stored_object() {
    let changes = json!({"metrics": [{"name": "m", "query": "up", "perReplica": 1, "perreplica": 2}]});
    assert!(refusal(&changes).starts_with("spec.metrics[0].perreplica: there is no such field"));
    assert_eq!(WorkloadForecastSpec::salvage(&spec_with(&changes)).unwrap().1, None);
}

#[test]
fn a_wrong_model_option_or_schedule_is_left_out_and_the_rest_is_kept() {
    let schedule = |name, cron| json!({"name": name, "cron": cron, "duration": "1h", "minReplicas": 5});
    let forecast = json!({"model": "lstm", "history": "300d", "step": "5m", "lstm": {"fromALaterRelease": 1}});
    let changes =
        json!({"forecast": forecast, "schedules": [schedule("bad", "61 * * * *"), schedule("good", "0 9 * * *")]});
    let (spec, flaw) = WorkloadForecastSpec::salvage(&spec_with(&changes)).unwrap();
    assert!(flaw.unwrap().to_string().contains("fromALaterRelease"));
    assert_eq!((spec.forecast.model, spec.forecast.history.to_string()), (ModelKind::Lstm, "300d".to_owned()));
    assert_eq!(spec.schedules.iter().map(|it| it.name.as_str()).collect::<Vec<_>>(), ["good"]);
    for hopeless in [json!(null), json!([1]), spec_with(&json!({"maxReplicas": "ten"}))] {
        assert!(WorkloadForecastSpec::salvage(&hopeless).is_err(), "{hopeless}");
    }
}

#[test]
fn a_minimum_of_zero_that_rests_on_a_schedule_lasts_as_long_as_that_does() {
    let salvaged = |cron: &str| {
        let schedules = json!([{"name": "day", "cron": cron, "duration": "9h", "minReplicas": 2}]);
        let metrics = json!([{"name": "cpu", "resource": "cpu", "utilization": 70}]);
        let changes = json!({"minReplicas": 0, "metrics": metrics, "schedules": schedules, "forecast": {"step": "1s"}});
        let policy = WorkloadForecastSpec::salvage(&spec_with(&changes)).unwrap().0.policy(0).unwrap();
        (policy.min_replicas, policy.sleeps_between_schedules())
    };
    assert_eq!([salvaged("0 9 * * *"), salvaged("61 * * * *")], [(0, true), (1, false)]);
}

#[test]
fn a_workload_forecast_of_the_first_release_keeps_every_field_and_its_meaning() {
    let stored: Value = yaml::from_str(include_str!("v1alpha1/workload-forecast.yaml")).unwrap();
    let spec = WorkloadForecastSpec::read(&stored["spec"]).unwrap();
    assert_eq!(json!(spec), stored["spec"]);
    assert_eq!(json!(WorkloadForecastStatus::deserialize(&stored["status"]).unwrap()), stored["status"]);

    let (settings, policy) = (spec.settings(7).unwrap(), spec.policy(7).unwrap());
    assert_eq!((settings.lead_time, policy.lead_time, settings.step, settings.trials), (240, 240, 30, 4));
    assert_eq!(settings.calendar.excluded, vec![unix("2026-11-03T10:00:00Z")..unix("2026-11-03T14:00:00Z"); 1]);
    let (up, down) = (policy.behavior.up, policy.behavior.down);
    assert_eq!((up.tolerance, up.select, up.policies[0].kind), (0.05, Select::Min, RateKind::Percent));
    assert_eq!((up.stabilization_window, down.stabilization_window), (None, Some(120)));
    // Nine o'clock in Berlin is eight in UTC.
    for (schedule, start) in policy.schedules.iter().zip(["2026-11-27T08:00:00Z", "2026-11-26T08:00:00Z"]) {
        assert!(!schedule.applies(unix(start) - 1, 0) && schedule.applies(unix(start), 0), "{}", schedule.name);
    }
}

#[test]
fn a_forecast_model_of_the_first_release_is_still_used() {
    let stored: ForecastModel = yaml::from_str(include_str!("v1alpha1/forecast-model.yaml")).unwrap();
    let spec = WorkloadForecastSpec::read(&spec_with(&json!({"forecast": {"model": "last", "step": "5s"}}))).unwrap();
    let mut forecaster = Forecaster::new(spec.settings(5).unwrap());
    assert!(forecaster.restore(&BASE64_STANDARD.decode(stored.spec.data).unwrap()).unwrap());
    assert_eq!(forecaster.summary().trained_at, stored.spec.trained_at.as_deref().map(unix));
}

#[test]
fn an_older_definition_is_told_by_the_fields_and_values_that_it_lacks() {
    let [forecast, model, event] =
        definitions().map(|it| it["spec"]["versions"][0]["schema"]["openAPIV3Schema"].clone());
    let document = |forecast: &Value| {
        let schemas = json!({"dev.foresail.v1alpha1.WorkloadForecast": forecast, "dev.foresail.v1alpha1.ForecastModel": model, "dev.foresail.v1alpha1.DemandEvent": event});
        json!({"components": {"schemas": schemas}})
    };
    assert_eq!(missing_fields(&document(&forecast)), [""; 0]);
    assert_eq!(missing_fields(&Value::Null), ["WorkloadForecast", "ForecastModel", "DemandEvent"]);
    let mut older = forecast;
    let spec = &mut older["properties"]["spec"]["properties"];
    spec["mode"]["enum"] = json!(["Scale", "Observe"]);
    spec["metrics"]["items"]["properties"].as_object_mut().unwrap().remove("warmUp");
    let missing = ["WorkloadForecast.spec.metrics.warmUp", "WorkloadForecast.spec.mode=\"HpaFloor\""];
    assert_eq!(missing_fields(&document(&older)), missing);
}
