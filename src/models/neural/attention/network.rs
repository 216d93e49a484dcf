//! The encoder, the decoder that feeds on its own forecasts, and the output network.

use candle_core::{Result, Tensor, bail};
use candle_nn::Module;
use serde::{Deserialize, Serialize};

use crate::models::neural::design::{Answer, Design, Points, rate_for};
use crate::models::neural::networks::{Inputs, layer_inputs, recurrent_layers};
use crate::models::neural::window::{Batch, Window};
use crate::nn::{Activation, Architecture, Attention, Builder, Cell, Dense, Random, Recurrent, loss};

/// The most steps decoded at once. Each adds to the depth of the backward pass.
const LONGEST_PIECE: usize = 64;
/// Units in each of the output network's two hidden layers.
const HIDDEN: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EncoderDecoder {
    pub window: Window,
    pub cell: Cell,
    pub attend: bool,
    pub layers: usize,
    pub units: usize,
    pub huber_delta: f64,
    pub l2: f64,
}

#[derive(Clone)]
pub struct Layers {
    encoder: Vec<Recurrent>,
    decoder: Vec<Recurrent>,
    attention: Option<Attention>,
    /// Each with its PReLU's slope below zero, `(1, 1)`.
    hidden: Vec<(Dense, Tensor)>,
    output: Dense,
    /// The sigmoid's steepness, `(1, 1)`.
    steepness: Tensor,
    bound: Option<Dense>,
}

/// The hidden part of a layer's state.
fn hidden(state: &Tensor) -> Result<Tensor> {
    state.narrow(1, 0, 1)?.squeeze(1)?.contiguous()
}

impl EncoderDecoder {
    /// The inputs of each layer of the encoder and of the decoder.
    fn inputs(&self, units: usize) -> [impl Iterator<Item = usize>; 2] {
        [self.window.transform.channels(), 1 + units].map(|first| layer_inputs(first, self.layers, units))
    }

    /// A little more than the number of weights that it would have with so many `units`.
    pub fn parameters_with(&self, units: usize) -> usize {
        let recurrent: usize =
            self.inputs(units).into_iter().flatten().map(|inputs| self.cell.parameters(inputs, units)).sum();
        let features = units + self.window.transform.side_inputs();
        recurrent + (units + 1) * units + (features + HIDDEN + 4) * (HIDDEN + self.window.quantiles().max(1))
    }

    /// The output network: two PReLU layers and a sigmoid.
    fn read_out(&self, layers: &Layers, mut values: Tensor) -> Result<Tensor> {
        for (dense, slope) in &layers.hidden {
            let sums = dense.forward(&values)?;
            let positive = sums.relu()?;
            values = ((sums - &positive)?.broadcast_mul(slope)? + positive)?;
        }
        let sums = layers.output.forward(&values)?.broadcast_mul(&layers.steepness)?;
        match &self.window.transform.change {
            None => candle_nn::ops::sigmoid(&sums),
            // The sigmoid spans the changes that can occur, with a slope of 1 in the middle.
            Some(change) => {
                candle_nn::ops::sigmoid(&(sums * (2.0 / change.reach))?)?.affine(2.0 * change.reach, -change.reach)
            }
        }
    }

    fn forward(&self, layers: &Layers, inputs: &Inputs) -> Result<Points> {
        let (mut memory, mut states) = (inputs.sequence.clone(), Vec::new());
        for layer in &layers.encoder {
            let (sequence, state) = layer.encode(&memory)?;
            memory = sequence;
            states.push(state);
        }
        let summary = hidden(&states[self.layers - 1])?;
        let quantiles =
            layers.bound.as_ref().map(|bound| bound.forward(&inputs.beside(summary.clone())?)).transpose()?;

        let mut previous = inputs.sequence.get_on_dim(1, self.window.length - 1)?.narrow(1, 0, 1)?.contiguous()?;
        let (mut top, mut path) = (summary.clone(), Vec::new());
        for _ in 0..self.window.path {
            let context = match &layers.attention {
                Some(attention) => attention.forward(&top, &memory)?,
                None => summary.clone(),
            };
            top = Tensor::cat(&[previous, context], 1)?;
            for (layer, state) in layers.decoder.iter().zip(&mut states) {
                *state = layer.step(&top, state)?;
                top = hidden(state)?;
            }
            previous = self.read_out(layers, inputs.beside(top.clone())?)?;
            path.push(previous.clone());
        }
        Ok(Points { path: Tensor::cat(&path, 1)?, quantiles })
    }
}

