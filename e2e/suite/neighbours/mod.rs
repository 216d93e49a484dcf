//! foresail beside the real KEDA, Argo Rollouts, kube-state-metrics and Redis. `make e2e-neighbours` runs these.

mod blue_green;
mod keda;
mod redis;
mod rollouts;
mod state_metrics;

use serde_json::{Value, json};

use crate::harness::{Namespace, merged, settings};

/// The one YAML block of a page in `docs` that holds `words`.
fn snippet(page: &str, words: &str) -> String {
    let text = std::fs::read_to_string(settings::repository("docs").join(page)).unwrap();
    let blocks = text.split("```yaml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let found: Vec<&str> = blocks.filter(|block| block.contains(words)).collect();
    assert_eq!(found.len(), 1, "the blocks of {page} that hold {words}: {found:?}");
    found[0].to_owned()
}

fn parse(yaml: &str) -> Value {
    serde_yaml::from_str(yaml).unwrap_or_else(|error| panic!("{error} in:\n{yaml}"))
}

/// A Rollout in place of `deployment`.
fn rollout(deployment: Value, strategy: Value) -> Value {
    merged(deployment, json!({"apiVersion": "argoproj.io/v1alpha1", "kind": "Rollout", "spec": {"strategy": strategy}}))
}

fn get_rollout(namespace: &Namespace, name: &str) -> Value {
    namespace.read(&format!("/apis/argoproj.io/v1alpha1/namespaces/{}/rollouts/{name}", namespace.name))
}

/// The part of a spec that names the Rollout `name`, as the documentation writes it.
fn of_rollout(name: &str) -> Value {
    let spec = parse(&snippet("integrations.md", "kind: Rollout"))["spec"].take();
    merged(spec, json!({"scaleTargetRef": {"name": name}}))
}

/// A ScaledObject for the Deployment `name`, with `spec` merged into its spec.
fn scaled_object(name: &str, spec: Value) -> Value {
    let spec = merged(json!({"scaleTargetRef": {"name": name}, "minReplicaCount": 1}), spec);
    json!({"apiVersion": "keda.sh/v1alpha1", "kind": "ScaledObject", "metadata": {"name": name}, "spec": spec})
}
