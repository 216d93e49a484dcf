//! One candidate's training run, and the rule that ends a hopeless one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::Candidate;
use crate::series::stats;

/// Checks that every trial is granted, and over which its pace is measured.
const GRACE: usize = 3;

/// The lowest loss so far, at each check of one trial.
pub(super) type Curve = Arc<[f64]>;

/// How a trial ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum TrialEnd {
    Completed,
    /// Stopped early, as it could not catch up with the others.
    Dropped,
    Failed,
}

/// What is remembered of a trial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TrialRecord {
    pub candidate: Candidate,
    /// Absent if the trial failed.
    pub loss: Option<f64>,
    /// How many intermediate losses it reported.
    pub checks: usize,
    pub end: TrialEnd,
    /// The Gaussian process chose it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub guided: bool,
    /// The validation loss after each epoch, for a trial that trained until it converged.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub epoch_losses: Vec<f64>,
}

/// What an objective is given.
pub struct Trial<'a> {
    pub candidate: Candidate,
    /// The place in the search, from 0.
    pub index: usize,
    /// For all of the trial's randomness.
    pub seed: u64,
    cancel: &'a AtomicBool,
    rivals: Vec<Curve>,
    curve: Vec<f64>,
    epoch_losses: Vec<f64>,
    dropped: bool,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        candidate: Candidate,
        index: usize,
        seed: u64,
        cancel: &'a AtomicBool,
        rivals: Vec<Curve>,
    ) -> Self {
        Self { candidate, index, seed, cancel, rivals, curve: Vec::new(), epoch_losses: Vec::new(), dropped: false }
    }

    /// Reports the validation loss, after the same amount of work in every trial. On `false` the objective should stop
    /// and return what it has.
    pub fn keep_going(&mut self, loss: f64) -> bool {
        // `min` passes over NaN, so a diverged check counts as no progress.
        self.curve.push(self.curve.last().unwrap_or(&f64::INFINITY).min(loss));
        self.dropped |= self.is_hopeless();
        !self.dropped && !self.cancel.load(Ordering::Relaxed)
    }

    /// Reports the validation loss of a trial that is not to be dropped, however it compares with the others.
    pub fn end_epoch(&mut self, loss: f64) {
        // JSON has no number for a loss that diverged.
        self.epoch_losses.push(if loss.is_finite() { loss } else { f64::MAX });
    }

    /// Behind the median rival after as many checks, and too slow to reach the best rival's final loss in as many again.
    /// The second condition spares slow starters.
    fn is_hopeless(&self) -> bool {
        let checks = self.curve.len();
        let rivals = || self.rivals.iter().filter(|curve| !curve.is_empty());
        if checks <= GRACE || rivals().count() < 2 {
            return false;
        }
        let Some(median) = stats::quantile(rivals().map(|curve| curve[checks.min(curve.len()) - 1]), 0.5) else {
            return false;
        };
        let best = rivals().map(|curve| curve[curve.len() - 1]).fold(f64::INFINITY, f64::min);
        let loss = self.curve[checks - 1];
        let pace = (self.curve[checks - 1 - GRACE] - loss) / GRACE as f64;
        loss.is_infinite() || (loss > median && loss - pace * checks as f64 > best)
    }

    pub(super) fn finish(self, loss: Option<f64>, guided: bool) -> (TrialRecord, Curve) {
        let end = match loss {
            None => TrialEnd::Failed,
            Some(_) if self.dropped => TrialEnd::Dropped,
            Some(_) => TrialEnd::Completed,
        };
        let checks = self.curve.len() + self.epoch_losses.len();
        (
            TrialRecord { candidate: self.candidate, loss, checks, end, guided, epoch_losses: self.epoch_losses },
            self.curve.into(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checks_survived(losses: impl Fn(f64) -> f64) -> usize {
        let cancel = AtomicBool::new(false);
        let rivals = vec![Curve::from([2.0, 1.5, 1.0]), Curve::from([3.0, 2.0])];
        let mut trial = Trial::new(Candidate::default(), 2, 0, &cancel, rivals);
        (0..20).take_while(|&check| trial.keep_going(losses(f64::from(check)))).count()
    }

    #[test]
    fn a_stalled_or_diverged_trial_is_dropped_after_its_grace() {
        assert_eq!([checks_survived(|_| 5.0), checks_survived(|_| f64::NAN)], [GRACE; 2]);
    }

    #[test]
    fn a_slow_starter_and_a_trial_ahead_of_the_median_go_on() {
        assert_eq!([checks_survived(|check| 8.0 - check), checks_survived(|_| 1.2)], [20; 2]);
    }
}
