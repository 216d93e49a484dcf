//! What every model is asked, and what it answers.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use crate::nn::TrainError;
use crate::series::{Calendar, SeriesView, stats};
use crate::tune::{Logbook, TrialRecord, TuneError};

/// Everything known at one moment. The last sample is the present.
#[derive(Clone, Copy, Debug)]
pub struct History<'a> {
    /// Gaps and periods left out of training are NaN.
    pub target: SeriesView<'a>,
    /// Other series of the same workload, each with the target's start and length.
    pub others: &'a [&'a [f64]],
    pub calendar: &'a Calendar,
}

impl History<'_> {
    /// What was known after the first `count` samples. `others` may then be longer than the target: a model reads them
    /// only at the target's indices.
    pub fn first(&self, count: usize) -> Self {
        Self { target: self.target.slice(0..count), ..*self }
    }
}

/// The quantity to predict, in steps after the present sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Goal {
    /// The largest of the next so many samples: what scaling needs.
    Peak(usize),
    /// The one sample so many steps ahead: what the papers measure.
    Point(usize),
}

impl Goal {
    pub fn steps(self) -> usize {
        match self {
            Self::Peak(steps) | Self::Point(steps) => steps,
        }
    }

    /// The true answer to a prediction made at index `present`, if `values` holds it.
    pub fn outcome(self, values: &[f64], present: usize) -> Option<f64> {
        match self {
            Self::Peak(steps) => stats::peak(values.get(present + 1..=present + steps)?),
            Self::Point(steps) => values.get(present + steps).copied().filter(|value| value.is_finite()),
        }
    }
}

/// What a model is fitted for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub goal: Goal,
    /// How often the upper bound should hold.
    pub confidence: f64,
    /// The steps of a near and a far window, whose peaks a network is to give as well.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "super::file::read_windows")]
    pub later: Option<[usize; 2]>,
}

impl Task {
    /// With no later windows.
    pub const fn new(goal: Goal, confidence: f64) -> Self {
        Self { goal, confidence, later: None }
    }
}

/// The quantiles that are learned of a later window's peak. A replica is kept on a fair chance of being needed, so they
/// lie well below a bound's.
pub const LATER_LEVELS: [f32; 2] = [0.5, 0.8];

/// How much work a fit may do. Budgets count steps, never seconds, so that results repeat.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub seed: u64,
    /// Hyperparameter candidates to try.
    pub trials: usize,
    /// The trials of earlier searches for the same model. Their winners are tried first, and count towards `trials`.
    pub earlier: Option<&'a Logbook>,
    /// Candidates to train side by side. The result does not depend on it.
    pub threads: usize,
    /// Set by another thread to end the fit early.
    pub cancel: &'a AtomicBool,
    /// Told the share of the work that is done, from 0 to 1.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

impl Effort<'static> {
    /// One thread, with no progress reports and no way to cancel.
    pub fn new(seed: u64, trials: usize) -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self { seed, trials, earlier: None, threads: 1, cancel: &NEVER, progress: &|_| () }
    }
}

impl Effort<'_> {
    pub fn check_cancelled(&self) -> Result<(), FitError> {
        if self.cancel.load(Ordering::Relaxed) { Err(FitError::Cancelled) } else { Ok(()) }
    }
}

/// An estimate of the goal, in the series' own units, before calibration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prediction {
    pub point: f64,
    /// The model's own bound at the task's confidence. Without one, a threshold is learned from its errors.
    pub upper: Option<f64>,
    /// For each of the task's later windows, the [`LATER_LEVELS`] of its peak.
    pub later: Option<[[f64; 2]; 2]>,
    /// For a Bayesian network: the epistemic spread and the aleatoric one.
    pub spreads: Option<[f64; 2]>,
}

impl Prediction {
    pub const fn new(point: f64, upper: Option<f64>) -> Self {
        Self { point, upper, later: None, spreads: None }
    }

    pub fn is_finite(&self) -> bool {
        let later = self.later.iter().flatten().flatten();
        [&self.point].into_iter().chain(&self.upper).chain(later).all(|value| value.is_finite())
    }
}

/// One of [`History::others`] that a model reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InputUse {
    pub column: usize,
    /// The steps by which it moves before the target, and the share of the validation error that it took away, if the
    /// model measures them.
    pub evidence: Option<(usize, f64)>,
}

/// What one member of a model predicts.
#[derive(Clone, Copy, Debug)]
pub struct MemberPrediction {
    pub name: &'static str,
    /// Its weight relative to members that have the same loss.
    pub prior_weight: f64,
    pub prediction: Option<Prediction>,
}

/// Why there is no model.
#[derive(Debug, thiserror::Error)]
pub enum FitError {
    #[error("the model needs {needed} known samples and has {held}: give it more history or choose a simpler model")]
    TooLittleHistory { needed: usize, held: usize },
    #[error("{0}")]
    BadOption(String),
    #[error("training was cancelled")]
    Cancelled,
    #[error("training failed: {0}")]
    Failed(String),
}

impl FitError {
    /// There are samples enough, but too few examples.
    pub(super) fn too_many_gaps(task: &Task) -> Self {
        let run = task.goal.steps() + 1;
        Self::Failed(format!(
            "the history has too few runs of {run} samples without a gap: use a longer step or a simpler model"
        ))
    }
}

impl From<candle_core::Error> for FitError {
    fn from(error: candle_core::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<TrainError> for FitError {
    fn from(error: TrainError) -> Self {
        if matches!(error, TrainError::Cancelled) { Self::Cancelled } else { Self::Failed(error.to_string()) }
    }
}

impl From<TuneError> for FitError {
    fn from(error: TuneError) -> Self {
        if matches!(error, TuneError::Cancelled) { Self::Cancelled } else { Self::Failed(error.to_string()) }
    }
}

/// A trained model.
pub trait Fitted: Send + Sync {
    /// Predicts the goal from the end of `history`, bridging gaps in it. `None` if it holds too little.
    fn predict(&self, history: &History) -> Option<Prediction>;

    /// Learns from the last `fresh` samples of `history`, keeping its hyperparameters. Far cheaper than a new fit.
    fn refresh(&mut self, _history: &History, _fresh: usize, _effort: &Effort) -> Result<(), FitError> {
        Ok(())
    }

    /// The hyperparameters in a few words, such as `2 layers of 16 units, 48 samples`.
    fn describe(&self) -> String;

    /// The forecast of every step up to the goal, if the model makes them.
    fn path(&self, _history: &History) -> Vec<f64> {
        Vec::new()
    }

    /// The model's own bound at each of other confidences, if it predicts a distribution.
    fn bounds(&self, _history: &History, _confidences: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The other series that it reads.
    fn inputs(&self) -> Vec<InputUse> {
        Vec::new()
    }

    /// The candidates that were tried for it.
    fn trials(&self) -> &[TrialRecord] {
        &[]
    }

    /// Figures about the model and its prediction from the end of `history`, with the names that JSON output gives them.
    fn facts(&self, _history: &History) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Mean demand over consecutive periods from the present on, as (seconds from now to the period's end, mean).
    fn outlook(&self, _history: &History) -> Vec<(i64, f64)> {
        Vec::new()
    }
}
