//! The examples of a network that stands alone: the moments of a history, each numbered by the index of its present.

use candle_core::{Error, Result, Tensor};

use super::design::{Answer, Design};
use super::training::Examples;
use super::window::{ScaledHistory, Window};
use crate::models::{Effort, Goal, History};
use crate::nn::Random;
use crate::series::stats;

/// Validation examples in one pass, which bounds the memory.
const VALIDATION_BATCH: usize = 128;

/// How candidates without a bound are compared. Those for scaling are compared by their bound's quantile loss.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// The root mean squared error.
    Squared,
    /// The mean absolute percentage error.
    Percentage,
}

/// A history as one design sees it.
pub struct Moments<'a, D> {
    pub measure: Measure,
    design: &'a D,
    scaled: ScaledHistory<'a>,
    values: &'a [f64],
    effort: &'a Effort<'a>,
}

impl<'a, D: Design> Moments<'a, D> {
    /// For presents from index `first` on.
    pub fn new(design: &'a D, history: &History<'a>, first: usize, effort: &'a Effort) -> Self {
        let scaled = ScaledHistory::new(design.window(), history, first);
        Self { measure: Measure::Squared, design, scaled, values: history.target.values, effort }
    }
}

impl<D: Design> Examples<D> for Moments<'_, D> {
    fn loss(&self, layers: &D::Layers, batch: &[usize], population: usize, random: &mut Random) -> Result<Tensor> {
        self.design.loss(layers, &self.scaled.batch(batch)?, population, random)
    }

    /// In the series' units, or in percent.
    fn validation_loss(&self, layers: &D::Layers, presents: &[usize]) -> Result<f64> {
        let Self { design, scaled, values, .. } = self;
        let Window { transform, task, path: steps, .. } = design.window();
        // Pairs of an actual value and its forecast or bound.
        let (mut points, mut bounds) = (Vec::new(), Vec::new());
        for presents in presents.chunks(VALIDATION_BATCH) {
            // For the largest networks this loop takes seconds. The search reports the cancellation.
            self.effort.check_cancelled().map_err(Error::wrap)?;
            let inputs = scaled.inputs(presents)?;
            let answers = design.answers(layers, &inputs)?;
            for ((&present, &level), Answer { path, upper, .. }) in presents.iter().zip(&inputs.levels).zip(answers) {
                let outcome = task.goal.outcome(values, present).unwrap_or(f64::NAN);
                let actuals = if *steps == 0 { &[outcome] } else { &values[present + 1..] };
                let decode = |output: f32| transform.decode(level, output.into());
                points.extend(actuals.iter().copied().zip(path.into_iter().map(decode)));
                if let (Goal::Peak(_), Some(upper)) = (task.goal, upper) {
                    bounds.push((outcome, decode(upper)));
                }
            }
        }
        // A sum, unlike `stats::mean`, lets a forecast that is not a number spoil the loss.
        let mean = |terms: Vec<f64>| terms.iter().map(|term| term / terms.len() as f64).sum::<f64>();
        let nonzero = || points.iter().filter(|(actual, _)| *actual != 0.0);
        Ok(if !bounds.is_empty() {
            mean(bounds.iter().map(|&(actual, bound)| stats::pinball(actual, bound, task.confidence)).collect())
        } else if self.measure == Measure::Percentage && nonzero().next().is_some() {
            mean(nonzero().map(|(actual, forecast)| 100.0 * (forecast / actual - 1.0).abs()).collect())
        } else {
            // `hypot` does not overflow on huge values.
            let share = (points.len() as f64).sqrt().recip();
            points.iter().fold(0.0, |root: f64, (actual, forecast)| root.hypot((actual - forecast) * share))
        })
    }
}
