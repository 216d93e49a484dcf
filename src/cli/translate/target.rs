//! The workload that an autoscaler names.

use serde_json::{Value, json};

/// Kinds that are built in, each with the one version that clusters still serve.
const BUILT_IN: [(&str, &str); 5] = [
    ("Deployment", "apps/v1"),
    ("StatefulSet", "apps/v1"),
    ("ReplicaSet", "apps/v1"),
    ("ReplicationController", "v1"),
    ("DeploymentConfig", "apps.openshift.io/v1"),
];
/// What files say in place of that version. An HPA looks only at the group, so these have often gone unnoticed.
const FORMER_VERSIONS: [&str; 4] = ["extensions/v1beta1", "apps/v1beta1", "apps/v1beta2", "v1"];

/// An autoscaler's `scaleTargetRef` with all three fields, and a built-in kind as a cluster of today spells it.
pub fn target(autoscaler: &Value) -> Value {
    // The second name is that of `extensions/v1beta1`.
    let written = autoscaler["spec"].get("scaleTargetRef").unwrap_or(&autoscaler["spec"]["scaleRef"]);
    let given = |key: &str| written[key].as_str().filter(|text| !text.is_empty());
    let (kind, version) = (given("kind").unwrap_or("Deployment"), given("apiVersion"));
    let built_in = BUILT_IN.into_iter().find(|(name, served)| {
        name.eq_ignore_ascii_case(kind) && version.is_none_or(|it| it == *served || FORMER_VERSIONS.contains(&it))
    });
    let (kind, version) = built_in.unwrap_or((kind, version.unwrap_or("apps/v1")));
    // The second name is KEDA 1's.
    json!({"apiVersion": version, "kind": kind, "name": given("name").or(given("deploymentName"))})
}
