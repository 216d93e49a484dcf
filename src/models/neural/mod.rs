//! The networks of the papers.
//!
//! They share one path. A `Transform` turns samples into numbers near 1, a `Window` says which of them a network sees and
//! predicts, and a `ScaledHistory` cuts batches. Each network is a `Design`; `Tuning` searches for the best one, and the
//! result is a `Predictor`. By default a network predicts the change from the recent level; its `plain` option gives
//! the paper's own form.
//!
//! The members of `auto` are built from the same `networks` and go through the same `training`, on inputs of their own.

pub mod attention;
mod budget;
mod design;
mod examples;
pub mod gru;
pub mod hbnn;
pub(super) mod limits;
pub mod lstm;
pub(super) mod networks;
mod predictor;
mod stack;
#[cfg(test)]
mod tests;
pub(super) mod training;
mod transform;
mod tuning;
mod window;

pub use limits::samples_needed;
