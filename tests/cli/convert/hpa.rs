//! HorizontalPodAutoscalers of every version.

use serde_json::{Value, json};

use super::{convert, convert_with, notes, spec, yaml};
use crate::sandbox::{Ran, Sandbox, assert_holds};

/// The form that `v2beta1` has in its spec, and `v1` in an annotation.
const OLDER_METRICS: &str = "
- {type: Resource, resource: {name: memory, targetAverageValue: 750Mi}}
- {type: Resource, resource: {name: memory, targetAverageUtilization: 85}}
- {type: ContainerResource, containerResource: {name: cpu, container: app, targetAverageUtilization: 55}}
- {type: Pods, pods: {metricName: sessions, selector: {matchLabels: {verb: GET}}, targetAverageValue: 12}}
- type: Object
  object: {target: {kind: Service, name: door}, metricName: hits, targetValue: '0', averageValue: 1k}
- type: External
  external: {metricName: jobs, metricSelector: {matchLabels: {queue: mail}}, targetAverageValue: 500m}
- {type: External, external: {metricName: lag, targetValue: 30}}
- {type: Object, object: {target: {kind: Service, name: door}, metricName: delay, targetValue: 2}}
";
const OLDER_METRICS_CONVERTED: &str = r#"
- {name: memory, resource: memory, perReplica: 750Mi}
- {name: memory-2, resource: memory, utilization: 85}
- {name: app-cpu, resource: cpu, container: app, utilization: 55}
- {name: sessions, query: 'sum(sessions{namespace="mail",pod=~"inbox-[0-9]+",verb="GET"})', perReplica: '12'}
- {name: hits, query: 'sum(hits{namespace="mail",service="door"})', perReplica: 1k}
- {name: jobs, query: 'sum(jobs{queue="mail"})', perReplica: 500m}
"#;

fn hpa(version: &str, annotations: Value, fields: Value) -> Value {
    let target = json!({"apiVersion": "apps/v1", "kind": "StatefulSet", "name": "inbox"});
    let mut spec = json!({"scaleTargetRef": target, "maxReplicas": 90});
    fields.as_object().unwrap().iter().for_each(|(key, value)| spec[key] = value.clone());
    let metadata = json!({"name": "inbox", "namespace": "mail", "annotations": annotations});
    json!({"apiVersion": format!("autoscaling/{version}"), "kind": "HorizontalPodAutoscaler", "metadata": metadata, "spec": spec})
}

fn converted(version: &str, annotations: Value, fields: Value) -> Ran {
    convert(&hpa(version, annotations, fields).to_string())
}

fn metrics_annotation(text: impl ToString) -> Value {
    json!({"autoscaling.alpha.kubernetes.io/metrics": text.to_string()})
}

pub fn every_older_metric() -> Value {
    let behavior = json!({"autoscaling.alpha.kubernetes.io/behavior": r#"{"ScaleUp": {"SelectPolicy": "Min"}}"#});
    hpa("v2beta1", behavior, json!({"metrics": yaml(OLDER_METRICS)}))
}

#[test]
fn metrics_of_the_older_form_are_read_from_v2beta1_and_from_the_annotation_of_v1() {
    let metrics = yaml(OLDER_METRICS);
    for ran in [
        converted("v2beta1", json!({}), json!({"metrics": metrics})),
        converted("v2", json!({}), json!({"metrics": metrics})),
        converted("v1", metrics_annotation(&metrics), json!({})),
    ] {
        assert_eq!(spec(&ran)["metrics"], yaml(OLDER_METRICS_CONVERTED));
        assert!(notes(&ran, "lag has a target Value") && notes(&ran, "delay has a target Value"));
        assert!(!notes(&ran, "annotations are not carried over"));
    }
}

#[test]
fn cpu_is_added_only_where_kubernetes_adds_it() {
    let memory = json!([{"type": "Resource", "resource": {"name": "memory", "targetAverageValue": "1Gi"}}]);
    let kept = json!({"name": "memory", "resource": "memory", "perReplica": "1Gi"});
    let cpu = |percent: u32| json!({"name": "cpu", "resource": "cpu", "utilization": percent});
    let metrics = |version, annotation: &Value, fields| {
        spec(&converted(version, metrics_annotation(annotation), fields))["metrics"].take()
    };
    assert_eq!(metrics("v1", &memory, json!({})), json!([kept]));
    assert_eq!(metrics("v1", &memory, json!({"targetCPUUtilizationPercentage": 45})), json!([cpu(45), kept]));
    assert_eq!(metrics("v1", &json!([]), json!({})), json!([cpu(80)]));
    assert_eq!(metrics("v2", &memory, json!({})), json!([cpu(80)]), "v2 drops the annotation");
    converted("v1", metrics_annotation("[{"), json!({})).fails(1, "it is no JSON list");
}

#[test]
fn the_behavior_annotation_is_read_as_the_api_server_writes_it() {
    let written = r#"{"ScaleUp":null,"ScaleDown":{"StabilizationWindowSeconds":900,"SelectPolicy":"Min",
        "Policies":[{"Type":"Pods","Value":3,"PeriodSeconds":120}],"Tolerance":"50m"}}"#;
    let expected = "scaleDown: {stabilizationWindowSeconds: 900, selectPolicy: Min, tolerance: 50m,
        policies: [{type: Pods, value: 3, periodSeconds: 120}]}";
    for version in ["v1", "v2beta1"] {
        let ran = converted(version, json!({"autoscaling.alpha.kubernetes.io/behavior": written}), json!({}));
        assert_eq!(spec(&ran)["behavior"], yaml(expected));
    }
}

