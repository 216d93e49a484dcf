//! The table of a scenario, and the limits that foresail is held to in it.

use std::fmt;

use super::arm::Arm;

/// The percentage of failed requests that always counts as safe.
pub const ALWAYS_ALLOWED: f64 = 0.1;
const MOST_UNKNOWN: f64 = 2.0;

/// One arm's run. Shares are percentages.
pub struct Score {
    pub arm: Arm,
    pub replica_minutes: f64,
    pub requests: u64,
    pub failed: f64,
    pub pods_started: usize,
    pub changes: usize,
    pub unknown: Option<f64>,
}

impl Score {
    pub const HEADER: &str = "| Scaler | Replica-minutes | Failed or late % | Pods started | Changes | Demand unknown % |\n\
                              |---|---|---|---|---|---|";
}

impl fmt::Display for Score {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { arm, replica_minutes, failed, pods_started, changes, .. } = self;
        let unknown = self.unknown.map(|share| format!("{share:.1}")).unwrap_or_default();
        write!(out, "| {arm} | {replica_minutes:.1} | {failed:.2} | {pods_started} | {changes} | {unknown} |")
    }
}

/// A figure that must not be above its limit.
pub struct Clause {
    pub what: String,
    pub figure: f64,
    pub limit: f64,
}

impl Clause {
    pub const HEADER: &str = "| Clause | Figure | At most | Verdict |\n|---|---|---|---|";

    pub fn holds(&self) -> bool {
        self.figure <= self.limit
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.holds() { "met" } else { "MISSED" };
        write!(out, "| {} | {:.3} | {:.3} | {verdict} |", self.what, self.figure, self.limit)
    }
}

/// What each foresail arm among one scenario's `scores` must meet.
pub fn clauses(scenario: &str, scores: &[Score]) -> Vec<Clause> {
    // Of the rival's replica-minutes, and of the failures of the HPA at 70%.
    let (cost_share, failure_share) = match scenario {
        "ramp" => (Some(1.1), None),
        "burst" => (Some(0.85), Some(1.0 / 3.0)),
        "surge" => (None, Some(1.0)),
        _ => panic!("no limits are set for the scenario '{scenario}'"),
    };
    let of_arm = |own: &Score| {
        let clause = |what: &str, figure, limit| Clause { what: format!("{}: {what}", own.arm), figure, limit };
        let rival = rival(own, scores);
        let cost = own.replica_minutes / rival.replica_minutes;
        let Score { failed: usual, changes, .. } = *hpa(70, scores);
        [
            cost_share.map(|share| clause(&format!("replica-minutes over those of the {}", rival.arm), cost, share)),
            failure_share.map(|share| clause("failed %, against the HPA at 70%", own.failed, share * usual)),
            Some(clause("changes, against the HPA at 70%", own.changes as f64, changes as f64)),
            own.unknown.map(|unknown| clause("demand unknown %", unknown, MOST_UNKNOWN)),
        ]
    };
    scores.iter().filter(|score| score.arm.is_foresail()).flat_map(of_arm).flatten().collect()
}

/// The cheapest HPA that is as safe as `own`, or else the most cautious.
fn rival<'a>(own: &Score, scores: &'a [Score]) -> &'a Score {
    let as_safe = scores.iter().filter(|it| !it.arm.is_foresail() && it.failed <= own.failed.max(ALWAYS_ALLOWED));
    as_safe.min_by(|a, b| a.replica_minutes.total_cmp(&b.replica_minutes)).unwrap_or_else(|| hpa(50, scores))
}

fn hpa(target: u32, scores: &[Score]) -> &Score {
    scores.iter().find(|score| score.arm == Arm::Hpa(target)).unwrap()
}

#[test]
fn foresail_is_set_against_the_cheapest_hpa_that_is_as_safe() {
    let cost_against_rival = |failures: [f64; 4]| {
        let runs = Arm::ALL.into_iter().zip([400.0, 200.0, 125.0, 100.0]).zip(failures);
        let score = |((arm, replica_minutes), failed)| Score {
            arm,
            replica_minutes,
            failed,
            requests: 1,
            pods_started: 0,
            changes: 0,
            unknown: None,
        };
        clauses("ramp", &runs.map(score).collect::<Vec<_>>())[0].figure
    };
    assert_eq!(cost_against_rival([0.0, 1.0, 3.0, 3.0]), 0.8);
    assert_eq!(cost_against_rival([0.0, 1.0, 3.0, 2.0]), 0.5);
    assert_eq!(cost_against_rival([0.0, 0.1, 3.0, 0.0]), 0.5);
    assert_eq!(cost_against_rival([0.5, 1.0, 3.0, 0.0]), 0.25);
}
