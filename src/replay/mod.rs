//! The simulated service that drives the controller, its rivals, and error measures.
//!
//! Load here is demand divided by what one replica serves, so a load of 3.2 needs four ready replicas.

pub mod backtest;
mod comparison;
mod demo;
mod driver;
pub mod evaluation;
mod hindsight;
mod hpa;
mod keda;
mod pods;
mod rehearsal;
mod rivals;
mod service;
#[cfg(test)]
pub mod tests;
mod waiting;

pub use comparison::{Actual, Comparison};
pub use demo::{DEMO_PER_REPLICA, demo_trace};
pub use hindsight::HpaSetting;
pub use pods::Tally;
pub use rehearsal::Rehearsal;
pub use waiting::VERY_LATE;
