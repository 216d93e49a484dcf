//! Inputs that are no sequence, such as the time of day, and the ways in which they reach a network's outputs.

use candle_core::{Result, Tensor};
use candle_nn::Module;

use crate::nn::{Activation, Builder, Dense};

/// A network's inputs at several moments.
pub struct Inputs {
    /// `(batch, length, channels)`.
    pub sequence: Tensor,
    /// `(batch, side inputs)`; absent in the plain form.
    pub side: Option<Tensor>,
    /// What the outputs are changes from.
    pub levels: Vec<f64>,
}

impl Inputs {
    /// `state`, `(batch, units)`, followed by the side inputs.
    pub fn beside(&self, state: Tensor) -> Result<Tensor> {
        match &self.side {
            Some(side) => Tensor::cat(&[&state.contiguous()?, side], 1),
            None => Ok(state),
        }
    }
}

/// How many side inputs there are, and how they are used.
#[derive(Clone, Copy)]
pub enum Side {
    /// They stand beside the last recurrent state. A paper's own form has none.
    Beside(usize),
    /// They and that state first pass through so many rectified `units`, which suits many inputs that matter in
    /// combination. They also go straight to the outputs, since much of the answer is linear in them.
    Mixed { inputs: usize, units: usize },
}

impl Side {
    /// The layer that mixes them with a state of `state_units`, if there is one, and the number of features that result.
    pub(super) fn mixing(self, builder: &mut Builder, state_units: usize) -> Result<(Option<Dense>, usize)> {
        Ok(match self {
            Self::Beside(inputs) => (None, state_units + inputs),
            Self::Mixed { inputs, units } => {
                (Some(Dense::new(builder, "mixing", state_units + inputs, units, Activation::Relu)?), units)
            }
        })
    }

    /// The layer that takes them straight to the outputs, if there is one.
    pub(super) fn shortcut(self, builder: &mut Builder, outputs: usize) -> Result<Option<Dense>> {
        let Self::Mixed { inputs, .. } = self else { return Ok(None) };
        Dense::output(builder, "shortcut", inputs, outputs).map(Some)
    }
}

/// `(batch, features)`, from the last recurrent state.
pub(super) fn features(mixing: Option<&Dense>, state: Tensor, inputs: &Inputs) -> Result<Tensor> {
    let joined = inputs.beside(state)?;
    match mixing {
        Some(mixing) => mixing.forward(&joined),
        None => Ok(joined),
    }
}

/// Adds the shortcut's part to `outputs`, which are `(batch, outputs)` or `(batch, draws, outputs)`.
pub(super) fn add_shortcut(shortcut: Option<&Dense>, outputs: Tensor, inputs: &Inputs) -> Result<Tensor> {
    let Some((shortcut, side)) = shortcut.zip(inputs.side.as_ref()) else { return Ok(outputs) };
    let direct = shortcut.forward(side)?;
    if outputs.rank() == 2 { outputs + direct } else { outputs.broadcast_add(&direct.unsqueeze(1)?) }
}
