//! `convert`.

mod adapters;
mod hpa;
mod keda;
mod measured;
mod queues;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox, assert_holds};

fn convert(manifest: &str) -> Ran {
    convert_with(manifest, "")
}

fn convert_with(manifest: &str, flags: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("hpa.yaml", manifest);
    sandbox.pipe("hpa.yaml", &format!("convert - {flags}"))
}

fn yaml(text: &str) -> Value {
    serde_yaml::from_str(text).unwrap_or_else(|error| panic!("{error} in:\n{text}"))
}

fn documents(ran: &Ran) -> Vec<Value> {
    serde_yaml::Deserializer::from_str(&ran.stdout).map(|document| Value::deserialize(document).unwrap()).collect()
}

/// The spec of the one WorkloadForecast that a successful run printed.
#[track_caller]
fn spec(ran: &Ran) -> Value {
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    yaml(&ran.stdout)["spec"].take()
}

/// Whether a note holds `text`. A note is both a warning and a comment.
#[track_caller]
fn notes(ran: &Ran, text: &str) -> bool {
    let is_comment = ran.stdout.lines().any(|line| line.starts_with("# ") && line.contains(text));
    assert_eq!(is_comment, ran.stderr.contains(text), "{text}: {ran:?}");
    is_comment
}

/// An HPA with no metric, as an item of the API server's own list has it: without kind and version.
fn bare(name: &str) -> Value {
    json!({"metadata": {"name": name}, "spec": {"scaleTargetRef": {"name": name}, "maxReplicas": 3}})
}

fn whole(name: &str) -> Value {
    let mut hpa = bare(name);
    (hpa["apiVersion"], hpa["kind"]) = ("autoscaling/v2".into(), "HorizontalPodAutoscaler".into());
    hpa
}

#[test]
fn every_kind_of_metric_is_carried_over_or_named() {
    assert_eq!(convert(include_str!("../fixtures/hpa.yaml")).ok().stdout, include_str!("../fixtures/converted.yaml"));
}

#[test]
fn one_hpa_that_cannot_be_converted_does_not_lose_the_others() {
    let ran = convert(
        "kind: List
items:
- apiVersion: autoscaling/v1
  kind: HorizontalPodAutoscaler
  metadata: {name: old}
  spec: {scaleTargetRef: {name: old}, maxReplicas: 5, targetCPUUtilizationPercentage: 55}
- apiVersion: autoscaling/v2
  kind: HorizontalPodAutoscaler
  metadata: {name: latency}
  spec:
    scaleTargetRef: {name: api}
    maxReplicas: 5
    metrics: [{type: External, external: {metric: {name: p99}, target: {type: Value, value: 200m}}}]
- apiVersion: autoscaling/v2
  kind: HorizontalPodAutoscaler
  metadata: {name: bare}
  spec: {scaleTargetRef: {name: bare}, maxReplicas: 5}
",
    );
    assert_eq!((ran.status, ran.stdout.matches("kind: WorkloadForecast").count()), (Some(1), 2));
    assert_holds(&ran.stdout, &["utilization: 55", "\n---\n", "utilization: 80"]);
    assert_holds(&ran.stderr, &["cannot convert HPA \"latency\"", "p99 has a target Value"]);
}

