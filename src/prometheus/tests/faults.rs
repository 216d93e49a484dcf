//! Servers that are slow, broken or wrong.

use std::convert::Infallible;

use axum::{body::Body, http::StatusCode, response::IntoResponse};
use futures::{StreamExt, stream};

use super::{
    client, sources,
    stub::{NOW, Request, Stub, seven, success},
};
use crate::{
    api::limits::QUERY_LENGTH,
    prometheus::{QueryError, range::MAX_RANGE_POINTS},
};

fn hanging() -> Body {
    Body::from_stream(stream::pending::<Result<&str, Infallible>>())
}

/// Answers a range query with each time as its own value.
fn times(request: &Request) -> String {
    let [start, end, step] = ["start", "end", "step"].map(|name| request.params[name].parse::<usize>().unwrap());
    let values: Vec<String> = (start..=end).step_by(step).map(|time| format!(r#"[{time},"{time}"]"#)).collect();
    success(&format!(r#"[{{"metric":{{}},"values":[{}]}}]"#, values.join(",")), "")
}

#[tokio::test]
async fn each_unusable_answer_has_its_reason() {
    let one = format!(r#"[{{"metric":{{}},"value":[{NOW},"7"]}}]"#);
    let failure = |kind: &str| format!(r#"{{"status":"error","errorType":"{kind}","error":"because"}}"#);
    let warned = |texts: &[&str]| success(&one, &format!(r#""warnings":{texts:?},"#));
    let remark = "PromQL warning: sort is ineffective for range queries since results are always ordered by labels";
    let cases = [
        (200, warned(&[remark, "PromQL warning: this native histogram metric is not a counter: \"a\" (1:10)"]), "7"),
        (200, warned(&["PromQL warning: ratio value should be between -1 and 1, got 2, capping to 1"]), "7"),
        (200, success(&one, r#""infos":["PromQL info: metric might not be a counter"],"#), "7"),
        (200, warned(&["PromQL warning: encountered a mix of histograms and floats for aggregation"]), "PartialData"),
        (200, warned(&[remark, "3 more warning annotations omitted"]), "PartialData"),
        (200, success(&one, r#""warnings":["PromQL info: metric might not be a counter"],"#), "7"),
        (200, success(&one, r#""warnings":["No StoreAPIs matched for this query"],"#), "PartialData"),
        (200, success(&one, r#""isPartial":true,"#), "PartialData"),
        (200, success(&one.replace(&NOW.to_string(), &(NOW - 600).to_string()), ""), "StaleData"),
        (200, success(&format!(r#"[{{"metric":{{}},"histogram":[{NOW},{{"count":"3"}}]}}]"#), ""), "NativeHistogram"),
        (200, success("null", ""), "NoData"),
        (200, "<!doctype html><title>Sign in</title>".into(), "BadAnswer"),
        (200, seven()[..40].into(), "BadAnswer"),
        (404, "404 page not found".into(), "BadAnswer"),
        (401, String::new(), "Unauthorized"),
        (502, "<html>Bad Gateway</html>".into(), "PrometheusUnavailable"),
        (500, seven(), "PrometheusUnavailable"),
        (503, failure("timeout"), "QueryTimeout"),
        (422, failure("execution"), "QueryFailed"),
    ];
    for (status, body, expected) in cases {
        let reply = (StatusCode::from_u16(status).unwrap(), body.clone());
        let stub = Stub::start(move |_, _| reply.clone()).await;
        let result = client(&stub.url, "").instant("up", NOW).await;
        assert_eq!(result.map_or_else(|error| error.reason().into(), |value| value.to_string()), expected, "{body}");
    }
}

#[tokio::test]
async fn an_endless_body_is_cut_off() {
    let pieces = || stream::repeat_with(|| Ok::<_, Infallible>(" ".repeat(65_536))).take(1000);
    let stub = Stub::start(move |_, _| Body::from_stream(pieces().chain(stream::pending()))).await;
    assert_eq!(client(&stub.url, "timeout: 1m").instant("up", NOW).await, Err(QueryError::AnswerTooLarge(4)));
}

#[tokio::test]
async fn hanging_queries_time_out_and_hold_up_only_their_own_namespace() {
    let stub =
        Stub::start(|request, _| if request.params["query"] == "slow" { hanging() } else { seven().into() }).await;
    let sources = sources(&stub.url, "timeout: 3s, maxConcurrent: 2");
    let noisy = sources.client("main", "noisy").unwrap();
    let slow = futures::future::join_all((0..10).map(|_| noisy.instant("slow", NOW)));
    let quiet = async {
        let result = sources.client("main", "quiet").unwrap().instant("up", NOW).await;
        (result, stub.seen().len() <= 3)
    };
    let (slow, quiet) = tokio::join!(slow, quiet);
    assert_eq!((slow, quiet), (vec![Err(QueryError::Timeout); 10], (Ok(7.0), true)));
}

#[tokio::test]
async fn a_short_retry_after_is_sat_out_and_a_long_one_pauses_the_namespace() {
    let stub = Stub::start(|_, count| match count {
        0 => (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "1")]).into_response(),
        2 => (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "Fri, 01 Jan 2100 00:00:00 GMT")]).into_response(),
        _ => seven().into_response(),
    })
    .await;
    let sources = sources(&stub.url, "timeout: 30s");
    let ask = async |namespace| sources.client("main", namespace).unwrap().instant("up", NOW).await;
    let began = std::time::Instant::now();
    assert_eq!((ask("web").await, began.elapsed().as_secs() >= 1), (Ok(7.0), true));
    assert_eq!([ask("web").await, ask("web").await], [Err(QueryError::RateLimited), Err(QueryError::RateLimited)]);
    assert_eq!((stub.seen().len(), ask("other").await), (3, Ok(7.0)));
}

#[tokio::test]
async fn one_bad_chunk_loses_only_its_own_span() {
    let status = |count| if count == 1 { StatusCode::BAD_GATEWAY } else { StatusCode::OK };
    let stub = Stub::start(move |request, count| (status(count), times(request))).await;
    let fetched = client(&stub.url, "").range("up", 1..7000 * 60 + 1, 60).await;
    let [lost] = &fetched.failed[..] else { panic!("{:?}", fetched.failed) };
    assert_eq!((lost.end - lost.start, fetched.error.unwrap().reason()), (2880 * 60, "PrometheusUnavailable"));
    let view = fetched.series.view();
    assert_eq!((view.start, view.len()), (60, 7000));
    for time in (1..=7000).map(|index| index * 60) {
        assert_eq!(view.at(time), (!lost.contains(&time)).then_some(time as f64));
    }
}

#[tokio::test]
async fn a_range_that_is_too_large_for_the_server_is_split() {
    let stub = Stub::start(|request, _| {
        let [start, end] = ["start", "end"].map(|name| request.params[name].parse::<f64>().unwrap());
        let refusal = r#"{"status":"error","errorType":"execution","error":"would load too many samples"}"#;
        if end - start > 500.0 * 60.0 {
            (StatusCode::UNPROCESSABLE_ENTITY, refusal.to_owned())
        } else {
            (StatusCode::OK, times(request))
        }
    })
    .await;
    let fetched = client(&stub.url, "").range("up", 1..7000 * 60 + 1, 60).await;
    assert_eq!((fetched.error, fetched.series.view().known().count()), (None, 7000));
    // Two refusals find the size, which the other chunks keep.
    assert_eq!(stub.seen().len(), 2 + 7000_usize.div_ceil(180));
}

#[tokio::test]
async fn a_dead_server_is_not_asked_for_every_chunk() {
    let stub = Stub::start(|_, _| StatusCode::BAD_GATEWAY).await;
    let fetched = client(&stub.url, "").range("up", 0..100_000, 1).await;
    let lost: i64 = fetched.failed.iter().map(|span| span.end - span.start).sum();
    assert_eq!((stub.seen().len(), lost), (3, 100_000));
}

#[tokio::test]
async fn series_may_follow_one_another_but_not_overlap() {
    let result =
        r#"[{"metric":{"pod":"a"},"values":[[0,"1"],[10,"2"]]},{"metric":{"pod":"b"},"values":[[10,"3"],[20,"4"]]}]"#;
    let stub = Stub::start(move |_, _| success(result, "")).await;
    let view = client(&stub.url, "").range("up", 0..30, 10).await.series;
    assert_eq!([0, 10, 20].map(|time| view.view().at(time)), [Some(1.0), None, Some(4.0)]);
}

#[tokio::test]
async fn calls_past_the_limits_are_refused_unsent() {
    let stub = Stub::start(|_, _| seven()).await;
    let client = client(&stub.url, "");
    let long = client.instant(&"1".repeat(QUERY_LENGTH + 1), NOW).await.err();
    let wide = client.range("up", 0..MAX_RANGE_POINTS as i64 + 1, 1).await.error;
    assert_eq!([long, wide].map(|error| error.unwrap().is_transient()), [false, false]);
    assert!(stub.seen().is_empty());
}

#[tokio::test]
async fn one_sample_is_asked_for_as_a_range_that_ends_after_it_starts() {
    for step in [1, 10] {
        let stub = Stub::start(|request, _| times(request)).await;
        assert_eq!(client(&stub.url, "").range("up", 60..61, step).await.series.values, [60.0]);
        assert_eq!(["start", "end"].map(|name| stub.seen()[0].params[name].clone()), ["60", "61"]);
    }
}
