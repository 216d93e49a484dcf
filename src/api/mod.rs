//! The resource types, their schemas, and their translation to the settings of the forecasting and scaling code.
//!
//! A field's doc comment is its description in `kubectl explain` and in `docs/fields.md`.

mod behavior;
mod crd;
mod error;
mod event;
pub mod journal;
pub mod limits;
mod model;
pub mod pause;
mod quantity;
mod queue;
mod reference;
mod resolve;
mod rules;
mod span;
mod spec;
pub mod status;
#[cfg(test)]
mod tests;
pub mod yaml;

pub use crd::{definitions, missing_fields};
pub use error::SpecError;
pub use event::{DemandEvent, DemandEventSpec};
pub use model::{ForecastModel, ForecastModelSpec, model_name};
pub use quantity::parse_quantity;
pub use queue::QueueSpec;
pub use reference::reference;
pub use resolve::is_label_name;
pub use span::Span;
pub use spec::{MetricSpec, Mode, TargetRef, WorkloadForecast, WorkloadForecastSpec};
pub use status::WorkloadForecastStatus;

/// The group and version of the resources.
pub const API_VERSION: &str = "foresail.dev/v1alpha1";

/// Each new value of this annotation on a WorkloadForecast starts one search.
pub const RETRAIN_ANNOTATION: &str = "foresail.dev/retrain";
