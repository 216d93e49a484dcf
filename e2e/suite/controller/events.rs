//! Events of known size, and specs that will not do what their writers meant.

use serde_json::{Value, json};

use super::{forecast, set_spec, start, wait_for_event, wait_for_reason};
use crate::harness::manifests::{self, unscheduled};
use crate::harness::{
    Fault, Load, Namespace, Object, Operator, Prometheus, Proxy, holds, merged, now, run, settings, wait, wait_for,
};

/// A DemandEvent for one test's namespace, removed when dropped.
struct Announced<'a>(&'a Namespace, String);

impl<'a> Announced<'a> {
    fn new(namespace: &'a Namespace, name: &str, spec: Value) -> Self {
        let name = format!("{}-{name}", namespace.name);
        let here = json!({"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": namespace.name}}});
        namespace.apply(&[demand_event(&name, merged(here, spec))]);
        Self(namespace, name)
    }
}

impl Drop for Announced<'_> {
    fn drop(&mut self) {
        self.0.try_kubectl(&["delete", "demandevent", &self.1], "");
    }
}

fn demand_event(name: &str, spec: Value) -> Value {
    json!({"apiVersion": "foresail.dev/v1alpha1", "kind": "DemandEvent", "metadata": {"name": name}, "spec": spec})
}

fn date(time: f64) -> String {
    jiff::Timestamp::from_second(time as i64).unwrap().to_string()
}

/// What `explain` prints with single spaces, and its JSON.
fn explain(namespace: &Namespace, name: &str) -> (String, Value) {
    let ask = |flags: &[&str]| {
        run(namespace.command(&settings::binary()).args(["explain", name, "-n", &namespace.name]).args(flags), "")
    };
    let text = ask(&[]);
    println!("{text}");
    (text.split_whitespace().collect::<Vec<_>>().join(" "), serde_json::from_str(&ask(&["--json"])).unwrap())
}

#[test]
fn one_demand_event_readies_the_workloads_that_it_selects_and_is_then_forgotten() {
    let namespace = Namespace::new("sale");
    let usual = [("shop", 250.0), ("cart", 150.0), ("blog", 250.0)];
    let loads = usual.map(|(name, demand)| Load::steady(name, demand).with_history(3600, 5));
    let prometheus = Prometheus::start(&namespace, &loads);
    let mut operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url(), "--status-interval", "5s"]);
    for (name, tier) in [("shop", "front"), ("cart", "front"), ("blog", "back")] {
        let spec = json!({"interval": "2s", "leadTime": "15s", "outageHold": "30m", "maxReplicas": 30});
        let labelled = merged(manifests::forecast(name, spec), json!({"metadata": {"labels": {"tier": tier}}}));
        namespace.apply(&[unscheduled(name, 1), labelled]);
    }
    usual.iter().for_each(|(name, _)| drop(namespace.wait_for_condition(name, "ForecastReady", true)));
    let counts = || usual.map(|(name, _)| namespace.replicas(name));
    wait("each has its usual count", || counts() == [3, 2, 3]);

    let (begins, ends) = (now() + 45.0, now() + 75.0);
    let selector = json!({"matchLabels": {"tier": "front"}});
    let spec = json!({"date": date(begins), "duration": "30s", "demandFactor": "3", "selector": selector});
    let elsewhere = json!({"demandFactor": 9, "namespaceSelector": {"matchLabels": {"team": "nobody"}}});
    let _other = Announced::new(&namespace, "other", merged(spec.clone(), elsewhere));
    let sale = Announced::new(&namespace, "sale", spec);
    wait("the event is listed", || namespace.get("wf/shop").number("/status/coming/0/replicas") > 0.0);
    let (text, status) = explain(&namespace, "shop");
    let name = format!("DemandEvent/{}", sale.1);
    assert!(text.contains(&format!("{name} {}", date(begins))) && text.contains("30s 3 times 8"), "{text}");
    let [coming] = status.list("/coming") else { panic!("{status}") };
    assert_eq!((coming.text("/name"), coming.number("/demandFactor"), coming.number("/replicas")), (&*name, 3.0, 8.0));

    wait("the selected workloads have their replicas", || counts() == [8, 5, 3]);
    wait_for_event(&namespace, "shop", &format!("because {name} is to bring 3 times the usual demand"));
    assert!(namespace.get("wf/shop").text("/status/lastScaleTime") < date(begins).as_str(), "they came before it");
    wait("the event has begun", || now() >= begins);
    prometheus.set("shop", 750.0);
    holds((ends - now() - 4.0) as u64, "demand that has come is not multiplied", || counts() == [8, 5, 3]);
    prometheus.set("shop", 250.0);
    wait("each is back at its usual count", || counts() == [3, 2, 3]);
    assert!(!namespace.events("shop").iter().any(|event| event.contains("outage")));

    drop(sale);
    wait("nothing is coming", || namespace.get("wf/shop")["status"]["coming"].is_null());
    assert_eq!(namespace.get("wf/shop").text("/status/pastEvents/0/from"), date(begins));
    operator.terminate();
    operator.restart();
    // With the sale in its history, the usual demand would be 750.
    let again = json!([{"name": "again", "date": date(now() + 3600.0), "duration": "1m", "demandFactor": 2}]);
    set_spec(&namespace, "shop", json!({"schedules": again}));
    let replicas =
        wait_for("the next is listed", || namespace.get("wf/shop")["status"]["coming"][0]["replicas"].as_u64());
    assert_eq!(replicas, 5);
}

