//! Reading Kubernetes objects from a file, and printing a WorkloadForecast.

use std::path::Path;

use anyhow::Context;
use serde_json::{Value, json};

use super::input;
use crate::api::{API_VERSION, WorkloadForecastSpec, yaml};

/// 10,000 HPAs take about 25 MiB as a cluster prints them.
const MAX_BYTES: usize = 64 << 20;

/// The objects of `kind` in a YAML or JSON file, those inside a List included. There is at least one. The others
/// follow.
pub fn read(path: &Path, kind: &str) -> anyhow::Result<(Vec<Value>, Vec<Value>)> {
    let (wanted, others): (Vec<_>, Vec<_>) = read_all(path)?.into_iter().partition(|object| object["kind"] == kind);
    anyhow::ensure!(!wanted.is_empty(), lack(path, &others, &[kind]));
    Ok((wanted, others))
}

/// The objects of every kind.
pub fn read_all(path: &Path) -> anyhow::Result<Vec<Value>> {
    let (bytes, name) = (input::read(path, MAX_BYTES)?, input::name(path));
    // This follows a byte-order mark, so it also reads the UTF-16 that PowerShell's `>` writes.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    // JSON values may follow one another with nothing between them, as from jq, which YAML does not allow.
    let as_json: Result<Vec<Value>, _> = serde_json::Deserializer::from_str(&text).into_iter().collect();
    let documents = as_json.or_else(|_| yaml::documents(&text)).with_context(|| {
        let remedy = match text.find("{{") {
            Some(at) if text[..at].ends_with('$') => " (if it is a Template, give the output of `oc process -f`)",
            Some(_) => " (if it is a template, give the output of `helm template`)",
            None => "",
        };
        format!("cannot read {name} as YAML{remedy}")
    })?;
    Ok(documents.into_iter().flat_map(objects_in).collect())
}

/// What to say of a file whose `objects` are of none of the `kinds`.
pub fn lack(path: &Path, objects: &[Value], kinds: &[&str]) -> String {
    let wrapped = objects.iter().find_map(|object| wrapped(object, kinds));
    let (name, wanted) = (input::name(path), kinds.join(" or "));
    wrapped.unwrap_or_else(|| format!("{name} holds no {wanted}: give a manifest with that `kind`"))
}

/// Why an object of one of the `kinds` is not read, if `wrapper` holds one for another tool to fill in and apply.
pub fn wrapped(wrapper: &Value, kinds: &[&str]) -> Option<String> {
    fn find<'a>(value: &'a Value, kinds: &[&str]) -> Option<&'a str> {
        let own = value["kind"].as_str().filter(|kind| kinds.contains(kind) && value["spec"].is_object());
        let fields = value.as_object().into_iter().flat_map(|fields| fields.values());
        own.or_else(|| fields.chain(value.as_array().into_iter().flatten()).find_map(|inner| find(inner, kinds)))
    }
    let outer = wrapper["kind"].as_str().filter(|kind| !kinds.contains(kind))?;
    let (inner, name) = (find(wrapper, kinds)?, &wrapper["metadata"]["name"]);
    let remedy = match outer {
        "Template" => "give the output of `oc process --local -f FILE`, which fills in its parameters",
        _ => "give it on its own, as `kubectl get -o yaml` prints it",
    };
    Some(format!("{outer:.63} {name} holds a {inner}, which is not read there: {remedy}"))
}

/// The document itself, or what it lists.
fn objects_in(mut document: Value) -> Vec<Value> {
    let mut items = match document.get_mut("items").filter(|items| items.is_array()).map(Value::take) {
        Some(Value::Array(items)) => items,
        _ => match document {
            Value::Array(items) => return items.into_iter().flat_map(objects_in).collect(),
            object => return vec![object],
        },
    };
    // The API server names the kind and version only once, on a list such as HorizontalPodAutoscalerList.
    if let Some(kind) = document["kind"].as_str().and_then(|kind| kind.strip_suffix("List")) {
        for item in items.iter_mut().filter(|item| item.is_object() && item["kind"].is_null()) {
            (item["kind"], item["apiVersion"]) = (kind.into(), document["apiVersion"].clone());
        }
    }
    items.into_iter().flat_map(objects_in).collect()
}

/// A WorkloadForecast in YAML, if `spec` is one that a cluster would accept.
pub fn render(metadata: &Value, spec: &Value) -> anyhow::Result<String> {
    WorkloadForecastSpec::read(spec)?;
    let kept = ["name", "namespace", "labels"].into_iter().filter(|key| !metadata[key].is_null());
    let metadata: Value = kept.map(|key| (key, metadata[key].clone())).collect();
    Ok(yaml::to_string(
        &json!({"apiVersion": API_VERSION, "kind": "WorkloadForecast", "metadata": metadata, "spec": spec}),
    )?)
}