#[test]
fn the_first_form_of_an_hpa_is_read() {
    let ran = convert(
        "{apiVersion: extensions/v1beta1, kind: HorizontalPodAutoscaler, metadata: {name: front}, spec: {maxReplicas: 6,
          scaleRef: {kind: ReplicationController, name: front, subresource: scale}, cpuUtilization: {targetPercentage: 40}}}",
    );
    assert_eq!(spec(&ran)["scaleTargetRef"], yaml("{apiVersion: v1, kind: ReplicationController, name: front}"));
    assert_eq!(spec(&ran)["metrics"], yaml("[{name: cpu, resource: cpu, utilization: 40}]"));
}

#[test]
fn a_built_in_target_gets_the_version_that_is_still_served() {
    for (written, expected) in [
        (["extensions/v1beta1", "Deployment"], ["apps/v1", "Deployment"]),
        (["apps/v1beta2", "statefulset"], ["apps/v1", "StatefulSet"]),
        (["apps.kruise.io/v1beta1", "StatefulSet"], ["apps.kruise.io/v1beta1", "StatefulSet"]),
    ] {
        let target = |[version, kind]: [&str; 2]| json!({"apiVersion": version, "kind": kind, "name": "inbox"});
        let ran = converted("v2beta2", json!({}), json!({"scaleTargetRef": target(written)}));
        assert_eq!(spec(&ran)["scaleTargetRef"], target(expected));
    }
}

#[test]
fn a_target_of_many_times_the_request_is_kept() {
    let ran = converted("v1", json!({}), json!({"targetCPUUtilizationPercentage": 25_000}));
    assert_eq!(spec(&ran)["metrics"][0]["utilization"], 25_000);
}

#[test]
fn a_kind_whose_pods_may_not_be_found_is_named() {
    let of = |version: &str, kind: &str| {
        converted("v2", json!({}), json!({"scaleTargetRef": {"apiVersion": version, "kind": kind, "name": "inbox"}}))
            .ok()
    };
    assert!(notes(&of("mail.example/v1", "Postbox"), "how a Postbox names its pods"));
    let ran = of("v1", "DeploymentConfig");
    assert!(!notes(&ran, "names its pods"));
    assert_eq!(spec(&ran)["scaleTargetRef"]["apiVersion"], "apps.openshift.io/v1");
}

#[test]
fn each_default_of_an_hpa_that_is_lost_is_named() {
    let lost = |behavior: &str| {
        let ran = converted("v2", json!({}), json!({"behavior": yaml(behavior)})).ok();
        ["rate limits", "10% tolerance", "scale-down window"].map(|default| notes(&ran, default))
    };
    let policies = "policies: [{type: Pods, value: 5, periodSeconds: 30}]";
    assert_eq!(lost("null"), [true; 3]);
    assert_eq!(lost(&format!("{{scaleUp: {{{policies}}}, scaleDown: {{{policies}}}}}")), [false, true, true]);
    assert_eq!(lost("{scaleUp: {tolerance: 0.2}, scaleDown: {stabilizationWindowSeconds: 0}}"), [true, true, false]);
    assert_eq!(lost("{scaleUp: {tolerance: 0.2}, scaleDown: {selectPolicy: Disabled}}"), [true, false, false]);

    let ran = converted("v2", json!({}), json!({"behavior": {"scaleUp": {"tolerance": 0.05}}}));
    assert_eq!(spec(&ran)["behavior"]["scaleUp"]["tolerance"], "0.05", "a custom resource takes no bare fraction");
}

