//! The Prometheus query client.
//!
//! The cluster's administrator names [`Sources`]; a tenant's namespace gets a [`Client`] for one of them. An answer is
//! a known number or a [`QueryError`] that says why there is none: nothing unknown is ever read as zero. Only `query`
//! and `query_range` are called, so that Thanos, Mimir and VictoriaMetrics serve as well.

mod checks;
mod client;
mod config;
mod connection;
mod demand;
mod error;
mod figures;
mod own_metrics;
pub mod promql;
mod queries;
mod queue;
mod range;
mod readings;
mod records;
mod relay;
mod scheme;
mod sources;
mod strain;
#[cfg(test)]
mod tests;

pub use checks::{Division, Flaw, Residents};
pub use client::{Client, MAX_ANSWER_MIB};
pub use config::{LONGEST_SCRAPE_INTERVAL, Method, SourceConfig, Tls};
pub use demand::not_demand;
pub use error::QueryError;
pub use queries::{Queries, Subject, knows_pod_names, pod_names, queue_window, rate_window, required_series};
pub use queue::Present;
pub use range::Fetched;
pub use records::RecordsError;
pub use relay::Relay;
pub use scheme::Scheme;
pub use sources::{DEFAULT_SOURCE, Sources};
