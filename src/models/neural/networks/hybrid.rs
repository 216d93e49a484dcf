//! Conv1D, LSTM, a Bayesian or plain dense layer, and the output: the network of `hbnn`, of `lstmd` and of `auto`'s `hbnn`.

use candle_core::{Result, Tensor};
use candle_nn::Module;
use rand::SeedableRng;
use serde::{Deserialize, Serialize};
use statrs::function::erf::erf_inv;

use super::side::{self, Inputs, Side};
use crate::models::LATER_LEVELS;
use crate::nn::{self, Activation, Builder, Cell, Conv1d, Correlated, Dense, Random, Recurrent, Variational, loss};

/// The names that JSON output has for the epistemic and the aleatoric spread.
pub const SPREAD_NAMES: [&str; 2] = ["epistemicSpread", "aleatoricSpread"];
/// Draws of the weights behind each prediction.
const DRAWS: usize = 32;

/// The last two layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Head {
    /// Dense, then one value.
    Point,
    /// Dense, then a mean and a spread: LSTMD.
    Gaussian,
    /// Bayesian with independent weights, then a mean and a spread.
    Diagonal,
    /// Bayesian with a full covariance, then a mean and a spread.
    Full,
}

/// A predicted distribution, before it is decoded.
pub struct Distribution {
    pub mean: f64,
    /// The spread of the mean over the weights: what more data would remove.
    pub epistemic: f64,
    /// The spread of the load itself.
    pub aleatoric: f64,
}

impl Distribution {
    /// The values that lie an epistemic and an aleatoric spread above the mean.
    pub fn spread_to(&self) -> [f32; 2] {
        [self.epistemic, self.aleatoric].map(|spread| (self.mean + spread) as f32)
    }

    /// The median and the high of each later window, from the distributions of a task's outcomes.
    pub fn later(outcomes: &[Self]) -> Option<[[f32; 2]; 2]> {
        let [_, near, far] = outcomes else { return None };
        Some([near, far].map(|it| LATER_LEVELS.map(|level| it.quantile(level.into()) as f32)))
    }

    /// The quantile of the Gaussian with this mean and both spreads.
    pub fn quantile(&self, confidence: f64) -> f64 {
        let deviations = std::f64::consts::SQRT_2 * erf_inv(2.0 * confidence - 1.0);
        self.mean + deviations * self.epistemic.hypot(self.aleatoric)
    }
}

pub struct HybridSizes {
    /// Inputs at each time step.
    pub channels: usize,
    pub filters: usize,
    pub kernel: usize,
    pub units: usize,
    pub side: Side,
    pub head: Head,
    pub dense_units: usize,
    /// The outcomes that get a distribution each.
    pub outcomes: usize,
    /// Added to every predicted spread.
    pub least_spread: f64,
}

#[derive(Clone)]
enum Hidden {
    Plain(Dense),
    Diagonal(Variational),
    Full(Correlated),
}

#[derive(Clone)]
pub struct HybridLayers {
    convolution: Conv1d,
    lstm: Recurrent,
    mixing: Option<Dense>,
    hidden: Hidden,
    output: Dense,
    shortcut: Option<Dense>,
    dense_units: usize,
    outcomes: usize,
    /// `None` if no spread is predicted.
    least_spread: Option<f64>,
}

impl HybridLayers {
    pub fn new(builder: &mut Builder, sizes: HybridSizes) -> Result<Self> {
        let HybridSizes { channels, filters, kernel, units, side, head, dense_units, outcomes, least_spread } = sizes;
        let convolution = Conv1d::new(builder, "convolution", channels, filters, kernel)?;
        let lstm = Recurrent::new(builder, "lstm", Cell::Lstm, filters, units)?;
        let (mixing, features) = side.mixing(builder, units)?;
        let hidden = match head {
            Head::Point | Head::Gaussian => {
                Hidden::Plain(Dense::new(builder, "hidden", features, dense_units, Activation::Linear)?)
            }
            Head::Diagonal => Hidden::Diagonal(Variational::new(builder, "hidden", features, dense_units)?),
            Head::Full => Hidden::Full(Correlated::new(builder, "hidden", features, dense_units)?),
        };
        let (outputs, least_spread) =
            if head == Head::Point { (outcomes, None) } else { (2 * outcomes, Some(least_spread)) };
        let output = Dense::output(builder, "output", dense_units, outputs)?;
        let shortcut = side.shortcut(builder, outputs)?;
        Ok(Self { convolution, lstm, mixing, hidden, output, shortcut, dense_units, outcomes, least_spread })
    }

