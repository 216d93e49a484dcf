//! The scan's capacity for one workload, from Prometheus alone.

use anyhow::Context;
use jiff::Timestamp;

use super::examine::{warm_up, workload_of};
use crate::api::WorkloadForecastSpec;
use crate::prometheus::{Client, Residents, Subject};
use crate::scan::{Finding, Past, Workload, assess};

/// What a workload's pods have shown.
pub struct Shown {
    /// Its capacity is that of one pod, or of its one container.
    pub finding: Finding,
    /// The CPU request in cores, if kube-state-metrics has recorded it. If not, it has not bounded the capacity.
    pub request: Option<f64>,
}

/// Scans the last `since` seconds of the target of `spec`, with its limits, lead time and behavior. Only CPU is
/// replayed: that of `container`, or of whole pods.
pub fn shown_capacity(
    client: &Client,
    namespace: &str,
    spec: &WorkloadForecastSpec,
    container: Option<&str>,
    since: i64,
) -> anyhow::Result<Shown> {
    let workload = workload_of(spec)?;
    let subject = Subject { namespace, target: &spec.scale_target_ref, container, hpa: None };
    let (end, residents) = (Timestamp::now().as_second() - client.delay(), Residents::default());
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let records = runtime.block_on(client.records(&subject, &residents, end.saturating_sub(since)..end));
    let past = Past::new(records.context("its history cannot be fetched")?, warm_up(&workload));
    let request = past.recorded_request();
    let finding = assess(&past, &Workload { request: request.or(Some(f64::INFINITY)), ..workload });
    Ok(Shown { finding, request })
}