#[test]
fn the_simulated_hpa_runs_as_many_replicas_as_the_real_one_and_the_cost_is_stated() {
    let metric =
        yaml("{type: External, external: {metric: {name: jobs}, target: {type: AverageValue, averageValue: 20}}}");
    let ran = converted("v2", json!({}), json!({"metrics": [metric]}));
    assert_eq!(spec(&ran)["comparison"], json!({"hpaUtilization": 100}));
    assert!(notes(&ran, "will cost more replicas than the HPA: its target for jobs"));

    let sandbox = Sandbox::new();
    sandbox.write("forecast.yaml", ran.stdout);
    sandbox.write("trace.csv", crate::sandbox::trace(600, |_| 400.0));
    assert_eq!(
        sandbox.run("backtest trace.csv -f forecast.yaml --model last --json").json()["hpa"]["meanReplicas"],
        20.0
    );
}

#[test]
fn a_missing_namespace_is_named_and_can_be_given() {
    let metric = yaml("{type: Pods, pods: {metric: {name: rps}, target: {type: AverageValue, averageValue: 9}}}");
    let named = hpa("v2", json!({}), json!({"metrics": [metric]}));
    let mut unnamed = named.clone();
    unnamed["metadata"] = json!({"name": "inbox"});
    let ran = convert(&unnamed.to_string()).ok();
    assert!(notes(&ran, "has no namespace") && notes(&ran, "--namespace"));

    for (object, namespace) in [(&unnamed, "post"), (&named, "mail")] {
        let ran = convert_with(&object.to_string(), "--namespace post");
        assert_eq!(
            spec(&ran)["metrics"][0]["query"],
            format!(r#"sum(rps{{namespace="{namespace}",pod=~"inbox-[0-9]+"}})"#)
        );
        assert!(yaml(&ran.stdout)["metadata"]["namespace"] == namespace && !notes(&ran, "has no namespace"));
    }
    convert_with(&unnamed.to_string(), "-n Post").fails(2, "a namespace's name");
}

#[test]
fn queries_are_taken_from_the_annotations_of_kube_metrics_adapter() {
    let annotations = json!({
        "metric-config.external.mails.sent.prometheus/query": "sum(rate(sent_total{to=\"a\"}[1m]))\n",
        "metric-config.external.prometheus-query.prometheus/bounces": "scalar(sum(bounces))",
        "metric-config.object.reads.prometheus/query": "sum(reads)",
        "metric-config.object.reads.prometheus/per-replica": "true",
    });
    let metrics = yaml(
        "
- type: External
  external:
    metric: {name: mails.sent, selector: {matchLabels: {type: prometheus}}}
    target: {type: AverageValue, averageValue: 15}
- type: External
  external:
    metric: {name: prometheus-query, selector: {matchLabels: {query-name: bounces}}}
    target: {type: AverageValue, averageValue: 2}
- type: Object
  object: {describedObject: {kind: Pod, name: any}, metric: {name: reads}, target: {type: Value, value: 70}}",
    );
    let ran = converted("v2", annotations, json!({"metrics": metrics}));
    let expected = r#"
- {name: mails-sent, query: 'sum(rate(sent_total{to="a"}[1m]))', perReplica: '15'}
- {name: bounces, query: scalar(sum(bounces)), perReplica: '2'}
- {name: reads, query: sum(reads), perReplica: '70'}"#;
    assert_eq!(spec(&ran)["metrics"], yaml(expected));
    assert!(["is a guess", "annotations are not carried over", "a mean"].iter().all(|note| !notes(&ran, note)));
}

#[test]
fn an_annotation_that_gives_no_total_in_prometheus_is_named() {
    let annotations = json!({
        "metric-config.pods.rps.json-path/json-key": "$.rps",
        "metric-config.external.each.prometheus/query": "sum(rate(hits[1m])) /\n count(up)",
    });
    let metrics = yaml(
        "[{type: Pods, pods: {metricName: rps, targetAverageValue: 5}},
          {type: External, external: {metricName: each, targetAverageValue: 5}}]",
    );
    let ran = converted("v2beta1", annotations, json!({"metrics": metrics})).ok();
    assert_holds(&ran.stdout, &["reads it by json-path", "spec.metrics[1] looks like a mean"]);
}
