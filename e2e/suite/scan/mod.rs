//! `foresail scan`, on real objects whose past is made up and loaded into a real Prometheus.

pub mod access;
mod alone;
pub mod past;
pub mod workloads;
