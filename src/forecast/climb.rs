//! A steady rise that is under way. A model that has seen none takes each new high for the last.

use crate::series::{SeriesView, stats};

/// The newest samples are cut into four blocks of one of these lengths. A single step lifts at most two of the three
/// gaps between them, so it is no climb. Longer blocks find a slower one in more noise.
const BLOCK_LENGTHS: [usize; 3] = [2, 4, 8];
/// Each gap must be this many of its standard errors.
const SIGNIFICANT: f64 = 2.5;
/// A climb is carried forward by at most this share of demand, since a step seen through a long rate looks like one.
const MOST_RISE: f64 = 0.5;

/// The line that demand has been following.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Climb {
    /// At the newest sample.
    pub level: f64,
    /// For each step.
    slope: f64,
}

impl Climb {
    /// The steepest that ends with `series`.
    pub fn of(series: SeriesView) -> Option<Self> {
        let newest = |count: usize| series.values.len().checked_sub(count).map(|first| &series.values[first..]);
        let slopes = BLOCK_LENGTHS.into_iter().filter_map(|length| slope(newest(4 * length)?));
        let slope = slopes.reduce(f64::max)?;
        Some(Self { level: stats::mean(newest(2)?.iter().copied())? + slope / 2.0, slope })
    }

    /// Where it leads within `steps`.
    pub fn after(self, steps: usize) -> f64 {
        self.level + (self.slope * steps as f64).min(MOST_RISE * self.level)
    }
}

fn slope(values: &[f64]) -> Option<f64> {
    let length = values.len() / 4;
    let means: Vec<f64> =
        values.chunks(length).map(|block| stats::mean(block.iter().copied())).collect::<Option<_>>()?;
    let gaps = || means.windows(2).map(|pair| pair[1] - pair[0]);
    // A line has no second differences. Those of independent noise are 1.95 standard deviations on average.
    let noise = stats::mean(values.windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).abs()))? / 1.95;
    let least = gaps().fold(f64::INFINITY, f64::min);
    let is_steady = least > SIGNIFICANT * noise * (2.0 / length as f64).sqrt();
    is_steady.then(|| stats::quantile(gaps(), 0.5).map(|gap| gap.min(1.5 * least) / length as f64))?
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Series;

    fn climb(demand: impl Fn(f64) -> f64) -> Option<Climb> {
        let wobble = |index: i32| f64::from(index * 7 % 5 - 2);
        Climb::of(Series::new(0, 60, (0..60).map(|index| demand(index.into()) + wobble(index)).collect()).view())
    }

    #[test]
    fn a_ramp_is_carried_forward_and_a_step_is_not() {
        let ramp = climb(|minute| 100.0 + 20.0 * minute).unwrap();
        assert!((ramp.after(4) - 1360.0).abs() < 10.0, "{ramp:?}");
        assert_eq!(ramp.after(1000), 1.5 * ramp.level);
        for start in 20..60 {
            assert_eq!(climb(|minute| if minute < start.into() { 100.0 } else { 900.0 }), None, "{start}");
        }
    }
}
