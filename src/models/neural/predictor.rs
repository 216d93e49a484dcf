//! A trained network: prediction, and fine-tuning on new samples.

use rand::SeedableRng;
use serde::{Deserialize, Serialize};

use super::budget::{Budget, examples};
use super::design::{Answer, Design};
use super::examples::Moments;
use super::training::Training;
use super::window::{ScaledHistory, Window};
use crate::models::{Effort, FitError, Goal, History, Prediction};
use crate::nn::{Network, Random, Schedule};
use crate::tune::TrialRecord;

/// The older samples that are mixed with the new ones in fine-tuning, so that those are not learned by heart.
const REPLAYED_SAMPLES: usize = 10_000;
/// How often fine-tuning shows each new example.
const SHOWINGS: usize = 3;
/// The most work of one fine-tuning, as a share of a trial's.
const REFRESH_WORK: f64 = 0.1;

/// The winner of a search.
#[derive(Clone, Serialize, Deserialize)]
pub struct Predictor<D: Design> {
    pub network: Network<D>,
    /// The size of the batches that it was trained on.
    pub batch: usize,
    pub trials: Vec<TrialRecord>,
}

/// A network's answer in the series' units.
pub struct Forecast {
    pub path: Vec<f64>,
    pub upper: Option<f64>,
    later: Option<[[f64; 2]; 2]>,
    spread_to: Option<[f64; 2]>,
}

impl Forecast {
    pub fn prediction(&self, goal: Goal) -> Option<Prediction> {
        let point = match goal {
            Goal::Peak(_) => self.path.iter().copied().reduce(f64::max)?,
            Goal::Point(_) => *self.path.last()?,
        };
        let (upper, spreads) =
            (self.upper.map(|upper| upper.max(point)), self.spread_to.map(|it| it.map(|to| to - point)));
        Some(Prediction { point, upper, later: self.later, spreads })
    }
}

impl<D: Design> Predictor<D> {
    pub fn design(&self) -> &D {
        self.network.architecture()
    }

    pub fn window(&self) -> &Window {
        self.design().window()
    }

    /// The answer at the end of `history`, if all of it is finite.
    pub fn forecast(&self, history: &History) -> Option<Forecast> {
        let inputs = ScaledHistory::latest(self.window(), history)?;
        let Answer { path, upper, later, spread_to } =
            self.design().answers(self.network.layers(), &inputs).ok()?.pop()?;
        let decode = |output: f32| self.window().transform.decode(inputs.levels[0], output.into());
        let (path, upper) = (path.into_iter().map(decode).collect::<Vec<_>>(), upper.map(decode));
        let (later, spread_to) = (later.map(|it| it.map(|it| it.map(decode))), spread_to.map(|it| it.map(decode)));
        path.iter().chain(&upper).all(|value| value.is_finite()).then_some(Forecast { path, upper, later, spread_to })
    }

    pub fn predict(&self, history: &History) -> Option<Prediction> {
        self.forecast(history)?.prediction(self.window().task.goal)
    }

    pub fn facts(&self) -> Vec<(&'static str, f64)> {
        vec![("parameters", self.network.parameter_count() as f64)]
    }

    /// Takes a few small steps on the examples that the last `fresh` samples completed, and on older ones.
    pub fn fine_tune(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        let design = self.design().clone();
        let window = design.window();
        let first_new = history.target.len().saturating_sub(fresh.saturating_add(window.task.goal.steps()));
        let first = first_new.saturating_sub(REPLAYED_SAMPLES);
        let (moments, all) = (Moments::new(&design, history, first, effort), examples(window, history, first));
        let new = &all[all.partition_point(|&present| present < first_new)..];
        if new.is_empty() {
            return Ok(());
        }
        let Budget { batch, steps } = Budget::new(&design, self.batch, all.len(), REFRESH_WORK);
        let steps = (4 * SHOWINGS * new.len() / batch).clamp(4, steps);
        let new_in_batch = (SHOWINGS * new.len()).div_ceil(steps).min(batch.div_ceil(2));
        let schedule = Schedule { l2: design.l2(all.len()), ..Schedule::new(steps, design.learning_rate() / 10.0) };
        let random = Random::seed_from_u64(effort.seed ^ history.target.end() as u64);
        let batch = &[(new_in_batch, new), (batch - new_in_batch, &all)];
        Training { examples: &moments, batch, schedule, random, effort }.fine_tune(&mut self.network)
    }
}
