//! Gradient-boosted trees for one quantile.
//!
//! Each tree splits rows by whether the estimate so far is too low, and each leaf then moves its rows a small part of
//! the way to their own quantile.

mod tree;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use self::tree::{DEPTH, ExactTree, LEAVES, Tree};
use super::examples::Example;
use super::inputs::WIDTH;
use crate::models::sampling::spread_over;
use crate::models::{Effort, FitError};

/// Each input is cut into this many ranges of equal population.
const BINS: usize = 32;
/// The most examples that those ranges are taken from.
const ROWS_FOR_EDGES: usize = 2000;
/// The most rows, and inputs, that one tree is grown from.
const ROWS_PER_TREE: usize = 6000;
const INPUTS_PER_TREE: usize = WIDTH / 3;
/// The steps of all trees add up to this many full steps.
const TOTAL_STEP: f32 = 8.0;
const REFRESH_TREES: usize = 4;
const REFRESH_STEP: f32 = 0.03;
/// Refreshes add about so many trees at most, which is more than a day's worth at one-minute steps.
const MOST_ADDED: usize = 60;

/// A sum of trees.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forest {
    base: f32,
    /// Those of a file of version 1, until a refresh rounds them.
    #[serde(rename = "trees", default, skip_serializing_if = "Vec::is_empty")]
    exact: Vec<ExactTree>,
    #[serde(rename = "roundedTrees", default, with = "tree")]
    trees: Vec<Tree>,
}

impl Forest {
    pub fn predict(&self, side: &[f32; WIDTH]) -> f32 {
        let exact = self.exact.iter().map(|tree| tree.leaves[tree.leaf(side)]);
        self.base + exact.chain(self.trees.iter().map(|tree| tree.predict(side))).sum::<f32>()
    }

    /// Fits `count` trees to the `level` quantile of the examples' targets.
    pub fn fit(
        table: &Binned,
        level: f32,
        count: usize,
        random: &mut ChaCha8Rng,
        effort: &Effort,
    ) -> Result<Self, FitError> {
        let examples = table.examples;
        let base =
            weighted_quantile(&mut examples.iter().map(|it| (it.target(), it.weight)).collect::<Vec<_>>(), level);
        let mut forest = Self { base, exact: Vec::new(), trees: Vec::new() };
        forest.boost(table, level, count, (TOTAL_STEP / count as f32).min(0.3), random, effort)?;
        Ok(forest)
    }

    /// Adds a few trees that correct the forest on newer examples. When it has doubled from its `fitted` trees or
    /// gained [`MOST_ADDED`], the earlier corrections are dropped, which bounds its size.
    pub fn refresh(
        &mut self,
        table: &Binned,
        level: f32,
        fitted: usize,
        random: &mut ChaCha8Rng,
        effort: &Effort,
    ) -> Result<(), FitError> {
        self.trees.splice(..0, std::mem::take(&mut self.exact).iter().map(|tree| Tree::new(tree, REFRESH_STEP)));
        if self.trees.len() >= fitted + fitted.min(MOST_ADDED) {
            self.trees.truncate(fitted);
        }
        self.boost(table, level, REFRESH_TREES, REFRESH_STEP, random, effort)
    }

    fn boost(
        &mut self,
        table: &Binned,
        level: f32,
        count: usize,
        step: f32,
        random: &mut ChaCha8Rng,
        effort: &Effort,
    ) -> Result<(), FitError> {
        let examples = table.examples;
        let mut estimates: Vec<f32> = examples.iter().map(|example| self.predict(&example.inputs.side)).collect();
        // A leaf needs a few rows beyond its quantile to say anything about it.
        let fewest = (1.5 / (1.0 - level)).clamp(20.0, 100.0);
        self.trees.reserve_exact(count);
        for _ in 0..count {
            effort.check_cancelled()?;
            let share = (ROWS_PER_TREE as f32 / examples.len() as f32).min(0.6);
            let rows: Vec<usize> = (0..examples.len()).filter(|_| random.random::<f32>() < share).collect();
            let gradient = |row: usize| level - f32::from(examples[row].target() <= estimates[row]);
            let gradients: Vec<Sums> = rows.iter().map(|&row| Sums::of(gradient(row), examples[row].weight)).collect();
            let inputs: Vec<usize> = table.varying.choose_multiple(random, INPUTS_PER_TREE).copied().collect();
            let mut tree = ExactTree { splits: table.grow(&rows, &gradients, &inputs, fewest), leaves: [0.0; LEAVES] };

            let leaves: Vec<usize> = examples.iter().map(|example| tree.leaf(&example.inputs.side)).collect();
            let mut residuals: [Vec<(f32, f32)>; LEAVES] = Default::default();
            for &row in &rows {
                residuals[leaves[row]].push((examples[row].target() - estimates[row], examples[row].weight));
            }
            tree.leaves = residuals.map(|mut residuals| step * weighted_quantile(&mut residuals, level));
            let tree = Tree::new(&tree, step);
            estimates.iter_mut().zip(leaves).for_each(|(estimate, leaf)| *estimate += tree.value_of(leaf));
            self.trees.push(tree);
        }
        Ok(())
    }
}

