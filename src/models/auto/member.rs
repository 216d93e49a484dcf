//! One model in the ensemble.

use std::rc::Rc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::examples::Example;
use super::inputs::Inputs;
use super::margins::{Guess, Margins};
use super::network::Network;
use super::rounded::RoundedNetwork;
use super::shape::Shape;
use super::training;
use super::trees::{Binned, Forest};
use crate::models::{Effort, FitError, Prediction};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Member {
    RoundedNetwork(RoundedNetwork),
    /// That of a file of version 1, until a refresh rounds it.
    Network(Box<Network>),
    /// For the median and for the bound.
    Trees([Forest; 2]),
    Margins(Margins),
}

/// The quantile and the number of trees of each forest. Only the bound decides replicas, so it gets most of the work.
fn forest_plans(confidence: f64) -> [(f32, usize); 2] {
    [(0.5, 30), (confidence as f32, 150)]
}

impl Member {
    pub fn network(network: &Network) -> candle_core::Result<Self> {
        RoundedNetwork::new(network).map(Self::RoundedNetwork)
    }

    pub fn grow_trees(examples: &[Example], confidence: f64, effort: &Effort) -> Result<Self, FitError> {
        let (table, mut random) = (Binned::new(examples), ChaCha8Rng::seed_from_u64(effort.seed));
        let [median, bound] =
            forest_plans(confidence).map(|(level, count)| Forest::fit(&table, level, count, &mut random, effort));
        Ok(Self::Trees([median?, bound?]))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::RoundedNetwork(network) => network.architecture.name(),
            Self::Network(network) => network.architecture().name(),
            Self::Trees(_) => "trees",
            Self::Margins(Margins { guess: Guess::Last, .. }) => "last",
            Self::Margins(Margins { guess: Guess::Seasonal, .. }) => "seasonal",
        }
    }

    pub fn shape(&self) -> Option<&Shape> {
        match self {
            Self::RoundedNetwork(network) => Some(&network.architecture),
            Self::Network(network) => Some(network.architecture()),
            _ => None,
        }
    }

    fn unpacked(&self) -> Option<Rc<Network>> {
        match self {
            Self::RoundedNetwork(network) => network.unpacked().ok(),
            Self::Network(network) => Some(Rc::new(Network::clone(network))),
            _ => None,
        }
    }

    pub fn learns(&self) -> bool {
        !matches!(self, Self::Margins(_))
    }

    pub fn predict(&self, inputs: &Inputs) -> Option<Prediction> {
        let [median, bound] = match self {
            Self::RoundedNetwork(_) | Self::Network(_) => return predict_warily(&*self.unpacked()?, inputs),
            Self::Trees(forests) => forests.each_ref().map(|forest| forest.predict(&inputs.side)),
            Self::Margins(margins) => margins.quantiles(inputs),
        };
        Some(Prediction::new(inputs.scale.decode(median.min(bound)), Some(inputs.scale.decode(bound))))
    }

    /// Those of a Bayesian network, also of one whose bound takes in only the aleatoric.
    pub fn spreads(&self, inputs: &Inputs) -> Option<[f64; 2]> {
        let (network, shape) = (self.unpacked()?, Shape { both_spreads: true, ..*self.shape()? });
        Network::with_weights(shape, &network.weights().ok()?).ok()?.layers().predict(inputs).ok()?.spreads
    }

    pub fn refresh(&mut self, examples: &[Example], confidence: f64, effort: &Effort) -> Result<(), FitError> {
        match self {
            Self::RoundedNetwork(_) | Self::Network(_) => {
                let Some(mut network) = self.unpacked().map(Rc::unwrap_or_clone) else { return Ok(()) };
                training::refresh(&mut network, examples, effort)?;
                *self = Self::network(&network)?;
            }
            Self::Margins(margins) => *margins = Margins::fit(margins.guess, examples, confidence),
            Self::Trees(forests) => {
                let (table, mut random) = (Binned::new(examples), ChaCha8Rng::seed_from_u64(effort.seed));
                for (forest, (level, count)) in forests.iter_mut().zip(forest_plans(confidence)) {
                    forest.refresh(&table, level, count, &mut random, effort)?;
                }
            }
        }
        Ok(())
    }
}

/// A signal that is not trusted is hidden from the network. But what it has announced may still come, so where that
/// gives more, it counts.
fn predict_warily(network: &Network, inputs: &Inputs) -> Option<Prediction> {
    let own = network.layers().predict(inputs).ok()?;
    if inputs.signals.iter().all(|signal| signal.is_trusted) {
        return Some(own);
    }
    let mut trusting = inputs.clone();
    trusting.signals.iter_mut().for_each(|signal| signal.is_trusted = true);
    let announced = network.layers().predict(&trusting).ok()?;
    let higher =
        |(a, b): ([[f64; 2]; 2], [[f64; 2]; 2])| [0, 1].map(|at| [0, 1].map(|level| a[at][level].max(b[at][level])));
    Some(Prediction {
        point: own.point.max(announced.point),
        upper: own.upper.zip(announced.upper).map(|(a, b)| a.max(b)),
        later: own.later.zip(announced.later).map(higher),
        ..own
    })
}
