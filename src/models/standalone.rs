//! A model with all that is needed to use it on another trace: what `foresail train` writes and `foresail predict` reads.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::file::{self, FileError, LONGEST_HORIZON};
use super::threshold::learn_margins;
use super::{Effort, FitError, Goal, History, Model, ModelKind, ModelSpec, Task};
use crate::series::{Calendar, Column, Series, Trace, duration, format_time};

const LONGEST_STEP: i64 = 366 * duration::DAY;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Standalone {
    pub kind: ModelKind,
    pub task: Task,
    /// Seconds between samples.
    pub step: i64,
    pub column: String,
    /// The columns that the model reads beside it, in order.
    pub others: Vec<String>,
    /// An IANA name.
    time_zone: Option<String>,
    /// Added to a forecast that comes without a bound.
    margin: f64,
    pub model: Model,
}

/// Why a model has no forecast for a trace.
#[derive(Debug, thiserror::Error)]
pub enum PredictError {
    #[error(
        "the model was trained on samples {0} apart and these are {1} apart: use finer samples, or train with --step {1}"
    )]
    WrongStep(String, String),
    #[error("the model also reads the column {0:?}, which the trace lacks: add it, or train without it")]
    MissingColumn(String),
    #[error("the trace has too few known samples for this model ({0}): give it a longer one")]
    TooLittleHistory(String),
}

/// A forecast from the end of a trace, in its units.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Forecast {
    pub model: ModelKind,
    pub description: String,
    pub column: String,
    /// The time of the trace's last sample.
    pub made_at: String,
    /// The time of the predicted sample, or of the last one that a peak covers.
    pub timestamp: String,
    /// Whether this is the largest sample up to then.
    pub peak: bool,
    pub forecast: f64,
    pub upper: f64,
    pub confidence: f64,
    /// Every step up to the horizon, if the model predicts them all.
    pub path: Vec<f64>,
    pub outlook: Vec<Period>,
    pub facts: BTreeMap<&'static str, f64>,
}

/// The mean from the end of the period before.
#[derive(Debug, Serialize)]
pub struct Period {
    pub until: String,
    pub mean: f64,
}

impl Standalone {
    pub fn train(
        trace: &Trace,
        time_zone: TimeZone,
        spec: &ModelSpec,
        task: Task,
        effort: &Effort,
    ) -> Result<Self, FitError> {
        let step = trace.target.series.step;
        if step > LONGEST_STEP {
            return Err(FitError::BadOption("the samples are more than a year apart: use a shorter step".into()));
        }
        let columns = if spec.kind == ModelKind::Gru { &trace.others[..] } else { &[] };
        let others: Vec<&[f64]> = columns.iter().map(|column| &column.series.values[..]).collect();
        let calendar = Calendar { time_zone, ..Calendar::default() };
        let history = History { target: trace.target.series.view(), others: &others, calendar: &calendar };
        let model = super::fit(spec, &history, &task, effort)?;
        let margins =
            learn_margins(&history, task.goal, &[task.confidence], |known| Some(model.fitted().predict(known)?.point));
        Ok(Self {
            kind: spec.kind,
            task,
            step,
            column: trace.target.name.clone(),
            others: columns.iter().map(|column| column.name.clone()).collect(),
            time_zone: calendar.time_zone.iana_name().map(str::to_owned),
            margin: margins[0],
            model,
        })
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let stored: Self = file::decode(bytes)?;
        let possible =
            (1..=LONGEST_STEP).contains(&stored.step) && (1..=LONGEST_HORIZON).contains(&stored.task.goal.steps());
        possible.then_some(stored).ok_or_else(|| FileError::Damaged("its step or horizon is impossible".into()))
    }

    /// A column's samples at the model's step.
    fn on_grid<'a>(&self, column: &'a Column) -> Result<Cow<'a, Series>, PredictError> {
        match column.series.step {
            step if step == self.step => Ok(Cow::Borrowed(&column.series)),
            step if step < self.step => Ok(Cow::Owned(column.series.view().resample(self.step))),
            step => Err(PredictError::WrongStep(duration::format(self.step), duration::format(step))),
        }
    }

    /// Predicts `target`, reading the model's other columns by name from `columns`.
    pub fn predict(&self, target: &Column, columns: &[&Column]) -> Result<Forecast, PredictError> {
        let find = |name: &String| {
            let column = columns.iter().find(|column| column.name.eq_ignore_ascii_case(name));
            self.on_grid(column.ok_or_else(|| PredictError::MissingColumn(name.clone()))?)
        };
        let (series, others) = (self.on_grid(target)?, self.others.iter().map(find).collect::<Result<Vec<_>, _>>()?);
        let others: Vec<&[f64]> = others.iter().map(|series| &series.values[..]).collect();
        let time_zone = self.time_zone.as_deref().and_then(|name| TimeZone::get(name).ok()).unwrap_or(TimeZone::UTC);
        let history = History {
            target: series.view(),
            others: &others,
            calendar: &Calendar { time_zone, ..Calendar::default() },
        };
        let (model, now) = (self.model.fitted(), history.target.end() - self.step);
        let prediction = model.predict(&history).ok_or_else(|| PredictError::TooLittleHistory(model.describe()))?;
        let period = |(seconds, mean)| Period { until: format_time(now.saturating_add(seconds)), mean };
        Ok(Forecast {
            model: self.kind,
            description: model.describe(),
            column: target.name.clone(),
            made_at: format_time(now),
            timestamp: format_time(now + self.task.goal.steps() as i64 * self.step),
            peak: matches!(self.task.goal, Goal::Peak(_)),
            forecast: prediction.point,
            upper: prediction.upper.unwrap_or(prediction.point + self.margin),
            confidence: self.task.confidence,
            path: model.path(&history),
            outlook: model.outlook(&history).into_iter().map(period).collect(),
            facts: model.facts(&history).into_iter().collect(),
        })
    }
}
