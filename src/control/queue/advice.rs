//! The queue as it would be if the counts that are only advised had been set.
//!
//! The real backlog is another scaler's doing. Advice that went by it would never feel its own lack of workers.

use crate::scaling::Recommendations;

#[derive(Clone, Debug, Default)]
pub struct Advised {
    pub backlog: f64,
    pub replicas: u32,
    pub ready: u32,
    /// Each count, at the time until which it was in force.
    counts: Recommendations,
}

impl Advised {
    pub fn new(replicas: u32) -> Self {
        Self { replicas, ready: replicas, ..Self::default() }
    }

    /// Serves the `seconds` until `now`, in which `arrivals` came each second and a worker finished `rate`.
    pub fn advance(&mut self, now: i64, seconds: f64, arrivals: f64, rate: f64, lead_time: i64) {
        self.counts.record(now, self.replicas);
        self.ready = self.counts.lowest_after(now - lead_time - 1);
        self.backlog = (self.backlog + seconds * (arrivals - rate * f64::from(self.ready))).max(0.0);
    }
}
