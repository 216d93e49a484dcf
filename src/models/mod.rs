//! Forecasting models, behind one trait.
//!
//! [`fit`] turns a [`ModelSpec`] and a [`History`] into a [`Model`]. A model holds no samples: every prediction is
//! given the history to predict from, so it cannot see anything later.

pub mod auto;
pub mod baselines;
pub mod bayes;
mod catalog;
mod contract;
pub mod file;
pub mod levels;
pub mod neural;
pub mod packed;
pub mod sampling;
pub mod standalone;
pub mod threshold;

pub use catalog::{Model, ModelKind, ModelOptions, ModelSpec, fit, samples_needed};
pub use contract::{
    Effort, FitError, Fitted, Goal, History, InputUse, LATER_LEVELS, MemberPrediction, Prediction, Task,
};
