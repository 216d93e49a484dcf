//! Tenants who share an operator, and operators that share a cluster.

use serde_json::json;

use super::{forecast, let_decide, set_demand, wait_for_reason};
use crate::harness::manifests::unscheduled;
use crate::harness::{Fault, Namespace, Object, Operator, Prometheus, Proxy, Request, merged, wait, wait_within};

fn tenant_of(request: &Request) -> &str {
    request.headers.iter().find(|(name, _)| name == "x-scope-orgid").map_or("", |(_, value)| value)
}

#[test]
fn tenants_are_kept_to_their_sources_and_one_whose_queries_hang_delays_no_other() {
    let good = Namespace::new("tenant");
    let (slow, unwatched) = (good.sibling("slow"), good.sibling("unwatched"));
    let prometheus = Prometheus::start(&good, &[]);
    let (proxy, slow_name) = (Proxy::to(&prometheus.url()), slow.name.clone());
    proxy.inject_when(move |request| (tenant_of(request) == slow_name).then_some(Fault::Hang));
    let token = good.write_file("token", "tenant-test-token\n");
    let sources = json!({"sources": [
        {"name": "default", "url": proxy.url(), "timeout": "5m", "bearerTokenFile": token, "headers": {"X-Scope-OrgID": "{namespace}"}},
        {"name": "private", "url": proxy.url(), "namespaces": [good.name]},
    ]});
    let (sources, both) =
        (good.write_file("sources.yaml", &sources.to_string()), format!("{},{}", good.name, slow.name));
    let operator = Operator::start(&good, &["--sources", &sources, "--namespaces", &both, "--log-level", "debug"]);

    let hanging =
        (0..12).map(|at| merged(forecast("shop", 250, json!({})), json!({"metadata": {"name": format!("hang-{at}")}})));
    let nosy = [unscheduled("shop", 1), unscheduled("nosy", 1), forecast("nosy", 250, json!({"source": "private"}))];
    slow.apply(&nosy.into_iter().chain(hanging).collect::<Vec<_>>());
    unwatched.apply(&[forecast("shop", 250, json!({}))]);
    assert!(wait_for_reason(&slow, "nosy", "Ready", "SourceForbidden").is("Stalled"));
    wait("the slow tenant fills its slots", || {
        proxy.requests().iter().filter(|it| tenant_of(it) == slow.name).count() >= 8
    });

    good.apply(&[unscheduled("shop", 1), forecast("shop", 250, json!({}))]);
    good.wait_for_replicas("shop", 3);
    good.wait_for_condition("shop", "ForecastReady", true);
    assert!(proxy.passed().iter().all(|request| tenant_of(request) == good.name));
    assert_eq!(unwatched.get("wf/shop")["status"]["observedGeneration"], -1);
    let shown = [
        operator.log(),
        slow.get("wf").to_string(),
        slow.get("event").to_string(),
        operator.get("/metrics").unwrap().1,
    ];
    assert!(shown.iter().all(|text| !text.contains("tenant-test-token")));
}

#[test]
fn a_training_that_takes_too_long_delays_no_decision_and_is_ended() {
    let namespace = Namespace::new("training");
    let (_prometheus, operator) = super::start(&namespace, &["--training-timeout", "3s"]);
    let metrics = json!([{"name": "requests", "query": "250 + 20 * sin(vector(time() / 97))", "perReplica": 100}]);
    let heavy =
        json!({"metrics": metrics, "forecast": {"model": "attention", "history": "1d", "attention": {"work": 100}}});
    namespace.apply(&[
        unscheduled("heavy", 1),
        forecast("heavy", 0, heavy),
        unscheduled("light", 1),
        forecast("light", 150, json!({})),
    ]);
    namespace.wait_for_condition("light", "ForecastReady", true);
    let failed = wait_for_reason(&namespace, "heavy", "ForecastReady", "TrainingFailed");
    assert!(failed.condition("ForecastReady").text("/message").contains("took over 3s"));
    assert!(failed.is("Ready") && namespace.replicas("heavy") >= 3, "it scales by present demand");
    wait("the thread has ended", || operator.metric("foresail_trainings_running", &[]) == Some(0.0));
    assert!(operator.metric("foresail_training_cpu_seconds_total", &[]) > Some(0.0));
    let decisions = |bound| operator.metric("foresail_decision_lateness_seconds_bucket", &[("le", bound)]).unwrap();
    assert!(decisions("2.0") > 0.5 * decisions("+Inf"));
}

#[test]
fn shards_lead_side_by_side_hand_over_a_target_and_see_each_others_claims() {
    let namespace = Namespace::new("shards");
    let prometheus = Prometheus::start(&namespace, &[]);
    let shard =
        |selector| Operator::start(&namespace, &["--prometheus-url", &prometheus.url(), "--selector", selector]);
    let (a, b) = (shard("shard=a"), shard("shard=b"));
    let labelled = |name: &str, target, shard: &str| {
        merged(forecast(target, 250, json!({})), json!({"metadata": {"name": name, "labels": {"shard": shard}}}))
    };
    namespace.apply(&[
        unscheduled("cart", 1),
        unscheduled("shop", 1),
        labelled("cart", "cart", "a"),
        labelled("shop", "shop", "b"),
    ]);
    ["cart", "shop"].into_iter().for_each(|name| namespace.wait_for_replicas(name, 3));
    assert_eq!(namespace.list("lease").len(), 2);
    let serves = |operator: &Operator, name| operator.metric("foresail_max_replicas", &[("name", name)]).is_some();
    wait("each reports its own", || serves(&a, "cart") && serves(&b, "shop"));
    assert_eq!([serves(&a, "shop"), serves(&b, "cart")], [false, false]);

    namespace.apply(&[labelled("second-cart", "cart", "b")]);
    wait_for_reason(&namespace, "second-cart", "Conflict", "WorkloadForecast");
    namespace.kubectl(&["label", "--overwrite", "wf/shop", "shard=a"]);
    wait_within(60, "the target has moved, with its series", || {
        (serves(&a, "shop") && !serves(&b, "shop")).then_some(())
    });
    set_demand(&namespace, "shop", 450);
    namespace.wait_for_replicas("shop", 5);
    let_decide(&b, 1);
    assert_eq!(b.logged("scaled").len(), 1);
}
