//! The stacked network as a model of its own, `lstm` or `gru`: what it reads, and the losses that it is trained by.

use candle_core::{Result, Tensor};
use serde::{Deserialize, Serialize};

use super::design::{Answer, Design, Points, rate_for};
use super::limits::storable_units;
use super::networks::{Inputs, Side, StackLayers, StackSizes, layer_inputs};
use super::window::{Batch, Window};
use crate::nn::{Architecture, Builder, Cell, Random, loss};

#[derive(Clone, Serialize, Deserialize)]
pub struct Stack {
    pub window: Window,
    pub cell: Cell,
    pub layers: usize,
    pub units: usize,
}

/// Such as `2 LSTM layers of 16 units`.
pub fn describe_layers(cell: Cell, layers: usize, units: usize) -> String {
    let plural = |count| if count == 1 { "" } else { "s" };
    let cell = match cell {
        Cell::Lstm => "LSTM",
        Cell::Gru => "GRU",
        Cell::Rnn => "RNN",
    };
    format!("{layers} {cell} layer{} of {units} unit{}", plural(layers), plural(units))
}

impl Stack {
    /// With fewer units than asked if it could not be stored.
    pub fn new(window: Window, cell: Cell, layers: usize, units: usize) -> Self {
        let units = storable_units(&window.task, units, |units| {
            let recurrent =
                layer_inputs(window.transform.channels(), layers, units).map(|inputs| cell.parameters(inputs, units));
            recurrent.sum::<usize>()
                + (units + window.transform.side_inputs() + 1) * (window.path + 1 + window.quantiles())
        });
        Self { window, cell, layers, units }
    }

    pub fn describe(&self) -> String {
        format!("{}, {} samples", describe_layers(self.cell, self.layers, self.units), self.window.length)
    }

    fn steps(&self) -> usize {
        self.window.path.max(1)
    }

    fn forward(&self, layers: &StackLayers, inputs: &Inputs) -> Result<Points> {
        let outputs = layers.forward(inputs)?;
        let quantiles = self.window.has_bound().then(|| outputs.narrow(1, self.steps(), self.window.quantiles()));
        Ok(Points { path: outputs.narrow(1, 0, self.steps())?, quantiles: quantiles.transpose()? })
    }
}

impl Architecture for Stack {
    type Layers = StackLayers;

    fn build(&self, builder: &mut Builder) -> Result<Self::Layers> {
        self.window.check()?;
        let Self { cell, layers, units, .. } = *self;
        let (channels, side) = (self.window.transform.channels(), Side::Beside(self.window.transform.side_inputs()));
        let outputs = self.steps() + self.window.quantiles();
        StackLayers::new(builder, StackSizes { cell, channels, layers, units, side, outputs })
    }
}

impl Design for Stack {
    fn window(&self) -> &Window {
        &self.window
    }

    fn cost(&self) -> f64 {
        let layers = layer_inputs(self.window.transform.channels(), self.layers, self.units);
        let step: f64 = layers.map(|inputs| self.cell.cost(inputs, self.units)).sum();
        500.0 + 30.0 * self.steps() as f64 + step * self.window.length as f64
    }

    fn learning_rate(&self) -> f32 {
        rate_for(self.units)
    }

    /// A Gaussian prior on the weights, which matters on a few hundred examples and fades on more.
    fn l2(&self, examples: usize) -> f32 {
        if self.window.transform.change.is_some() { 2.0 / examples as f32 } else { 0.0 }
    }

    fn loss(&self, layers: &Self::Layers, batch: &Batch, _: usize, _: &mut Random) -> Result<Tensor> {
        let points = self.forward(layers, &batch.inputs)?;
        // Squared errors of spikes would drown the bound's loss.
        let path_loss = match points.quantiles {
            Some(_) => loss::huber(&points.path, &batch.path, 1.0)?,
            None => loss::mean_squared(&points.path, &batch.path)?,
        };
        points.loss(path_loss, batch, &self.window)
    }

    fn answers(&self, layers: &Self::Layers, inputs: &Inputs) -> Result<Vec<Answer>> {
        self.forward(layers, inputs)?.answers()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::neural::tests::{PEAK, POINT, SCALING, assert_gradients, window};
    use crate::nn::Network;

    #[test]
    fn gradients_match_finite_differences() {
        assert_gradients(Stack::new(window(POINT, 6, 0, true), Cell::Lstm, 1, 4));
        assert_gradients(Stack::new(window(PEAK, 6, 0, false), Cell::Lstm, 2, 5));
        assert_gradients(Stack::new(window(SCALING, 6, 4, false), Cell::Gru, 3, 5));
        assert_gradients(Stack::new(window(POINT, 6, 3, true), Cell::Rnn, 3, 5));
    }

    #[test]
    fn only_a_network_for_scaling_shrinks_to_be_stored() {
        let size = |task| {
            Network::new(Stack::new(window(task, 6, 0, false), Cell::Lstm, 5, 100), 0).unwrap().parameter_count()
        };
        assert!((80_000..=87_000).contains(&size(PEAK)) && size(POINT) > 350_000);
    }
}
