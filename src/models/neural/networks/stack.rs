//! Stacked recurrent layers under one linear layer: the network of `lstm`, of `gru` and of `auto`'s `lstm`.

use candle_core::{Result, Tensor, bail};
use candle_nn::Module;

use super::side::{self, Inputs, Side};
use crate::models::neural::limits::MOST_LAYERS;
use crate::nn::{Builder, Cell, Dense, Recurrent};

/// The number of inputs of each of a stack's layers.
pub fn layer_inputs(first: usize, layers: usize, units: usize) -> impl Iterator<Item = usize> {
    (0..layers).map(move |layer| if layer == 0 { first } else { units })
}

/// Layers named `name0`, `name1` and so on.
pub fn recurrent_layers(
    builder: &mut Builder,
    name: &str,
    cell: Cell,
    inputs: usize,
    layers: usize,
    units: usize,
) -> Result<Vec<Recurrent>> {
    if !(1..=MOST_LAYERS).contains(&layers) {
        bail!("a network cannot have {layers} recurrent layers");
    }
    let layer = |(index, inputs)| Recurrent::new(builder, &format!("{name}{index}"), cell, inputs, units);
    layer_inputs(inputs, layers, units).enumerate().map(layer).collect()
}

pub struct StackSizes {
    pub cell: Cell,
    /// Inputs at each time step.
    pub channels: usize,
    pub layers: usize,
    pub units: usize,
    pub side: Side,
    pub outputs: usize,
}

#[derive(Clone)]
pub struct StackLayers {
    pub recurrent: Vec<Recurrent>,
    mixing: Option<Dense>,
    pub output: Dense,
    shortcut: Option<Dense>,
}

impl StackLayers {
    pub fn new(builder: &mut Builder, sizes: StackSizes) -> Result<Self> {
        let StackSizes { cell, channels, layers, units, side, outputs } = sizes;
        let recurrent = recurrent_layers(builder, "recurrent", cell, channels, layers, units)?;
        let (mixing, features) = side.mixing(builder, units)?;
        let output = Dense::output(builder, "output", features, outputs)?;
        Ok(Self { recurrent, mixing, output, shortcut: side.shortcut(builder, outputs)? })
    }

    /// `(batch, outputs)`.
    pub fn forward(&self, inputs: &Inputs) -> Result<Tensor> {
        let mut state = inputs.sequence.clone();
        for (index, layer) in self.recurrent.iter().enumerate() {
            state = if index + 1 < self.recurrent.len() { layer.sequence(&state)? } else { layer.last(&state)? };
        }
        let outputs = self.output.forward(&side::features(self.mixing.as_ref(), state, inputs)?)?;
        side::add_shortcut(self.shortcut.as_ref(), outputs, inputs)
    }
}
