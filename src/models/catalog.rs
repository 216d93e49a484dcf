//! The list of models: their names, their options, and the one place that turns a name into a fitted model.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::neural::{self, attention, gru, hbnn, lstm};
use super::{Effort, FitError, Fitted, History, MemberPrediction, Task, auto, baselines, bayes};

/// The forecasting model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ModelKind {
    /// Tuned networks and simple rules with seasonal inputs, weighted by recent loss
    #[default]
    Auto,
    /// LoadDynamics: a stacked LSTM tuned by Bayesian optimisation
    Lstm,
    /// Conv1D, LSTM and a Bayesian dense layer, with a Gaussian output
    Hbnn,
    /// The same as hbnn with a plain dense layer
    Lstmd,
    /// An LSTM encoder-decoder with attention
    Attention,
    /// A pruned GRU over several series
    Gru,
    /// A Bayes classifier of mean load
    Bayes,
    /// The last sample
    Last,
    /// The same time one period ago
    Seasonal,
    /// A simple moving average
    Sma,
    /// A linearly weighted moving average
    Wma,
    /// An exponential moving average
    Ema,
    /// An autoregression
    Ar,
    /// The most frequent load level
    Prior,
}

impl ModelKind {
    /// Whether it is one of the simple rules, which are fitted in moments.
    pub fn is_baseline(self) -> bool {
        matches!(self, Self::Last | Self::Seasonal | Self::Sma | Self::Wma | Self::Ema | Self::Ar | Self::Prior)
    }
}

impl fmt::Display for ModelKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Each model's own settings. Only those of the chosen model are used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ModelOptions {
    /// Settings of the `auto` model.
    #[serde(skip_serializing_if = "is_default")]
    pub auto: auto::Options,
    /// Settings of the `lstm` model.
    #[serde(skip_serializing_if = "is_default")]
    pub lstm: lstm::Options,
    /// Settings of the `hbnn` and `lstmd` models.
    #[serde(skip_serializing_if = "is_default")]
    pub hbnn: hbnn::Options,
    /// Settings of the `attention` model.
    #[serde(skip_serializing_if = "is_default")]
    pub attention: attention::Options,
    /// Settings of the `gru` model.
    #[serde(skip_serializing_if = "is_default")]
    pub gru: gru::Options,
    /// Settings of the `bayes` model.
    #[serde(skip_serializing_if = "is_default")]
    pub bayes: bayes::Options,
    /// Settings of the `seasonal`, `sma`, `wma`, `ema`, `ar` and `prior` models.
    #[serde(skip_serializing_if = "is_default")]
    pub baseline: baselines::Options,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A model to fit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModelSpec {
    pub kind: ModelKind,
    #[serde(default)]
    pub options: ModelOptions,
}

impl ModelSpec {
    /// `kind` with its default options.
    pub fn new(kind: ModelKind) -> Self {
        Self { kind, options: ModelOptions::default() }
    }

    /// The networks that it tunes.
    pub fn networks(&self) -> usize {
        match self.kind {
            ModelKind::Auto => self.options.auto.networks().count(),
            kind => usize::from(!kind.is_baseline() && kind != ModelKind::Bayes),
        }
    }

    /// Whether the model reads [`History::others`] when it scales, so that they are worth keeping.
    pub fn reads_inputs(&self) -> bool {
        self.kind == ModelKind::Gru || self.recipe(usize::MAX).is_some()
    }

    /// The networks that it has on `auto`'s inputs when it scales. The papers' plain forms, and the point model that
    /// HBNN is compared with, stay as they are.
    fn recipe(&self, samples: usize) -> Option<auto::Recipe> {
        let ModelOptions { auto, lstm, hbnn, .. } = &self.options;
        match self.kind {
            ModelKind::Auto => auto::Recipe::ensemble(auto),
            ModelKind::Lstm => auto::Recipe::lstm(lstm, samples),
            ModelKind::Hbnn | ModelKind::Lstmd => auto::Recipe::hybrid(self.kind, hbnn),
            _ => None,
        }
    }

    /// Refuses options that are out of range, before any work is done.
    pub fn check(&self) -> Result<(), FitError> {
        let options = &self.options;
        options.auto.check()?;
        options.lstm.check()?;
        options.hbnn.check()?;
        options.attention.check()?;
        options.gru.check()?;
        options.bayes.check()?;
        options.baseline.check()
    }
}

