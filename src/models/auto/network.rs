//! The papers' LSTM and HBNN, set to read the ensemble's inputs and to give every horizon in one pass.

use candle_core::{Result, Tensor, bail};
use candle_nn::Module;
use rand::Rng;
use statrs::distribution::{ContinuousCDF, Normal};

use super::examples::Example;
use super::inputs::{Inputs, SIGNAL_WIDTH};
use super::shape::{Hybrid, Kind, Shape};
use crate::models::neural::networks::{self, Distribution, HybridLayers, HybridSizes, Side, StackLayers, StackSizes};
use crate::models::neural::training::Examples;
use crate::models::{LATER_LEVELS, Prediction};
use crate::nn::{self, Architecture, Builder, Cell, Random};
use crate::series::stats;

/// Quantiles learned of the goal. The first is the median and the second the bound; the others only steady the training.
const LEVELS: usize = 4;
/// The share of the loss for each of those, and for the quantiles of a later window. Those have the larger losses by
/// nature, and with more say they cost the bound accuracy.
const EMPHASIS: [f32; LEVELS] = [0.075, 0.375, 0.15, 0.3];
const LATER_EMPHASIS: [f32; 2] = [0.02, 0.05];
/// The size of a typical quantile loss, which turns the loss into a likelihood that the prior can be weighed against.
const LOSS_SCALE: f64 = 0.05;
/// The share of the examples in which training hides a signal, so that the network can do without it.
const HIDDEN_SIGNALS: f32 = 0.15;
/// The layers' names, and those that files of version 1 have for them.
const LSTM_NAMES: &[(&str, &str)] = &[("recurrent0", "recurrent"), ("mixing", "hidden")];
const HBNN_NAMES: &[(&str, &str)] = &[
    ("lstm", "recurrent"),
    ("mixing", "hidden"),
    ("hidden", "bayesian"),
    ("hidden.logVariance", "bayesian.logVariance"),
];

pub type Network = nn::Network<Shape>;

/// One quantile that a network learns.
#[derive(Clone, Copy)]
struct Quantile {
    /// Of [`Example::targets`].
    outcome: usize,
    level: f32,
    emphasis: f32,
}

fn quantiles(shape: &Shape) -> Vec<Quantile> {
    let miss = 1.0 - shape.confidence;
    let levels = [0.5, shape.confidence, (1.0 - 3.0 * miss).max(0.6), 1.0 - miss / 2.0].map(|level| level as f32);
    let of_goal = levels.into_iter().zip(EMPHASIS).map(|(level, emphasis)| Quantile { outcome: 0, level, emphasis });
    let of_window = |outcome| {
        LATER_LEVELS.into_iter().zip(LATER_EMPHASIS).map(move |(level, emphasis)| Quantile { outcome, level, emphasis })
    };
    of_goal.chain((1..=2).filter(|_| shape.later).flat_map(of_window)).collect()
}

/// The layers of a [`Shape`].
#[derive(Clone)]
pub struct Layers {
    shape: Shape,
    network: Body,
}

#[derive(Clone)]
enum Body {
    Lstm(StackLayers),
    Hbnn(HybridLayers),
}

impl Architecture for Shape {
    type Layers = Layers;

    fn build(&self, builder: &mut Builder) -> Result<Layers> {
        if self.length == 0 || !(0.5..1.0).contains(&self.confidence) {
            bail!("a network cannot read {} samples at confidence {}", self.length, self.confidence);
        }
        let Self { units, layers, hybrid: Hybrid { filters, kernel, head, dense_units }, .. } = *self;
        let (channels, side) = (1, Side::Mixed { inputs: self.side_inputs(), units: self.hidden });
        let network = match self.kind {
            Kind::Lstm => {
                builder.store_as(LSTM_NAMES);
                let (cell, outputs) = (Cell::Lstm, quantiles(self).len());
                Body::Lstm(StackLayers::new(builder, StackSizes { cell, channels, layers, units, side, outputs })?)
            }
            Kind::Hbnn => {
                builder.store_as(HBNN_NAMES);
                // Unlike a likelihood, the quantile loss stays finite with no spread.
                let (outcomes, least_spread) = (if self.later { 3 } else { 1 }, 0.0);
                let sizes =
                    HybridSizes { channels, filters, kernel, units, side, head, dense_units, outcomes, least_spread };
                Body::Hbnn(HybridLayers::new(builder, sizes)?)
            }
        };
        Ok(Layers { shape: *self, network })
    }
}

