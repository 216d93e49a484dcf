//! HBNN and LSTMD, which predict a distribution, and the point model that their paper compares them with.
//!
//! After Rossi, Visentin, Prestwich and Brown, "Bayesian Uncertainty Modelling for Cloud Workload Prediction".

mod network;
mod options;

use serde::{Deserialize, Serialize};

use self::network::Hybrid;
pub use self::options::Options;
use super::limits::storable_units;
use super::networks::{Distribution, Head, SPREAD_NAMES};
use super::predictor::Predictor;
use super::transform::{Transform, TransformOptions, extent};
use super::tuning::Tuning;
use super::window::{ScaledHistory, Window};
use crate::models::{Effort, FitError, Fitted, History, ModelKind, Prediction, Task};
use crate::nn::{Cell, Correlated};
use crate::tune::{Candidate, TrialRecord};

#[derive(Clone, Serialize, Deserialize)]
pub struct HbnnModel {
    predictor: Predictor<Hybrid>,
    /// The point model's fixed threshold, in the series' units.
    margin: Option<f64>,
}

pub fn fit(
    kind: ModelKind,
    options: &Options,
    history: &History,
    task: &Task,
    effort: &Effort,
) -> Result<HbnnModel, FitError> {
    let head = options.head(kind);
    let wanted =
        TransformOptions { plain: options.plain.then_some((-1.0, 1.0)), proportional: false, other_series: false };
    let transform = Transform::new(history, task, wanted);
    let first = Candidate::from([("length", 24.0), ("filters", 16.0), ("units", 16.0), ("batch", 64.0)]);
    let tuning = Tuning::new(history, effort, options.space(), options.search, first, options.work);

    let (kernel, dense_units) = (options.kernel(), options.dense_units(head));
    let mut predictor = tuning.run(|candidate| {
        let window = Window { transform: transform.clone(), task: *task, length: candidate.count("length"), path: 0 };
        let (filters, mut units) = (candidate.count("filters"), candidate.count("units"));
        // Only a full covariance can make this network too large.
        if head == Head::Full {
            let others = transform.side_inputs() + 1;
            units = units.min(Correlated::MOST_WEIGHTS / dense_units - others);
            units = storable_units(task, units, |units| {
                let convolution = (kernel * transform.channels() + 1) * filters;
                convolution + Cell::Lstm.parameters(filters, units) + ((units + others) * dense_units + 2).pow(2) / 2
            });
        }
        Hybrid { window, head, filters, kernel, units, dense_units }
    })?;
    tuning.finish(&mut predictor)?;
    let margin = options.threshold.zip(extent(history.target.values)).map(|(share, (low, high))| share * (high - low));
    Ok(HbnnModel { predictor, margin })
}

impl HbnnModel {
    /// The distribution predicted at the end of `history`, with the function that gives its values the series' units.
    fn distribution(&self, history: &History) -> Option<(Distribution, impl Fn(f64) -> f64)> {
        let design = Some(self.predictor.design()).filter(|design| design.head != Head::Point)?;
        let inputs = ScaledHistory::latest(&design.window, history)?;
        let (distribution, level) =
            (self.predictor.network.layers().distributions(&inputs).ok()?.pop()?.swap_remove(0), inputs.levels[0]);
        Some((distribution, move |output| design.window.transform.decode(level, output)))
    }
}

impl Fitted for HbnnModel {
    fn predict(&self, history: &History) -> Option<Prediction> {
        let prediction = self.predictor.predict(history)?;
        let fixed = self.margin.map(|margin| prediction.point + margin).filter(|upper| upper.is_finite());
        Some(Prediction { upper: prediction.upper.or(fixed), ..prediction })
    }

    fn refresh(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        self.predictor.fine_tune(history, fresh, effort)
    }

    fn describe(&self) -> String {
        let Hybrid { window, head, filters, units, dense_units, .. } = self.predictor.design();
        let dense = if matches!(head, Head::Diagonal | Head::Full) { "Bayesian" } else { "dense" };
        format!("{filters} filters, {units} LSTM units, {dense_units} {dense} units, {} samples", window.length)
    }

    fn trials(&self) -> &[TrialRecord] {
        &self.predictor.trials
    }

    fn facts(&self, history: &History) -> Vec<(&'static str, f64)> {
        let mut facts = self.predictor.facts();
        let spreads = self.predict(history).and_then(|prediction| prediction.spreads);
        facts.extend(SPREAD_NAMES.into_iter().zip(spreads.into_iter().flatten()));
        facts
    }

    fn bounds(&self, history: &History, confidences: &[f64]) -> Vec<f64> {
        let Some((distribution, decode)) = self.distribution(history) else { return Vec::new() };
        confidences.iter().map(|&confidence| decode(distribution.quantile(confidence))).collect()
    }
}
