//! Giving their minimum back to HPAs whose WorkloadForecast has gone, or has turned to another workload.

use std::time::Duration;

use super::{owner, restoring};
use crate::operator::cluster::owners::{OwnerKind, RaisedHpa, claimed};
use crate::operator::cluster::{ApiError, if_found, kinds, patching};
use crate::operator::context::Context;

/// Between two looks at the watches, which cost no request.
const POLL: Duration = Duration::from_secs(1);
/// After a failure, or after the API server has contradicted the watches.
const LONG_PAUSE: Duration = Duration::from_secs(10);

/// Restores abandoned floors for ever. Every shard does, which is safe since each write is checked as [`restore`] says.
pub async fn run(context: &Context) {
    let mut earlier = Vec::new();
    loop {
        // A pause keeps every floor.
        let is_paused = context.process.pause.current().is_some();
        let found = if is_paused { Vec::new() } else { context.owners.unclaimed_floors() };
        let mut pause = POLL;
        // Seen twice, so that a target whose spec has just changed gets to do this itself, with an event.
        for hpa in found.iter().filter(|hpa| earlier.binary_search(*hpa).is_ok()) {
            match restore(context, hpa).await {
                Ok(true) => {}
                // The watches are behind, as at start-up, so the rest would be read in vain too.
                Ok(false) => {
                    pause = LONG_PAUSE;
                    break;
                }
                Err(error) => {
                    tracing::warn!(namespace = hpa.namespace, hpa = hpa.name, %error, "cannot restore the HPA");
                    pause = LONG_PAUSE;
                }
            }
        }
        earlier = found;
        tokio::time::sleep(pause).await;
    }
}

/// Returns false if the floor is wanted after all. The watches may be behind, so both objects are read afresh: the
/// HPA first, so that the write fails if its owner has raised it since.
async fn restore(context: &Context, RaisedHpa { namespace, name }: &RaisedHpa) -> Result<bool, ApiError> {
    let cluster = &context.cluster;
    let (hpas, forecasts) = (cluster.api(&kinds::hpas(), namespace), cluster.api(&kinds::forecasts(), namespace));
    let Some(live) = if_found(cluster.read(hpas.get(name)).await)? else { return Ok(true) };
    let Some(owner) = owner(&live) else { return Ok(true) };
    let forecast = if_found(cluster.read(forecasts.get(&owner)).await)?;
    if forecast.and_then(|it| claimed(OwnerKind::Forecast, &it)) == claimed(OwnerKind::Hpa, &live) {
        return Ok(false);
    }
    let (restored, patch) = restoring(&live);
    cluster.write(hpas.patch(name, &patching(), &patch)).await?;
    tracing::info!(namespace, hpa = name, owner, minimum = restored.min_replicas, "restored an abandoned floor");
    Ok(true)
}
