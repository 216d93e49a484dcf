//! The fleet at a glance: `foresail status`, the live view's front page, and what both say once the operator has gone.

use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use super::{forecast, set_spec, start};
use crate::harness::manifests::unscheduled;
use crate::harness::{Namespace, Object, Operator, browser, merged, run, settings, try_run, wait, wait_for};

const PRICES: [&str; 6] = ["--cpu-price", "0.1", "--memory-price", "0.01", "--gpu-price", "2"];
/// Beyond the number for which each workload is asked for its count.
const MANY: u32 = 51;

fn workload(name: &str, replicas: u32, resources: Value) -> Value {
    let mut deployment = unscheduled(name, replicas);
    deployment["spec"]["template"]["spec"]["containers"][0]["resources"] = resources;
    deployment
}

/// Gives a target the totals that an operator would have left after `days`, which the next one goes on from.
fn give_record(namespace: &Namespace, name: &str, days: i64, [foresail, hpa, actual]: [f64; 3]) {
    let hours = 24.0 * days as f64;
    let totals = |replicas: f64| json!({"hours": hours, "hoursKnown": hours, "replicaHours": replicas * hours, "minutesShort": 0, "scalingActions": 0});
    let since = Timestamp::now() - (24 * days).hours();
    let comparison = json!({"since": since, "hpaUtilization": 70, "foresail": totals(foresail), "hpa": totals(hpa), "actual": totals(actual)});
    let patch = json!({"status": {"comparison": comparison}}).to_string();
    namespace.kubectl(&["patch", &format!("wf/{name}"), "--subresource=status", "--type=merge", "--patch", &patch]);
}

fn foresail(namespace: &Namespace, arguments: &[&str]) -> String {
    run(namespace.command(&settings::binary()).args(arguments).args(["-n", &namespace.name]), "")
}

fn status(namespace: &Namespace, flags: &[&str]) -> Value {
    serde_json::from_str(&foresail(namespace, &[&["status", "--json"], flags].concat())).unwrap()
}

fn column<'a>(fleet: &'a Value, key: &str) -> Vec<&'a str> {
    fleet.list("/targets").iter().map(|row| row.text(key)).collect()
}

fn row<'a>(fleet: &'a Value, name: &str) -> &'a Value {
    fleet.list("/targets").iter().find(|row| row["name"] == name).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 0.01, "{found} is not {expected}");
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    parts.iter().for_each(|part| assert!(words.contains(part), "{part}:\n{text}"));
}

#[test]
fn status_gives_verdicts_and_money_and_knows_when_the_operator_has_gone() {
    let namespace = Namespace::new("status");
    let small = json!({"requests": {"cpu": "100m", "memory": "512Mi"}});
    let large = json!({"requests": {"cpu": "16", "memory": "64Gi"}, "limits": {"nvidia.com/gpu": 1}});
    let observed = |name| forecast(name, 250, json!({"mode": "Observe"}));
    let names = ["shop", "cart", "search", "api"];
    namespace.apply(&names.map(|name| workload(name, 4, small.clone())));
    namespace.apply(&["shop", "cart", "search", "gone"].map(observed));
    let labelled = merged(observed("model"), json!({"metadata": {"labels": {"tier": "gpu"}}}));
    namespace.apply(&[workload("model", 4, large), labelled, forecast("api", 250, json!({}))]);
    give_record(&namespace, "shop", 8, [3.0, 4.0, 9.0]);
    give_record(&namespace, "model", 8, [3.0, 4.0, 4.0]);
    give_record(&namespace, "cart", 8, [3.0, 4.0, 3.0]);
    give_record(&namespace, "search", 2, [3.0, 4.0, 4.0]);
    give_record(&namespace, "api", 30, [3.0, 5.0, 3.0]);
    assert_eq!(column(&status(&namespace, &[]), "/reason"), ["NotReported"; 6]);

    let flags = [&["--live-view", "--status-interval", "2s", "--lease-duration", "10s"], &PRICES[..]].concat();
    let (_prometheus, mut operator) = start(&namespace, &flags);
    wait("every target is reported on", || {
        let sized = |name| namespace.get(&format!("wf/{name}"))["status"]["podRequests"].is_object();
        names.into_iter().chain(["model"]).all(sized) && namespace.get("wf/gone").condition("Ready").is_object()
    });
    names.iter().chain(&["model"]).for_each(|name| drop(namespace.wait_for_condition(name, "ForecastReady", true)));
    check_verdicts_and_money(&namespace);
    check_what_the_operator_serves(&namespace, &operator);
    check_a_tenants_view(&namespace);

    operator.kill();
    namespace.kubectl(&["scale", "deployment/api", "--replicas=15"]);
    check_silence(&namespace);
    operator.restart();
    wait("the verdicts are back", || row(&status(&namespace, &[]), "shop")["verdict"] == "switch");
    check_pause_questions_and_queues(&namespace);
    operator.terminate();
    assert_eq!(row(&status(&namespace, &[]), "shop")["reason"], "NoOperator", "a Lease that was let go is not held");
    check_many_counts(&namespace);
}

