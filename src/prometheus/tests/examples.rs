//! The queries of the examples for vLLM and for guards, on a real Prometheus. The series are made up, with vLLM's names.

use std::fmt::Write;

use serde_json::Value;

use super::real::{prometheus_with, wait_for};
use super::{client, queries_of_shop};
use crate::api::WorkloadForecastSpec;
use crate::control::Sampling;
use crate::prometheus::queue_window;

/// Seconds: the GPUs idle, then keep up, then are full while requests pile up.
const BUSY: f64 = 600.0;
const FULL: f64 = 6000.0;
const END: i64 = 6600;

fn example(text: &str) -> WorkloadForecastSpec {
    WorkloadForecastSpec::read(&serde_yaml::from_str::<Value>(text).unwrap()["spec"]).unwrap()
}

/// Each of two pods finishes 2 requests a second, of 1,000 prompt tokens and 200 generated ones. Once they are full,
/// each gets 3 a second. A third pod has another model.
fn samples(start: i64) -> String {
    let mut text = String::new();
    let mut add = |series: String, value: &dyn Fn(f64) -> f64| {
        (0..=END).step_by(15).for_each(|at| writeln!(text, "{series} {} {}", value(at as f64), start + at).unwrap());
    };
    let done = |t: f64| 2.0 * (t - BUSY).max(0.0);
    for (pod, model) in [("a", "llama"), ("b", "llama"), ("c", "other")] {
        let series =
            |name: &str, more: &str| format!(r#"vllm:{name}{{pod="{pod}",engine="0",model_name="{model}"{more}}}"#);
        add(series("prompt_tokens_total", ""), &|t| 1000.0 * done(t));
        add(series("generation_tokens_total", ""), &|t| 200.0 * done(t));
        add(series("request_success_total", r#",finished_reason="stop""#), &|t| 0.75 * done(t));
        add(series("request_success_total", r#",finished_reason="length""#), &|t| 0.25 * done(t));
        // Two requests come before any has finished.
        add(series("num_requests_waiting", ""), &|t| if t == BUSY { 1.0 } else { (t - FULL).max(0.0) });
        add(series("time_to_first_token_seconds_bucket", r#",le="1.0""#), &|t| done(t.min(FULL)));
        add(series("time_to_first_token_seconds_bucket", r#",le="80.0""#), &done);
        add(series("time_to_first_token_seconds_bucket", r#",le="+Inf""#), &done);
    }
    add(r#"http_requests_total{service="payments",code="200"}"#.into(), &|t| 9.0 * t);
    add(r#"http_requests_total{service="payments",code="503"}"#.into(), &|t| (t - FULL).max(0.0));
    add(r#"http_request_duration_seconds_bucket{service="payments",le="0.1"}"#.into(), &|t| t.min(FULL));
    add(r#"http_request_duration_seconds_bucket{service="payments",le="1"}"#.into(), &|t| t);
    add(r#"http_request_duration_seconds_bucket{service="payments",le="+Inf"}"#.into(), &|t| t);
    text
}

#[tokio::test]
async fn vllms_arrivals_rise_when_its_counters_flatten_and_the_guards_break_only_then() {
    let start = (jiff::Timestamp::now().as_second() / 3600 - 24) * 3600;
    let (_server, url) = prometheus_with(samples(start));
    let client = client(&url, "");
    wait_for(&client, "sum(http_requests_total)", start).await;
    let vllm = example(include_str!("../../../examples/vllm.yaml"));
    let metric = &vllm.metrics[0];
    let window = queue_window(metric.queue.as_ref().unwrap(), None, None);
    let queries = queries_of_shop(&client, metric, Sampling { window, scrape_interval: 0, warm_up: 0 });

    // A request is 300 weighted tokens. The arrivals, the backlog and the completions:
    for (second, expected) in
        [(450, [0.0; 3]), (FULL as i64, [1200.0, 0.0, 1200.0]), (END, [1800.0, 1200.0 * 300.0, 1200.0])]
    {
        let present = client.present(&queries, start + second).await;
        let found = [present.reading.map(|it| it.total), present.queue.backlog, present.queue.completions];
        assert_eq!((found.map(|it| it.map(f64::round)), present.error), (expected.map(Some), None), "at {second}");
    }
    assert_eq!(client.present(&queries, start + BUSY as i64).await.queue.backlog, Some(800.0));

    let guards = [vllm.guards.clone(), example(include_str!("../../../examples/guards.yaml")).guards].concat();
    assert_eq!(guards.len(), 3);
    for guard in guards {
        for (second, is_broken) in [(450, false), (FULL as i64, false), (END, true)] {
            let value = client.guard_value(&guard.query, start + second).await.unwrap();
            assert_eq!(value > guard.above.value(), is_broken, "{} is {value} at {second}", guard.name);
        }
    }
}
