//! Which of the other series help: those that lower the validation error of a linear model on all other inputs.
//!
//! A linear model is fitted in milliseconds, so every series can be tried, and a useless one costs the networks nothing.
//! Each part of the history validates in turn, since a single part of a short one may hold none of the bursts.

use nalgebra::{DMatrix, DVector};

use super::examples::{self, Example};
use super::inputs::{Encoder, SIGNAL_WIDTH, Signal, WIDTH};
use crate::models::History;

/// The most that a network reads, since each adds to the stored model.
const MOST_SIGNALS: usize = 3;
/// The share of the squared error that one must take away. Chance takes less than 1%.
const LEAST_GAIN: f64 = 0.03;
const MOST_ROWS: usize = 7500;
/// Added to each input's sum of squares, as a share of the rows.
const RIDGE: f64 = 1e-3;

/// Every series that could be a signal, each followed by its placebo.
pub fn candidates(history: &History) -> Vec<Signal> {
    let measured = (0..history.others.len()).filter_map(|column| Signal::measure(history, column));
    measured.flat_map(|signal| [signal.clone(), signal.placebo()]).collect()
}

/// Leaves of the [`candidates`] in `encoder` and `examples` those that help, the best first.
pub fn keep_helpful(encoder: &mut Encoder, examples: &mut [Example]) {
    let mut kept: Vec<(usize, f64)> = Vec::new();
    if !encoder.signals.is_empty() {
        let regression = Regression::new(examples);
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

/// The sums of products of all inputs and the target in each fold, from which a fit to any of them follows.
struct Regression {
    folds: Vec<DMatrix<f64>>,
    all: DMatrix<f64>,
}

impl Regression {
    /// The columns are the target, a constant, the side inputs, and each signal's features.
    const SHARED: usize = 2 + WIDTH;

    fn new(examples: &[Example]) -> Self {
        let width = Self::SHARED + SIGNAL_WIDTH * examples.first().map_or(0, |it| it.inputs.signals.len());
        let sums = |rows: Vec<usize>| {
            let values = rows.iter().map(|&at| &examples[at]).flat_map(|it| {
                let signals = it.inputs.signals.iter().flat_map(|signal| signal.features);
                [it.target(), 1.0].into_iter().chain(it.inputs.side).chain(signals).map(f64::from)
            });
            let columns = DMatrix::from_vec(width, rows.len(), values.collect());
            &columns * columns.transpose()
        };
        let folds: Vec<DMatrix<f64>> = examples::folds(examples, MOST_ROWS).map(sums).into();
        Self { all: folds.iter().sum(), folds }
    }

    /// The squared error, over all folds, of a fit to the side inputs and these signals in the other folds.
    fn error(&self, signals: impl Iterator<Item = usize>) -> Option<f64> {
        let features = |signal| (Self::SHARED + signal * SIGNAL_WIDTH..).take(SIGNAL_WIDTH);
        let used: Vec<usize> = (1..Self::SHARED).chain(signals.flat_map(features)).collect();
        let among = |sums: &DMatrix<f64>| sums.select_rows(&used).select_columns(&used);
        let with_target =
            |sums: &DMatrix<f64>| DVector::from_iterator(used.len(), used.iter().map(|&at| sums[(at, 0)]));
        let error = |held: &DMatrix<f64>| {
            let training = &self.all - held;
            let ridge = DMatrix::from_diagonal_element(used.len(), used.len(), RIDGE * training[(1, 1)]);
            let weights = (among(&training) + ridge).cholesky()?.solve(&with_target(&training));
            Some(held[(0, 0)] - 2.0 * weights.dot(&with_target(held)) + weights.dot(&(among(held) * &weights)))
        };
        self.folds.iter().map(error).sum::<Option<f64>>().filter(|it| *it > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::models::auto::Options;
    use crate::models::{Goal, Task};
    use crate::series::SeriesView;
    use crate::series::duration::{HOUR, MINUTE};

    const SAMPLES: usize = 17 * 60;
    const LEAD: usize = 6;

    /// A burst of eight minutes at some time in each hour.
    fn bursts(seed: u64) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let hour = |_| {
            let start = random.random_range(0..52);
            let burst = |minute| if (start..start + 8).contains(&minute) { 300.0 } else { 0.0 };
            (0..60).map(|minute| random.random_range(100.0..117.0) + burst(minute)).collect::<Vec<f64>>()
        };
        (0..=SAMPLES / 60).flat_map(hour).collect()
    }

    #[test]
    fn a_short_history_keeps_a_leading_series_and_drops_another_at_any_time_of_day() {
        for hour in 0..24 {
            let (demand, unrelated) = (bursts(hour), bursts(100 + hour));
            let target = SeriesView { start: hour as i64 * HOUR, step: MINUTE, values: &demand[..SAMPLES] };
            let others = [&unrelated[..SAMPLES], &demand[LEAD..SAMPLES + LEAD]];
            let history = History { target, others: &others, calendar: &Default::default() };
            let task = Task { later: Some([9, 19]), ..Task::new(Goal::Peak(4), 0.95) };
            let mut encoder = Encoder::new(&history, &task, &Options::default());
            encoder.signals = candidates(&history);
            let mut examples = examples::collect(&encoder, &history, SAMPLES, 0);
            keep_helpful(&mut encoder, &mut examples);
            let kept: Vec<_> = encoder.signals.iter().map(|it| (it.column, usize::from(it.lead))).collect();
            assert_eq!(kept, [(1, LEAD)], "from {hour} o'clock: {:?}", encoder.signals);
        }
    }
}
