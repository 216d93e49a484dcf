//! Whether an operator is at work, as its Lease shows from outside.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use kube::ResourceExt;
use kube::api::Api;

use super::{ApiError, bounded, is_name};
use crate::api::pause::FleetPause;
use crate::report::Liveness;

/// A holder with the default duration renews within so long.
const RENEWAL: Duration = Duration::from_secs(3);

/// With the pause that is noted on it. `lease` is as a status names it.
pub async fn liveness(client: &kube::Client, lease: &str) -> Result<(Liveness, Option<FleetPause>), ApiError> {
    let Some((namespace, name)) = lease.split_once('/').filter(|(namespace, name)| is_name(namespace) && is_name(name))
    else {
        return Ok((Liveness::Unknown, None));
    };
    let api: Api<Lease> = Api::namespaced(client.clone(), namespace);
    let read = async || bounded(api.get_opt(name)).await.map(Option::unwrap_or_default);
    let renewed = |spec: &LeaseSpec| spec.renew_time.as_ref().map(|time| time.0);
    let has_holder = |spec: &LeaseSpec| spec.holder_identity.as_ref().is_some_and(|holder| !holder.is_empty());

    let first = read().await?;
    let (pause, first) = (FleetPause::read(first.annotations()), first.spec.unwrap_or_default());
    let since = renewed(&first).map(Timestamp::as_second);
    let end = since.map(|time| time + i64::from(first.lease_duration_seconds.unwrap_or(0)));
    if has_holder(&first) && end >= Some(Timestamp::now().as_second()) {
        return Ok((Liveness::Held, pause));
    }
    // This machine's clock may be ahead of the holder's, or a standby about to take over.
    tokio::time::sleep(RENEWAL).await;
    let second = read().await?.spec.unwrap_or_default();
    let is_held = has_holder(&second) && renewed(&second) != renewed(&first);
    Ok((if is_held { Liveness::Held } else { Liveness::Unheld(since) }, pause))
}