fn check_verdicts_and_money(namespace: &Namespace) {
    let fleet = status(namespace, &PRICES);
    assert_eq!(column(&fleet, "/name"), ["gone", "model", "shop", "search", "cart", "api"], "{fleet:#}");
    assert_eq!(column(&fleet, "/verdict"), ["attention", "switch", "switch", "tooEarly", "keep", "scaling"]);
    assert_eq!(row(&fleet, "gone").text("/problems/0/reason"), "TargetNotFound");
    assert_near(row(&fleet, "search").number("/secondsToGo"), 5.0 * 86_400.0);
    assert_near(row(&fleet, "shop").number("/days"), 8.0);
    // Six small replicas and one large one.
    let freed = [("cores", 16.6), ("gib", 67.0), ("gpus", 1.0), ("perMonth", 730.0 * (1.66 + 0.67 + 2.0))];
    freed.iter().for_each(|(key, amount)| assert_near(fleet.number(&format!("/totals/switch/saving/{key}")), *amount));
    assert_near(fleet.number("/totals/scaling/saving/cores"), 0.2);

    assert_eq!(column(&status(namespace, &["--sort", "saving"]), "/name")[..3], ["model", "shop", "api"]);
    let chosen = status(namespace, &["-l", "tier=gpu"]);
    assert!(column(&chosen, "/name") == ["model"] && chosen["totals"]["switch"]["saving"]["perMonth"].is_null());
    assert_says(&foresail(namespace, &["status", "-l", "tier=none"]), &["no WorkloadForecast in namespace"]);
    let everywhere = run(namespace.command(&settings::binary()).args(["status", "-A", "-l", "tier=gpu"]), "");
    assert_says(&everywhere, &[&format!("{}/model Observe ready to switch", namespace.name)]);

    let text = foresail(namespace, &[&["status"], &PRICES[..]].concat());
    println!("{text}");
    let headline = "6 targets: 1 needs attention, 2 ready to switch, 1 too early, 1 to keep the HPA, 1 scaling.";
    let total = "Switching the 2 targets found ready frees 16.6 cores, 67.0 GiB and";
    assert_says(&text, &[headline, total, "5d to go", "there is no Deployment/gone", "only once nodes go"]);
    assert_says(&foresail(namespace, &["explain", "shop"]), &["Verdict: ready to switch", "frees 0.60 cores"]);
}

fn check_what_the_operator_serves(namespace: &Namespace, operator: &Operator) {
    let ready = |name| operator.metric(name, &[("verdict", "switch")]).unwrap();
    assert_near(ready("foresail_verdict"), 2.0);
    assert_near(ready("foresail_saving_cores"), 16.6);
    assert_near(ready("foresail_saving_memory_bytes"), 67.0 * f64::from(1 << 30));
    assert_near(ready("foresail_saving_gpus"), 1.0);
    assert_near(ready("foresail_saving_per_month"), 730.0 * 4.33);

    let title = |name| json!(format!("{}/{name}", namespace.name));
    let page = operator.get("/view").unwrap().1;
    assert_says(&page, &["2 ready to switch", "Saved a month"]);
    for found in browser::probe(namespace, &page) {
        assert_eq!((&found["errors"], &found["overflows"]), (&json!([]), &json!(false)), "{found}");
        let firsts = ["first", "mostCores", "byName", "tooEarly"].map(|step| found["table"][step][0].clone());
        assert_eq!(firsts, ["gone", "model", "api", "search"].map(title), "{found}");
    }
    let [wide, _] = browser::probe(namespace, &operator.get(&format!("/view/{}/shop", namespace.name)).unwrap().1);
    assert!(wide["errors"] == json!([]) && wide.text("/legend").contains("Really ran"), "{wide}");
}

