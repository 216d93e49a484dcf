//! The real loop: what Prometheus reports depends on the pods that the operator asked for.
//!
//! The pods are real and idle. The [`rig`] works out what they would serve and use, so the tests need no real CPU.

mod alone;
mod calendar;
mod capacity;
mod clusters;
mod comparison;
mod memory;
mod networks;
mod readiness;
mod rig;
mod scrapes;
mod start_up;
mod surge;
mod warnings;