impl Architecture for EncoderDecoder {
    type Layers = Layers;

    fn build(&self, builder: &mut Builder) -> Result<Layers> {
        let Self { window, cell, layers, units, .. } = self;
        window.check()?;
        if !(1..=LONGEST_PIECE).contains(&window.path) || !(0.0..=100.0).contains(&self.huber_delta) {
            bail!("the decoder's steps or loss are out of range");
        }
        let encoder = recurrent_layers(builder, "encoder", *cell, window.transform.channels(), *layers, *units)?;
        let decoder = recurrent_layers(builder, "decoder", *cell, 1 + units, *layers, *units)?;
        let attention = self.attend.then(|| Attention::new(builder, "attention", *units)).transpose()?;
        let (features, mut hidden) = (units + window.transform.side_inputs(), Vec::new());
        for (name, inputs) in [("hidden0", features), ("hidden1", HIDDEN)] {
            let dense = Dense::new(builder, name, inputs, HIDDEN, Activation::Linear)?;
            hidden.push((dense, builder.matrix(&format!("{name}.slope"), 1, 1, |_, _, _| 0.25)?));
        }
        let output = Dense::output(builder, "output", HIDDEN, 1)?;
        let steepness = builder.matrix("output.steepness", 1, 1, |_, _, _| 1.0)?;
        let bound =
            window.has_bound().then(|| Dense::output(builder, "bound", features, window.quantiles())).transpose()?;
        Ok(Layers { encoder, decoder, attention, hidden, output, steepness, bound })
    }
}

impl Design for EncoderDecoder {
    fn window(&self) -> &Window {
        &self.window
    }

    fn cost(&self) -> f64 {
        let [encoding, decoding] =
            self.inputs(self.units).map(|layers| layers.map(|inputs| self.cell.cost(inputs, self.units)).sum::<f64>());
        // Networks with and without attention are charged alike, so that they are compared after as many steps.
        let attending = 1.5 * (self.window.length * self.units) as f64;
        self.window.length as f64 * encoding + self.window.path as f64 * (2.0 * decoding + attending + 3000.0)
    }

    fn learning_rate(&self) -> f32 {
        rate_for(self.units)
    }

    fn l2(&self, _: usize) -> f32 {
        self.l2 as f32
    }

    fn loss(&self, layers: &Layers, batch: &Batch, _: usize, _: &mut Random) -> Result<Tensor> {
        let points = self.forward(layers, &batch.inputs)?;
        points.loss(loss::huber(&points.path, &batch.path, self.huber_delta)?, batch, &self.window)
    }

    fn answers(&self, layers: &Layers, inputs: &Inputs) -> Result<Vec<Answer>> {
        self.forward(layers, inputs)?.answers()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::neural::tests::{POINT, SCALING, assert_gradients, window};
    use crate::nn::Network;

    #[test]
    fn gradients_match_finite_differences_and_the_size_is_not_understated() {
        for (task, plain, cell, attend, layers) in [
            (POINT, true, Cell::Lstm, true, 1),
            (SCALING, false, Cell::Lstm, true, 2),
            (POINT, false, Cell::Gru, false, 2),
            (POINT, false, Cell::Rnn, true, 2),
        ] {
            let window = window(task, 5, 3, plain);
            let design = EncoderDecoder { window, cell, attend, layers, units: 4, huber_delta: 1.35, l2: 0.0 };
            assert!(Network::new(design.clone(), 0).unwrap().parameter_count() <= design.parameters_with(4));
            assert_gradients(design);
        }
    }
}
