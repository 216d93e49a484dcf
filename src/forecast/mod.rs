//! One metric's forecaster over time: fit, calibrate, adapt, detect drift, save and load.
//!
//! A [`Forecaster`] is fed samples and answers at once. All slow work leaves it as a [`TrainingJob`], which the caller
//! runs wherever it likes, and comes back as [`Trained`]. Until the first one does, the forecast is the last sample plus
//! a learned margin.

mod answers;
mod arrivals;
mod blend;
mod calibration;
mod climb;
mod cycles;
mod feedback;
mod filter;
mod forecaster;
mod horizons;
mod job;
mod learned;
mod outage;
mod peaks;
mod reach;
mod record;
mod samples;
mod settings;
mod spikes;
#[cfg(test)]
mod tests;

pub use answers::{EventPeak, Forecast, InputSummary, SearchSummary, Summary};
pub use arrivals::Arrivals;
pub use blend::Member;
pub use forecaster::Forecaster;
pub use horizons::{Horizon, Later};
pub use job::{Cause, Trained, TrainingJob};
pub use learned::Searches;
pub use settings::{Input, Settings};
