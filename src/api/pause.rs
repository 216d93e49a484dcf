//! A pause of everything that one operator scales.
//!
//! It is an annotation of the operator's Lease. Every replica reads that every few seconds, and before it may write at
//! all, so a pause needs no further right and no new leader can miss it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::status::{Condition, WorkloadForecastStatus};
use crate::series::duration::MINUTE;
use crate::series::format_time;

/// Holds a [`FleetPause`] as JSON.
pub const ANNOTATION: &str = "foresail.dev/pause";
/// The leader copies the other annotation here, to show that it obeys it.
pub const OBEYED_ANNOTATION: &str = "foresail.dev/pause-obeyed";
/// Seconds after a pause in which nothing is removed yet, so that whoever ended it can see what is coming.
pub const SETTLING: i64 = 5 * MINUTE;

/// What a person asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct FleetPause {
    pub removals_only: bool,
    /// Who asked, as the API server names them.
    pub by: Option<String>,
    pub since: Option<Timestamp>,
    /// When it ends by itself.
    pub until: Option<Timestamp>,
    /// When a person ended it. It has then ended, whatever the reader's clock says.
    pub resumed: Option<Timestamp>,
}

/// What a pause forbids at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Restraint {
    AllWrites,
    Removals,
    /// It has just ended, and removals still wait.
    Resuming,
}

impl Restraint {
    /// The fixed name used in conditions and metric labels.
    pub fn reason(self) -> &'static str {
        match self {
            Self::AllWrites => "AllWrites",
            Self::Removals => "Removals",
            Self::Resuming => "Resuming",
        }
    }
}

impl FleetPause {
    /// The pause among a Lease's annotations. Whoever wrote one that cannot be read wanted it to stop, so that stops all.
    pub fn read(annotations: &BTreeMap<String, String>) -> Option<Self> {
        Some(serde_json::from_str(annotations.get(ANNOTATION)?).unwrap_or_default())
    }

    /// When it ended, if it has by `now`.
    fn ended(&self, now: i64) -> Option<i64> {
        self.resumed.or(self.until.filter(|until| until.as_second() <= now)).map(Timestamp::as_second)
    }

    pub fn restraint(&self, now: i64) -> Option<Restraint> {
        match self.ended(now) {
            Some(end) => (now < end + SETTLING).then_some(Restraint::Resuming),
            None if self.removals_only => Some(Restraint::Removals),
            None => Some(Restraint::AllWrites),
        }
    }

    /// Gives `status` the condition that its next report will have. In a large fleet that can take minutes.
    pub fn show_in(&self, status: &mut WorkloadForecastStatus, now: i64) {
        let earlier =
            status.conditions.iter().position(|it| it.kind == "Paused").map(|at| status.conditions.remove(at));
        status.conditions.extend(self.restraint(now).map(|restraint| Condition {
            kind: "Paused".to_owned(),
            status: "True".to_owned(),
            reason: restraint.reason().to_owned(),
            message: self.describe(now),
            last_transition_time: earlier.map_or_else(|| format_time(now), |it| it.last_transition_time),
            observed_generation: status.observed_generation,
        }));
    }

    /// What it means at `now`, as a clause.
    pub fn describe(&self, now: i64) -> String {
        if let Some(end) = self.ended(now) {
            return format!("a pause has ended, and no replica is removed before {}", format_time(end + SETTLING));
        }
        let by = self.by.as_ref().map(|name| format!(" by {name}")).unwrap_or_default();
        let since = self.since.map(|time| format!(" at {time:.0}")).unwrap_or_default();
        let until = self.until.map_or("`foresail resume`".to_owned(), |time| format!("{time:.0}"));
        let effect = match self.removals_only {
            true => "replicas are added, but none is removed",
            false => "no count and no HPA is changed",
        };
        format!("paused{by}{since}: {effect} until {until}")
    }
}

#[cfg(test)]
mod tests {
    use super::Restraint::{AllWrites, Removals, Resuming};
    use super::*;
    use crate::api::status::unix;

    fn restraints<const N: usize>(annotation: &str, times: [&str; N]) -> [Option<Restraint>; N] {
        let pause = FleetPause::read(&[(ANNOTATION.to_owned(), annotation.to_owned())].into()).unwrap();
        times.map(|time| pause.restraint(unix(&format!("2026-11-27T{time}Z")).unwrap()))
    }

    #[test]
    fn a_pause_with_an_end_holds_removals_back_for_five_minutes_more() {
        let stored = r#"{"removalsOnly": true, "by": "ana", "until": "2026-11-27T11:00:00Z"}"#;
        let found = restraints(stored, ["10:59:59", "11:00:00", "11:04:59", "11:05:00"]);
        assert_eq!(found, [Some(Removals), Some(Resuming), Some(Resuming), None]);
    }

    #[test]
    fn resuming_ends_a_pause_even_by_a_clock_that_is_ahead() {
        let found = restraints(r#"{"resumed": "2026-11-27T11:00:00Z"}"#, ["10:58:00", "11:05:00"]);
        assert_eq!(found, [Some(Resuming), None]);
    }

    #[test]
    fn an_annotation_that_cannot_be_read_stops_everything() {
        for text in ["true", "", r#"{"until": "tonight"}"#] {
            assert_eq!(restraints(text, ["10:00:00"]), [Some(AllWrites)], "{text}");
        }
        assert_eq!(FleetPause::read(&BTreeMap::new()), None);
    }
}
