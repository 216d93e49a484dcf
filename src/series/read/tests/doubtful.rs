//! Exports that could be read without an error, and would then give a wrong result.

use serde_json::{Value, json};

use super::*;

fn metric_data(minutes: impl Iterator<Item = i64>, status: &str) -> Value {
    let times: Vec<i64> = minutes.map(|minute| NINE + 60 * minute).collect();
    json!({"Id": "hits", "Timestamps": times, "Values": vec![8; times.len()], "StatusCode": status})
}

fn warnings(text: impl ToString) -> Vec<String> {
    load(&text.to_string(), &ReadOptions::default()).warnings
}

#[test]
fn many_missing_steps_get_a_warning_and_can_be_read_as_zero() {
    let is_open = |minute: &i64| !(40..70).contains(minute);
    let left_out = json!({"MetricDataResults": [metric_data((0..100).filter(is_open), "Complete")]}).to_string();
    let empty = file("time,hits", 100, |at| format!("{},{}", NINE + 60 * at, if is_open(&at) { "8" } else { "" }));
    for text in [left_out, empty] {
        assert_warned(&load(&text, &ReadOptions::default()), &["30% of its steps", "mean zero", "--missing zero"]);
        for (meaning, closed) in [(Missing::Zero, Some(0.0)), (Missing::Unknown, None)] {
            let loaded = load(&text, &ReadOptions { missing: Some(meaning), ..ReadOptions::default() });
            let expected = (0..100).map(|minute| if is_open(&minute) { Some(8.0) } else { closed }).collect();
            assert_eq!((samples(&loaded), loaded.warnings), ((NINE, 60, expected), Vec::new()));
        }
        let coarse = ReadOptions { missing: Some(Missing::Zero), step: Some(1200), ..ReadOptions::default() };
        assert_eq!(samples(&load(&text, &coarse)).2, [8.0, 8.0, 0.0, 4.0, 8.0].map(Some));
    }
    let few = metric_data((0..1000).filter(is_open), "Complete");
    assert_eq!(warnings(json!({"MetricDataResults": [few]})), [""; 0]);
}

#[test]
fn a_part_of_cloudwatchs_answer_gets_a_warning() {
    let (first, last) = (metric_data(0..5, "PartialData"), metric_data(5..9, "Complete"));
    for (text, sign) in [
        (json!({"MetricDataResults": [last], "NextToken": "abc"}).to_string(), "NextToken"),
        (json!({"MetricDataResults": [first]}).to_string(), "PartialData"),
        (json!({"MetricDataResults": [metric_data(0..5, "InternalError")]}).to_string(), "InternalError"),
        (json!({"MetricDataResults": [last], "Messages": [{"Code": "MaxMetricsExceeded"}]}).to_string(), "MaxMetrics"),
        (file("Id,m1\nStatusCode,PartialData\nLabel,hits", 3, |at| format!("{},8", NINE + 60 * at)), "PartialData"),
    ] {
        assert_warned(&load(&text, &ReadOptions::default()), &["incomplete", sign]);
    }
    assert_eq!(warnings(json!({"MetricDataResults": [first, last], "Messages": [], "NextToken": null})), [""; 0]);
}

#[test]
fn a_second_time_in_unix_units_is_no_value_whatever_its_name() {
    for (name, per_second) in [("windowEnd", 1), ("to", 1000), ("bis", 1_000_000), ("column", 1_000_000_000)] {
        let row = |at: i64| format!("{},{},{}", NINE + 300 * at, (NINE + 300 * at + 299) * per_second, 40 + at);
        let loaded = load(&file(&format!("from,{name},hits"), 6, row), &ReadOptions::default());
        assert_eq!((names(&loaded), samples(&loaded)), (vec!["hits"], rising(40, 300, 6)), "{name}");
    }
    let fixed = file("time,queryEndTime,hits", 6, |at| format!("{},{},{}", NINE + 60 * at, NINE + 360, 40 + at));
    assert_eq!(plain(&fixed), rising(40, 60, 6));
}

#[test]
fn a_value_that_only_happens_to_be_near_the_time_is_read() {
    let text = file("time,bytes", 6, |at| format!("{},{}", NINE + 60 * at, NINE + at));
    assert_eq!(plain(&text), rising(NINE, 60, 6));
}
