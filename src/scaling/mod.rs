//! Forecasts and the cost of a start in, a [`Decision`] out.
//!
//! Each metric, each schedule and each hold asks for a count to add up to or a count to keep, and the largest of each
//! is the plan. Its count then passes the user's limits: `behavior`, the minimum and the maximum.

mod asks;
mod backlog;
mod behavior;
mod decision;
mod growth;
mod levels;
mod plan;
mod policy;
mod scaler;
mod schedule;
mod sleep;
#[cfg(test)]
mod tests;
mod throughput;
mod window;

pub use backlog::{Backlog, Restraint};
pub use behavior::{Behavior, RateKind, RatePolicy, Rules, ScaleEvents, Select};
pub use decision::{Decision, Limit, MetricDecision, format_amount};
pub use growth::{Breach, Fullness};
pub use policy::{DEFAULT_HPA_TARGET, DEFAULT_START_COST, MetricInput, Policy, Target};
pub use scaler::{ROUNDING, Scaler, replicas_for};
pub use schedule::Schedule;
pub use window::Recommendations;