impl Layers {
    /// `shown` says for each moment and signal in turn whether the network gets to see it.
    fn tensors(&self, moments: &[&Inputs], mut shown: impl FnMut() -> bool) -> Result<networks::Inputs> {
        let (count, length, width) = (moments.len(), self.shape.length, self.shape.side_inputs());
        let (mut sequences, mut sides) = (Vec::new(), Vec::with_capacity(count * width));
        for moment in moments {
            sequences.extend_from_slice(&moment.sequence[moment.sequence.len().saturating_sub(length)..]);
            sides.extend_from_slice(&moment.side);
            for signal in &moment.signals {
                sides.extend(if signal.is_trusted && shown() { signal.features } else { [0.0; SIGNAL_WIDTH] });
            }
        }
        Ok(networks::Inputs {
            sequence: nn::tensor(sequences, (count, length, 1))?,
            side: Some(nn::tensor(sides, (count, width))?),
            levels: Vec::new(),
        })
    }

    /// `(moments, quantiles)`, encoded. With `random` the Bayesian weights are drawn; without, their means are used.
    fn quantiles(&self, inputs: &networks::Inputs, random: Option<&mut Random>) -> Result<Tensor> {
        let hybrid = match &self.network {
            Body::Lstm(stack) => return stack.forward(inputs),
            Body::Hbnn(hybrid) => hybrid,
        };
        let ((means, spreads), learned) = (hybrid.forward(inputs, random)?, quantiles(&self.shape));
        // Each quantile is its outcome's mean plus so many of its spreads.
        let outcomes = means.dim(1)?;
        let mut weights = vec![0.0; (2 * outcomes + 1) * learned.len()];
        for (column, Quantile { outcome, level, .. }) in learned.iter().enumerate() {
            weights[outcome * learned.len() + column] = 1.0;
            weights[(outcomes + outcome) * learned.len() + column] =
                Normal::standard().inverse_cdf((*level).into()) as f32;
        }
        let combination = nn::Dense::fixed(nn::tensor(weights, (2 * outcomes + 1, learned.len()))?);
        combination.forward(&Tensor::cat(&[means.contiguous()?, spreads], 1)?)
    }

    /// In the series' units.
    pub fn predict(&self, inputs: &Inputs) -> Result<Prediction> {
        let (tensors, decode) = (self.tensors(&[inputs], || true)?, |encoded| inputs.scale.decode(encoded));
        let ([median, bound], later, spread_to) = match &self.network {
            Body::Hbnn(hybrid) if self.shape.both_spreads => {
                let Some(outcomes) = hybrid.distributions(&tensors)?.pop() else { bail!("there is no distribution") };
                let goal = [0.5, self.shape.confidence].map(|level| outcomes[0].quantile(level) as f32);
                (goal, Distribution::later(&outcomes), Some(outcomes[0].spread_to()))
            }
            _ => {
                let quantiles = nn::values(&self.quantiles(&tensors, None)?)?;
                ([quantiles[0], quantiles[1]], quantiles[LEVELS..].as_chunks().0.try_into().ok(), None)
            }
        };
        let point = decode(median.min(bound));
        Ok(Prediction {
            point,
            upper: Some(decode(bound)),
            later: later.map(|windows| windows.map(|window| window.map(decode))),
            spreads: spread_to.map(|both| both.map(|to| decode(to) - point)),
        })
    }
}

impl Examples<Shape> for &[Example] {
    fn loss(&self, layers: &Layers, batch: &[usize], population: usize, random: &mut Random) -> Result<Tensor> {
        let batch: Vec<&Example> = batch.iter().map(|&at| &self[at]).collect();
        let moments: Vec<&Inputs> = batch.iter().map(|example| &example.inputs).collect();
        let inputs = layers.tensors(&moments, || random.random::<f32>() >= HIDDEN_SIGNALS)?;
        let (encoded, learned) = (layers.quantiles(&inputs, Some(random))?, quantiles(&layers.shape));
        // The loss and its slope at each output are worked out here, and candle is given the tangent. That spares it a
        // dozen element-wise operations, which would take longer than the layers.
        let (mut slopes, mut offset) = (Vec::with_capacity(encoded.elem_count()), 0.0);
        for (example, estimates) in batch.iter().zip(nn::values(&encoded)?.chunks(learned.len())) {
            let targets = example.targets.map(stretch);
            for (&Quantile { outcome, level, emphasis }, &estimate) in learned.iter().zip(estimates) {
                let (rising, falling) = ((estimate / 2.0).exp(), (-estimate / 2.0).exp());
                // A later window may reach beyond the history.
                let error = if targets[outcome].is_nan() { 0.0 } else { targets[outcome] - (rising - falling) };
                let weight = emphasis * example.weight * f32::from(error != 0.0) / batch.len() as f32;
                let pull = weight * (level - f32::from(error < 0.0));
                let slope = -pull * (rising + falling) / 2.0;
                offset += f64::from(pull * error) - f64::from(slope) * f64::from(estimate);
                slopes.push(slope);
            }
        }
        let loss = ((nn::tensor(slopes, encoded.shape())? * encoded)?.sum_all()? + offset)?;
        let Body::Hbnn(hybrid) = &layers.network else { return Ok(loss) };
        match hybrid.divergence()? {
            Some(divergence) => loss + (divergence * (LOSS_SCALE / population as f64))?,
            None => Ok(loss),
        }
    }

