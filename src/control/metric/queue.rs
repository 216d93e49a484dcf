//! A metric whose readings are the arrivals at a queue.

use super::Metric;
use crate::control::pods::Pods;
use crate::control::queue::Surroundings;
use crate::control::{Capacity, Demand, Observation, QueueReading, QueueState};

impl Metric {
    /// Judges the queue, and sets the capacity if that is to be learned. `planned` is the most demand that is planned for.
    pub(super) fn watch_queue(
        &mut self,
        observation: &Observation,
        reading: QueueReading,
        (arrivals, planned): (Demand, f64),
        pods: &Pods,
    ) -> Option<QueueState> {
        let is_learned = self.definition.capacity == Capacity::WorkerRate;
        let around = Surroundings {
            queue: self.definition.queue?,
            arrivals: arrivals.trusted(),
            stated_rate: self.stated_capacity.filter(|_| !is_learned),
            window: self.sampling().window,
            delay: self.definition.delay,
            lead_time: self.base.lead_time,
            interval: self.live_interval.unwrap_or(self.base.step),
            may_sleep: self.base.may_sleep,
            pods,
        };
        let watch = self.queue.as_mut()?;
        let state = watch.assess(observation, reading, around);
        if is_learned {
            // With no sign of a rate, the workers that there are are taken to be just enough, and the first is one.
            let guess = || planned.max(1.0) / f64::from(observation.replicas.max(1));
            self.stated_capacity = Some(watch.rate().unwrap_or_else(guess));
        }
        Some(state)
    }
}
