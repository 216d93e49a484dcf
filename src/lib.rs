//! foresail scales a Kubernetes workload before its load arrives.
//!
//! The crate is an application: [`run`] is its whole interface. Each module imports only from the groups before its own,
//! and down to `scan` none of them uses kube, tokio, a clock or unseeded random numbers.

mod series;

mod nn;
mod tune;

mod models;

mod forecast;

mod scaling;

mod control;

mod replay;

mod scan;

mod api;

mod prometheus;
mod report;

mod cluster;

mod operator;

mod cli;

#[doc(hidden)]
pub mod unstable;

pub use cli::run;
