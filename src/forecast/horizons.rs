//! Forecasts for the windows beyond the bound's, which reach past the lead time and the cost of a start.
//!
//! Every forecast has them. A network gives them in the same pass as its bound. Any other model gets them from how far
//! the peaks of those windows lately lay above its forecast.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::reach::Reach;
use super::record::Record;
use crate::models::auto::HorizonModel;
use crate::models::{Effort, FitError, History};
use crate::series::duration::DAY;
use crate::series::{SeriesView, stats};

/// The latest forecasts whose errors count, and the fewest that will do.
const ERRORS: usize = 240;
const FEWEST_ERRORS: usize = 10;
/// The errors of some hours ago count for at most so many times what the newest ones show, and so not in the fall after a rise.
const NEWEST_ERRORS: usize = 30;
const ABOVE_NEWEST: f64 = 2.0;
/// The quantile of those that is taken for the high. They are few and overlap, so it lies above the one that is meant.
const HIGH: f64 = 0.9;

/// The peak from now until some time after the bound's window.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Horizon {
    /// The length of its window.
    pub seconds: i64,
    pub median: f64,
    /// What it stays below four times in five.
    pub high: f64,
}

/// What lies beyond the bound's window.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Later {
    pub near: Horizon,
    pub far: Horizon,
    /// The highest sample of the recent days.
    pub highest: f64,
    /// That of the bound.
    pub confidence: f64,
}

impl Later {
    /// What follows from a forecast's `point` and `upper` bound alone.
    pub(super) fn level_with(point: f64, upper: f64, settings: &Settings) -> Self {
        let [near, far] = (settings.further_windows()).map(|steps| Horizon {
            seconds: steps as i64 * settings.step,
            median: point,
            high: upper,
        });
        Self { near, far, highest: f64::INFINITY, confidence: settings.confidence }
    }

    /// From a model's median and high for each of `windows`, which are in steps of `step` seconds.
    pub(super) fn of_model(
        peaks: [[f64; 2]; 2],
        windows: [usize; 2],
        step: i64,
        reach: &Reach,
        confidence: f64,
    ) -> Self {
        let [near, far] = [0, 1].map(|at| {
            let [median, high] = peaks[at].map(|peak| peak.min(reach.most(windows[at], confidence)).max(0.0));
            Horizon { seconds: windows[at] as i64 * step, median: median.min(high), high }
        });
        Self { near, far, highest: reach.highest, confidence }
    }

    /// Corrects [`Self::level_with`] by the `record` of the forecasts that were made of `series`.
    pub(super) fn with_errors(self, record: &Record, series: SeriesView, settings: &Settings, reach: &Reach) -> Self {
        let own = settings.task().goal.steps();
        let [near, far] = [self.near, self.far].map(|horizon| {
            let steps = (horizon.seconds / series.step) as usize;
            let errors = record.newest_first().filter_map(|outcome| {
                let after = series.count_before(outcome.time + 1);
                let peak = |steps| stats::peak(series.values.get(after..after + steps).filter(|_| after > 0)?);
                Some(f64::from(outcome.error) + peak(steps)? - peak(own)?)
            });
            let errors: Vec<f64> = if steps > own { errors.take(ERRORS).collect() } else { Vec::new() };
            let peak = |level| {
                let [all, newest] =
                    [ERRORS, NEWEST_ERRORS].map(|count| stats::quantile(errors.iter().take(count).copied(), level));
                let error = all?.min(ABOVE_NEWEST * newest?).max(0.0);
                (errors.len() >= FEWEST_ERRORS)
                    .then(|| (horizon.median + error).min(reach.most(steps, self.confidence)))
            };
            peak(0.5).zip(peak(HIGH)).map_or(horizon, |(median, high)| Horizon { median, high, ..horizon })
        });
        Self { near, far, highest: reach.highest, ..self }
    }

    /// Until a whole day has been seen, any hour may bring what none before it did. So the highs get up to half
    /// of another `spread`, the less the longer `series` is.
    pub(super) fn for_the_first_day(self, series: SeriesView, spread: f64) -> Self {
        let day = (DAY / series.step).max(1) as usize;
        let unseen = 1.0 - series.known().take(day).count() as f64 / day as f64;
        let [near, far] = [self.near, self.far].map(|it| Horizon { high: it.high + unseen * spread / 2.0, ..it });
        Self { near, far, ..self }
    }
}

/// Forests for the two windows, of a model that has trees.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HorizonModels([HorizonModel; 2]);

impl HorizonModels {
    /// `None` if the history is too short.
    pub fn fit(settings: &Settings, history: &History, effort: &Effort) -> Result<Option<Self>, FitError> {
        let fit = |steps| HorizonModel::fit(&settings.model.options.auto, history, steps, effort);
        let [near, far] = settings.further_windows().map(fit);
        Ok(near?.zip(far?).map(|(near, far)| Self([near, far])))
    }

    pub fn windows(&self) -> [usize; 2] {
        self.0.each_ref().map(HorizonModel::steps)
    }

    pub(super) fn predict(&self, history: &History) -> Option<[[f64; 2]; 2]> {
        Some([self.0[0].predict(history)?, self.0[1].predict(history)?])
    }
}
