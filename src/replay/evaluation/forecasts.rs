//! Fits a model and walks it through the test period.

use std::collections::BTreeMap;

use super::{BoundScore, Protocol};
use crate::models::threshold::{Threshold, learn_margins};
use crate::models::{self, Effort, FitError, Fitted, Goal, History, Model, ModelSpec, Prediction, Task};
use crate::series::{SeriesView, stats};

/// Moments of the test period at which the model is asked for its facts and its outlook.
const INSPECTIONS: usize = 200;

/// One test sample.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub time: i64,
    pub actual: f64,
    pub forecast: f64,
    pub upper: f64,
    /// The newest sample known when the forecast was made.
    pub last: f64,
}

/// What was predicted during the test period. Paths and outlooks come with the index at which they were made.
#[derive(Default)]
pub struct Walk {
    pub points: Vec<Point>,
    /// At the protocol's confidence, then at each of its levels that the bound can be had for.
    pub bounds: Vec<BoundScore>,
    pub paths: Vec<(usize, Vec<f64>)>,
    pub outlooks: Vec<(usize, Vec<(i64, f64)>)>,
    pub facts: BTreeMap<&'static str, f64>,
    pub fallbacks: usize,
    pub refreshes: usize,
}

pub struct Forecaster<'a> {
    model: Model,
    protocol: &'a Protocol,
    /// The protocol's confidence, then its levels.
    confidences: Vec<f64>,
    /// What is added to a forecast at each confidence, unless the model's own bounds are used.
    margins: Option<Vec<f64>>,
}

impl<'a> Forecaster<'a> {
    /// `span` is the distance from the lowest to the highest training sample.
    pub fn fit(
        spec: &ModelSpec,
        training: &History,
        protocol: &'a Protocol,
        span: f64,
        effort: &Effort,
    ) -> Result<Self, FitError> {
        let goal = Goal::Point(if protocol.recursive { 1 } else { protocol.horizon });
        let model = models::fit(spec, training, &Task::new(goal, protocol.confidence), effort)?;
        let confidences = [&[protocol.confidence], &protocol.levels[..]].concat();
        let mut forecaster = Self { model, protocol, confidences, margins: None };
        forecaster.margins = match protocol.threshold {
            Some(Threshold::Fixed(share)) => Some(vec![share * span]),
            None if forecaster.predict(training).is_some_and(|(next, _)| next.upper.is_some()) => None,
            Some(Threshold::Learned) | None => {
                let predict = |known: &History| Some(forecaster.predict(known)?.0.point);
                Some(learn_margins(training, Goal::Point(protocol.horizon), &forecaster.confidences, predict))
            }
        };
        Ok(forecaster)
    }

    pub fn model(&self) -> &dyn Fitted {
        self.model.fitted()
    }

    /// The forecasts of a one-step model up to the horizon, each made from those before it.
    fn feed_back(&self, known: &History) -> Option<Vec<f64>> {
        let mut values = known.target.values.to_vec();
        for _ in 0..self.protocol.horizon {
            let extended = History { target: SeriesView { values: &values, ..known.target }, ..*known };
            values.push(self.model().predict(&extended)?.point);
        }
        Some(values.split_off(known.target.len()))
    }

    /// The prediction, with the path to it where that comes free.
    fn predict(&self, known: &History) -> Option<(Prediction, Option<Vec<f64>>)> {
        let (prediction, path) = if self.protocol.recursive {
            let path = self.feed_back(known)?;
            (Prediction::new(*path.last()?, None), Some(path))
        } else {
            let prediction = self.model().predict(known)?;
            (prediction, (self.protocol.horizon == 1).then(|| vec![prediction.point]))
        };
        prediction.point.is_finite().then_some((prediction, path))
    }

    /// The bound at the first of the confidences, and at the others if they can be had.
    fn uppers(&self, known: &History, prediction: Prediction) -> Vec<f64> {
        match (&self.margins, prediction.upper) {
            (Some(margins), _) => margins.iter().map(|margin| prediction.point + margin).collect(),
            (None, Some(upper)) => [vec![upper], self.model().bounds(known, &self.protocol.levels)].concat(),
            (None, None) => vec![prediction.point; self.confidences.len()],
        }
    }

    /// Predicts every known sample of `history` from index `split` on.
    pub fn walk(mut self, history: &History, split: usize, effort: &Effort) -> Result<Walk, FitError> {
        let (series, horizon) = (history.target, self.protocol.horizon);
        let quiet = Effort { progress: &|_| (), ..*effort };
        let mut walk = Walk::default();
        let mut uppers: Vec<Vec<f64>> = Vec::new();
        let mut facts: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        let count = series.len() - split;
        for (done, index) in (split..series.len()).enumerate() {
            (effort.progress)(done as f64 / count as f64);
            let present = index - horizon;
            let known = history.first(present + 1);
            if let Some(every) = self.protocol.refresh_every.filter(|&every| done > 0 && done.is_multiple_of(every)) {
                self.model.fitted_mut().refresh(&known, every, &quiet)?;
                walk.refreshes += 1;
            }
            let actual = series.values[index];
            let Some(last) = known.target.known().next_back().filter(|_| actual.is_finite()) else { continue };
            let (prediction, path) = self.predict(&known).unwrap_or_else(|| {
                walk.fallbacks += 1;
                (Prediction::new(last, None), Some(Vec::new()))
            });
            let path = path.unwrap_or_else(|| self.model().path(&known));
            let bounds = self.uppers(&known, prediction);
            if walk.points.len().is_multiple_of(count.div_ceil(INSPECTIONS)) {
                self.model()
                    .facts(&known)
                    .into_iter()
                    .for_each(|(name, value)| facts.entry(name).or_default().push(value));
                walk.outlooks.push((present, self.model().outlook(&known)));
            }
            walk.points.push(Point {
                time: series.time_at(index),
                actual,
                forecast: prediction.point,
                upper: bounds[0],
                last,
            });
            walk.paths.extend((path.len() == horizon).then_some((present, path)));
            uppers.push(bounds);
        }
        let score = |(level, &confidence): (usize, &f64)| {
            let pairs =
                walk.points.iter().zip(&uppers).map(|(point, bounds)| Some((point.actual, *bounds.get(level)?)));
            let threshold = self.margins.as_ref().and_then(|margins| margins.get(level).copied());
            BoundScore::of(confidence, threshold, &pairs.collect::<Option<Vec<_>>>()?)
        };
        walk.bounds = self.confidences.iter().enumerate().map_while(score).collect();
        walk.facts = facts.into_iter().filter_map(|(name, values)| Some((name, stats::mean(values)?))).collect();
        Ok(walk)
    }
}
