//! What the shared tuning and prediction code needs from a network.

use candle_core::{Result, Tensor};

use super::networks::Inputs;
use super::window::{Batch, Window};
use crate::models::LATER_LEVELS;
use crate::nn::{Architecture, Random, loss};

/// Scaling acts on the bound, so its loss, which is the smaller by nature, gets the larger say.
const BOUND_WEIGHT: f64 = 5.0;

/// A network's answer at one moment, before it is decoded.
pub struct Answer {
    /// One value for each step of the window's path, or the goal alone.
    pub path: Vec<f32>,
    pub upper: Option<f32>,
    /// The median and the high of each later window.
    pub later: Option<[[f32; 2]; 2]>,
    /// The values that lie an epistemic and an aleatoric spread above the forecast.
    pub spread_to: Option<[f32; 2]>,
}

/// An architecture that can be trained on a history.
pub trait Design: Architecture<Layers: Send + Sync> + Send + Sync {
    fn window(&self) -> &Window;

    /// Roughly the nanoseconds that training spends on one example, as [`crate::nn::Cell::cost`] counts them.
    fn cost(&self) -> f64;

    fn learning_rate(&self) -> f32;

    /// The weight of the squared parameters in a loss over so many `examples`.
    fn l2(&self, _examples: usize) -> f32 {
        0.0
    }

    /// The loss of a batch drawn from so many `examples`.
    fn loss(&self, layers: &Self::Layers, batch: &Batch, examples: usize, random: &mut Random) -> Result<Tensor>;

    fn answers(&self, layers: &Self::Layers, inputs: &Inputs) -> Result<Vec<Answer>>;
}

/// A rate that suits Adam on layers of so many units.
pub fn rate_for(units: usize) -> f32 {
    0.04 / (units.max(16) as f32).sqrt()
}

/// The outputs of a point network.
pub struct Points {
    /// `(batch, steps)`.
    pub path: Tensor,
    /// For scaling, `(batch, Window::quantiles)`: the bound, and then the quantiles of each later window.
    pub quantiles: Option<Tensor>,
}

impl Points {
    /// `path_loss` plus the losses of the quantiles.
    pub fn loss(&self, path_loss: Tensor, batch: &Batch, window: &Window) -> Result<Tensor> {
        let Some(quantiles) = &self.quantiles else { return Ok(path_loss) };
        let bound = loss::pinball(&quantiles.narrow(1, 0, 1)?, &batch.outcome, &[window.task.confidence as f32])?;
        let mut sum = (path_loss + (bound * BOUND_WEIGHT)?)?;
        for (index, peak) in batch.later.iter().enumerate() {
            let own = quantiles.narrow(1, 1 + index * LATER_LEVELS.len(), LATER_LEVELS.len())?;
            sum = (sum + loss::pinball(&own, peak, &LATER_LEVELS)?)?;
        }
        Ok(sum)
    }

    pub fn answers(self) -> Result<Vec<Answer>> {
        let quantiles: Vec<Vec<f32>> = self.quantiles.as_ref().map(Tensor::to_vec2).transpose()?.unwrap_or_default();
        let answer = |(row, path)| {
            let (upper, later) = quantiles.get(row).and_then(|it: &Vec<f32>| it.split_first()).unzip();
            let later = later.and_then(|later| later.as_chunks().0.try_into().ok());
            Answer { path, upper: upper.copied(), later, spread_to: None }
        };
        Ok(self.path.to_vec2()?.into_iter().enumerate().map(answer).collect())
    }
}
