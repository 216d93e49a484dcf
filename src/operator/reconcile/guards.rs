//! A target's guards: asking Prometheus for them, and what they mean for the condition `GuardsHold`.

use futures::future::join_all;

use super::conditions::{Finding, finding};
use crate::api::WorkloadForecastSpec;
use crate::control::{GuardState, Outcome};
use crate::prometheus::{Client, QueryError};
use crate::scaling::format_amount;

pub type GuardReading = Result<f64, QueryError>;

/// One for each of the spec's guards.
pub async fn read(spec: &WorkloadForecastSpec, source: &Result<Client, QueryError>, now: i64) -> Vec<GuardReading> {
    let value = async |query: &str| {
        let client = source.as_ref().map_err(Clone::clone)?;
        client.guard_value(query, now - client.delay()).await
    };
    join_all(spec.guards.iter().map(|guard| value(&guard.query))).await
}

/// `None` if there are no guards.
pub fn condition(outcome: &Outcome, readings: &[GuardReading]) -> Option<Finding> {
    // With no pod, there is no latency to miss.
    let is_fault = |error: &&QueryError| outcome.from > 0 || **error != QueryError::Empty;
    let unreadable = outcome
        .guards
        .iter()
        .zip(readings)
        .find_map(|(guard, reading)| Some((&guard.name, reading.as_ref().err().filter(is_fault)?)));
    let worst = outcome.guards.iter().rev().max_by_key(|guard| (guard.is_unhelped, guard.is_broken))?;
    let (reason, message) = match unreadable {
        _ if worst.is_unhelped => (
            "GuardUnhelped",
            format!(
                "{}, and added pods did not lower it, so no more are added for it: look for a slow or failing dependency",
                breach(worst)
            ),
        ),
        _ if worst.is_broken => (
            "GuardBroken",
            format!("{}: no pod is removed, and more are added for as long as they help", breach(worst)),
        ),
        Some((name, error)) => {
            let hint =
                if *error == QueryError::Empty { "; if no data means all is well, add `or vector(0)`" } else { "" };
            ("GuardUnreadable", format!("guard {name} protects nothing, since {error}{hint}"))
        }
        None => return Some(finding("GuardsHold", true, "WithinLimits", "no guard is above its limit")),
    };
    Some(finding("GuardsHold", false, reason, message))
}

fn breach(GuardState { name, value, above, .. }: &GuardState) -> String {
    match value {
        Some(value) => format!("guard {name} is {}, above {}", format_amount(*value), format_amount(*above)),
        None => format!("guard {name} was above {} when it was last known", format_amount(*above)),
    }
}