    fn validation_loss(&self, layers: &Layers, held_out: &[usize]) -> Result<f64> {
        let examples = || held_out.iter().map(|&at| &self[at]);
        let moments: Vec<&Inputs> = examples().map(|example| &example.inputs).collect();
        let mut bounds = Vec::with_capacity(moments.len());
        // In pieces that stay in the processor's cache.
        for moments in moments.chunks(super::recipe::BATCH) {
            let estimates = layers.quantiles(&layers.tensors(moments, || true)?, None)?;
            bounds.extend(nn::values(&estimates)?.chunks(estimates.dim(1)?).map(|estimates| estimates[1]));
        }
        Ok(bound_loss(examples().zip(bounds), layers.shape.confidence))
    }
}

/// The mean quantile loss of encoded bounds, each beside its example. One that is not a number spoils it.
pub fn bound_loss<'a>(bounds: impl ExactSizeIterator<Item = (&'a Example, f32)>, confidence: f64) -> f64 {
    let count = bounds.len() as f64;
    let losses = bounds.map(|(example, bound)| {
        f64::from(example.weight) * stats::pinball(stretch(example.target()).into(), stretch(bound).into(), confidence)
    });
    losses.sum::<f64>() / count
}

/// Undoes half of the encoding's compression. The loss is measured after it, so that an error on a large spike counts
/// for more than one on a ripple, while one freak spike cannot decide everything.
fn stretch(encoded: f32) -> f32 {
    let rising = (encoded / 2.0).exp();
    rising - rising.recip()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::super::inputs::Encoder;
    use super::super::{Options, examples};
    use super::*;
    use crate::models::{Goal, History, Task};
    use crate::series::{Calendar, Series};

    /// The last ones have no far window.
    fn some_examples() -> Vec<Example> {
        let series = Series::new(0, 60, (0..200).map(|index| 50.0 + f64::from(index * 37 % 23)).collect());
        let history = History { target: series.view(), others: &[], calendar: &Calendar::default() };
        let task = Task { later: Some([5, 7]), ..Task::new(Goal::Peak(4), 0.95) };
        examples::collect(&Encoder::new(&history, &task, &Options::default()), &history, 5, 0)
    }

    fn small(kind: Kind) -> Network {
        Network::new(Shape { length: 6, units: 3, hidden: 8, later: true, ..Shape::usual(kind, 0.95) }, 1).unwrap()
    }

    #[test]
    fn both_designs_have_the_right_gradients() {
        let examples = some_examples();
        assert!(examples[0].targets[2].is_finite() && examples[4].targets[2].is_nan());
        for kind in [Kind::Lstm, Kind::Hbnn] {
            nn::check::assert_gradients(&small(kind), |layers| {
                (&examples[..]).loss(layers, &[0, 1, 2, 3, 4], 50, &mut Random::seed_from_u64(2))
            });
        }
    }

    #[test]
    fn the_bayesian_bound_widens_with_the_doubt_about_the_weights() {
        let (inputs, sure) = (&some_examples()[0].inputs, small(Kind::Hbnn));
        let mut weights = sure.weights().unwrap().into_iter();
        let doubted = sure.sizes().flat_map(|(name, size)| {
            let more = if name.ends_with("logVariance") { 10.0 } else { 0.0 };
            weights.by_ref().take(size).map(|weight| weight + more).collect::<Vec<_>>()
        });
        let unsure = Network::with_weights(*sure.architecture(), &doubted.collect::<Vec<_>>()).unwrap();
        let [sure, unsure] = [sure, unsure].map(|network| network.layers().predict(inputs).unwrap());
        let encoded = |it: Prediction| {
            let above = |amount: f64| f64::from(inputs.scale.encode(it.point + amount) - inputs.scale.encode(it.point));
            (above(it.upper.unwrap() - it.point), it.spreads.unwrap().map(above))
        };
        let ((_, [slight, _]), (margin, [epistemic, aleatoric])) = (encoded(sure), encoded(unsure));
        assert!(epistemic > 10.0 * slight && epistemic > 0.2 * aleatoric, "{slight} {epistemic} {aleatoric}");
        assert!((margin / epistemic.hypot(aleatoric) - 1.644_85).abs() < 1e-3, "{margin}");
    }
}
