//! A queue at the moment of a decision, and the counts of consumers that its partitions allow.

use super::{Limit, Policy, replicas_for};

/// A queue at the moment of a decision.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Backlog {
    /// The messages that wait. `None` is unknown, which forbids a scale-down.
    pub waiting: Option<f64>,
    pub max_wait: i64,
    /// The workers that are ready, and their mean over the coming lead time with those that are starting.
    pub ready: u32,
    pub soon: f64,
    /// The workers that have a job, if that is known.
    pub working: Option<f64>,
    /// The workers that must not be ended, for the jobs that they have.
    pub busy: u32,
    /// The newest arrivals, if its growth shows them to be clearly above their rate.
    pub surge: Option<f64>,
    pub restraint: Option<Restraint>,
    pub partitions: Option<u32>,
}

/// The most workers that a queue may add up to, whatever waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restraint {
    /// It has yet to show what they achieve.
    Unproven(u32),
    /// The last that were added achieved nothing.
    Stalled(u32),
}

impl Restraint {
    pub(super) fn limit(self, name: &str) -> (u32, Limit) {
        match self {
            Self::Unproven(most) => (most, Limit::WorkersUnproven(name.to_owned())),
            Self::Stalled(most) => (most, Limit::WorkersStalled(name.to_owned())),
        }
    }
}

impl Backlog {
    /// The seconds until the last message that waits is taken, if `replicas` that each finish `rate` a second ever do.
    pub fn wait(&self, rate: f64, replicas: u32, lead_time: i64) -> Option<i64> {
        let (work, lead_time) = (self.waiting? / rate, lead_time as f64);
        let seconds = match work {
            0.0 => 0.0,
            _ if work <= f64::from(self.ready) * lead_time => work / f64::from(self.ready),
            _ => lead_time + (work - self.soon * lead_time).max(0.0) / f64::from(replicas),
        };
        seconds.is_finite().then(|| seconds.ceil() as i64)
    }

    /// Whether the ready workers would take longer than `max_wait` over what waits.
    pub fn is_late(&self, rate: f64) -> bool {
        self.waiting.is_some_and(|waiting| waiting > rate * f64::from(self.ready) * self.max_wait as f64)
    }

    /// The share of a first message's wait for a worker that is too long.
    pub(super) fn lateness_of_waking(&self, policy: &Policy) -> f64 {
        (1.0 - self.max_wait as f64 / (policy.lead_time + policy.interval).max(1) as f64).max(0.0)
    }
}

/// The fewest consumers among which `partitions` are shared so that none has more than one worker's `load` of them.
pub(super) fn consumers_for(load: f64, partitions: u32) -> u32 {
    match replicas_for(load, 1.0) {
        None | Some(0) => 0,
        Some(_) => partitions.div_ceil(((f64::from(partitions) / load + 1e-9) as u32).max(1)),
    }
}

/// The first count from `count` on that leaves fewer partitions on the busiest consumer than the count before it.
pub(super) fn next_useful(count: u32, partitions: u32) -> u32 {
    match count {
        0 | 1 => count,
        _ => partitions.div_ceil((partitions.div_ceil(count - 1) - 1).max(1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn consumers_come_in_counts_that_lower_the_most_partitions_on_one() {
        assert_eq!(
            [0.0, 0.2, 1.1, 3.0, 4.1, 6.0, 6.1, 99.0].map(|load| consumers_for(load, 12)),
            [0, 1, 2, 3, 6, 6, 12, 12]
        );
        assert_eq!([1, 2, 3, 4, 5, 6, 10, 11].map(|count| next_useful(count, 10)), [1, 2, 3, 4, 5, 10, 10, 10]);
    }

    #[test]
    fn the_wait_counts_the_workers_that_are_starting() {
        let backlog = Backlog { waiting: Some(400.0), ready: 2, soon: 3.0, ..Backlog::default() };
        assert_eq!([4.0, 1.0].map(|rate| backlog.wait(rate, 4, 60)), [Some(50), Some(115)]);
        assert_eq!(Backlog { ready: 0, soon: 0.0, ..backlog }.wait(1.0, 0, 60), None);
    }
}