/// The value below which `level` of the weight lies, among (value, weight) pairs; 0 if there are none.
fn weighted_quantile(mut pairs: &mut [(f32, f32)], level: f32) -> f32 {
    let weight = |pairs: &[(f32, f32)]| pairs.iter().map(|pair| pair.1).sum::<f32>();
    let mut wanted = level * weight(pairs);
    let mut value = 0.0;
    while !pairs.is_empty() {
        let (below, middle, above) = pairs.select_nth_unstable_by(pairs.len() / 2, |a, b| a.0.total_cmp(&b.0));
        let weight_below = weight(below);
        value = middle.0;
        if wanted <= weight_below {
            pairs = below;
        } else if wanted <= weight_below + middle.1 {
            break;
        } else {
            wanted -= weight_below + middle.1;
            pairs = above;
        }
    }
    value
}

/// Sums over rows of weighted gradient, weight and 1, padded to the width of a vector register.
#[derive(Clone, Copy, Default)]
struct Sums([f32; 4]);

impl Sums {
    fn of(gradient: f32, weight: f32) -> Self {
        Self([gradient * weight, weight, 1.0, 0.0])
    }

    fn plus(self, other: Self, factor: f32) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + factor * other.0[index]))
    }

    /// The squared gradient that one value for all the rows would explain.
    fn explained(self) -> f32 {
        self.0[0] * self.0[0] / (self.0[1] + 1.0)
    }

    fn rows(self) -> f32 {
        self.0[2]
    }
}

/// Examples with each input replaced by the number of its range.
pub struct Binned<'a> {
    examples: &'a [Example],
    /// For each input, the upper edges of its ranges but the last.
    edges: Vec<Vec<f32>>,
    /// [input][row].
    bins: Vec<Vec<u8>>,
    /// The inputs that can split the examples. Those of cycles that a workload lacks are constant, and would take the
    /// place of useful ones in a tree's draw.
    varying: Vec<usize>,
}

impl<'a> Binned<'a> {
    pub fn new(examples: &'a [Example]) -> Self {
        let bin = |input: usize| {
            let column = examples.iter().map(|example| example.inputs.side[input]);
            let mut sorted: Vec<f32> =
                spread_over(0..examples.len(), ROWS_FOR_EDGES).map(|row| examples[row].inputs.side[input]).collect();
            sorted.sort_unstable_by(f32::total_cmp);
            let mut edges: Vec<f32> = (1..BINS)
                .filter_map(|edge| sorted.get(edge * sorted.len() / BINS).copied())
                .map(tree::threshold_above)
                .collect();
            edges.dedup();
            let bins: Vec<u8> = column.map(|value| edges.partition_point(|&edge| edge < value) as u8).collect();
            (edges, bins)
        };
        let (edges, bins): (_, Vec<Vec<u8>>) = (0..WIDTH).map(bin).unzip();
        let varying = (0..WIDTH).filter(|&input| bins[input].windows(2).any(|pair| pair[0] != pair[1])).collect();
        Self { examples, edges, bins, varying }
    }

