//! Losses. Each is a mean over all elements, and takes tensors of one shape unless it says otherwise.

use candle_core::{Result, Tensor};
pub use candle_nn::loss::mse as mean_squared;

use super::tensor;

/// Half the square of errors up to `delta`, and linear beyond.
pub fn huber(prediction: &Tensor, target: &Tensor, delta: f64) -> Result<Tensor> {
    let error = (prediction - target)?;
    // With the clamped error held constant, the gradient is that error, as it should be.
    let slope = error.detach().clamp(-delta, delta)?;
    ((error - (&slope * 0.5)?)? * slope)?.mean_all()
}

/// The negative logarithm of the likelihood of `target` under Gaussians, in nats.
pub fn gaussian(mean: &Tensor, spread: &Tensor, target: &Tensor) -> Result<Tensor> {
    let half_square = ((target - mean)? / spread)?.sqr()?.affine(0.5, std::f64::consts::TAU.ln() / 2.0)?;
    (half_square + spread.log()?)?.mean_all()
}

/// The quantile loss of `quantiles`, `(batch, levels)`, against `target`, `(batch, 1)`.
pub fn pinball(quantiles: &Tensor, target: &Tensor, levels: &[f32]) -> Result<Tensor> {
    let error = target.broadcast_sub(quantiles)?;
    let over = error.detach().lt(0.0)?.to_dtype(error.dtype())?;
    (error * tensor(levels.to_vec(), (1, levels.len()))?.broadcast_sub(&over)?)?.mean_all()
}

/// A smooth positive function that is near `x` for large `x`, for outputs that are spreads.
pub fn softplus(x: &Tensor) -> Result<Tensor> {
    // Shifting by a constant keeps both exponentials from overflowing.
    let shift = x.detach().relu()?;
    ((x - &shift)?.exp()? + shift.neg()?.exp()?)?.log()? + shift
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nn::check::assert_close;

    #[test]
    fn losses_match_values_worked_by_hand() -> Result<()> {
        let column = |values: [f32; 2]| tensor(values.to_vec(), (2, 1));
        let (prediction, target) = (column([1.0, 5.0])?, column([2.0, 1.0])?);
        let quantiles = Tensor::cat(&[&prediction, &column([3.0, 0.0])?], 1)?;
        let found = [
            mean_squared(&prediction, &target)?,
            huber(&prediction, &target, 2.0)?,
            gaussian(&prediction, &column([1.0, 2.0])?, &target)?,
            pinball(&quantiles, &target, &[0.5, 0.9])?,
        ];
        assert_close(&Tensor::stack(&found, 0)?, &tensor(vec![8.5, 3.25, 2.515_512, 0.875], 4)?);
        assert_close(&softplus(&column([0.0, 200.0])?)?, &column([2f32.ln(), 200.0])?);
        Ok(())
    }
}
