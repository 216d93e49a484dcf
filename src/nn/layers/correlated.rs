//! A Bayesian dense layer whose posterior has a full covariance: its weights are `mean + factor * noise`.

use candle_core::{Result, Tensor, bail};
use candle_nn::Module;

use super::variational::FIRST_LOG_VARIANCE;
use super::{Activation, Dense};
use crate::nn::Builder;

/// A linear layer with uncertain weights that vary together.
#[derive(Clone)]
pub struct Correlated {
    mean: Dense,
    /// The logarithm of the square of the Cholesky factor's diagonal, `(1, weights)`.
    log_variance: Tensor,
    /// The rest of that factor, `(1, pairs of weights)`.
    pairs: Tensor,
}

impl Correlated {
    /// The covariance grows with the square of this.
    pub const MOST_WEIGHTS: usize = 420;

    pub fn new(builder: &mut Builder, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        let mean = Dense::new(builder, name, inputs, outputs, Activation::Linear)?;
        let count = mean.weights.elem_count();
        if count > Self::MOST_WEIGHTS {
            bail!(
                "a full covariance of {count} weights is too large: use fewer units, for at most {}",
                Self::MOST_WEIGHTS
            );
        }
        let log_variance = builder.matrix(&format!("{name}.logVariance"), 1, count, |_, _, _| FIRST_LOG_VARIANCE)?;
        let pairs = builder.matrix(&format!("{name}.pairs"), 1, count * (count - 1) / 2, |_, _, _| 0.0)?;
        Ok(Self { mean, log_variance, pairs })
    }

    /// The columns of noise that one draw takes.
    pub fn weight_count(&self) -> usize {
        self.log_variance.elem_count()
    }

    /// Hundreds of pairs add to each weight, and Adam moves them all at one rate. This keeps their sum in proportion.
    fn pair_scale(&self) -> f64 {
        (self.weight_count() as f64).sqrt().recip()
    }

    /// From `input`, `(batch, inputs)`, and standard normal `noise`, `(draws, weights)`, to `(batch, draws, outputs)`.
    pub fn forward(&self, input: &Tensor, noise: &Tensor) -> Result<Tensor> {
        let (count, draws, (rows, outputs)) = (self.weight_count(), noise.dim(0)?, self.mean.weights.dims2()?);
        // The factor's transpose, gathered from a zero, the diagonal and the pairs.
        let diagonal = (&self.log_variance * 0.5)?.exp()?;
        let entries = [diagonal.narrow(1, 0, 1)?.zeros_like()?, diagonal, (&self.pairs * self.pair_scale())?];
        let (mut places, mut pairs) = (vec![0; count * count], 1 + count as u32..);
        for (index, row) in places.chunks_exact_mut(count).enumerate() {
            row[index] = 1 + index as u32;
            row[index + 1..].iter_mut().zip(&mut pairs).for_each(|(place, pair)| *place = pair);
        }
        let places = Tensor::from_vec(places, (1, count * count), noise.device())?;
        let factor = Tensor::cat(&entries, 1)?.gather(&places, 1)?.reshape((count, count))?;

        let linear = |weights| Dense { weights, ..self.mean };
        let drawn = linear(Tensor::cat(&[factor, self.mean.weights.reshape((1, count))?], 0)?).forward(noise)?;
        let side_by_side = drawn.reshape((draws, rows, outputs))?.transpose(0, 1)?.reshape((rows, draws * outputs))?;
        linear(side_by_side).forward(input)?.reshape(((), draws, outputs))
    }

    /// The Kullback-Leibler divergence from a standard normal prior, in nats.
    pub fn divergence(&self) -> Result<Tensor> {
        let squares =
            (self.mean.weights.sqr()?.sum_all()? + (self.pairs.sqr()?.sum_all()? * self.pair_scale().powi(2))?)?;
        (squares + (self.log_variance.exp()? - &self.log_variance)?.sum_all()?)?
            .affine(0.5, -0.5 * self.weight_count() as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nn::check::assert_close;
    use crate::nn::kernels::InstructionSet;
    use crate::nn::tensor;

    #[test]
    fn draws_and_divergence_follow_the_closed_forms() -> Result<()> {
        // A weight and a bias with means 2 and 1, and the factor [[2, 0], [3, 1]].
        let mean = Dense {
            weights: tensor(vec![2.0, 1.0], (2, 1))?,
            activation: Activation::Linear,
            instructions: InstructionSet::best(),
        };
        let (log_variance, pairs) = (tensor(vec![4f32.ln(), 0.0], (1, 2))?, tensor(vec![18f32.sqrt()], (1, 1))?);
        let layer = Correlated { mean, log_variance, pairs };
        let draws = layer.forward(&tensor(vec![10.0], (1, 1))?, &tensor(vec![1.0, 0.0, 0.0, 1.0], (2, 2))?)?;
        assert_close(&draws, &tensor(vec![44.0, 22.0], (1, 2, 1))?);
        assert_close(&layer.divergence()?, &tensor(vec![8.5 - 2f32.ln()], ())?);
        Ok(())
    }
}
