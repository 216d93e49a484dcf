//! The settings of `hbnn` and `lstmd`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::models::neural::limits::{Limits, choices};
use crate::models::neural::networks::Head;
use crate::models::{FitError, ModelKind};
use crate::tune::{Space, Strategy};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Output {
    Gaussian,
    Point,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Covariance {
    Diagonal,
    Full,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(inline)]
pub struct Options {
    /// What is predicted: a gaussian, or a point. The point model has no Bayesian layer, and a threshold gives its bound.
    pub output: Output,
    /// The point model's bound is its forecast plus this share of the history's range, from 0 to 10. By default the
    /// threshold is learned from its errors.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 10.0))]
    pub threshold: Option<f64>,
    /// The covariance of the Bayesian layer's weights: diagonal, or full as in the paper, which is slower and larger.
    pub covariance: Covariance,
    /// How hyperparameters are searched: bayesian, random or grid.
    pub search: Strategy,
    /// Samples that the network reads, from 1 to 1024. Searched up to the paper's 144 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub length: Option<u16>,
    /// Filters of the convolution, from 1 to 64. Searched from 8 to 32 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 64))]
    pub filters: Option<u16>,
    /// Samples that each filter spans, from 1 to 16. By default 5.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 16))]
    pub kernel: Option<u16>,
    /// Units of the LSTM, from 1 to 64. Searched from 8 to 32 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 64))]
    pub units: Option<u16>,
    /// Units of the dense or Bayesian layer, from 1 to 64. By default 32, or 8 with a full covariance.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 64))]
    pub dense_units: Option<u16>,
    /// Examples in a training step, from 1 to 1024. Searched from 32 to 128 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<u32>", range(min = 1, max = 1024))]
    pub batch: Option<u16>,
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
            output: Output::Gaussian,
            threshold: None,
            covariance: Covariance::Diagonal,
            search: Strategy::Bayesian,
            length: None,
            filters: None,
            kernel: None,
            units: None,
            dense_units: None,
            batch: None,
            plain: false,
            work: 1.0,
        }
    }
}

impl Options {
    /// The last layers of the model `kind`.
    pub fn head(&self, kind: ModelKind) -> Head {
        match (self.output, kind, self.covariance) {
            (Output::Point, ..) => Head::Point,
            (_, ModelKind::Lstmd, _) => Head::Gaussian,
            (.., Covariance::Diagonal) => Head::Diagonal,
            (.., Covariance::Full) => Head::Full,
        }
    }

    pub fn space(&self) -> Space {
        Space::default()
            .choice("length", choices(self.length, &[12, 24, 48, 72, 144]))
            .choice("filters", choices(self.filters, &[8, 16, 32]))
            .choice("units", choices(self.units, &[8, 16, 32]))
            .choice("batch", choices(self.batch, &[32, 64, 128]))
    }

    pub fn kernel(&self) -> usize {
        self.kernel.map_or(5, usize::from)
    }

    pub fn dense_units(&self, head: Head) -> usize {
        self.dense_units.map_or(if head == Head::Full { 8 } else { 32 }, usize::from)
    }

    pub fn check(&self) -> Result<(), FitError> {
        let limits = Limits("hbnn");
        limits.within("threshold", self.threshold, 0.0..=10.0)?;
        limits.within("length", self.length, 1..=1024)?;
        limits.within("filters", self.filters, 1..=64)?;
        limits.within("kernel", self.kernel, 1..=16)?;
        limits.within("units", self.units, 1..=64)?;
        limits.within("denseUnits", self.dense_units, 1..=64)?;
        limits.within("batch", self.batch, 1..=1024)?;
        if self.threshold.is_some() && self.output != Output::Point {
            return limits.refuse("threshold is only for the point model: remove it, or set output to point");
        }
        if self.covariance == Covariance::Full && self.dense_units > Some(16) {
            return limits.refuse("denseUnits is too large for a full covariance: set it to at most 16");
        }
        limits.work(self.work)
    }
}
