//! The workload that an autoscaler names.

use serde_json::{Value, json};

/// Kinds that are built in, each with the one version that clusters still serve.
const BUILT_IN: [(&str, &str); 4] =
    [("Deployment", "apps/v1"), ("StatefulSet", "apps/v1"), ("ReplicaSet", "apps/v1"), ("ReplicationController", "v1")];
/// What files say in place of that version. An HPA looks only at the group, so these have often gone unnoticed.
const FORMER_VERSIONS: [&str; 4] = ["extensions/v1beta1", "apps/v1beta1", "apps/v1beta2", "v1"];

/// A `scaleTargetRef` with all three fields, and a built-in kind as a cluster of today spells it.
pub fn reference(written: &Value) -> Value {
    let given = |key: &str| written[key].as_str().filter(|text| !text.is_empty());
    let (kind, version) = (given("kind").unwrap_or("Deployment"), given("apiVersion"));
    let built_in = BUILT_IN.into_iter().find(|(name, served)| {
        name.eq_ignore_ascii_case(kind) && version.is_none_or(|it| it == *served || FORMER_VERSIONS.contains(&it))
    });
    let (kind, version) = built_in.unwrap_or((kind, version.unwrap_or("apps/v1")));
    // The second name is KEDA 1's.
    json!({"apiVersion": version, "kind": kind, "name": given("name").or(given("deploymentName"))})
}
