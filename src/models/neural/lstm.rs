//! LoadDynamics: a stacked LSTM whose history length, units, layers and batch size are tuned for each workload.
//!
//! After Jayakumar, Lee, Kim and Wang, "A Self-Optimized Generic Workload Prediction Framework for Cloud Computing".

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::limits::Limits;
use super::predictor::Predictor;
use super::stack::Stack;
use super::transform::{Transform, TransformOptions};
use super::tuning::{Measure, Tuning};
use super::window::Window;
use crate::models::sampling::spread_over;
use crate::models::{Effort, FitError, Fitted, Goal, History, Prediction, Task};
use crate::nn::Cell;
use crate::tune::{Candidate, Space, Strategy, TrialRecord};

/// Below so many samples the paper searches a smaller space.
const SHORT_HISTORY: usize = 500;
/// Enough forecasts to place a median.
const MOST_RATIOS: usize = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(inline)]
pub struct Options {
    /// How hyperparameters are searched: bayesian, random or grid.
    pub search: Strategy,
    /// Samples that the network reads, from 1 to 1024. Searched by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub length: Option<u16>,
    /// Units in each layer, from 1 to 128. Searched by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 128))]
    pub units: Option<u16>,
    /// LSTM layers, from 1 to 5. Searched by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 5))]
    pub layers: Option<u16>,
    /// Examples in a training step, from 1 to 1024. Searched by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub batch: Option<u16>,
    /// The longest length to search, from 1 to 1024. By default 128 for scaling, and otherwise the paper's 512.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub max_length: Option<u16>,
    /// The most units to search, from 1 to 128. By default 32 for scaling, and otherwise the paper's 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 128))]
    pub max_units: Option<u16>,
    /// The most layers to search, from 1 to 5. By default 2 for scaling, and otherwise the paper's 5.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 5))]
    pub max_layers: Option<u16>,
    /// The largest batch to search, from 1 to 1024. By default 128 for scaling, and otherwise the paper's 1024.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub max_batch: Option<u16>,
    /// Use the paper's own form, which reads and predicts min-max scaled samples. By default the network predicts the
    /// change from the recent level and also knows the time of day, which is usually more accurate.
    pub plain: bool,
    /// How long each candidate trains, as a multiple of the usual, from 0.01 to 100.
    #[schemars(range(min = 0.01, max = 100.0))]
    pub work: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            search: Strategy::Bayesian,
            length: None,
            units: None,
            layers: None,
            batch: None,
            max_length: None,
            max_units: None,
            max_layers: None,
            max_batch: None,
            plain: false,
            work: 1.0,
        }
    }
}

impl Options {
    pub fn check(&self) -> Result<(), FitError> {
        let limits = Limits("lstm");
        limits.within("length", self.length, 1..=1024)?;
        limits.within("units", self.units, 1..=128)?;
        limits.within("layers", self.layers, 1..=5)?;
        limits.within("batch", self.batch, 1..=1024)?;
        limits.within("maxLength", self.max_length, 1..=1024)?;
        limits.within("maxUnits", self.max_units, 1..=128)?;
        limits.within("maxLayers", self.max_layers, 1..=5)?;
        limits.within("maxBatch", self.max_batch, 1..=1024)?;
        limits.work(self.work)
    }

