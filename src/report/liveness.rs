//! Whether a status is still being kept up. One that is not goes on saying what was last true.

use serde_json::{Value, json};

use super::concerns::Concern;
use super::terminal::roughly;
use crate::api::WorkloadForecastStatus;
use crate::api::status::unix;
use crate::series::duration::MINUTE;

/// Several times the usual span between two refreshes of a status, since a large fleet's may wait their turn.
const OLDEST_REPORT: i64 = 30 * MINUTE;

/// What the Lease that a status names shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Liveness {
    Held,
    /// With the time of its last renewal, if it still exists.
    Unheld(Option<i64>),
    /// It may not be read, or the status names none.
    Unknown,
}

impl Liveness {
    /// Why `status` tells of the past, if it does.
    pub(super) fn silence(self, status: &WorkloadForecastStatus, now: i64) -> Option<Concern> {
        if status.conditions.is_empty() {
            let message =
                "no operator has reported on it yet: check that one runs, and serves its namespace and labels";
            return Some(Concern::new("NotReported", message.to_owned()));
        }
        if let Self::Unheld(renewed) = self {
            let lease = status.lease.as_deref().unwrap_or_default();
            let age = renewed.map_or(String::new(), |time| format!(", last renewed {} ago", roughly(now - time)));
            let message =
                format!("nobody holds the Lease {lease}{age}, so nothing is decided or scaled: run `foresail doctor`");
            return Some(Concern::new("NoOperator", message));
        }
        // With no decision, as while it is suspended, there is nothing to refresh.
        let decided = status.desired_replicas.and(status.decision_time.as_deref()).and_then(unix)?;
        (now - decided > OLDEST_REPORT).then(|| {
            let age = roughly(now - decided);
            let remedy = "check that an operator runs, and serves its namespace and labels";
            Concern::new("ReportOutdated", format!("its last reported decision is {age} old: {remedy}"))
        })
    }

    /// Whether `status` is known to tell of the past.
    pub fn is_silent(self, status: &WorkloadForecastStatus, now: i64) -> bool {
        self.silence(status, now).is_some()
    }

    pub fn is_held(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self == Self::Held)
    }

    pub fn json(self, status: &WorkloadForecastStatus, now: i64) -> Value {
        json!({"lease": status.lease, "leaseHeld": self.is_held(), "problem": self.silence(status, now)})
    }
}