#[test]
fn a_manifest_that_powershell_saved_is_read_and_its_result_can_be_replayed() {
    let sandbox = Sandbox::new();
    let text = format!("\u{feff}{}", include_str!("../fixtures/hpa.yaml").replace('\n', "\r\n"));
    sandbox.write("hpa.yaml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.write("forecast.yaml", sandbox.run("convert hpa.yaml --mode Observe").ok().stdout);
    let result = sandbox.run("backtest trace.csv -f forecast.yaml --metric http-requests --model last --json").json();
    assert_eq!(result["perReplica"], 120.0);
    assert_holds(result["manifest"].as_str().unwrap(), &["mode: Observe"]);
}

#[test]
fn objects_are_found_in_every_wrapping() {
    let (first, second) = (whole("first"), whole("second"));
    let items = [bare("first"), bare("second")];
    for text in [
        format!("{first}\n{second}"),
        format!("# Source: chart\n---\n{first}\n---\n---\nkind: Service\n---\n{second}"),
        json!([first, second]).to_string(),
        json!({"kind": "List", "items": [{"kind": "List", "items": [first]}, second]}).to_string(),
        json!({"apiVersion": "autoscaling/v2", "kind": "HorizontalPodAutoscalerList", "items": items}).to_string(),
    ] {
        let names: Vec<Value> =
            documents(&convert(&text).ok()).iter().map(|it| it["metadata"]["name"].clone()).collect();
        assert_eq!(names, ["first", "second"], "{text}");
    }
}

#[test]
fn a_template_or_a_patch_is_refused_with_the_command_that_renders_it() {
    convert("{{- if .Values.autoscaling }}\nkind: HorizontalPodAutoscaler\n{{- end }}").fails(1, "helm template");
    convert("{kind: HorizontalPodAutoscaler, metadata: {name: a}, spec: {maxReplicas: 9}}")
        .fails(1, "kubectl kustomize");
}

#[test]
fn an_autoscaler_inside_another_object_is_refused_with_the_way_to_get_it_out() {
    let template = json!({"kind": "Template", "metadata": {"name": "stack"}, "objects": [whole("${NAME}")]});
    convert(&template.to_string()).fails(1, "Template \"stack\" holds a HorizontalPodAutoscaler");
    let ran = convert(&json!([template, whole("plain")]).to_string());
    assert!(ran.status == Some(1) && ran.stderr.contains("oc process") && documents(&ran).len() == 1, "{ran:?}");
    convert("{kind: Template, objects: [{spec: {maxReplicas: ${{MOST}}}}]}").fails(1, "oc process");

    let policy = json!({"kind": "Policy", "spec": {"templates": [{"objectDefinition": whole("inner")}]}});
    convert(&policy.to_string()).fails(1, "give it on its own");
}

#[test]
fn autoscalers_of_one_workload_name_one_another() {
    let of = |name: &str, namespace: &str, target: Value| {
        let mut hpa = whole(name);
        (hpa["metadata"]["namespace"], hpa["spec"]["scaleTargetRef"]) = (namespace.into(), target);
        hpa
    };
    let objects = [
        of("new", "post", json!({"name": "sorter"})),
        of("old", "post", json!({"apiVersion": "extensions/v1beta1", "kind": "Deployment", "name": "sorter"})),
        of("elsewhere", "test", json!({"name": "sorter"})),
        of("other-kind", "post", json!({"kind": "StatefulSet", "name": "sorter"})),
    ];
    let ran = convert(&json!(objects).to_string()).ok();
    assert!(notes(&ran, r#"HPA "new" has the same target as HPA "old"."#));
    assert!(notes(&ran, r#"HPA "old" has the same target as HPA "new"."#));
    assert_eq!(ran.stdout.matches("has the same target").count(), 2);

    let crowd: Vec<Value> = (0..500).map(|at| of(&format!("n{at}"), "post", json!({"name": "sorter"}))).collect();
    assert_eq!(convert(&json!(crowd).to_string()).ok().stdout.matches(", 495 more.").count(), 500);
}

#[test]
fn brackets_nested_without_end_are_refused_by_the_limit() {
    let sandbox = Sandbox::new();
    for text in ["[".repeat(100_000), format!("kind: List\nitems: {}", "{a: [\"]\", ".repeat(50_000))] {
        sandbox.write("deep.yaml", text);
        for command in ["convert deep.yaml", "backtest trace.csv -f deep.yaml"] {
            sandbox.run(command).fails(1, "deeper than the limit of 128 levels");
        }
    }
}

#[test]
fn a_name_cannot_end_its_comment_and_start_a_field() {
    let mut hpa = whole("shop");
    hpa["metadata"]["annotations"] = json!({"a\nstatus: 1\u{85}b: 2\u{2028}c: 3 #": ""});
    let printed = yaml(&convert(&hpa.to_string()).ok().stdout);
    assert_eq!(Vec::from_iter(printed.as_object().unwrap().keys()), ["apiVersion", "kind", "metadata", "spec"]);
}

#[test]
fn a_value_of_the_wrong_type_anywhere_is_refused_or_named_and_never_a_panic() {
    fn pointers(value: &Value, at: String) -> Vec<String> {
        let keys: Vec<String> = match value {
            Value::Object(fields) => fields.keys().map(|key| key.replace('/', "~1")).collect(),
            Value::Array(items) => (0..items.len()).map(|index| index.to_string()).collect(),
            _ => Vec::new(),
        };
        let below =
            keys.iter().flat_map(|key| pointers(value.pointer(&format!("/{key}")).unwrap(), format!("{at}/{key}")));
        below.chain([at.clone()]).collect()
    }
    let mut damaged = Vec::new();
    for object in [hpa::every_older_metric(), yaml(keda::CHECKOUT), yaml(queues::MAILER)] {
        for pointer in pointers(&object, String::new()) {
            for wrong in [json!(null), json!("é"), json!(-1.5), json!([7]), json!({"x": true})] {
                let mut object = object.clone();
                *object.pointer_mut(&pointer).unwrap() = wrong;
                damaged.push(object);
            }
        }
    }
    let ran = convert_with(&json!(damaged).to_string(), "-n web");
    assert!(ran.status == Some(1) && !ran.stderr.contains("panicked"), "{}", ran.stderr);
    assert!(documents(&ran).iter().all(|document| document["kind"] == "WorkloadForecast"));
}