    pub fn space(&self, goal: Goal, samples: usize) -> Space {
        // Scaling has few trials, so it leaves out the corners of the paper's space that seldom win.
        let [length, units, layers, batch] = match goal {
            Goal::Peak(_) => [(8, 128), (8, 32), (1, 2), (32, 128)],
            Goal::Point(_) if samples < SHORT_HISTORY => [(1, 100), (1, 50), (1, 5), (8, 128)],
            Goal::Point(_) => [(1, 512), (1, 100), (1, 5), (16, 1024)],
        };
        let dimensions = [
            ("length", self.length, self.max_length, (length.0, length.1.min(samples / 2))),
            ("units", self.units, self.max_units, units),
            ("layers", self.layers, self.max_layers, layers),
            ("batch", self.batch, self.max_batch, batch),
        ];
        dimensions.into_iter().fold(Space::default(), |space, (name, fixed, most, (low, high))| {
            let high = fixed.or(most).map_or(high, usize::from);
            space.log_integer(name, fixed.map_or(low.min(high), usize::from), high)
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LstmModel {
    predictor: Predictor<Stack>,
    /// Multiplies the network's point forecast.
    factor: f64,
}

pub fn fit(options: &Options, history: &History, task: &Task, effort: &Effort) -> Result<LstmModel, FitError> {
    let wanted =
        TransformOptions { plain: options.plain.then_some((0.0, 1.0)), proportional: true, other_series: false };
    let transform = Transform::new(history, task, wanted);
    let space = options.space(task.goal, history.target.known().count());
    let first = Candidate::from([("length", 32.0), ("units", 16.0), ("layers", 1.0), ("batch", 64.0)]);
    let usual = Tuning::new(history, effort, space, options.search, first, options.work);
    // With 80% of a trace as the history, this is the paper's 60/20/20 split.
    let tuning = Tuning { validation_share: 0.25, measure: Measure::Percentage, ..usual };
    let mut predictor = tuning.run(|candidate| {
        let window = Window { transform: transform.clone(), task: *task, length: candidate.count("length"), path: 0 };
        Stack::new(window, Cell::Lstm, candidate.count("layers"), candidate.count("units"))
    })?;
    tuning.finish(&mut predictor)?;
    let values = history.target.values;
    let ratio = |present: usize| {
        Some(task.goal.outcome(values, present)? / predictor.predict(&history.first(present + 1))?.point)
    };
    let factor = match task.goal {
        Goal::Point(_) if !options.plain => {
            least_percentage_factor(spread_over(0..values.len(), MOST_RATIOS).filter_map(ratio))
        }
        _ => 1.0,
    };
    Ok(LstmModel { predictor, factor })
}

/// The factor on the forecasts that gives the least percentage error, from the `ratios` of outcome to forecast.
///
/// The paper selects by that error but trains on the squared one, whose best forecast is higher: too high a forecast
/// can be wrong by any percentage, too low a one by at most 100. The answer is the median weighted by 1 / ratio.
fn least_percentage_factor(ratios: impl Iterator<Item = f64>) -> f64 {
    // Samples near zero would have all the weight.
    let mut ratios: Vec<f64> = ratios.filter(|ratio| (0.25..4.0).contains(ratio)).collect();
    ratios.sort_by(f64::total_cmp);
    let mut left = ratios.iter().map(|ratio| ratio.recip()).sum::<f64>() / 2.0;
    for ratio in ratios {
        left -= ratio.recip();
        if left <= 0.0 {
            return ratio;
        }
    }
    1.0
}

impl Fitted for LstmModel {
    fn predict(&self, history: &History) -> Option<Prediction> {
        let prediction = self.predictor.predict(history)?;
        Some(Prediction { point: prediction.point * self.factor, ..prediction })
            .filter(|scaled| scaled.point.is_finite())
    }

    fn refresh(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        self.predictor.fine_tune(history, fresh, effort)
    }

    fn describe(&self) -> String {
        format!("{}, batches of {}", self.predictor.design().describe(), self.predictor.batch)
    }

    fn trials(&self) -> &[TrialRecord] {
        &self.predictor.trials
    }

    fn facts(&self, _: &History) -> Vec<(&'static str, f64)> {
        [self.predictor.facts(), vec![("multiplier", self.factor)]].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_other_factor_has_a_lower_percentage_error() {
        let ratios = [0.5, 0.7, 0.8, 1.0, 1.3, 1.6, 2.0];
        let error = |factor: f64| ratios.iter().map(|ratio| (factor / ratio - 1.0).abs()).sum::<f64>();
        let found = least_percentage_factor(ratios.into_iter().chain([0.0, f64::NAN]));
        assert!((1..300).all(|percent| error(found) <= error(f64::from(percent) / 100.0)), "{found}");
    }

    #[test]
    fn the_default_space_reaches_the_papers_limits_and_options_narrow_it() {
        let largest = |options: Options| {
            let space = options.space(Goal::Point(1), 5000);
            let first = [Candidate::from([("length", 1e4), ("units", 1e4), ("layers", 1e4), ("batch", 1e4)])];
            let Effort { cancel, progress, .. } = Effort::new(0, 1);
            let search = crate::tune::Search {
                space: &space,
                strategy: options.search,
                trials: 1,
                threads: 1,
                seed: 0,
                cancel,
                progress,
                first: &first,
                earlier: None,
            };
            let candidate = search.run(|_| Ok::<_, String>((0.0, ()))).unwrap().trials.remove(0).candidate;
            ["length", "units", "layers", "batch"].map(|name| candidate.count(name))
        };
        assert_eq!(largest(Options::default()), [512, 100, 5, 1024]);
        assert_eq!(largest(Options { length: Some(7), max_batch: Some(8), ..Options::default() }), [7, 100, 5, 8]);
    }
}
