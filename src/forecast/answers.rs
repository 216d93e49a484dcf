//! What a forecaster tells its caller.

use serde::Serialize;

use super::{Horizon, Later, Member};
use crate::models::ModelKind;

/// The expected peak over the lead window.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Forecast {
    /// The time of the sample that it was made from.
    pub time: i64,
    pub point: f64,
    /// The calibrated bound.
    pub upper: f64,
    /// False while it is only the last sample plus a margin.
    pub trained: bool,
    /// Demand has collapsed, and `upper` is what may come back.
    pub outage: bool,
    /// Demand is far above anything seen and has not yet lasted, so it may be a fault of the metric.
    pub spike: bool,
    /// Demand is falling steeply, and has yet to show if it ends in an outage.
    pub falling: bool,
    pub later: Later,
    /// The height of a peak that the calendar expects within the window, or 0. It is no part of the bound.
    pub calendar_peak: f64,
    /// The largest event within the window. The bound is at least its demand.
    pub event: Option<EventPeak>,
    /// An event is about to begin, is under way or has only just ended, so this says nothing of ordinary times.
    pub extraordinary: bool,
}

/// What a user's event is expected to bring.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EventPeak {
    /// The place of the schedule that announces it.
    pub schedule: usize,
    pub factor: f64,
    pub demand: f64,
}

impl Forecast {
    /// Stands in for a missing one: it expects no demand within `seconds`, and rules none out.
    pub fn nothing(seconds: i64) -> Self {
        let horizon = Horizon { seconds, ..Horizon::default() };
        Self {
            later: Later { near: horizon, far: horizon, highest: f64::INFINITY, confidence: 0.95 },
            ..Self::default()
        }
    }
}

/// What there is to say about a forecaster.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// The model in use: `last` until one has been trained.
    pub model: ModelKind,
    /// Its hyperparameters.
    pub description: String,
    /// The weight of each member, if the model has several.
    pub members: Vec<Member>,
    pub trained_at: Option<i64>,
    /// The share of recent bounds that held.
    pub coverage: Option<f64>,
    pub samples_held: usize,
    /// Known samples that the chosen model needs.
    pub samples_needed: usize,
    pub outage_since: Option<i64>,
    /// Mean demand over consecutive periods of up to 16 hours, as (time at which the period ends, mean).
    pub outlook: Vec<(i64, f64)>,
    /// Present once networks have been tuned.
    pub search: Option<SearchSummary>,
    pub inputs: Vec<InputSummary>,
    /// The Bayesian network's epistemic and aleatoric spread in the latest forecast.
    pub spreads: Option<[f64; 2]>,
}

/// How far the search for hyperparameters has come.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SearchSummary {
    /// Candidates so far, and those of them that the Gaussian process chose.
    pub trials: u32,
    pub guided: u32,
    /// The best of the latest search, and its bound's loss over that of the last value with a margin.
    pub winner: String,
    pub loss: f64,
}

/// One of the other series that the model is offered.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct InputSummary {
    pub name: String,
    pub used: bool,
    /// The seconds by which it moves first, and the share of the validation error that it took away.
    #[serde(rename = "leadSeconds")]
    pub lead: Option<i64>,
    pub gain: Option<f64>,
    /// Its newest sample is unknown.
    pub missing: bool,
}
