//! KEDA's ScaledObjects.

use serde_json::{Value, json};

use super::{convert, notes, spec, whole, yaml};
use crate::sandbox::{Ran, Sandbox, assert_holds, trace};

pub const CHECKOUT: &str = r#"
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: till-scaler, namespace: store, annotations: {autoscaling.keda.sh/paused-scale-in: "false"}}
spec:
  scaleTargetRef: {apiVersion: argoproj.io/v1alpha1, kind: Rollout, name: till, envSourceContainerName: app}
  minReplicaCount: 3
  maxReplicaCount: 60
  advanced:
    horizontalPodAutoscalerConfig:
      behavior: {scaleDown: {stabilizationWindowSeconds: 120}}
  triggers:
    - type: prometheus
      name: Sales
      metadata: {serverAddress: "http://prometheus.example:9090", query: "sum(rate(sales_total[1m]))", threshold: "35"}
    - {type: cpu, metricType: Utilization, metadata: {value: "65"}}
    - {type: memory, metadata: {type: AverageValue, value: 300Mi, containerName: app}}
    - type: cron
      metadata: {timezone: America/New_York, start: 30 7 * * 1-6, end: 0 20 * * 1-6, desiredReplicas: "12"}
"#;
const QUERY: &str = "{type: prometheus, metadata: {query: sum(jobs), threshold: 2.5}}";
pub const CPU: &str = "{type: cpu, metricType: Utilization, metadata: {value: 50}}";

pub fn scaled_object(triggers: &[&str]) -> Value {
    let spec =
        json!({"scaleTargetRef": {"name": "till"}, "triggers": Vec::from_iter(triggers.iter().copied().map(yaml))});
    json!({"apiVersion": "keda.sh/v1alpha1", "kind": "ScaledObject", "metadata": {"name": "till"}, "spec": spec})
}

pub fn converted(triggers: &[&str]) -> Ran {
    convert(&scaled_object(triggers).to_string())
}

fn cron(zone: &str, start: &str, end: &str) -> String {
    json!({"type": "cron", "metadata": {"timezone": zone, "start": start, "end": end, "desiredReplicas": "7"}})
        .to_string()
}

#[test]
fn target_limits_behavior_and_triggers_are_carried_over() {
    let expected = "
scaleTargetRef: {apiVersion: argoproj.io/v1alpha1, kind: Rollout, name: till}
mode: Scale
minReplicas: 3
maxReplicas: 60
metrics:
  - {name: sales, query: 'sum(rate(sales_total[1m]))', perReplica: 35}
  - {name: cpu, resource: cpu, utilization: 65}
  - {name: app-memory, resource: memory, container: app, perReplica: 300Mi}
schedules: [{name: cron, cron: 30 7 * * 1-6, duration: 12h30m, minReplicas: 12}]
forecast: {timeZone: America/New_York}
behavior: {scaleDown: {stabilizationWindowSeconds: 120}}
comparison: {hpaUtilization: 100}";
    let ran = convert(CHECKOUT);
    assert_eq!(spec(&ran), yaml(expected));
    assert!(notes(&ran, "will cost more") && notes(&ran, "serverAddress") && notes(&ran, "or vector(0)"));
}

#[test]
fn what_is_absent_gets_kedas_defaults() {
    let found = spec(&converted(&[QUERY]));
    assert_eq!(found["scaleTargetRef"], yaml("{apiVersion: apps/v1, kind: Deployment, name: till}"));
    assert_eq!([&found["minReplicas"], &found["maxReplicas"]], [0, 100]);
    assert_eq!(found["metrics"][0]["perReplica"], "2.5");

    let ran = converted(&[CPU]);
    assert!(spec(&ran)["minReplicas"] == 1 && notes(&ran, "minReplicas is 1 and not 0"));
}

#[test]
fn cron_triggers_alone_give_their_replicas_within_the_window_and_none_outside() {
    let ran = converted(&[&cron("Asia/Tokyo", "0 22 * * *", "0 2 * * *")]).ok();
    assert!(!notes(&ran, "will cost more"));
    let sandbox = Sandbox::new();
    sandbox.write("forecast.yaml", ran.stdout);
    sandbox.write("trace.csv", trace(2 * 1440, |_| 0.0));
    sandbox.run("backtest trace.csv -f forecast.yaml --train-until 2026-01-06T00:00:00Z --points points.csv").ok();
    let points = sandbox.read("points.csv");
    let at = |time| points.lines().find(|row| row.starts_with(&format!("2026-01-06T{time}")))?.rsplit(',').next();
    assert_eq!(["12:30", "13:00", "16:59", "17:45"].map(at), ["0", "7", "7", "0"].map(Some));
}

