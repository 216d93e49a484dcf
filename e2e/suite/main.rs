//! End-to-end tests against a real cluster and a real Prometheus. `make e2e` runs them; see docs/testing.md.
//!
//! Tests start in the order of their names, which puts the longest, in `ahead`, first.

// A helper that cannot do its job should fail its test, as the test's own code would.
#![allow(clippy::unwrap_used, clippy::expect_used)]

mod ahead;
mod containers;
mod controller;
mod doctor;
mod duel;
mod feedback;
mod fleet;
mod guide;
mod harness;
mod install;
mod metrics_api;
mod neighbours;
mod queues;
mod scan;
mod soak;
mod sources;
mod upgrade;