/// One who may list WorkloadForecasts, and neither read the Lease nor the workloads.
fn check_a_tenants_view(namespace: &Namespace) {
    namespace.kubectl(&["create", "role", "tenant", "--verb=list", "--resource=workloadforecasts"]);
    namespace.kubectl(&["create", "rolebinding", "tenant", "--role=tenant", "--user=tenant"]);
    let config = namespace.kubectl(&["config", "view", "--raw", "--minify", "--flatten", "-o", "json"]);
    let mut config: Value = serde_json::from_str(&config).unwrap();
    config["users"][0]["user"]["as"] = "tenant".into();
    let config = namespace.write_file("tenant.kubeconfig", &config.to_string());
    let ask = |place: &[&str]| {
        try_run(namespace.command(&settings::binary()).env("KUBECONFIG", &config).arg("status").args(place), "")
    };
    let own = wait_for("the tenant has its rights", || Some(ask(&["-n", &namespace.name])).filter(|it| it.success));
    assert_says(&own.stderr, &["cannot read the Lease"]);
    assert_says(&own.stdout, &["/api Scale scaling 3", "2 ready to switch"]);
    assert_says(&ask(&["-A"]).stderr, &["cannot list the WorkloadForecasts in all namespaces", "403"]);
}

fn check_silence(namespace: &Namespace) {
    let is_silent = |fleet: &Value| column(fleet, "/reason") == ["NoOperator"; 6];
    let fleet = wait_for("the Lease has run out", || Some(status(namespace, &[])).filter(is_silent));
    assert_eq!((&row(&fleet, "api")["replicas"], &row(&fleet, "api")["desiredReplicas"]), (&json!(15), &Value::Null));
    assert_eq!(namespace.get("wf/api")["status"]["currentReplicas"], 3, "the status itself is out of date");
    assert_says(
        &foresail(namespace, &["status"]),
        &["/api Scale needs attention 15", "and 5 more): nobody holds the Lease"],
    );

    let text = foresail(namespace, &["explain", "api"]);
    println!("{text}");
    assert_says(&text, &["Deployment/api has 15 replicas", "NoOperator: nobody holds the Lease"]);
    assert!(!text.contains("Scaling:"), "{text}");
    let explained: Value = serde_json::from_str(&foresail(namespace, &["explain", "api", "--json"])).unwrap();
    assert_eq!((&explained["currentReplicas"], &explained["operator"]["leaseHeld"]), (&json!(15), &json!(false)));
}

fn check_pause_questions_and_queues(namespace: &Namespace) {
    let past = json!({"name": "sale", "date": "2020-01-01T00:00", "duration": "1h", "minReplicas": 2});
    let large = json!({"name": "day", "cron": "0 9 1 1 *", "duration": "1m", "minReplicas": 50});
    set_spec(namespace, "cart", json!({"schedules": [past, large]}));
    let queue = json!({"maxWait": "1h", "backlog": "vector(1200)", "arrivals": "vector(4)"});
    set_spec(namespace, "search", json!({"metrics": [{"name": "jobs", "perReplica": "4", "queue": queue}]}));
    run(namespace.command(&settings::binary()).args(["pause", "--operator-namespace", &namespace.name]), "");
    wait("status shows the pause, both questions and the backlog", || {
        let fleet = status(namespace, &[]);
        row(&fleet, "api")["verdict"] == "paused"
            && row(&fleet, "cart")["reason"] == "ScheduleAboveMax, SchedulePast"
            && row(&fleet, "search").number("/queues/0/backlog") == 1200.0
    });
    let text = foresail(namespace, &["status"]);
    println!("{text}");
    assert_says(&text, &["1 paused", "Paused (", "SchedulePast (", "jobs: backlog 1.2k"]);
}

/// The Deployments are paused, so that they make no pods.
fn check_many_counts(namespace: &Namespace) {
    let objects = (0..MANY).flat_map(|count| {
        let name = format!("many-{count}");
        [merged(unscheduled(&name, count), json!({"spec": {"paused": true}})), forecast(&name, 250, json!({}))]
    });
    namespace.apply(&objects.collect::<Vec<_>>());
    let fleet = status(namespace, &[]);
    (0..MANY).for_each(|count| assert_eq!(row(&fleet, &format!("many-{count}"))["replicas"], count));
}
