//! Dense and causal convolution layers.

use candle_core::{D, Result, Tensor, bail};
use candle_nn::Module;
use rand::Rng;

use super::affine::{Activation, Affine};
use crate::nn::Builder;
use crate::nn::kernels::InstructionSet;

/// A fully connected layer.
#[derive(Clone)]
pub struct Dense {
    /// `(inputs + 1, outputs)`.
    pub(in crate::nn) weights: Tensor,
    pub(super) activation: Activation,
    pub(super) instructions: InstructionSet,
}

impl Dense {
    pub fn new(
        builder: &mut Builder,
        name: &str,
        inputs: usize,
        outputs: usize,
        activation: Activation,
    ) -> Result<Self> {
        // He's and LeCun's scales, which keep the variance the same from layer to layer.
        let gain = if activation == Activation::Relu { 2f32.sqrt() } else { 1.0 };
        Self::with_gain(builder, name, (inputs, outputs), activation, gain)
    }

    /// A linear layer that starts near zero, so that a network which predicts a change starts by predicting none.
    pub fn output(builder: &mut Builder, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        Self::with_gain(builder, name, (inputs, outputs), Activation::Linear, 0.1)
    }

    /// A linear layer with these `weights`, `(inputs + 1, outputs)`, which do not learn.
    pub fn fixed(weights: Tensor) -> Self {
        Self { weights, activation: Activation::Linear, instructions: InstructionSet::best() }
    }

    fn with_gain(
        builder: &mut Builder,
        name: &str,
        (inputs, outputs): (usize, usize),
        activation: Activation,
        gain: f32,
    ) -> Result<Self> {
        if inputs == 0 || outputs == 0 || inputs.max(outputs) > Builder::WIDEST {
            bail!("the layer {name} cannot have {inputs} inputs and {outputs} outputs");
        }
        let limit = gain * (3.0 / inputs as f32).sqrt();
        let weights = builder.matrix(name, inputs + 1, outputs, |random, row, _| {
            if row < inputs { random.random_range(-limit..limit) } else { 0.0 }
        })?;
        Ok(Self { weights, activation, instructions: InstructionSet::best() })
    }

    fn convolve(&self, input: &Tensor, taps: usize, length: usize) -> Result<Tensor> {
        let (inputs, (rows, outputs)) = (input.dim(D::Minus1)?, self.weights.dims2()?);
        if length == 0 || taps * inputs + 1 != rows {
            bail!("{:?} does not fit a layer of {} inputs", input.shape(), (rows - 1) / taps);
        }
        let affine =
            Affine { instructions: self.instructions, activation: self.activation, taps, length, inputs, outputs };
        input.contiguous()?.apply_op2(&self.weights, affine)
    }
}

impl Module for Dense {
    /// From `(.., inputs)` to `(.., outputs)`.
    fn forward(&self, input: &Tensor) -> Result<Tensor> {
        self.convolve(input, 1, input.elem_count() / input.dim(D::Minus1)?.max(1))
    }
}

/// A convolution over time in which no output depends on a later input.
#[derive(Clone)]
pub struct Conv1d {
    /// Over a window's inputs, oldest first.
    window: Dense,
    taps: usize,
}

impl Conv1d {
    /// `filters` rectified filters, each over `taps` steps.
    pub fn new(builder: &mut Builder, name: &str, inputs: usize, filters: usize, taps: usize) -> Result<Self> {
        Ok(Self { window: Dense::new(builder, name, taps.saturating_mul(inputs), filters, Activation::Relu)?, taps })
    }
}

impl Module for Conv1d {
    /// From `(batch, length, inputs)` to `(batch, length, filters)`.
    fn forward(&self, input: &Tensor) -> Result<Tensor> {
        self.window.convolve(input, self.taps, input.dims3()?.1)
    }
}

#[cfg(test)]
mod tests {
    use candle_core::Var;
    use rand::SeedableRng;

    use super::*;
    use crate::nn::check::assert_same_gradients;
    use crate::nn::{Random, noise};

    #[test]
    fn values_and_gradients_match_plain_operations_on_every_instruction_set() -> Result<()> {
        let mut random = Random::seed_from_u64(2);
        for (batch, length, inputs, outputs, taps) in
            [(1, 1, 1, 1, 1), (3, 7, 19, 33, 1), (4, 9, 3, 16, 5), (2, 2, 2, 3, 4)]
        {
            let mut variable = |shape: &[usize]| Var::from_tensor(&noise(&mut random, shape)?).map(Var::into_inner);
            let (x, weights) = (variable(&[batch, length, inputs])?, variable(&[taps * inputs + 1, outputs])?);
            let padded = x.pad_with_zeros(1, taps - 1, 0)?;
            let shifted = (0..taps).map(|tap| padded.narrow(1, tap, length)).collect::<Result<Vec<_>>>()?;
            let sums =
                Tensor::cat(&shifted, 2)?.contiguous()?.broadcast_matmul(&weights.narrow(0, 0, taps * inputs)?)?;
            let sums = sums.broadcast_add(&weights.get(taps * inputs)?)?;
            for instructions in InstructionSet::all() {
                for (activation, plain) in [(Activation::Linear, sums.clone()), (Activation::Relu, sums.relu()?)] {
                    let window = Dense { weights: weights.clone(), activation, instructions };
                    let fused = if taps == 1 { window.forward(&x)? } else { Conv1d { window, taps }.forward(&x)? };
                    assert_same_gradients(&fused, &plain, &[&x, &weights]);
                }
            }
        }
        Ok(())
    }
}
