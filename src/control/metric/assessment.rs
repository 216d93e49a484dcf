//! What the controller made of one metric, as the scaler and the drivers read it.

use std::sync::Arc;

use super::capacity::Costed;
use super::strain::Strain;
use crate::control::{Demand, Doubt, QueueState};
use crate::forecast::{Arrivals, Forecast};
use crate::scaling::{Backlog, MetricInput, replicas_for};

/// What the controller made of one metric.
#[derive(Clone, Debug)]
pub struct Assessment {
    pub name: String,
    pub demand: Demand,
    /// Why Prometheus's reading is in doubt, even if the metrics API made up for that.
    pub doubt: Option<Doubt>,
    pub forecast: Option<Forecast>,
    /// What one replica can serve. `None` if that is a share of requests which the pods do not have, or is not learned.
    pub capacity: Option<f64>,
    /// The load at which a pod was found to be full.
    pub ceiling: Option<f64>,
    /// Present if the capacity is to be learned.
    pub costed: Option<Box<Costed>>,
    /// Present if demand is the arrivals at a queue.
    pub queue: Option<QueueState>,
    pub(super) has_warm_pod: bool,
    /// The history is incomplete, so the forecast may be too low.
    pub(super) loading: bool,
    pub(super) arrivals: Option<Arc<Arrivals>>,
    pub(super) strain: Strain,
    /// The pods are above their target whatever the demand, as memory can be.
    pub(super) overfull: bool,
}

impl Assessment {
    pub(in crate::control) fn input(&self) -> MetricInput<'_> {
        MetricInput {
            name: &self.name,
            capacity: self.capacity.or(self.waking_capacity()).unwrap_or(f64::NAN),
            roomy_capacity: self.strain.roomy_capacity,
            proven_capacity: self.strain.proven_capacity,
            noise_room: self.strain.noise_room,
            current: self.demand.trusted(),
            at_most: Some(self.demand.most()),
            at_least: self.demand.least().filter(|_| self.demand.trusted().is_none()),
            forecast: self.forecast,
            arrivals: self.arrivals.as_deref(),
            loading: self.loading,
            fullness: self.strain.fullness,
            has_hot_pod: self.strain.hot_pod.is_some(),
            backlog: self.queue.map(|queue| queue.input),
        }
    }

    pub fn is_saturated(&self) -> bool {
        let is_full = self.strain.fullness.is_some_and(|fullness| !fullness.suspected);
        is_full || self.costed.as_ref().is_some_and(|it| it.cpu.is_saturated())
    }

    /// The busiest pod's load over the mean, if that pod has long been full while others have room.
    pub fn hot_pod(&self) -> Option<f64> {
        self.strain.hot_pod.or_else(|| self.costed.as_ref()?.cpu.hot_pod())
    }

    /// Whether any pod is full, or may be.
    pub(super) fn is_strained(&self) -> bool {
        self.strain.fullness.is_some() || self.strain.hot_pod.is_some()
    }

    /// The demand to report: a trusted one, or what full pods serve.
    pub fn shown_demand(&self) -> Option<f64> {
        self.demand.least().filter(|_| matches!(self.demand.doubt(), None | Some(Doubt::Saturated)))
    }

    /// Whether present demand is more than `ready` pods can serve, or for a queue, whether messages are late with them.
    pub fn exceeds(&self, ready: u32) -> bool {
        if let Some((queue, rate)) = self.queue.zip(self.capacity) {
            return Backlog { ready, ..queue.input }.is_late(rate);
        }
        let needed = self.demand.least().zip(self.capacity).and_then(|(demand, each)| replicas_for(demand, each));
        self.overfull || needed.is_some_and(|needed| needed > ready)
    }
}
