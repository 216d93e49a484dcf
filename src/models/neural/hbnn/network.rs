//! The hybrid network as a model of its own: what it reads, and the likelihood that it is trained by.

use candle_core::{Result, Tensor};
use serde::{Deserialize, Serialize};

use crate::models::neural::design::{Answer, Design, rate_for};
use crate::models::neural::networks::{Distribution, Head, HybridLayers, HybridSizes, Inputs, Side};
use crate::models::neural::window::{Batch, Window};
use crate::nn::{Architecture, Builder, Cell, Random, loss};

/// Keeps the likelihood of a constant stretch finite.
const LEAST_SPREAD: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hybrid {
    pub window: Window,
    pub head: Head,
    pub filters: usize,
    pub kernel: usize,
    pub units: usize,
    pub dense_units: usize,
}

impl Architecture for Hybrid {
    type Layers = HybridLayers;

    fn build(&self, builder: &mut Builder) -> Result<HybridLayers> {
        self.window.check()?;
        let Self { head, filters, kernel, units, dense_units, .. } = *self;
        let (channels, side) = (self.window.transform.channels(), Side::Beside(self.window.transform.side_inputs()));
        // The point model has no quantile to give of a later window.
        let outcomes = if head == Head::Point { 1 } else { 1 + self.window.later().count() };
        let least_spread = LEAST_SPREAD;
        HybridLayers::new(
            builder,
            HybridSizes { channels, filters, kernel, units, side, head, dense_units, outcomes, least_spread },
        )
    }
}

impl Design for Hybrid {
    fn window(&self) -> &Window {
        &self.window
    }

    fn cost(&self) -> f64 {
        let step = Cell::Lstm.cost(self.filters, self.units) + 30.0 + 2.0 * self.filters as f64;
        60.0 * self.dense_units as f64
            + step * self.window.length as f64
            + if self.head == Head::Full { 1e4 } else { 0.0 }
    }

    fn learning_rate(&self) -> f32 {
        rate_for(self.units)
    }

    fn loss(&self, layers: &HybridLayers, batch: &Batch, examples: usize, random: &mut Random) -> Result<Tensor> {
        let (mean, spread) = layers.forward(&batch.inputs, Some(random))?;
        let misfit = match self.head {
            Head::Point => loss::mean_squared(&mean, &batch.outcome)?,
            _ => {
                let outcomes: Vec<&Tensor> = std::iter::once(&batch.outcome).chain(&batch.later).collect();
                loss::gaussian(&mean, &spread, &Tensor::cat(&outcomes, 1)?)?
            }
        };
        match layers.divergence()? {
            Some(divergence) => misfit + (divergence / examples as f64)?,
            None => Ok(misfit),
        }
    }

    fn answers(&self, layers: &HybridLayers, inputs: &Inputs) -> Result<Vec<Answer>> {
        let answer = |outcomes: Vec<Distribution>| {
            let (goal, is_gaussian) = (&outcomes[0], self.head != Head::Point);
            Answer {
                path: vec![goal.mean as f32],
                upper: is_gaussian.then(|| goal.quantile(self.window.task.confidence) as f32),
                later: Distribution::later(&outcomes),
                spread_to: is_gaussian.then(|| goal.spread_to()),
            }
        };
        Ok(layers.distributions(inputs)?.into_iter().map(answer).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::neural::tests::{POINT, SCALING, assert_gradients, window};

    #[test]
    fn gradients_match_finite_differences() {
        for head in [Head::Point, Head::Gaussian, Head::Diagonal, Head::Full] {
            let window = window(if head == Head::Diagonal { SCALING } else { POINT }, 6, 0, head == Head::Full);
            assert_gradients(Hybrid { window, head, filters: 3, kernel: 3, units: 4, dense_units: 5 });
        }
    }
}
