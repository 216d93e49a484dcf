//! Searches for a network's hyperparameters: trains each candidate on the earlier examples and judges it on the later.

use rand::SeedableRng;

use super::budget::{Budget, Convergence, TRIAL_WORK, examples};
use super::design::Design;
pub use super::examples::Measure;
use super::examples::Moments;
use super::predictor::Predictor;
use super::training::{self, Training};
use crate::models::sampling::spread_over;
use crate::models::{Effort, FitError, History, Task};
use crate::nn::{Network, Random, Schedule};
use crate::series::stats;
use crate::tune::{Candidate, Space, Strategy, Trial};

const FEWEST_EXAMPLES: usize = 16;
const MOST_VALIDATION_EXAMPLES: usize = 2000;
/// A stored model has no room for more.
const MOST_STORED_TRIALS: usize = 100;

/// A search for one model.
pub struct Tuning<'a> {
    pub history: &'a History<'a>,
    pub effort: &'a Effort<'a>,
    /// Has a dimension `batch`.
    pub space: Space,
    pub strategy: Strategy,
    /// Tried before any other, unless an earlier search has a winner.
    pub first: Candidate,
    /// The share of the examples, the latest, that candidates are judged on.
    pub validation_share: f64,
    pub measure: Measure,
    /// A multiple of the usual work of a trial.
    pub work: f64,
    /// Takes the place of `work` in the trials, none of which is then dropped.
    pub convergence: Option<Convergence>,
}

impl<'a> Tuning<'a> {
    /// One that judges by the squared error on the latest fifth of the examples.
    pub fn new(
        history: &'a History<'a>,
        effort: &'a Effort<'a>,
        space: Space,
        strategy: Strategy,
        first: Candidate,
        work: f64,
    ) -> Self {
        let (validation_share, measure) = (0.2, Measure::Squared);
        Self { history, effort, space, strategy, first, validation_share, measure, work, convergence: None }
    }

    /// The same, but with a `patience` each trial trains until it has converged.
    pub fn converging(self, patience: Option<u16>, rate: Option<f64>) -> Self {
        Self { convergence: patience.map(|patience| Convergence { patience, rate }), ..self }
    }

    /// The best network that `design` makes of any candidate.
    pub fn run<D: Design>(&self, design: impl Fn(&Candidate) -> D + Sync) -> Result<Predictor<D>, FitError> {
        let try_one = |trial: &mut Trial| self.try_one(design(&trial.candidate), trial);
        let first = [training::starting_point(self.effort, self.first.clone(), |_| true)];
        let tuned = training::search(&self.space, self.strategy, &first, self.effort, try_one)?;
        let (mut trials, (network, batch)) = (tuned.trials, tuned.best);
        if network.architecture().window().has_bound() {
            trials.truncate(MOST_STORED_TRIALS);
            trials.iter_mut().for_each(|trial| trial.epoch_losses.clear());
        }
        Ok(Predictor { network, batch, trials })
    }

    /// Lets the winner learn from the validation examples too, which are the newest. The papers' plain forms do not.
    pub fn finish<D: Design>(&self, predictor: &mut Predictor<D>) -> Result<(), FitError> {
        let design = predictor.network.architecture().clone();
        if design.window().transform.change.is_none() {
            return Ok(());
        }
        let (moments, all) =
            (Moments::new(&design, self.history, 0, self.effort), examples(design.window(), self.history, 0));
        let Budget { batch, steps } = Budget::new(&design, predictor.batch, all.len(), self.work);
        // Nothing is left to stop it early, so it is short and slow enough not to overfit.
        let steps = (steps / 2).min(8 * all.len() / batch).max(10);
        let schedule = Schedule { l2: design.l2(all.len()), ..Schedule::new(steps, design.learning_rate() / 4.0) };
        let (random, effort) = (Random::seed_from_u64(self.effort.seed), self.effort);
        Training { examples: &moments, batch: &[(batch, &all)], schedule, random, effort }
            .fine_tune(&mut predictor.network)
    }

    fn try_one<D: Design>(&self, design: D, trial: &mut Trial) -> Result<(f64, (Network<D>, usize)), FitError> {
        let window = design.window();
        let all = examples(window, self.history, 0);
        let (earlier, later) = all.split_at((all.len() as f64 * (1.0 - self.validation_share)) as usize);
        // No training target may lie among the validation targets.
        let apart = |present: &usize| later.first().is_some_and(|first| present + window.task.goal.steps() <= *first);
        let training = &earlier[..earlier.partition_point(apart)];
        if training.len() < FEWEST_EXAMPLES {
            return Err(FitError::too_many_gaps(&window.task));
        }
        let validation: Vec<usize> =
            spread_over(0..later.len(), MOST_VALIDATION_EXAMPLES).map(|at| later[at]).collect();

        let (batch, schedule) = self.plan(&design, trial.candidate.count("batch"), training.len(), validation.len());
        let schedule = Schedule { l2: design.l2(training.len()), ..schedule };
        let (random, effort) = (Random::seed_from_u64(!trial.seed), self.effort);
        let mut moments = Moments::new(&design, self.history, 0, effort);
        moments.measure = self.measure;
        let network = Network::new(design.clone(), trial.seed)?;
        // A model that scales is searched for day after day, and only relative losses compare across days.
        let reference = window.task.later.map_or(1.0, |_| self.reference_loss(&window.task, training, &validation));
        let keep_going = |loss| {
            if self.convergence.is_some() {
                trial.end_epoch(loss);
                return true;
            }
            trial.keep_going(loss)
        };
        let (loss, network) = Training { examples: &moments, batch: &[(batch, training)], schedule, random, effort }
            .try_candidate(network, &validation, keep_going)?;
        Ok((loss / reference, (network, batch)))
    }

    /// The quantile loss on `validation` of the last value, plus the margin that held on `training`.
    fn reference_loss(&self, task: &Task, training: &[usize], validation: &[usize]) -> f64 {
        let values = self.history.target.values;
        let rise = |&present: &usize| Some(task.goal.outcome(values, present)? - values[present]);
        let margin = stats::quantile(training.iter().filter_map(rise), task.confidence).unwrap_or(0.0);
        let losses = validation.iter().filter_map(rise).map(|rise| stats::pinball(rise, margin, task.confidence));
        stats::mean(losses).filter(|loss| loss.is_normal()).unwrap_or(1.0)
    }

    /// The batch size and schedule of a trial with so many `training` and `validation` examples.
    fn plan(&self, design: &impl Design, batch: usize, training: usize, validation: usize) -> (usize, Schedule) {
        if let Some(convergence) = self.convergence {
            return convergence.plan(design, batch, training);
        }
        let Budget { batch, steps } = Budget::new(design, batch, training, self.work);
        // A forward pass costs a third of a training step. Validation may cost half of what training may.
        let checks = (1.5 * self.work * TRIAL_WORK / (validation as f64 * design.cost())) as usize;
        (batch, Schedule { checks: checks.clamp(1, 10), ..Schedule::new(steps, design.learning_rate()) })
    }
}
