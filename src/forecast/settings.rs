//! What the user decides about a forecaster.

use serde::{Deserialize, Serialize};

use crate::models::file::LONGEST_HORIZON;
use crate::models::{Goal, ModelKind, ModelSpec, Task};
use crate::series::Calendar;
use crate::series::duration::{DAY, MINUTE};

/// The further windows end this many times the cost of a start after the bound's.
const HORIZONS_IN_STARTS: [f64; 2] = [0.5, 1.5];
/// Replicas are added by the nearer one. A dearer start is no reason to add them earlier than this.
const FURTHEST_NEAR: i64 = 5 * MINUTE;

/// Another series that a model may read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Input {
    pub name: String,
    /// Stays the same for as long as the name means the same series.
    pub series: String,
}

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
    /// Each new value starts one search.
    pub request: Option<String>,
    /// The other series that come with each sample, in order.
    pub inputs: Vec<Input>,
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
            request: None,
            inputs: Vec::new(),
            seed: 0,
        }
    }
}

impl Settings {
    /// A pod asked for now serves after the lead time, and the next decision can help only a step after that.
    fn steps(&self) -> usize {
        ((self.lead_time + self.lag).max(0) as u64).div_ceil(self.step as u64) as usize + 1
    }

    pub fn task(&self) -> Task {
        let later = (self.model.networks() > 0).then(|| self.further_windows());
        Task { goal: Goal::Peak(self.steps()), confidence: self.confidence, later }
    }

    /// The steps of the near and the far window.
    pub fn further_windows(&self) -> [usize; 2] {
        let [near, far] = HORIZONS_IN_STARTS.map(|starts| starts * self.start_cost as f64);
        let steps = |seconds: f64| self.steps() + (seconds / self.step as f64).ceil() as usize;
        [near.min(FURTHEST_NEAR as f64), far].map(|seconds| steps(seconds).min(LONGEST_HORIZON))
    }

    /// Whether those get forests of their own, as they do where trees stand in for the networks.
    pub fn grows_horizons(&self) -> bool {
        self.start_cost > 0 && self.model.kind == ModelKind::Auto && self.model.options.auto.grows_trees()
    }

    /// The number of samples kept.
    pub fn capacity(&self) -> usize {
        (self.history / self.step).max(1) as usize
    }
}
