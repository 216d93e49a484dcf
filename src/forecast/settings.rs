//! What the user decides about a forecaster.

use crate::models::file::LONGEST_HORIZON;
use crate::models::{Goal, ModelSpec, Task};
use crate::series::Calendar;
use crate::series::duration::{DAY, MINUTE};

/// The further windows end this many times the cost of a start after the bound's.
const HORIZONS_IN_STARTS: [f64; 2] = [0.5, 1.5];
/// Replicas are added by the nearer one. A dearer start is no reason to add them earlier than this.
const FURTHEST_NEAR: i64 = 5 * MINUTE;

/// The settings of one metric's forecaster. Spans are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub model: ModelSpec,
    pub step: i64,
    /// How far back samples are kept.
    pub history: i64,
    pub retrain_every: i64,
    pub lead_time: i64,
    /// How much further the bound must reach because samples are old, decisions do not come with them, or a rise has
    /// to wait for a window to pass.
    pub lag: i64,
    /// The cost of a start that the scaler plans with, which sets how far ahead it looks. 0 if it does not plan.
    pub start_cost: i64,
    /// The workload may have no replica, so the chance that anything arrives is wanted.
    pub may_sleep: bool,
    pub confidence: f64,
    /// The longest time to keep capacity after demand collapses; 0 never does.
    pub outage_hold: i64,
    pub calendar: Calendar,
    /// Hyperparameter candidates in a full search.
    pub trials: usize,
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            model: ModelSpec::default(),
            step: MINUTE,
            history: 14 * DAY,
            retrain_every: DAY,
            lead_time: 3 * MINUTE,
            lag: 0,
            start_cost: 0,
            may_sleep: false,
            confidence: 0.95,
            outage_hold: 30 * MINUTE,
            calendar: Calendar::default(),
            trials: 8,
            seed: 0,
        }
    }
}

impl Settings {
    /// A pod asked for now serves after the lead time, and the next decision can help only a step after that.
    pub fn task(&self) -> Task {
        let steps = ((self.lead_time + self.lag).max(0) as u64).div_ceil(self.step as u64) as usize + 1;
        Task { goal: Goal::Peak(steps), confidence: self.confidence }
    }

    /// The steps of the near and the far window.
    pub fn further_windows(&self) -> [usize; 2] {
        let [near, far] = HORIZONS_IN_STARTS.map(|starts| starts * self.start_cost as f64);
        [near.min(FURTHEST_NEAR as f64), far]
            .map(|seconds| self.task().goal.steps() + (seconds / self.step as f64).ceil() as usize)
    }

    /// The same, if they get models of their own. A baseline is chosen for its cheapness, so it gets none.
    pub fn horizons(&self) -> Option<[usize; 2]> {
        let steps = self.further_windows();
        (self.start_cost > 0 && !self.model.kind.is_baseline() && steps[1] <= LONGEST_HORIZON).then_some(steps)
    }

    /// The number of samples kept.
    pub fn capacity(&self) -> usize {
        (self.history / self.step).max(1) as usize
    }
}