#[test]
fn cpu_beside_a_cron_trigger_counts_only_within_its_window() {
    let day = cron("UTC", "0 6 * * *", "0 18 * * *");
    let ran = converted(&[CPU, &day]);
    assert!(spec(&ran)["minReplicas"] == 0 && notes(&ran, "count only while one holds"));
    let sandbox = Sandbox::new();
    sandbox.write("forecast.yaml", ran.stdout);
    sandbox
        .write("trace.csv", trace(2 * 1440, |minute| if (600..800).contains(&(minute % 1440)) { 19.5 } else { 0.1 }));
    let flags = "--per-replica 1 --model last --train-until 2026-01-06T00:00:00Z --points points.csv";
    sandbox.run(&format!("backtest trace.csv -f forecast.yaml {flags}")).ok();
    let points = sandbox.read("points.csv");
    let at = |time| points.lines().find(|row| row.starts_with(&format!("2026-01-06T{time}")))?.rsplit(',').next();
    assert_eq!(["05:30", "06:00", "17:59", "18:01"].map(at), ["0", "7", "7", "0"].map(Some));
    assert!(at("12:00").unwrap().parse::<u32>().unwrap() >= 20);

    // The queue would have woken it at night.
    assert_eq!(spec(&converted(&[CPU, &day, "{type: aws-sqs-queue}"]))["minReplicas"], 1);
}

#[test]
fn with_an_idle_count_the_minimum_holds_only_while_a_trigger_is_active() {
    let idling = |triggers: &[&str]| {
        let mut object = scaled_object(triggers);
        (object["spec"]["idleReplicaCount"], object["spec"]["minReplicaCount"]) = (0.into(), 9.into());
        convert(&object.to_string())
    };
    let ran = idling(&[QUERY]);
    assert!(spec(&ran)["minReplicas"] == 0 && notes(&ran, "minReplicaCount of 9"));
    let found = spec(&idling(&[&cron("UTC", "0 6 * * *", "0 9 * * *")]));
    assert_eq!([&found["minReplicas"], &found["schedules"][0]["minReplicas"]], [0, 9]);
    let ran = idling(&[CPU]);
    assert!(spec(&ran)["minReplicas"] == 9 && notes(&ran, "idleReplicaCount is not carried over"));
}

#[test]
fn demand_up_to_the_activation_threshold_counts_as_none_where_there_may_be_no_replica() {
    let trigger =
        "{type: prometheus, name: a, metadata: {query: 'x or y # z', threshold: 9, activationThreshold: 1.5}}";
    let query = |object: &Value| spec(&convert(&object.to_string()))["metrics"][0]["query"].take();
    let mut object = scaled_object(&[trigger]);
    assert_eq!(query(&object), "(x or y # z\n) * ((x or y # z\n) > bool 1.5)");
    object["spec"]["minReplicaCount"] = 1.into();
    assert_eq!(query(&object), "x or y # z");

    let mut object = scaled_object(&["{type: prometheus, name: a, metadata: {query: x, activationThreshold: 7}}"]);
    object["spec"]["advanced"] = json!({"scalingModifiers": {"formula": "a", "target": "8", "activationTarget": "2"}});
    assert_eq!(query(&object), "(sum(x)) * ((sum(x)) > bool 2)");
}

#[test]
fn a_cron_trigger_of_no_replicas_is_named_and_holds_nothing_at_zero() {
    let night = cron("UTC", "0 23 * * *", "0 4 * * *").replace("\"7\"", "0");
    converted(&[&night]).fails(1, "desiredReplicas of 0");
    let ran = converted(&[&night, CPU]);
    assert!(spec(&ran)["minReplicas"] == 1 && spec(&ran)["schedules"].is_null() && notes(&ran, "can only raise"));
}

