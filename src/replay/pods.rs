//! Pods that are paid for from the request, serve after a lead time, and stop at once.

use serde::{Deserialize, Serialize};

use crate::control::Counts;
use crate::scaling::{ROUNDING, Recommendations};

/// What a scaler has cost and how it has served.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tally {
    pub seconds: i64,
    pub replica_seconds: f64,
    /// Seconds in which demand was known, and those of them in which it exceeded what the ready pods serve.
    pub known_seconds: i64,
    pub short_seconds: i64,
    /// Changes of the count.
    pub actions: u64,
    /// Replicas added.
    pub starts: u64,
    /// Present for the replay of a queue.
    #[serde(skip)]
    pub lateness: Option<Lateness>,
}

/// The shares of a queue's messages that waited too long, and far too long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lateness {
    pub late: f64,
    pub very_late: f64,
}

impl Tally {
    pub fn replica_hours(&self) -> f64 {
        self.replica_seconds / 3600.0
    }

    pub fn mean_replicas(&self) -> f64 {
        self.replica_seconds / self.seconds.max(1) as f64
    }

    pub fn minutes_short(&self) -> f64 {
        self.short_seconds as f64 / 60.0
    }

    /// From 0 to 1.
    pub fn short_share(&self) -> f64 {
        self.short_seconds as f64 / self.known_seconds.max(1) as f64
    }

    /// The share of a queue's messages that were late, or else of the time that was short.
    pub fn failed_share(&self) -> f64 {
        self.lateness.map_or(self.short_share(), |lateness| lateness.late)
    }

    pub fn actions_per_hour(&self) -> f64 {
        self.actions as f64 * 3600.0 / self.seconds.max(1) as f64
    }

    pub fn starts_per_hour(&self) -> f64 {
        self.starts as f64 * 3600.0 / self.seconds.max(1) as f64
    }

    /// Mean replicas, with each start counted as a replica for `start_cost` seconds.
    pub fn cost(&self, start_cost: i64) -> f64 {
        (self.replica_seconds + self.starts as f64 * start_cost as f64) / self.seconds.max(1) as f64
    }

    pub(super) fn change(&mut self, from: u32, to: u32) {
        self.actions += u64::from(from != to);
        self.starts += u64::from(to.saturating_sub(from));
    }

    /// Counts a stretch of time with `replicas` paid for. `short` is `None` if demand was unknown.
    pub(super) fn add(&mut self, seconds: i64, replicas: u32, short: Option<bool>) {
        self.seconds += seconds;
        self.replica_seconds += seconds as f64 * f64::from(replicas);
        self.known_seconds += seconds * i64::from(short.is_some());
        self.short_seconds += seconds * i64::from(short == Some(true));
    }
}

/// The pods of one workload.
#[derive(Clone, Debug)]
pub struct Pods {
    replicas: u32,
    /// Each earlier count, at the time until which it was in force.
    counts: Recommendations,
}

impl Pods {
    /// `replicas` pods, all ready.
    pub fn new(replicas: u32) -> Self {
        Self { replicas, counts: Recommendations::default() }
    }

    pub fn replicas(&self) -> u32 {
        self.replicas
    }

    /// The pods that served the moment before `now`: the fewest asked for during the lead time before that.
    pub fn ready(&mut self, now: i64, lead_time: i64) -> u32 {
        self.counts.record(now, self.replicas);
        self.counts.lowest_after(now - lead_time - 1)
    }

    /// Changes the count at the time last given to [`Self::ready`].
    pub fn scale(&mut self, replicas: u32) {
        self.replicas = replicas;
    }
}

/// What a metric shows of `load` while `ready` pods serve it.
pub fn seen(counts: Counts, load: f64, ready: u32) -> f64 {
    if counts == Counts::Served { load.min(ready.into()) } else { load }
}

/// Whether `ready` pods fall short of `load`, if it is known.
pub fn is_short(load: Option<f64>, ready: u32) -> Option<bool> {
    load.map(|load| load * (1.0 - ROUNDING) > f64::from(ready))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_pod_serves_after_the_lead_time_and_a_removed_one_stops_at_once() {
        let mut pods = Pods::new(2);
        let ready = [5, 5, 5, 5, 5, 3, 3].into_iter().zip((0..).step_by(60)).map(|(replicas, now)| {
            let ready = pods.ready(now, 180);
            pods.scale(replicas);
            ready
        });
        assert_eq!(ready.collect::<Vec<_>>(), [2, 2, 2, 2, 5, 5, 3]);
    }
}
