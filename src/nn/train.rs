//! The training loop.

use std::sync::atomic::{AtomicBool, Ordering};

use candle_core::Tensor;

use super::adam::{Adam, clip};
use super::kernels::FlushDenormals;
use super::{Architecture, Network};

/// Times that training goes back to its best weights, at half the rate, before it gives up.
const RECOVERIES: usize = 5;

/// How long and how fast to train. It counts steps, never seconds.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub steps: usize,
    /// How many times, evenly spread, the validation loss is measured.
    pub checks: usize,
    /// Checks in a row without a new lowest loss that end training.
    pub patience: usize,
    /// The highest learning rate. It is reached over the first twentieth of the steps, then falls along a cosine.
    pub rate: f32,
    /// The last learning rate, as a share of the highest.
    pub final_share: f32,
    /// Whether the highest rate holds from the first step to the last instead.
    pub constant_rate: bool,
    /// The greatest length of the gradient.
    pub clip: f32,
    /// The loss gains this times the sum of the squared weights.
    pub l2: f32,
    /// The weights that are checked and kept are a running mean over about so many steps; 1 for none. The mean removes
    /// the noise of single batches, so an early check already shows what a network is worth.
    pub averaged_steps: usize,
}

impl Schedule {
    /// Settings that suit small networks on standardised data.
    pub fn new(steps: usize, rate: f32) -> Self {
        let averaged_steps = (steps / 20).max(1);
        Self {
            steps,
            checks: 10,
            patience: 4,
            rate,
            final_share: 0.1,
            constant_rate: false,
            clip: 1.0,
            l2: 0.0,
            averaged_steps,
        }
    }

    fn rate_at(&self, step: usize) -> f32 {
        if self.constant_rate {
            return self.rate;
        }
        let warmth = (step as f32 * 20.0 / self.steps as f32).min(1.0);
        let cosine = (1.0 + (std::f32::consts::PI * (step - 1) as f32 / self.steps as f32).cos()) / 2.0;
        self.rate * warmth * (self.final_share + (1.0 - self.final_share) * cosine)
    }

    fn checks_after(&self, step: usize) -> bool {
        let checks = self.checks.max(1);
        step * checks / self.steps > (step - 1) * checks / self.steps
    }
}

/// The result of a validation.
#[derive(Clone, Copy, Debug)]
pub struct Check {
    pub loss: f64,
    /// False ends training, as for a hopeless trial.
    pub keep_going: bool,
}

/// Why training gave no weights. The network is as it was.
#[derive(Debug, thiserror::Error)]
pub enum TrainError {
    #[error("training was cancelled")]
    Cancelled,
    #[error("the loss is not a number even at a far lower learning rate: look for extreme values in the series")]
    Diverged,
    #[error(transparent)]
    Candle(#[from] candle_core::Error),
}

impl<A: Architecture> Network<A> {
    /// Minimises `loss`, which draws a new batch at each call. Keeps the weights that `validate` liked best, and returns
    /// their validation loss.
    pub fn train(
        &mut self,
        schedule: &Schedule,
        cancel: &AtomicBool,
        mut loss: impl FnMut(&A::Layers) -> candle_core::Result<Tensor>,
        mut validate: impl FnMut(&A::Layers) -> candle_core::Result<Check>,
    ) -> Result<f64, TrainError> {
        let _flush = FlushDenormals::new();
        let mut weights = self.weights()?;
        let (mut mean, mut adam) = (weights.clone(), Adam::new(weights.len()));
        let (mut best, mut lowest) = (self.clone(), f64::INFINITY);
        let (mut stale, mut recoveries) = (0, 0);

        for step in 1..=schedule.steps {
            if cancel.load(Ordering::Relaxed) {
                return Err(TrainError::Cancelled);
            }
            let (value, mut gradient) = self.gradient(&weights, &mut loss)?;
            gradient.iter_mut().zip(&weights).for_each(|(slope, weight)| *slope += 2.0 * schedule.l2 * weight);
            if clip(&mut gradient, schedule.clip).is_finite() && value.is_finite() {
                adam.step(&mut weights, &gradient, schedule.rate_at(step) / (1 << recoveries) as f32);
                let share = (schedule.averaged_steps.clamp(1, step) as f32).recip();
                mean.iter_mut().zip(&weights).for_each(|(mean, weight)| *mean += share * (weight - *mean));
            } else if recoveries < RECOVERIES {
                recoveries += 1;
                weights = best.weights()?;
                (mean, adam) = (weights.clone(), Adam::new(weights.len()));
            } else {
                break;
            }

            if schedule.checks_after(step) {
                let candidate = Self::with_weights(self.architecture().clone(), &mean)?;
                let check = validate(candidate.layers())?;
                stale += 1;
                if check.loss < lowest && mean.iter().all(|weight| weight.is_finite()) {
                    (best, lowest, stale) = (candidate, check.loss, 0);
                }
                if !check.keep_going || stale >= schedule.patience.max(1) {
                    break;
                }
            }
        }
        if !lowest.is_finite() {
            return Err(TrainError::Diverged);
        }
        *self = best;
        Ok(lowest)
    }