#[test]
fn a_cron_field_out_of_range_is_named_with_its_range() {
    for (end, message) in [
        ("0 9 * * 5-7", r#"weekday "5-7", and KEDA takes only 0 to 6"#),
        ("0 24 * * *", r#"hour "24", and KEDA takes only 0 to 23"#),
        ("0 9 1,L * *", r#"day "L", and KEDA takes only 1 to 31"#),
        ("0 0 9 * * *", "is not the five fields"),
    ] {
        converted(&[&cron("UTC", "0 6 * * *", end)]).fails(1, message);
    }
}

#[test]
fn a_query_that_is_no_total_demand_is_named_with_what_to_give_instead() {
    let of = |query: &str| {
        converted(&[&json!({"type": "prometheus", "metadata": {"query": query, "threshold": "5"}}).to_string()]).ok()
    };
    assert!(notes(&of("sum(rate(sales_total[1m])) / sum(up{job='till'})"), "the sum over all pods"));
    assert!(notes(&of("sum(receipts_queue_depth)"), "the rate of arrivals"));
    assert!(!notes(&of("avg_over_time(sum(rate(sales_total[1m]))[9m:]) / 60"), "total demand"));
}

#[test]
fn schedules_share_one_clock() {
    let triggers =
        ["Europe/Paris", "Europe/Madrid", "Europe/London", "Mars/Base"].map(|it| cron(it, "0 6 * * *", "0 9 * * *"));
    let ran = converted(&[CPU, &triggers[0], &triggers[1], &triggers[2], &triggers[3]]);
    let found = spec(&ran);
    assert_eq!(
        (found["schedules"].as_array().unwrap().len(), &found["forecast"]["timeZone"]),
        (2, &json!("Europe/Paris"))
    );
    assert!(notes(&ran, "times in Europe/London as times in Europe/Paris") && notes(&ran, "Mars/Base is not in"));
}

#[test]
fn what_has_no_match_is_named_and_no_credential_is_printed() {
    let sqs = "{type: aws-sqs-queue, metadata: {queueURL: orders, queueLength: '50'}}";
    let latency = "{type: prometheus, metricType: Value, metadata: {query: p99, threshold: '1'}}";
    let guarded = "{type: prometheus, authenticationRef: {name: login}, metadata: {query: avg(load), threshold: '4',
        serverAddress: 'https://me:hunter2@prometheus.example', customHeaders: Key=hunter2, activationThreshold: '3'}}";
    let mut object = scaled_object(&[sqs, latency, guarded]);
    for (key, value) in
        [("cooldownPeriod", json!(60)), ("idleReplicaCount", json!(2)), ("fallback", json!({"replicas": 4}))]
    {
        object["spec"][key] = value;
    }
    let ran = convert(&object.to_string());
    let query = "(avg(load)) * ((avg(load)) > bool 3)";
    assert_eq!(spec(&ran)["metrics"], json!([{"name": "prometheus", "query": query, "perReplica": 4}]));
    assert_holds(&ran.stdout, &["[0] (aws-sqs-queue) is not carried over", "metricType is Value", "looks like a mean"]);
    assert_holds(
        &ran.stdout,
        &["authenticationRef", "activationThreshold", "cooldownPeriod", "idleReplicaCount", "fallback"],
    );
    assert!(!format!("{ran:?}").contains("hunter2"));

    // Schedules alone would leave the queue unserved at other times.
    converted(&[sqs, &cron("UTC", "0 6 * * *", "0 9 * * *")]).fails(1, "none of its metrics can be carried over");
}

#[test]
fn a_formula_replaces_the_triggers_that_it_combines() {
    let named =
        |name: &str| format!("{{type: prometheus, name: {name}, metadata: {{query: {name}_jobs, threshold: 1}}}}");
    let with_formula = |formula: &str| {
        let mut object = scaled_object(&[&named("east"), &named("west"), CPU]);
        object["spec"]["advanced"] = json!({"scalingModifiers": {"formula": formula, "target": "8"}});
        convert(&object.to_string())
    };
    let cpu = yaml("{name: cpu, resource: cpu, utilization: 50}");
    let combined = json!({"name": "formula", "query": "sum(east_jobs) + sum(west_jobs) * 2", "perReplica": 8});
    assert_eq!(spec(&with_formula("east + west*2"))["metrics"], json!([combined, cpu]));
    let ran = with_formula("east > 5 ? east : west");
    assert!(spec(&ran)["metrics"] == json!([cpu]) && notes(&ran, "write it in PromQL"));
}

#[test]
fn what_is_paused_stays_paused() {
    let paused = |suffix: &str, value: &str| {
        let mut object = scaled_object(&[QUERY]);
        object["metadata"]["annotations"] = json!({format!("autoscaling.keda.sh/paused{suffix}"): value});
        let found = spec(&convert(&object.to_string()));
        (found["suspend"] == true, found["behavior"].clone())
    };
    assert_eq!(paused("", "true"), (true, Value::Null));
    assert_eq!(paused("", "false"), (false, Value::Null));
    assert_eq!(paused("-replicas", "0"), (true, Value::Null));
    assert_eq!(paused("-scale-in", "true"), (false, yaml("scaleDown: {selectPolicy: Disabled}")));
}

#[test]
fn the_hpa_that_keda_made_and_a_scaled_job_are_passed_over() {
    let mut made = whole("keda-hpa-till");
    made["metadata"]["ownerReferences"] = json!([{"kind": "ScaledObject", "name": "till"}]);
    let job = json!({"kind": "ScaledJob", "metadata": {"name": "nightly"}});
    let ran = convert(&json!([made, scaled_object(&[QUERY]), job]).to_string());
    assert_eq!(spec(&ran)["metrics"][0]["query"], "sum(jobs)");
    assert_holds(&ran.stderr, &["\"keda-hpa-till\" is passed over", "starts no Jobs"]);

    assert!(notes(&convert(&made.to_string()).ok(), "A ScaledObject owns it"));
    convert(&job.to_string()).fails(1, "nothing was converted");
}
