//! WorkloadForecasts as a command finds them: each status, with what it cannot say of itself once its operator has gone.

use std::collections::{BTreeMap, BTreeSet};

use kube::api::{DynamicObject, ObjectMeta};
use serde::Deserialize;
use serde_json::Value;

use super::output;
use crate::api::{Mode, TargetRef, WorkloadForecastStatus};
use crate::cluster::counts::counts;
use crate::cluster::listing::Listing;
use crate::cluster::liveness::liveness;
use crate::cluster::{connect, locate};
use crate::report::Liveness;
use crate::report::fleet::Sighting;

pub struct Found {
    namespace: String,
    name: String,
    mode: Option<Mode>,
    target: Option<TargetRef>,
    pub status: WorkloadForecastStatus,
    pub liveness: Liveness,
    /// What its workload asks for now, if that is known.
    pub replicas: Option<u32>,
}

impl Found {
    /// Whatever cannot be read is left out, so that one object spoils no list.
    pub fn read(metadata: &ObjectMeta, spec: &Value, status: &Value) -> Self {
        let status = WorkloadForecastStatus::deserialize(status).unwrap_or_default();
        Self {
            namespace: metadata.namespace.clone().unwrap_or_default(),
            name: metadata.name.clone().unwrap_or_default(),
            mode: Mode::deserialize(&spec["mode"]).ok(),
            target: TargetRef::deserialize(&spec["scaleTargetRef"]).ok(),
            liveness: Liveness::Unknown,
            replicas: status.current_replicas,
            status,
        }
    }

    /// One object of the cluster of `context`, after [`verify`].
    pub fn verified(context: Option<String>, object: &DynamicObject, now: i64) -> anyhow::Result<Self> {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let client = connect(locate(context).await?)?;
            let mut found = [Self::read(&object.metadata, &object.data["spec"], &object.data["status"])];
            let namespace = object.metadata.namespace.as_deref();
            verify(Listing { client: &client, namespace, selector: None }, &mut found, now).await;
            let [found] = found;
            Ok(found)
        })
    }

    pub fn sighting(&self) -> Sighting<'_> {
        let Self { namespace, name, status, .. } = self;
        Sighting { namespace, name, mode: self.mode, status, liveness: self.liveness, replicas: self.replicas }
    }
}

/// Reads each operator's Lease, and the count of each workload for which no running operator vouches.
pub async fn verify(listing: Listing<'_>, found: &mut [Found], now: i64) {
    let leases: BTreeSet<String> = found.iter().filter_map(|it| it.status.lease.clone()).collect();
    let read = leases.into_iter().map(async |lease| {
        let read = liveness(listing.client, &lease).await.unwrap_or_else(|error| {
            let cause = format!(
                "cannot read the Lease {lease}, so only a report's age shows whether its operator runs: {error}"
            );
            output::warn(cause.replace(char::is_control, " "));
            (Liveness::Unknown, None)
        });
        (lease, read)
    });
    let leases: BTreeMap<_, _> = futures::future::join_all(read).await.into_iter().collect();
    for it in found.iter_mut() {
        if let Some((liveness, pause)) = it.status.lease.as_ref().map(|lease| &leases[lease]) {
            it.liveness = *liveness;
            pause.iter().for_each(|pause| pause.show_in(&mut it.status, now));
        }
        it.replicas.take_if(|_| it.liveness.is_silent(&it.status, now));
    }

    let is_doubtful = |it: &&mut Found| it.replicas.is_none() || it.liveness != Liveness::Held;
    let doubtful: Vec<&mut Found> = found.iter_mut().filter(is_doubtful).filter(|it| it.target.is_some()).collect();
    let workloads: Vec<_> = doubtful.iter().filter_map(|it| Some((&*it.namespace, it.target.as_ref()?))).collect();
    let counts = counts(listing, &workloads).await;
    doubtful.into_iter().zip(counts).for_each(|(it, count)| it.replicas = count.or(it.replicas));
}