    /// Minimises `loss` for all of the schedule's steps, with no validation.
    pub fn fine_tune(
        &mut self,
        schedule: &Schedule,
        cancel: &AtomicBool,
        loss: impl FnMut(&A::Layers) -> candle_core::Result<Tensor>,
    ) -> Result<(), TrainError> {
        let once = Schedule { checks: 1, ..*schedule };
        self.train(&once, cancel, loss, |_| Ok(Check { loss: 0.0, keep_going: true })).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use candle_nn::Module;

    use super::*;
    use crate::nn::check::Line;
    use crate::nn::{Dense, loss, tensor};

    static NEVER: AtomicBool = AtomicBool::new(false);

    /// The error against the line 2x + 1.
    fn error(line: &Dense) -> candle_core::Result<Tensor> {
        let found = line.forward(&tensor(vec![-1.0, 0.0, 1.0], (3, 1))?)?;
        loss::mean_squared(&found, &tensor(vec![-1.0, 1.0, 3.0], (3, 1))?)
    }

    fn flat() -> Network<Line> {
        Network::with_weights(Line(1), &[0.0, 0.0]).unwrap()
    }

    fn assert_weights(network: &Network<Line>, expected: [f32; 2]) {
        let found = network.weights().unwrap();
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.02), "{found:?}");
    }

    #[test]
    fn training_finds_the_line_and_leaves_a_clone_alone() {
        let mut network = flat();
        let clone = network.clone();
        network.fine_tune(&Schedule::new(200, 0.1), &NEVER, error).unwrap();
        assert_weights(&network, [2.0, 1.0]);
        assert_weights(&clone, [0.0, 0.0]);
    }

    #[test]
    fn the_l2_penalty_gives_ridge_regression() {
        let mut network = flat();
        network.fine_tune(&Schedule { l2: 1.0, ..Schedule::new(200, 0.1) }, &NEVER, error).unwrap();
        assert_weights(&network, [0.8, 0.5]);
    }

    #[test]
    fn training_stops_when_patience_runs_out_and_keeps_the_best_weights() {
        let (mut network, mut seen) = (flat(), Vec::new());
        let validate = |line: &Dense| {
            seen.push(error(line)?.to_scalar::<f32>()?);
            Ok(Check { loss: (seen.len() as f64 - 2.0).abs(), keep_going: true })
        };
        let lowest = network.train(&Schedule::new(100, 0.01), &NEVER, error, validate).unwrap();
        assert_eq!((lowest, seen.len()), (0.0, 6));
        assert_eq!(error(network.layers()).unwrap().to_scalar::<f32>().unwrap(), seen[1]);
    }

    #[test]
    fn training_recovers_from_a_loss_that_is_not_a_number() {
        let (mut network, mut calls) = (flat(), 0);
        let faulty = |line: &Dense| {
            calls += 1;
            error(line)? * if calls == 30 { f64::NAN } else { 1.0 }
        };
        network.fine_tune(&Schedule::new(300, 0.2), &NEVER, faulty).unwrap();
        assert_weights(&network, [2.0, 1.0]);
    }

    #[test]
    fn divergence_and_cancellation_leave_the_network_as_it_was() {
        let (mut network, schedule, cancel) = (flat(), Schedule::new(100, 0.1), AtomicBool::new(false));
        let diverged = network.fine_tune(&schedule, &NEVER, |line| error(line)? * f64::NAN);
        let cancelled = network.train(&schedule, &cancel, error, |_| {
            cancel.store(true, Ordering::Relaxed);
            Ok(Check { loss: 1.0, keep_going: true })
        });
        assert!(matches!((diverged, cancelled), (Err(TrainError::Diverged), Err(TrainError::Cancelled))));
        assert_weights(&network, [0.0, 0.0]);
    }
}
