//! The most that can reasonably be expected of the coming samples, whatever a model says.
//!
//! Margins are learned in units of the recent noise, which knows no limit: after a burst they can reach several times
//! anything that was ever seen.

use super::climb::Climb;
use crate::series::SeriesView;
use crate::series::duration::DAY;

/// A week, and a day to spare.
const RECENT: i64 = 8 * DAY;
/// Known samples below which the highest says too little.
const FEWEST_SAMPLES: usize = 240;
/// The share by which a bound at 95% confidence may exceed the highest sample, or where a climb leads.
const ABOVE_HIGHEST: f64 = 0.05;

/// What limits a forecast that is made at the end of a series.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The highest recent sample. Infinite while there are too few.
    pub highest: f64,
    pub climb: Option<Climb>,
}

impl Reach {
    pub fn of(series: SeriesView) -> Self {
        let recent = series.slice(series.count_before(series.end() - RECENT)..usize::MAX);
        let enough = recent.known().nth(FEWEST_SAMPLES - 1).is_some();
        let highest = if enough { highest(recent.values) } else { f64::INFINITY };
        Self { highest, climb: Climb::of(series) }
    }

    /// For the bound on the peak of the next `steps` samples.
    pub fn most(&self, steps: usize, confidence: f64) -> f64 {
        let furthest = self.climb.map_or(self.highest, |climb| climb.after(steps).max(self.highest));
        furthest * (1.0 + ABOVE_HIGHEST * (0.05 / (1.0 - confidence)).max(1.0))
    }
}

/// Of the known values, and at least 0. This runs over a week at every sample, so it keeps eight maxima side by side.
fn highest(values: &[f64]) -> f64 {
    let higher = |held: f64, &value: &f64| if value > held { value } else { held };
    let (eights, rest) = values.as_chunks::<8>();
    let lanes = eights.iter().fold([0.0; 8], |lanes, next| std::array::from_fn(|at| higher(lanes[at], &next[at])));
    lanes.iter().chain(rest).fold(0.0, higher)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Series;

    fn most_after(last: &[f64]) -> f64 {
        let values = [&[1000.0], &[100.0; 300][..], last].concat();
        Reach::of(Series::new(0, 60, values).view()).most(4, 0.95)
    }

    #[test]
    fn a_ramp_may_pass_the_highest_sample_and_a_jump_may_not() {
        assert_eq!(most_after(&[900.0]), 1050.0);
        assert_eq!(most_after(&[200.0, 300.0, 400.0, 500.0, 600.0, 700.0, 800.0, 900.0]), 1365.0);
    }

    #[test]
    fn a_short_history_sets_no_limit() {
        assert_eq!(Reach::of(Series::new(0, 60, vec![1.0; 100]).view()).most(4, 0.95), f64::INFINITY);
    }
}