/// A fitted model of any kind, in the form that is stored. Reading one checks it, so a `Model` is always usable.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Also an `lstm`, `hbnn` or `lstmd` that scales, as an ensemble of one.
    Auto(Box<auto::Auto>),
    Lstm(Box<lstm::LstmModel>),
    Hbnn(Box<hbnn::HbnnModel>),
    Attention(Box<attention::AttentionModel>),
    Gru(Box<gru::GruModel>),
    Bayes(Box<bayes::BayesModel>),
    Baseline(Box<baselines::Baseline>),
}

impl Model {
    pub fn fitted(&self) -> &dyn Fitted {
        match self {
            Self::Auto(model) => model.as_ref(),
            Self::Lstm(model) => model.as_ref(),
            Self::Hbnn(model) => model.as_ref(),
            Self::Attention(model) => model.as_ref(),
            Self::Gru(model) => model.as_ref(),
            Self::Bayes(model) => model.as_ref(),
            Self::Baseline(model) => model.as_ref(),
        }
    }

    /// The predictions that make up this model's: one, unless it is an ensemble.
    pub fn member_predictions(&self, history: &History) -> Vec<MemberPrediction> {
        match self {
            Self::Auto(model) => model.member_predictions(history),
            _ => {
                vec![MemberPrediction { name: "model", prior_weight: 1.0, prediction: self.fitted().predict(history) }]
            }
        }
    }

    /// Drops the record of its trials, once a logbook has them.
    pub fn forget_trials(&mut self) {
        if let Self::Auto(model) = self {
            model.trials = Vec::new();
        }
    }

    pub fn fitted_mut(&mut self) -> &mut dyn Fitted {
        match self {
            Self::Auto(model) => model.as_mut(),
            Self::Lstm(model) => model.as_mut(),
            Self::Hbnn(model) => model.as_mut(),
            Self::Attention(model) => model.as_mut(),
            Self::Gru(model) => model.as_mut(),
            Self::Bayes(model) => model.as_mut(),
            Self::Baseline(model) => model.as_mut(),
        }
    }
}

/// The fewest known samples that [`fit`] accepts.
pub fn samples_needed(spec: &ModelSpec, task: &Task) -> usize {
    match spec.kind {
        ModelKind::Auto => auto::samples_needed(task),
        ModelKind::Bayes => bayes::samples_needed(&spec.options.bayes, task),
        // With too few samples for its own rule, a baseline repeats the last.
        kind if kind.is_baseline() => 1,
        _ => neural::samples_needed(task),
    }
}

/// Tunes and trains a model on all of `history`.
pub fn fit(spec: &ModelSpec, history: &History, task: &Task, effort: &Effort) -> Result<Model, FitError> {
    spec.check()?;
    let (needed, held) = (samples_needed(spec, task), history.target.known().count());
    if held < needed {
        return Err(FitError::TooLittleHistory { needed, held });
    }
    let options = &spec.options;
    if let Some(recipe) = spec.recipe(held).filter(|_| task.later.is_some() && spec.kind != ModelKind::Auto) {
        return Ok(Model::Auto(auto::fit_alone(&recipe, history, task, effort)?.into()));
    }
    Ok(match spec.kind {
        ModelKind::Auto => Model::Auto(auto::fit(&options.auto, history, task, effort)?.into()),
        ModelKind::Lstm => Model::Lstm(lstm::fit(&options.lstm, history, task, effort)?.into()),
        kind @ (ModelKind::Hbnn | ModelKind::Lstmd) => {
            Model::Hbnn(hbnn::fit(kind, &options.hbnn, history, task, effort)?.into())
        }
        ModelKind::Attention => Model::Attention(attention::fit(&options.attention, history, task, effort)?.into()),
        ModelKind::Gru => Model::Gru(gru::fit(&options.gru, history, task, effort)?.into()),
        ModelKind::Bayes => Model::Bayes(bayes::fit(&options.bayes, history, task, effort)?.into()),
        kind => Model::Baseline(baselines::fit(kind, &options.baseline, history, task)?.into()),
    })
}
