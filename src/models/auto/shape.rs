//! The hyperparameters of a network on the ensemble's inputs, in the form that is stored.

use serde::{Deserialize, Serialize};

use super::inputs::{SIGNAL_WIDTH, WIDTH};
use crate::models::neural::networks::{Head, layer_inputs};
use crate::nn::Cell;

/// The most that a training step may cost, as [`Shape::cost`] counts, unless its batch is the smallest.
const MOST_STEP_COST: f64 = 6e7;
const SMALLEST_BATCH: usize = 4;

/// The two designs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Kind {
    /// Gives the quantiles directly.
    Lstm,
    /// Has a convolution before the LSTM and a Bayesian layer before its outputs, which are Gaussians.
    Hbnn,
}

/// What only [`Kind::Hbnn`] has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hybrid {
    pub filters: usize,
    pub kernel: usize,
    pub head: Head,
    pub dense_units: usize,
}

impl Default for Hybrid {
    /// That of `auto`, and of every file before version 3.
    fn default() -> Self {
        Self { filters: 8, kernel: 5, head: Head::Diagonal, dense_units: 16 }
    }
}

/// The defaults are what files before version 3 mean.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Shape {
    pub kind: Kind,
    /// Samples read.
    pub length: usize,
    pub units: usize,
    /// Units of the layer that mixes the last state with the side inputs.
    pub hidden: usize,
    pub confidence: f64,
    /// Of [`Kind::Lstm`].
    #[serde(default = "one")]
    pub layers: usize,
    #[serde(default)]
    pub hybrid: Hybrid,
    /// Other series that it reads.
    #[serde(default)]
    pub signals: u8,
    /// It gives the two later windows as well.
    #[serde(default)]
    pub later: bool,
    /// Its quantiles take in the epistemic spread beside the aleatoric one.
    #[serde(default)]
    pub both_spreads: bool,
}

fn one() -> usize {
    1
}

impl Shape {
    /// The first candidate of `auto`, with no signal and no later window.
    pub fn usual(kind: Kind, confidence: f64) -> Self {
        let (length, units, hidden, hybrid) = (16, 8, 48, Hybrid::default());
        Self {
            kind,
            length,
            units,
            hidden,
            confidence,
            layers: 1,
            hybrid,
            signals: 0,
            later: false,
            both_spreads: true,
        }
    }

    pub fn name(&self) -> &'static str {
        match (self.kind, self.hybrid.head) {
            (Kind::Lstm, _) => "lstm",
            (Kind::Hbnn, Head::Diagonal | Head::Full) => "hbnn",
            (Kind::Hbnn, _) => "lstmd",
        }
    }

    /// Such as `16 samples, 16+48 units`.
    pub fn describe(&self) -> String {
        let Self { length, units, hidden, layers, .. } = self;
        let layers = if *layers > 1 { format!("{layers} layers of ") } else { String::new() };
        format!("{length} sample{}, {layers}{units}+{hidden} units", if *length == 1 { "" } else { "s" })
    }

    pub fn side_inputs(&self) -> usize {
        WIDTH + SIGNAL_WIDTH * usize::from(self.signals)
    }

    /// The inputs of each recurrent layer.
    fn recurrent_inputs(&self) -> impl Iterator<Item = usize> {
        match self.kind {
            Kind::Lstm => layer_inputs(1, self.layers, self.units),
            Kind::Hbnn => layer_inputs(self.hybrid.filters, 1, self.units),
        }
    }

    /// The weights that options can make many.
    pub fn recurrent_parameters(&self) -> usize {
        self.recurrent_inputs().map(|inputs| Cell::Lstm.parameters(inputs, self.units)).sum()
    }

    /// So many `wanted` examples for one step, or fewer if their activations would take too much memory.
    pub fn batch(&self, wanted: usize) -> usize {
        wanted.min(((MOST_STEP_COST / self.cost()) as usize).max(SMALLEST_BATCH))
    }

    /// Roughly the nanoseconds that training spends on one example, as [`Cell::cost`] counts them.
    pub fn cost(&self) -> f64 {
        let step: f64 = self.recurrent_inputs().map(|inputs| Cell::Lstm.cost(inputs, self.units)).sum();
        step * self.length as f64 + (self.side_inputs() * self.hidden) as f64 / 3.0
    }
}
