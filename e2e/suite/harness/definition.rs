//! Stand-ins for the resource definitions of other projects.

use serde_json::{Value, json};

use super::{Namespace, wait_until_established};

/// A CRD with no schema, removed when dropped. One that the cluster already has is used and left.
pub struct Definition<'a>(&'a Namespace, Option<String>);

impl<'a> Definition<'a> {
    pub fn install(namespace: &'a Namespace, group: &str, kind: &str, subresources: Value) -> Self {
        let plural = format!("{}s", kind.to_lowercase());
        let name = format!("{plural}.{group}");
        let schema = json!({"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": true}});
        let version = json!({"name": "v1alpha1", "served": true, "storage": true, "schema": schema, "subresources": subresources});
        let definition = json!({
            "apiVersion": "apiextensions.k8s.io/v1",
            "kind": "CustomResourceDefinition",
            "metadata": {"name": name},
            "spec": {"group": group, "scope": "Namespaced", "names": {"kind": kind, "plural": plural}, "versions": [version]},
        });
        let created = namespace.try_kubectl(&["create", "-f", "-"], &definition.to_string()).success;
        wait_until_established(&[&format!("crd/{name}")]);
        Self(namespace, created.then_some(name))
    }
}

impl Drop for Definition<'_> {
    fn drop(&mut self) {
        if let Some(name) = &self.1 {
            self.0.try_kubectl(&["delete", "crd", name, "--wait=false"], "");
        }
    }
}
