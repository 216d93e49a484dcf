//! Finding the operators in a cluster by their Leases.

use k8s_openapi::api::coordination::v1::Lease;
use kube::ResourceExt;
use kube::api::{Api, ListParams};

use super::{ApiError, bounded};

/// The name under which the operator writes all fields.
pub const FIELD_MANAGER: &str = "foresail";

/// One for each shard, in `namespace` or in all. They have no label, but every release has written them under one name.
pub async fn of_operators(client: &kube::Client, namespace: Option<&str>) -> Result<Vec<Lease>, ApiError> {
    let api = namespace.map_or_else(|| Api::all(client.clone()), |name| Api::namespaced(client.clone(), name));
    // Each node has one there.
    let params = ListParams::default().fields("metadata.namespace!=kube-node-lease");
    let is_ours = |lease: &Lease| lease.managed_fields().iter().any(|it| it.manager.as_deref() == Some(FIELD_MANAGER));
    Ok(bounded(api.list(&params)).await?.into_iter().filter(is_ours).collect())
}
