//! Which of the other series help: those that lower the validation error of a linear model on all other inputs.
//!
//! A linear model is fitted in milliseconds, so every series can be tried, and a useless one costs the networks nothing.

use nalgebra::{DMatrix, DVector};

use super::examples::{Example, Split};
use super::inputs::{Encoder, SIGNAL_WIDTH, Signal, WIDTH};
use crate::models::History;
use crate::models::sampling::spread_over;

/// The most that a network reads, since each adds to the stored model.
const MOST_SIGNALS: usize = 3;
/// The share of the squared error that one must take away. Chance takes less than 1%.
const LEAST_GAIN: f64 = 0.03;
const MOST_ROWS: usize = 6000;
/// Added to each input's sum of squares, as a share of the rows.
const RIDGE: f64 = 1e-3;

/// Every series that could be a signal, each followed by its placebo.
pub fn candidates(history: &History) -> Vec<Signal> {
    let measured = (0..history.others.len()).filter_map(|column| Signal::measure(history, column));
    measured.flat_map(|signal| [signal.clone(), signal.placebo()]).collect()
}

/// Leaves of the [`candidates`] in `encoder` and `examples` those that help, the best first.
pub fn keep_helpful(encoder: &mut Encoder, examples: &mut [Example], split: &Split) {
    let mut kept: Vec<(usize, f64)> = Vec::new();
    if !encoder.signals.is_empty() {
        let regression = Regression::new(examples, split);
        while kept.len() < MOST_SIGNALS {
            let error = |more: &[usize]| regression.error(kept.iter().map(|(at, _)| *at).chain(more.iter().copied()));
            let untried = (0..encoder.signals.len()).step_by(2).filter(|at| kept.iter().all(|(other, _)| other != at));
            let gains = untried.filter_map(|at| Some((at, 1.0 - error(&[at + 1, at])? / error(&[at + 1])?)));
            let Some(best) = gains.filter(|(_, gain)| *gain >= LEAST_GAIN).max_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            kept.push(best);
        }
    }
    encoder.signals = kept.iter().map(|&(at, gain)| encoder.signals[at].clone().with_gain(gain)).collect();
    for Example { inputs, .. } in examples {
        inputs.signals = kept.iter().map(|&(at, _)| inputs.signals[at]).collect();
    }
}

/// The sums of products of all inputs and the target, from which a fit to any of them follows.
struct Regression {
    training: DMatrix<f64>,
    validation: DMatrix<f64>,
}

impl Regression {
    /// The columns are the target, a constant, the side inputs, and each signal's features.
    const SHARED: usize = 2 + WIDTH;

    fn new(examples: &[Example], split: &Split) -> Self {
        let width = Self::SHARED + SIGNAL_WIDTH * examples.first().map_or(0, |it| it.inputs.signals.len());
        let [training, validation] = [&split.training, &split.validation].map(|rows| {
            let rows = spread_over(0..rows.len(), MOST_ROWS).map(|at| &examples[rows[at]]);
            let values = rows.flat_map(|it| {
                let signals = it.inputs.signals.iter().flat_map(|signal| signal.features);
                [it.target(), 1.0].into_iter().chain(it.inputs.side).chain(signals).map(f64::from)
            });
            let values: Vec<f64> = values.collect();
            let columns = DMatrix::from_vec(width, values.len() / width, values);
            &columns * columns.transpose()
        });
        Self { training, validation }
    }

    /// The squared validation error of a fit to the side inputs and these signals.
    fn error(&self, signals: impl Iterator<Item = usize>) -> Option<f64> {
        let features = |signal| (Self::SHARED + signal * SIGNAL_WIDTH..).take(SIGNAL_WIDTH);
        let used: Vec<usize> = (1..Self::SHARED).chain(signals.flat_map(features)).collect();
        let among = |sums: &DMatrix<f64>| sums.select_rows(&used).select_columns(&used);
        let with_target =
            |sums: &DMatrix<f64>| DVector::from_iterator(used.len(), used.iter().map(|&at| sums[(at, 0)]));
        let ridge = DMatrix::from_diagonal_element(used.len(), used.len(), RIDGE * self.training[(1, 1)]);
        let weights = (among(&self.training) + ridge).cholesky()?.solve(&with_target(&self.training));
        let fitted = weights.dot(&(among(&self.validation) * &weights));
        Some(self.validation[(0, 0)] - 2.0 * weights.dot(&with_target(&self.validation)) + fitted)
            .filter(|it| *it > 0.0)
    }
}
