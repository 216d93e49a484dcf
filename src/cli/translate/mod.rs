//! Translating an HPA or a ScaledObject into a WorkloadForecast, for `convert` and `scan`.

mod behavior;
mod converted;
mod hpa;
mod keda;
mod resource;
mod target;

use serde_json::Value;

pub use self::{converted::Converted, hpa::AdapterRules, keda::NO_DEMAND, target::target};

/// The WorkloadForecast for one HPA or ScaledObject, which must have its `kind`. Each target becomes a capacity as it
/// stands, and no note says what that costs: the caller may know better capacities.
pub fn autoscaler(object: &Value, mode: &str, adapter: &AdapterRules) -> anyhow::Result<Converted> {
    match object["kind"].as_str() {
        Some("ScaledObject") => keda::convert(object, mode),
        _ => hpa::convert(object, mode, adapter),
    }
}
