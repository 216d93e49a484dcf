//! Whether an operator is at work, as its Lease shows from outside.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use kube::api::Api;

use super::{ApiError, bounded, is_name};
use crate::report::Liveness;

/// A holder with the default duration renews within so long.
const RENEWAL: Duration = Duration::from_secs(3);

/// `lease` is as a status names it.
pub async fn liveness(client: &kube::Client, lease: &str) -> Result<Liveness, ApiError> {
    let Some((namespace, name)) = lease.split_once('/').filter(|(namespace, name)| is_name(namespace) && is_name(name))
    else {
        return Ok(Liveness::Unknown);
    };
    let api: Api<Lease> = Api::namespaced(client.clone(), namespace);
    let read = async || bounded(api.get_opt(name)).await.map(|lease| lease.and_then(|it| it.spec).unwrap_or_default());
    let renewed = |spec: &LeaseSpec| spec.renew_time.as_ref().map(|time| time.0);
    let has_holder = |spec: &LeaseSpec| spec.holder_identity.as_ref().is_some_and(|holder| !holder.is_empty());

    let first = read().await?;
    let since = renewed(&first).map(Timestamp::as_second);
    let end = since.map(|time| time + i64::from(first.lease_duration_seconds.unwrap_or(0)));
    if has_holder(&first) && end >= Some(Timestamp::now().as_second()) {
        return Ok(Liveness::Held);
    }
    // This machine's clock may be ahead of the holder's, or a standby about to take over.
    tokio::time::sleep(RENEWAL).await;
    let second = read().await?;
    Ok(if has_holder(&second) && renewed(&second) != renewed(&first) {
        Liveness::Held
    } else {
        Liveness::Unheld(since)
    })
}
