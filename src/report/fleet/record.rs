//! A target's running totals, as means that can be set beside another target's.

use crate::api::WorkloadForecastStatus;
use crate::api::status::Totals;

/// What foresail is set beside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rival {
    /// The replicas that really ran.
    Actual,
    /// In mode Scale, where what ran is what foresail decided. With its target in percent.
    SimulatedHpa(u32),
}

impl Rival {
    pub fn name(self) -> &'static str {
        if self == Self::Actual { "actual" } else { "hpa" }
    }

    pub fn in_words(self) -> String {
        match self {
            Self::Actual => "what really ran".to_owned(),
            Self::SimulatedHpa(percent) => format!("a simulated HPA at {percent}%"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Means {
    pub replicas: f64,
    /// Of the time in which demand was known.
    pub short_share: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// The time in which demand was known.
    pub days: f64,
    pub foresail: Means,
    pub rival: Rival,
    pub theirs: Means,
}

impl Record {
    /// `None` until some time with a known demand is on record.
    pub fn of(status: &WorkloadForecastStatus, is_scaling: bool) -> Option<Self> {
        let comparison = status.timed_comparison()?;
        let (ours, rival, theirs) = match is_scaling {
            true => (comparison.foresail, Rival::SimulatedHpa(comparison.hpa_utilization), comparison.hpa),
            false => (comparison.foresail_beside_actual(), Rival::Actual, comparison.actual?),
        };
        let means = |totals: &Totals| {
            let [hours, known] = [totals.hours, totals.hours_known].map(|hours| hours.filter(|hours| *hours > 0.0));
            Some(Means { replicas: totals.replica_hours / hours?, short_share: totals.minutes_short / 60.0 / known? })
        };
        Some(Self { days: theirs.hours_known? / 24.0, foresail: means(&ours)?, rival, theirs: means(&theirs)? })
    }

    /// Rounded down, so that a record which is still too short never reads as long enough.
    pub fn days_shown(&self) -> String {
        format!("{:.1}", (self.days * 10.0).floor() / 10.0)
    }

    pub fn replicas_saved(&self) -> f64 {
        self.theirs.replicas - self.foresail.replicas
    }

    /// `None` if the rival ran nothing.
    pub fn share_saved(&self) -> Option<f64> {
        (self.theirs.replicas > 0.0).then(|| self.replicas_saved() / self.theirs.replicas)
    }
}
