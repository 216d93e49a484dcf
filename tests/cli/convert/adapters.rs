//! The queries behind the metrics of prometheus-adapter and of Google's adapter.

use serde_json::{Value, json};

use super::{convert, notes, spec, whole, yaml};
use crate::sandbox::Ran;

const RULES: &str = r#"
rules:
  - seriesQuery: '{__name__=~"^container_.*",pod!=""}'
    resources: {template: <<.Resource>>}
    name: {matches: ^container_(.*)_total$}
    metricsQuery: sum(rate(<<.Series>>{<<.LabelMatchers>>}[9m])) by (<<.GroupBy>>)
  - seriesQuery: '{__name__=~"^smtp_.*",namespace!=""}'
    seriesFilters: [{isNot: _seconds_total$}]
    resources: {template: kubernetes_<<.Resource>>}
    name: {matches: ^smtp_(.*)_total$, as: "${1}_per_second"}
    metricsQuery: sum(rate(<< .Series >>{<< .LabelMatchers >>}[1m])) by (<< .GroupBy >>)
  - seriesQuery: letters_total{ns!=""}
    resources: {overrides: {ns: {resource: namespace}, unit: {resource: pods}, door: {group: networking.k8s.io, resource: ingresses}}}
    name: {matches: (.*)_total}
    metricsQuery: sum by (<<.GroupBy>>) (irate(<<.Series>>{<<.LabelMatchers>>,kind!="spam"}[4m]))
  - seriesQuery: stamps
    resources: {template: <<.Resource>>}
    metricsQuery: <<range .GroupBySlice>>x<<end>>
externalRules:
  - seriesQuery: '{__name__="vans_out"}'
    resources: {namespaced: false}
    name: {as: vans}
    metricsQuery: max(<<.Series>>{depot="<<index .LabelValuesByName "depot">>"})
"#;

/// An HPA with one metric of `kind`, and `more` beside it in the input.
fn converted(kind: &str, metric: &str, more: Value) -> Ran {
    let mut source = json!({"metric": yaml(metric), "target": {"type": "AverageValue", "averageValue": "6"}});
    if kind == "object" {
        source["describedObject"] = json!({"kind": "Ingress", "name": "front"});
    }
    let mut hpa = whole("sorter");
    (hpa["metadata"]["namespace"], hpa["spec"]["scaleTargetRef"]["kind"]) = ("post".into(), "StatefulSet".into());
    hpa["spec"]["metrics"] = json!([{"type": kind, kind: source}]);
    convert(&json!([more, hpa]).to_string())
}

fn config_map(text: &str) -> Value {
    json!({"kind": "ConfigMap", "metadata": {"name": "adapter"}, "data": {"rules.yml": text}})
}

fn query(ran: &Ran) -> Value {
    spec(ran)["metrics"][0]["query"].take()
}

#[test]
fn a_rule_gives_its_query_for_the_targets_pods_or_object() {
    let rules = yaml(RULES);
    let chart_values = json!({"rules": {"custom": rules["rules"], "external": rules["externalRules"]}});
    for (kind, metric, expected) in [
        (
            "pods",
            "{name: letters, selector: {matchLabels: {class: first}}}",
            r#"sum(sum by (unit) (irate(letters_total{ns="post",unit=~"sorter-[0-9]+",class="first",kind!="spam"}[4m])))"#,
        ),
        (
            "object",
            "name: letters",
            r#"sum(sum by (door) (irate(letters_total{ns="post",door="front",kind!="spam"}[4m])))"#,
        ),
        (
            "pods",
            "name: sent_per_second",
            r#"sum(sum(rate(smtp_sent_total{kubernetes_namespace="post",kubernetes_pod=~"sorter-[0-9]+"}[1m])) by (kubernetes_pod))"#,
        ),
        ("external", r#"{name: vans, selector: {matchLabels: {depot: 'a"b'}}}"#, r#"sum(max(vans_out{depot="a\"b"}))"#),
    ] {
        for input in [config_map(RULES), rules.clone(), chart_values.clone()] {
            let ran = converted(kind, metric, input);
            assert_eq!(query(&ran), expected);
            assert_eq!(notes(&ran, "is a guess"), metric.contains("per_second"), "two patterns could give that one");
        }
    }
}

#[test]
fn what_the_rules_do_not_settle_stays_a_guess() {
    for (kind, metric, note) in [
        ("external", "name: letters", "replace it with the one"),
        ("pods", "name: stamps", "<<range .GroupBySlice>> in its rule"),
        ("pods", "name: sent_per_second", "from smtp_sent_total or container_sent_per_second_total"),
    ] {
        assert!(notes(&converted(kind, metric, config_map(RULES)).ok(), note), "{metric}");
    }
    let ran = converted("pods", "name: letters", config_map(&RULES.replace("(.*)_total}", "(.*_total}"))).ok();
    assert!(ran.stderr.contains("is no regular expression"), "{ran:?}");
}

#[test]
fn a_cloud_monitoring_metric_gets_its_name_in_googles_promql() {
    for (kind, metric, expected) in [
        (
            "external",
            "{name: cloudtasks.googleapis.com|queue|depth, selector: {matchLabels: {resource.labels.queue_id: mail}}}",
            r#"sum(cloudtasks_googleapis_com:queue_depth{queue_id="mail"})"#,
        ),
        (
            "external",
            "{name: loadbalancing.googleapis.com|https|request_count,
              selector: {matchLabels: {metric.labels.protocol: h2, resource.type: https_lb_rule}}}",
            r#"sum(rate(loadbalancing_googleapis_com:https_request_count{protocol="h2",monitored_resource="https_lb_rule"}[5m]))"#,
        ),
        (
            "external",
            "{name: custom.googleapis.com|wait, selector: {matchLabels: {reducer: REDUCE_PERCENTILE_95}}}",
            "histogram_quantile(0.95, sum by (le) (rate(custom_googleapis_com:wait_bucket[5m])))",
        ),
        (
            "pods",
            "name: custom.googleapis.com|open|boxes",
            r#"sum(custom_googleapis_com:open_boxes{namespace_name="post",pod_name=~"sorter-[0-9]+"})"#,
        ),
        (
            "pods",
            "name: prometheus.googleapis.com|letters_total|counter",
            r#"sum(rate(letters_total{namespace="post",pod=~"sorter-[0-9]+"}[5m]))"#,
        ),
    ] {
        let ran = converted(kind, metric, Value::Null);
        assert_eq!(query(&ran), expected);
        assert!(notes(&ran, "Google's PromQL") && notes(&ran, "queue's length") == metric.contains("depth"));
    }
}
