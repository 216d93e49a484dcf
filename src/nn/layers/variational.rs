//! A Bayesian dense layer: each weight is a Gaussian, learned by variational inference under a standard normal prior.

use candle_core::{Result, Tensor};
use candle_nn::Module;

use super::{Activation, Dense};
use crate::nn::{Builder, tensor, values};

/// The logarithm of a weight's first variance: small, so that the means can learn before the noise grows.
pub(super) const FIRST_LOG_VARIANCE: f32 = -7.0;

/// A linear layer with uncertain weights.
#[derive(Clone)]
pub struct Variational {
    mean: Dense,
    /// `(inputs + 1, outputs)`.
    log_variance: Tensor,
}

impl Variational {
    pub fn new(builder: &mut Builder, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        let mean = Dense::new(builder, name, inputs, outputs, Activation::Linear)?;
        let log_variance =
            builder.matrix(&format!("{name}.logVariance"), inputs + 1, outputs, |_, _, _| FIRST_LOG_VARIANCE)?;
        Ok(Self { mean, log_variance })
    }

    /// The outputs under one draw of the weights for each row of standard normal `noise`, `(draws, outputs)`. `input` is
    /// `(draws, inputs)`.
    ///
    /// A sum of Gaussian weights is Gaussian, so the outputs are drawn in place of the weights. That gives every row its
    /// own draw for the price of two products (Kingma, Salimans and Welling's local reparameterisation).
    pub fn forward(&self, input: &Tensor, noise: &Tensor) -> Result<Tensor> {
        let variance = Dense { weights: self.log_variance.exp()?, ..self.mean }.forward(&input.sqr()?)?;
        self.mean(input)?.broadcast_add(&variance.sqrt()?.broadcast_mul(noise)?)
    }

    /// The same for prediction, where no gradient is wanted: `input` is `(batch, inputs)`, every sample gets all the rows
    /// of `noise`, and the result is `(batch, draws, outputs)`. It takes a fraction of the time of candle's broadcasting.
    pub fn draws(&self, input: &Tensor, noise: &[f32]) -> Result<Tensor> {
        let variance = Dense { weights: self.log_variance.exp()?, ..self.mean }.forward(&input.sqr()?)?;
        let ((batch, outputs), means, spreads) =
            (variance.dims2()?, values(&self.mean(input)?)?, values(&variance.sqrt()?)?);
        let mut drawn = Vec::with_capacity(batch * noise.len());
        for (means, spreads) in means.chunks(outputs).zip(spreads.chunks(outputs)) {
            for noise in noise.chunks(outputs) {
                drawn.extend(means.iter().zip(spreads).zip(noise).map(|((mean, spread), noise)| mean + spread * noise));
            }
        }
        tensor(drawn, (batch, noise.len() / outputs, outputs))
    }

    /// The outputs under the mean weights.
    pub fn mean(&self, input: &Tensor) -> Result<Tensor> {
        self.mean.forward(input)
    }

    /// The Kullback-Leibler divergence from the prior, in nats. Add it to a mean loss divided by the number of examples.
    pub fn divergence(&self) -> Result<Tensor> {
        ((self.log_variance.exp()? + self.mean.weights.sqr()?)? - &self.log_variance)?.affine(0.5, -0.5)?.sum_all()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nn::kernels::InstructionSet;

    #[test]
    fn draws_and_divergence_follow_the_closed_forms() -> Result<()> {
        // A weight of N(2, 4) and a bias of N(1, 13).
        let mean = Dense {
            weights: tensor(vec![2.0, 1.0], (2, 1))?,
            activation: Activation::Linear,
            instructions: InstructionSet::best(),
        };
        let layer = Variational { mean, log_variance: tensor(vec![4f32.ln(), 13f32.ln()], (2, 1))? };
        let draws = values(&layer.forward(&tensor(vec![3.0], (1, 1))?, &tensor(vec![0.0, 1.0], (2, 1))?)?)?;
        assert!((draws[0] - 7.0).abs() < 1e-5 && (draws[1] - 14.0).abs() < 1e-5, "{draws:?}");
        assert_eq!(values(&layer.draws(&tensor(vec![3.0], (1, 1))?, &[0.0, 1.0])?)?, draws);
        assert!((layer.divergence()?.to_scalar::<f32>()? - (10.0 - 52f32.ln() / 2.0)).abs() < 1e-5);
        Ok(())
    }
}
