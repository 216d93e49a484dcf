//! Bad answers from Prometheus, and the condition that each gives.

use serde_json::{Value, json};

use crate::harness::{
    Fault, Load, Namespace, Object, Operator, Prometheus, Proxy, Request, holds, manifests, merged, now, wait,
};

/// What the bad answers that hold a number say. Believing it would take a target down to one replica.
const MISLEADING_DEMAND: &str = "1";

/// A name, the reason that `MetricsAvailable` should give, and the fault.
pub type BadAnswer = (&'static str, &'static str, fn(&Request) -> Fault);

pub fn bad_answers() -> [BadAnswer; 12] {
    [
        ("cut", "PrometheusUnreachable", |_| Fault::Cut),
        ("hang", "QueryTimeout", |_| Fault::Hang),
        ("endless-body", "AnswerTooLarge", |_| Fault::EndlessBody),
        ("error-page", "PrometheusUnavailable", |_| Fault::answer(502, "", "<html><h1>Bad Gateway</h1></html>")),
        ("login-page", "BadAnswer", |_| Fault::answer(200, "", "<html><form>Sign in</form></html>")),
        ("throttled", "RateLimited", |_| Fault::answer(429, "retry-after: 4\r\n", "slow down")),
        ("unauthorized", "Unauthorized", |_| Fault::answer(401, "", "")),
        ("empty", "NoData", |request| answer(request, None, json!({}))),
        ("not-a-number", "InvalidValue", |request| answer(request, Some("NaN"), json!({}))),
        ("partial", "PartialData", |request| {
            answer(request, Some(MISLEADING_DEMAND), json!({"warnings": ["No StoreAPIs matched for this query"]}))
        }),
        ("several-series", "MultipleSeries", |request| {
            let one = |pod| merged(series(request, "value", MISLEADING_DEMAND.into()), json!({"metric": {"pod": pod}}));
            answer(request, None, json!({"data": {"result": [one("a"), one("b")]}}))
        }),
        ("histogram", "NativeHistogram", |request| {
            let histogram = series(request, "histogram", json!({"count": "1", "sum": "1", "buckets": []}));
            answer(request, None, json!({"data": {"result": [histogram]}}))
        }),
    ]
}

/// A success with one sample or none, and `changes` merged in.
pub fn answer(request: &Request, value: Option<&str>, changes: Value) -> Fault {
    let kind = if request.parameter("end").is_some() { "matrix" } else { "vector" };
    let result: Vec<Value> = value.iter().map(|&value| series(request, "value", value.into())).collect();
    Fault::json(200, &merged(json!({"status": "success", "data": {"resultType": kind, "result": result}}), changes))
}

/// A series with one sample, at the newest time that the request asks for.
fn series(request: &Request, field: &str, value: Value) -> Value {
    let time = |name| request.parameter(name).and_then(|text| text.parse::<f64>().ok());
    match time("end") {
        Some(end) => json!({"metric": {}, format!("{field}s"): [[end, value]]}),
        None => json!({"metric": {}, field: [time("time"), value]}),
    }
}

#[test]
fn each_bad_answer_is_named_in_a_condition_and_removes_no_replica() {
    let namespace = Namespace::new("bad-answers");
    let names = bad_answers().map(|(name, ..)| name);
    let prometheus = Prometheus::start(&namespace, &names.map(|name| Load::steady(name, 450.0)));
    let proxy = Proxy::to(&prometheus.url());
    // A source for each, since a pause that a server asks for applies to the whole source.
    let sources =
        names.map(|name| json!({"name": name, "url": proxy.url(), "timeout": "5s", "params": {"case": name}}));
    let file = namespace.write_file("sources", &json!({"sources": sources}).to_string());
    let _operator = Operator::start(&namespace, &["--sources", &file]);
    let objects =
        names.map(|name| [manifests::unscheduled(name, 1), manifests::forecast(name, json!({"source": name}))]);
    namespace.apply(objects.as_flattened());
    let replicas = || namespace.list("deployment").iter().map(|it| it.number("/spec/replicas")).collect::<Vec<_>>();
    wait("every target is scaled up", || replicas() == [5.0; 12]);

    proxy.inject_when(|request| {
        let case = request.parameter("case")?;
        bad_answers().into_iter().find(|(name, ..)| *name == case).map(|(_, _, fault)| fault(request))
    });
    for (name, reason, _) in bad_answers() {
        wait(&format!("{name} shows as {reason}"), || {
            let forecast = namespace.get(&format!("wf/{name}"));
            forecast.condition("MetricsAvailable")["reason"] == reason && !forecast.is("MetricsAvailable")
        });
        prometheus.set(name, 50.0);
    }
    holds(12, "no replica goes on a bad answer", || replicas() == [5.0; 12]);

    proxy.heal();
    wait("every target follows its demand again", || replicas().iter().all(|&count| count < 5.0));
    wait("every target is well again", || {
        namespace.list("wf").iter().all(|forecast| forecast.condition("Ready")["reason"] == "Scaling")
    });
}

#[test]
fn an_overloaded_prometheus_is_asked_for_the_present_alone_until_it_answers() {
    let namespace = Namespace::new("overloaded");
    let prometheus = Prometheus::start(&namespace, &[Load::steady("shop", 450.0)]);
    let proxy = Proxy::to(&prometheus.url());
    let _operator = Operator::start(&namespace, &["--prometheus-url", &proxy.url()]);
    namespace.apply(&[manifests::unscheduled("shop", 1), manifests::forecast("shop", json!({"interval": "2s"}))]);
    namespace.wait_for_condition("shop", "ForecastReady", true);

    proxy.inject(Fault::answer(503, "", "too many queries"));
    namespace.wait_for_condition("shop", "MetricsAvailable", false);
    let failed = now();
    let since = || proxy.requests().into_iter().filter(move |request| request.time > failed);
    let first_sample = |request: Request| request.parameter("start")?.parse::<f64>().ok();
    // They cover more than a step, so samples have fallen due.
    wait("the present is asked for five more times", || since().count() >= 5);
    assert_eq!(since().filter_map(first_sample).count(), 0);

    let missed_from = now();
    proxy.heal();
    wait("the missed samples are asked for", || since().filter_map(first_sample).any(|time| time < missed_from));
}