#[test]
fn an_operator_that_cannot_list_demand_events_or_namespaces_goes_on_scaling() {
    let namespace = Namespace::new("no-events");
    let (prometheus, proxy) = (Prometheus::start(&namespace, &[]), Proxy::to(&namespace.api_url()));
    let refuse = |path: &'static str, code: u16| {
        let status = json!({"kind": "Status", "apiVersion": "v1", "status": "Failure", "message": "no", "code": code});
        proxy.inject_when(move |request| request.path.contains(path).then(|| Fault::json(code, &status)));
    };
    let selector = json!({"matchLabels": {"test": namespace.name}});
    let spec = json!({"date": date(now()), "duration": "1h", "minReplicas": 7, "selector": selector});
    let _event = Announced::new(&namespace, "floor", spec);
    let labels = json!({"metadata": {"labels": {"test": namespace.name}}});
    namespace.apply(&[unscheduled("shop", 1), merged(forecast("shop", 250, json!({})), labels)]);

    refuse("/demandevents?", 404);
    let operator = Operator::start_behind(&namespace, &proxy.url(), &["--prometheus-url", &prometheus.url()]);
    namespace.wait_for_replicas("shop", 3);
    refuse("/demandevents?", 403);
    wait("the missing right is logged", || {
        operator.logged("cannot watch").iter().any(|it| it["kind"] == "DemandEvent")
    });
    super::set_demand(&namespace, "shop", 450);
    namespace.wait_for_replicas("shop", 5);

    refuse("/namespaces?", 403);
    let doubtful = wait_for_reason(&namespace, "shop", "Questionable", "EventUnusable");
    assert!(doubtful.is("Ready") && doubtful.condition("Questionable").text("/message").contains("watch namespaces"));
    proxy.heal();
    namespace.wait_for_replicas("shop", 7);
}

#[test]
fn a_spec_that_will_not_do_what_was_meant_gets_a_condition_an_event_and_a_line_in_explain() {
    let namespace = Namespace::new("questionable");
    let (_prometheus, _operator) = start(&namespace, &[]);
    let query = |query: &str| json!({"metrics": [{"name": "m", "query": query, "perReplica": 1}]});
    let schedule = |days: f64, more: Value| json!({"schedules": [merged(json!({"name": "sale", "date": date(now() + days * 86400.0), "duration": "1h"}), more)]});
    let latency = "histogram_quantile(0.95, sum by (le) (rate(call_seconds_bucket[2m])))";
    let cases = [
        ("latency", query(latency), "NotTotalDemand", "put the latency in guards"),
        ("mean", query("avg(rate(calls_total[2m]))"), "NotTotalDemand", "the sum over all pods"),
        ("backlog", query("sum(vllm:num_requests_waiting)"), "NotTotalDemand", "a metric with queue"),
        (
            "above",
            schedule(2.0, json!({"minReplicas": 40})),
            "ScheduleAboveMax",
            "asks for 40 replicas and will get 10",
        ),
        ("past", schedule(-2.0, json!({"minReplicas": 4})), "SchedulePast", "will not come again"),
        ("sale", schedule(2.0, json!({"demandFactor": 5})), "MaxReplicasTooLow", "needs 13 replicas for sale"),
        ("small", json!({"maxReplicas": 2}), "MaxReplicasTooLow", "needs 3 replicas now"),
    ];
    let objects = cases.iter().flat_map(|(name, spec, ..)| [unscheduled(name, 1), forecast(name, 250, spec.clone())]);
    namespace.apply(&objects.collect::<Vec<_>>());
    for (name, _, reason, says) in &cases {
        assert!(wait_for_reason(&namespace, name, "Questionable", reason).is("Questionable"));
        wait_for_event(&namespace, name, says);
        let (text, status) = explain(&namespace, name);
        assert!(text.contains(&format!("Questionable, {reason}: ")) && text.contains(says), "{text}");
        assert_eq!((status.list("/questionable").len(), status.text("/questionable/0/reason")), (1, *reason));
    }
    assert!(explain(&namespace, "sale").0.contains("5 times 10 of 13 needed"));
    assert!(namespace.get("wf/past").is("Ready"));

    set_spec(&namespace, "above", json!({"maxReplicas": 40}));
    assert!(wait_for_reason(&namespace, "above", "Questionable", "NothingFound")["status"]["questionable"].is_null());
    assert_eq!(namespace.events("past").iter().filter(|event| event.starts_with("SchedulePast")).count(), 1);

    let without_size = namespace.try_apply(&[demand_event("empty", json!({"cron": "0 9 * * 5", "duration": "1h"}))]);
    assert!(without_size.stderr.contains("demandFactor, minReplicas or both"), "{without_size:?}");
    let spec = json!({"date": "2020-11-27T09:00", "duration": "4h", "demandFactor": 3});
    let _mistyped = Announced::new(&namespace, "mistyped", spec);
    wait_for_event(&namespace, "above", "before it was made: correct its date");
}