    /// Chooses splits level by level. A node with no good split sends every row left.
    fn grow(&self, rows: &[usize], gradients: &[Sums], inputs: &[usize], fewest: f32) -> [(u8, f32); LEAVES - 1] {
        let columns: Vec<Vec<u8>> =
            inputs.iter().map(|&input| rows.iter().map(|&row| self.bins[input][row]).collect()).collect();
        let mut splits = [(0, f32::MAX); LEAVES - 1];
        if inputs.is_empty() {
            return splits;
        }
        // Each row's node, counted from the left of its level.
        let mut nodes = vec![0u8; rows.len()];
        for depth in 0..DEPTH {
            // For each node: (gain, index into `inputs`, last bin on the left).
            let mut best = [(0.0, 0, u8::MAX); LEAVES / 2];
            for (candidate, column) in columns.iter().enumerate() {
                let mut histograms = [[Sums::default(); BINS]; LEAVES / 2];
                for ((&node, &bin), &gradient) in nodes.iter().zip(column).zip(gradients) {
                    let cell = &mut histograms[usize::from(node) % (LEAVES / 2)][usize::from(bin) % BINS];
                    *cell = cell.plus(gradient, 1.0);
                }
                for (best, histogram) in best.iter_mut().zip(&histograms).take(1 << depth) {
                    let total = histogram.iter().fold(Sums::default(), |total, &cell| total.plus(cell, 1.0));
                    let mut left = Sums::default();
                    for (bin, &cell) in histogram.iter().enumerate() {
                        left = left.plus(cell, 1.0);
                        let right = total.plus(left, -1.0);
                        let gain = left.explained() + right.explained() - total.explained();
                        if gain > best.0 && left.rows().min(right.rows()) >= fewest {
                            *best = (gain, candidate, bin as u8);
                        }
                    }
                }
            }
            for (node, &(_, candidate, bin)) in best.iter().enumerate().take(1 << depth) {
                if let Some(&edge) = self.edges[inputs[candidate]].get(usize::from(bin)) {
                    splits[(1 << depth) - 1 + node] = (inputs[candidate] as u8, edge);
                }
            }
            for (row, node) in nodes.iter_mut().enumerate() {
                let (_, candidate, bin) = best[usize::from(*node)];
                *node = 2 * *node + u8::from(columns[candidate][row] > bin);
            }
        }
        splits
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::super::inputs::{Inputs, LocalScale};
    use super::*;

    fn example(side: [f32; WIDTH], target: f32) -> Example {
        let inputs = Inputs {
            scale: LocalScale { level: 0.0, unit: 1.0 },
            sequence: Vec::new(),
            side,
            seasonal: 0.0,
            signals: Vec::new(),
        };
        Example { inputs, targets: [target; 3], weight: 1.0, step: 0 }
    }

    #[test]
    fn every_phase_of_a_periodic_input_gets_a_range_of_its_own() {
        for (count, period) in [(3000, 2), (5000, 6), (9000, 10), (10_080, 12)] {
            let examples: Vec<Example> = (0..count).map(|row| example([(row % period) as f32; WIDTH], 0.0)).collect();
            let bins = &Binned::new(&examples).bins[0][..period];
            assert!(bins.is_sorted_by(|a, b| a < b), "{bins:?} for {count} examples");
        }
    }

    #[test]
    fn with_only_constant_inputs_the_forest_gives_the_plain_quantile() {
        let examples: Vec<Example> = (0..1000).map(|row| example([1.0; WIDTH], row as f32 / 1000.0)).collect();
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let forest = Forest::fit(&Binned::new(&examples), 0.9, 30, &mut random, &Effort::new(0, 1)).unwrap();
        assert!((forest.predict(&[1.0; WIDTH]) - 0.9).abs() < 0.02);
    }

    #[test]
    fn the_weighted_quantile_agrees_with_a_sorted_running_sum() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for count in 1..60 {
            let mut pairs: Vec<(f32, f32)> =
                (0..count).map(|_| (random.random(), random.random_range(1..9) as f32)).collect();
            let found = weighted_quantile(&mut pairs, 0.75);
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut left = 0.75 * pairs.iter().map(|pair| pair.1).sum::<f32>();
            let expected = pairs.iter().find(|pair| {
                left -= pair.1;
                left <= 0.0
            });
            assert_eq!(found, expected.unwrap().0);
        }
    }

    #[test]
    fn the_forest_finds_a_known_conditional_quantile() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        // Uniform from 0 to 3 where both of two inputs are high, and from 0 to 1 elsewhere.
        let width = |side: &[f32; WIDTH]| if side[1] > 1.5 && side[4] > 1.5 { 3.0 } else { 1.0 };
        let draw = |_| {
            let mut side = [0.0; WIDTH];
            side[..6].fill_with(|| f32::from(random.random_range(0..4u8)));
            example(side, width(&side) * random.random::<f32>())
        };
        let examples: Vec<Example> = (0..3000).map(draw).collect();
        let forest = Forest::fit(&Binned::new(&examples), 0.9, 150, &mut random, &Effort::new(0, 1)).unwrap();
        let error = |side: &[f32; WIDTH]| (forest.predict(side) - 0.9 * width(side)).abs() / width(side);
        let mean_error = examples.iter().map(|example| error(&example.inputs.side)).sum::<f32>() / 3000.0;
        assert!(mean_error < 0.08, "{mean_error}");
    }
}
