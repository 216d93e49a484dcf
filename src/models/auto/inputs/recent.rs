//! Inputs from the last few hours.

use super::{Encoder, LocalScale};
use crate::models::Goal;
use crate::models::sampling::spread_over;
use crate::series::stats;

/// Samples given one by one.
const LAGS: usize = 8;
/// The stretches that are summarised, in samples.
const SPANS: [usize; 3] = [15, 60, 240];
/// Samples in the level, and the choices for the weight of each relative to the next newer one.
const LEVEL_SAMPLES: usize = 8;
const LEVEL_DECAYS: [f64; 3] = [0.4, 0.2, 0.05];
/// The moments on which those are compared.
const DECAY_MOMENTS: usize = 4000;

pub const WIDTH: usize = LAGS + 4 * SPANS.len() + 4;

/// A summary of the known samples in a stretch.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
    /// The mean distance between neighbours.
    pub change: f64,
}

impl Span {
    pub fn of(values: &[f64]) -> Option<Self> {
        let mut known = values.iter().copied().filter(|value| value.is_finite());
        let mut previous = known.next()?;
        let (mut span, mut count) = (Self { mean: previous, low: previous, high: previous, change: 0.0 }, 1.0_f64);
        for value in known {
            span.mean += value;
            span.low = if value < span.low { value } else { span.low };
            span.high = if value > span.high { value } else { span.high };
            span.change += (value - previous).abs();
            (previous, count) = (value, count + 1.0);
        }
        Some(Self { mean: span.mean / count, change: span.change / (count - 1.0).max(1.0), ..span })
    }
}

/// The summary of each of [`SPANS`]. An empty stretch borrows the next longer one's.
pub fn spans(values: &[f64]) -> Option<[Span; 3]> {
    let [short, middle, long] = SPANS.map(|samples| Span::of(&values[values.len().saturating_sub(samples)..]));
    Some([short.or(middle)?, middle?, long?])
}

/// The exponential mean of the last few samples.
pub fn level(values: &[f64], decay: f64) -> Option<f64> {
    let (mut sum, mut total, mut weight) = (0.0, 0.0, 1.0);
    for value in values.iter().rev().take(LEVEL_SAMPLES).filter(|value| value.is_finite()) {
        (sum, total, weight) = (sum + weight * value, total + weight, weight * decay);
    }
    (total > 0.0).then(|| sum / total)
}

/// The decay of models that were stored without one.
pub fn slowest_decay() -> f64 {
    LEVEL_DECAYS[0]
}

/// The decay whose level lies most steadily below the outcome. A smooth workload is best judged by its newest sample.
pub fn best_decay(values: &[f64], goal: Goal) -> f64 {
    let scatter = |decay: f64| {
        let rise = |index: usize| Some(goal.outcome(values, index)? - level(&values[..=index], decay)?);
        let rises: Vec<f64> = spread_over(0..values.len(), DECAY_MOMENTS).filter_map(rise).collect();
        let usual = stats::quantile(rises.iter().copied(), 0.5).unwrap_or(0.0);
        rises.iter().map(|rise| (rise - usual).abs()).sum::<f64>()
    };
    let scatters = LEVEL_DECAYS.map(|decay| (scatter(decay), decay));
    scatters.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(slowest_decay, |(_, decay)| decay)
}

/// The last `length` samples, and at least those that the side inputs have one by one.
pub fn sequence(values: &[f64], length: usize, scale: &LocalScale) -> Vec<f32> {
    let (length, mut last) = (length.max(LAGS), 0.0);
    let encode = |position: usize| {
        let value = (values.len() + position).checked_sub(length).map(|index| values[index]);
        if let Some(value) = value.filter(|value| value.is_finite()) {
            last = scale.encode(value);
        }
        last
    };
    (0..length).map(encode).collect()
}

pub fn describe(encoder: &Encoder, scale: &LocalScale, spans: &[Span; 3], sequence: &[f32], side: &mut Vec<f32>) {
    side.extend(&sequence[sequence.len() - LAGS..]);
    for span in spans {
        side.extend([
            scale.encode(span.mean),
            scale.encode(span.low),
            scale.encode(span.high),
            scale.squash(2.0 * span.change),
        ]);
    }
    let overall = LocalScale { level: 0.0, unit: encoder.typical_level };
    let noise = (scale.unit / encoder.typical_change).ln() as f32;
    side.extend([scale.encode(0.0), scale.encode(encoder.typical_level), overall.encode(scale.level), noise]);
}