    /// The means and spreads, each `(batch, outcomes)`. With `random` the Bayesian weights are drawn; without, their means are used.
    pub fn forward(&self, inputs: &Inputs, random: Option<&mut Random>) -> Result<(Tensor, Tensor)> {
        let features = self.features(inputs)?;
        let sums = match (&self.hidden, random) {
            (Hidden::Plain(dense), _) => dense.forward(&features)?,
            (Hidden::Diagonal(bayesian), None) => bayesian.mean(&features)?,
            (Hidden::Diagonal(bayesian), Some(random)) => {
                bayesian.forward(&features, &nn::noise(random, (features.dim(0)?, self.dense_units))?)?
            }
            (Hidden::Full(bayesian), random) => {
                let shape = (1, bayesian.weight_count());
                let noise = random.map_or_else(|| nn::tensor(vec![0.0; shape.1], shape), |it| nn::noise(it, shape))?;
                bayesian.forward(&features, &noise)?.squeeze(1)?
            }
        };
        self.gaussians(&sums, inputs)
    }

    /// The Kullback-Leibler divergence of the Bayesian layer from its prior, if there is one.
    pub fn divergence(&self) -> Result<Option<Tensor>> {
        match &self.hidden {
            Hidden::Plain(_) => Ok(None),
            Hidden::Diagonal(bayesian) => bayesian.divergence().map(Some),
            Hidden::Full(bayesian) => bayesian.divergence().map(Some),
        }
    }

    /// For each moment, the distribution of each outcome over many draws of the weights.
    pub fn distributions(&self, inputs: &Inputs) -> Result<Vec<Vec<Distribution>>> {
        let features = self.features(inputs)?;
        // The same draws every time make a prediction repeat; mirrored pairs keep their mean at zero.
        let noise = |width: usize| {
            let half = nn::noise(&mut Random::seed_from_u64(0), (DRAWS / 2, width))?;
            Tensor::cat(&[half.neg()?, half], 0)
        };
        // (batch, draws, dense units)
        let sums = match &self.hidden {
            Hidden::Plain(dense) => dense.forward(&features.unsqueeze(1)?)?,
            Hidden::Diagonal(bayesian) => bayesian.draws(&features, &nn::values(&noise(self.dense_units)?)?)?,
            Hidden::Full(bayesian) => bayesian.forward(&features, &noise(bayesian.weight_count())?)?,
        };
        let ((means, spreads), draws) = (self.gaussians(&sums, inputs)?, sums.dim(1)?);
        let (means, spreads) = (nn::values(&means)?, nn::values(&spreads)?);
        let distribution = |moment: usize, outcome: usize| {
            let mean_of = |values: &[f32], term: &dyn Fn(f64) -> f64| {
                let at = |draw| f64::from(values[(moment * draws + draw) * self.outcomes + outcome]);
                (0..draws).map(|draw| term(at(draw))).sum::<f64>() / draws as f64
            };
            let mean = mean_of(&means, &|value| value);
            let epistemic = mean_of(&means, &|value| (value - mean).powi(2)).sqrt();
            Distribution { mean, epistemic, aleatoric: mean_of(&spreads, &|value| value.powi(2)).sqrt() }
        };
        let of_moment = |moment| (0..self.outcomes).map(|outcome| distribution(moment, outcome)).collect();
        Ok((0..sums.dim(0)?).map(of_moment).collect())
    }

    fn features(&self, inputs: &Inputs) -> Result<Tensor> {
        side::features(self.mixing.as_ref(), self.lstm.last(&self.convolution.forward(&inputs.sequence)?)?, inputs)
    }

    /// The means and spreads, each `(.., outcomes)`, that follow from the hidden layer's sums.
    fn gaussians(&self, sums: &Tensor, inputs: &Inputs) -> Result<(Tensor, Tensor)> {
        let outputs = side::add_shortcut(self.shortcut.as_ref(), self.output.forward(&sums.relu()?)?, inputs)?;
        let last = sums.rank() - 1;
        let mean = outputs.narrow(last, 0, self.outcomes)?;
        let spread = match self.least_spread {
            None => mean.zeros_like()?,
            Some(least) => (loss::softplus(&outputs.narrow(last, self.outcomes, self.outcomes)?)? + least)?,
        };
        Ok((mean, spread))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_takes_in_both_spreads() {
        let bound = Distribution { mean: 1.0, epistemic: 3.0, aleatoric: 4.0 }.quantile(0.95);
        assert!((bound - (1.0 + 5.0 * 1.644_853_6)).abs() < 1e-6);
    }
}
