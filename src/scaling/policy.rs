//! What a decision is made from.

use super::{Backlog, Behavior, Breach, Fullness, Schedule};
use crate::forecast::{Arrivals, Forecast};
use crate::series::duration::MINUTE;

pub const DEFAULT_START_COST: i64 = 10 * MINUTE;
/// The target utilisation of the HPA that a policy is compared with, from 0 to 1, unless the user gives theirs.
pub const DEFAULT_HPA_TARGET: f64 = 0.7;

/// The user's rules for one target.
#[derive(Clone, Debug)]
pub struct Policy {
    pub min_replicas: u32,
    pub max_replicas: u32,
    /// Seconds from asking for a pod until it serves.
    pub lead_time: i64,
    /// Starting a pod costs as much as keeping one for this many seconds.
    pub start_cost: i64,
    /// Seconds between decisions.
    pub interval: i64,
    pub behavior: Behavior,
    pub schedules: Vec<Schedule>,
    /// Every metric is the pods' own use, which is never zero while one runs and cannot ask for the first.
    pub only_schedules_wake: bool,
}

impl Policy {
    /// From one replica to `max_replicas`, with no `behavior` and no schedule.
    pub fn up_to(max_replicas: u32, lead_time: i64, interval: i64) -> Self {
        Self {
            min_replicas: 1,
            max_replicas,
            lead_time,
            start_cost: DEFAULT_START_COST,
            interval,
            behavior: Behavior::default(),
            schedules: Vec::new(),
            only_schedules_wake: false,
        }
    }

    /// Whether no replica runs while no schedule holds.
    pub fn sleeps_between_schedules(&self) -> bool {
        self.only_schedules_wake && self.min_replicas == 0
    }

    /// Whether the user has said for how long replicas are kept. The count then follows the bound, with that window.
    pub fn has_down_window(&self) -> bool {
        self.behavior.down.stabilization_window.is_some()
    }

    /// The cost of a start that the plan weighs, in seconds.
    pub fn planned_start_cost(&self) -> i64 {
        if self.has_down_window() { 0 } else { self.start_cost }
    }

    /// The seconds for which a rise must have been asked for, and so by which it is asked for sooner.
    pub fn up_window(&self) -> i64 {
        self.behavior.up.stabilization_window.unwrap_or(0)
    }
}

/// The scaled workload at the moment of a decision.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// The count asked for, ready or not. A caller that does not apply decisions passes its last decision's count.
    pub replicas: u32,
    /// A person set the count to zero, so it stays there.
    pub switched_off: bool,
    /// While a person has paused removals, the count to keep whatever the spec says. Otherwise 0.
    pub paused_at: u32,
    /// Pods that count as replicas but have stopped serving, and so must be made up for.
    pub lost: u32,
    /// Too few of its pods are ready, which forbids a scale-down.
    pub lacks_ready_pods: bool,
    pub breaches: &'a [Breach],
}

impl Target<'_> {
    pub fn running(replicas: u32) -> Self {
        Self { replicas, switched_off: false, paused_at: 0, lost: 0, lacks_ready_pods: false, breaches: &[] }
    }
}

/// One metric at the moment of a decision.
#[derive(Clone, Debug, Default)]
pub struct MetricInput<'a> {
    pub name: &'a str,
    /// What one replica can serve. Anything but a positive number makes the metric unknown.
    pub capacity: f64,
    /// The most for which a replica is planned so that no pod looks full, if they have a ceiling.
    pub roomy_capacity: Option<f64>,
    /// The share by which that allows for noise. It is itself noisy, so steps must be larger than its changes.
    pub noise_room: f64,
    /// The most present demand that a removal may leave on each replica, while the capacity is in doubt.
    pub proven_capacity: Option<f64>,
    /// Total demand now. `None` is unknown, which forbids a scale-down.
    pub current: Option<f64>,
    /// The most that it may be, if that is more. No replica is added for that, and none removed that it would need.
    pub at_most: Option<f64>,
    /// A lower bound on an unknown demand, which can still add replicas.
    pub at_least: Option<f64>,
    pub forecast: Option<Forecast>,
    pub arrivals: Option<&'a Arrivals>,
    /// The history or the stored model is still being loaded, so a missing forecast is no reason to scale down.
    pub loading: bool,
    /// Present while the ready pods are full.
    pub fullness: Option<Fullness>,
    /// Some pod is full, though they are not on average.
    pub has_hot_pod: bool,
    /// Present if demand is the arrivals at a queue.
    pub backlog: Option<Backlog>,
}
