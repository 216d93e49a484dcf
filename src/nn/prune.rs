//! Structured pruning: whole units leave a stack of recurrent layers, and every matrix shrinks with them.

use candle_core::Result;
use rand::Rng;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Dense, Random, Recurrent, values};

/// Which units go: those with the least `l1` norm of their weights, or `random` ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Pruning {
    #[default]
    L1,
    Random,
}

impl Pruning {
    /// The weights, in order, of `stack` and `output` with only `keep` units left in each layer. The first inputs of
    /// `output` are the last layer's units.
    pub fn apply(self, stack: &[Recurrent], output: &Dense, keep: usize, random: &mut Random) -> Result<Vec<f32>> {
        // Each matrix, with its number of columns and the row at which the layer below starts to feed it.
        let mut matrices = Vec::new();
        for layer in stack {
            matrices.push((values(&layer.weights)?, layer.weights.dim(1)?, layer.cell.state_rows(layer.units)));
        }
        matrices.push((values(&output.weights)?, output.weights.dim(1)?, 0));

        // For each layer, whether each of its units stays.
        let mut stays: Vec<Vec<bool>> = Vec::new();
        for (layer, pair) in stack.iter().zip(matrices.windows(2)) {
            let ((own, _, _), (above, columns, first_input)) = (&pair[0], &pair[1]);
            let worth = |unit: usize| match self {
                Self::Random => random.random(),
                Self::L1 => {
                    // The two are weighed as means, or the few weights that lead out would count for nothing.
                    let incoming = own.iter().skip(unit).step_by(layer.units).map(|weight| weight.abs());
                    let outgoing =
                        above[(first_input + unit) * columns..][..*columns].iter().map(|weight| weight.abs());
                    incoming.sum::<f32>() / (own.len() / layer.units) as f32 + outgoing.sum::<f32>() / *columns as f32
                }
            };
            let mut ranked: Vec<(f32, usize)> = (0..layer.units).map(worth).zip(0..).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut stay = vec![false; layer.units];
            ranked.iter().take(keep).for_each(|&(_, unit)| stay[unit] = true);
            stays.push(stay);
        }

        let mut weights = Vec::new();
        for (index, (matrix, columns, first_input)) in matrices.iter().enumerate() {
            let (own, below) = (stays.get(index), index.checked_sub(1).map(|below| &stays[below]));
            for (row, entries) in matrix.chunks_exact(*columns).enumerate() {
                let (units, unit) = if row < *first_input { (own, row) } else { (below, row - first_input) };
                if units.and_then(|stay| stay.get(unit)) != Some(&false) {
                    let kept = |&(column, _): &(usize, &f32)| own.is_none_or(|stay| stay[column % stay.len()]);
                    weights.extend(entries.iter().enumerate().filter(kept).map(|(_, weight)| weight));
                }
            }
        }
        Ok(weights)
    }
}

#[cfg(test)]
mod tests {
    use candle_nn::Module;

    use candle_core::Tensor;
    use rand::SeedableRng;

    use super::*;
    use crate::nn::check::assert_close;
    use crate::nn::{Activation, Architecture, Builder, Cell, Network, noise};

    #[derive(Clone)]
    struct TwoLayers(Cell, usize);

    impl Architecture for TwoLayers {
        type Layers = ([Recurrent; 2], Dense);

        fn build(&self, builder: &mut Builder) -> Result<Self::Layers> {
            let Self(cell, units) = *self;
            let stack =
                [Recurrent::new(builder, "0", cell, 2, units)?, Recurrent::new(builder, "1", cell, units, units)?];
            Ok((stack, Dense::new(builder, "output", units, 2, Activation::Linear)?))
        }
    }

    fn outputs(network: &Network<TwoLayers>) -> Result<Tensor> {
        let ([first, second], output) = network.layers();
        output.forward(&second.last(&first.sequence(&noise(&mut Random::seed_from_u64(0), (3, 6, 2))?)?)?)
    }

    #[test]
    fn l1_pruning_removes_dead_units_and_changes_no_output() -> Result<()> {
        for cell in [Cell::Gru, Cell::Lstm, Cell::Rnn] {
            // A unit with no incoming weights stays at zero: unit 1 of the first layer, and unit 3 of the second.
            let (first, second) = (cell.parameters(2, 5), cell.parameters(5, 5));
            let dead = |at: usize| if at < first { at % 5 == 1 } else { at < first + second && at % 5 == 3 };
            let weight = |at: usize| if dead(at) { 0.0 } else { [0.5, -0.45, 0.4, -0.55, 0.5, -0.4, 0.6][at % 7] };
            let whole =
                Network::with_weights(TwoLayers(cell, 5), &(0..first + second + 12).map(weight).collect::<Vec<_>>())?;
            let (stack, output) = whole.layers();
            let prune = |method: Pruning| {
                Network::with_weights(
                    TwoLayers(cell, 4),
                    &method.apply(stack, output, 4, &mut Random::seed_from_u64(1))?,
                )
            };
            assert_close(&outputs(&prune(Pruning::L1)?)?, &outputs(&whole)?);
            assert_ne!(prune(Pruning::Random)?.weights()?, prune(Pruning::L1)?.weights()?);
        }
        Ok(())
    }
}
