//! A leader's use of the API server: its watches, and writes that are checked against the Lease just before they are sent.

pub mod definitions;
pub mod demand_events;
pub mod events;
mod fence;
pub mod lease;
mod mandate;
pub mod owners;
pub mod pods;
mod selector;
pub mod usage;
pub mod wakeups;
pub mod watch;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use kube::api::{Api, ApiResource, DynamicObject, PatchParams};
use tokio::sync::{Semaphore, watch::Sender};
use tokio::time::{Instant, timeout, timeout_at};

pub use self::mandate::Mandate;
pub use crate::cluster::leases::FIELD_MANAGER;
pub use crate::cluster::{ApiError, bounded, if_found, kinds};
use crate::cluster::{DEADLINE, UNUSABLE};

/// Each call in flight is a connection, with its buffers.
const READS_AT_ONCE: usize = 32;
const BACKGROUND_WRITES_AT_ONCE: usize = 4;
/// The longest that a background write stands back for scale writes, so that it cannot starve.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(1);

/// The parameters of a merge patch.
pub fn patching() -> PatchParams {
    PatchParams { field_manager: Some(FIELD_MANAGER.into()), ..PatchParams::default() }
}

/// A leader's access to the API server. The calls passed in are lazy: nothing is sent until they are awaited here.
pub struct Cluster {
    pub client: kube::Client,
    mandate: Arc<Mandate>,
    reads: Semaphore,
    background_writes: Semaphore,
    scale_writes: Sender<usize>,
}

/// Counts one scale write for as long as it lives.
struct InFlight<'a>(&'a Sender<usize>);

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

impl Cluster {
    pub fn new(config: &kube::Config, mandate: Arc<Mandate>) -> anyhow::Result<Self> {
        let client = fence::client(config, mandate.clone()).context(UNUSABLE)?;
        let (reads, background_writes) = (Semaphore::new(READS_AT_ONCE), Semaphore::new(BACKGROUND_WRITES_AT_ONCE));
        Ok(Self { client, mandate, reads, background_writes, scale_writes: Sender::new(0) })
    }

    pub fn api(&self, kind: &ApiResource, namespace: &str) -> Api<DynamicObject> {
        Api::namespaced_with(self.client.clone(), namespace, kind)
    }

    /// Whether the Lease has been renewed lately, which also shows that the API server can be reached.
    pub fn may_write(&self) -> bool {
        self.mandate.deadline().is_some()
    }

    pub async fn read<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiError> {
        bounded(async {
            let _slot = self.reads.acquire().await;
            call.await
        })
        .await
    }

    /// A write that changes a workload's capacity. It waits for nothing.
    pub async fn scale<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiError> {
        self.scale_writes.send_modify(|count| *count += 1);
        let _in_flight = InFlight(&self.scale_writes);
        self.send(call).await
    }

    /// Any other write. It queues, and lets scale writes go first.
    pub async fn write<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiError> {
        let _slot = self.background_writes.acquire().await;
        let mut scale_writes = self.scale_writes.subscribe();
        let _ = timeout(LONGEST_DEFERRAL, async { scale_writes.wait_for(|count| *count == 0).await.is_ok() }).await;
        self.send(call).await
    }

    async fn send<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiError> {
        let lease_end = self.mandate.deadline().ok_or(ApiError::NoMandate)?;
        Ok(timeout_at(lease_end.min(Instant::now() + DEADLINE), call).await.map_err(|_| ApiError::Timeout)??)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::mandate::Renewal;
    use super::*;

    /// The calls in these tests send nothing, so the address is never used.
    fn cluster(mandate: &Arc<Mandate>) -> Cluster {
        Cluster::new(&kube::Config::new("http://127.0.0.1".parse().unwrap()), mandate.clone()).unwrap()
    }

    #[tokio::test]
    async fn a_write_without_a_mandate_is_never_started() {
        let (cluster, started) = (cluster(&Arc::default()), Mutex::new(0));
        let call = || async {
            *started.lock().unwrap() += 1;
            Ok(())
        };
        assert!(matches!(cluster.scale(call()).await, Err(ApiError::NoMandate)));
        assert!(matches!(cluster.write(call()).await, Err(ApiError::NoMandate)));
        assert!(cluster.read(call()).await.is_ok());
        assert_eq!(*started.lock().unwrap(), 1);
    }

    #[tokio::test]
    async fn a_status_write_stands_back_for_a_scale_write() {
        let mandate = Arc::new(Mandate::default());
        mandate.extend(Renewal::starting_now(Duration::from_secs(600)));
        let (cluster, order) = (cluster(&mandate), &Mutex::new(Vec::new()));
        let call = |name, turns| async move {
            for _ in 0..turns {
                tokio::task::yield_now().await;
            }
            order.lock().unwrap().push(name);
            Ok(())
        };
        let _ = tokio::join!(cluster.scale(call("scale", 10)), cluster.write(call("status", 0)));
        assert_eq!(*order.lock().unwrap(), ["scale", "status"]);
    }
}
