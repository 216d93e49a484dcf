//! What a backtest says differently when its trace is a queue's arrivals: the rival is KEDA, and messages are late.

use super::{Review, percent};
use crate::{
    replay::{HpaSetting, Tally, VERY_LATE},
    report::html::{Chart, Colour, Line, Shape},
    scaling::format_amount,
    series::duration,
};

/// The words for the rival, and for what a scaler fails at.
pub struct Words {
    pub rival: &'static str,
    /// The same as the subject of a sentence.
    pub subject: &'static str,
    pub failing: &'static str,
    /// The names of [`failures`], and of the share among them on an axis.
    pub measures: [&'static str; 2],
    pub axis: &'static str,
    pub marks: [&'static str; 2],
    pub marks_note: &'static str,
    pub frontier: &'static str,
}

const OF_SERVICE: Words = Words {
    rival: "HPA",
    subject: "The HPA",
    failing: "short",
    measures: ["Minutes short", "Time short"],
    axis: "time short",
    marks: ["foresail short", "HPA short"],
    marks_note: "Ticks below the chart mark where ready pods fell short of demand.",
    frontier: "Cost against shortage",
};

const OF_QUEUE: Words = Words {
    rival: "KEDA",
    subject: "KEDA",
    failing: "late",
    measures: ["Messages late", "Very late"],
    axis: "messages late",
    marks: ["foresail late", "KEDA late"],
    marks_note: "Ticks below the chart mark the arrival of messages that waited too long.",
    frontier: "Cost against late messages",
};

pub fn words(tally: &Tally) -> &'static Words {
    if tally.lateness.is_some() { &OF_QUEUE } else { &OF_SERVICE }
}

/// The figures under [`Words::measures`].
pub fn failures(tally: &Tally) -> [String; 2] {
    match tally.lateness {
        Some(lateness) => [percent(lateness.late, 2), percent(lateness.very_late, 2)],
        None => [format!("{:.0}", tally.minutes_short()), percent(tally.short_share(), 2)],
    }
}

impl Review<'_> {
    pub(super) fn words(&self) -> &'static Words {
        words(&self.result.foresail)
    }

    /// A ScaledObject's triggers in a few words, if the setting is one's.
    pub(super) fn triggers(&self, setting: &HpaSetting) -> Option<String> {
        let amount = |of_worker: f64| format_amount(of_worker * self.setup.per_replica);
        let backlog = format!("a backlog of {} for each worker", amount(setting.backlog_target?));
        Some(if setting.target.is_finite() {
            format!("{backlog}, arrivals of {} for each", amount(setting.target))
        } else {
            backlog
        })
    }

    pub(super) fn lateness_note(&self) -> Option<String> {
        let [late, very_late] =
            [1, VERY_LATE].map(|times| self.setup.max_wait.map(|wait| duration::format(times * wait)));
        Some(format!(
            " A message is late if it waits more than {} for a worker, and very late after {}.",
            late?, very_late?
        ))
    }

    pub(super) fn waking_caution(&self) -> Option<String> {
        let (policy, max_wait) = (&self.setup.policy, self.setup.max_wait?);
        let sleeps = self.result.points.iter().any(|point| point.replicas == 0);
        (sleeps && max_wait < policy.lead_time + policy.interval).then(|| {
            "A first worker takes longer to come than a message may wait, so messages that find none are late. They are \
             counted; --min-replicas 1 avoids them."
                .to_owned()
        })
    }

    pub(super) fn backlog(&self) -> Option<Chart> {
        let max_wait = self.setup.max_wait? as f64;
        let in_time = self.series(|point| Some(f64::from(point.replicas) * self.setup.per_replica * max_wait));
        Some(Chart::over_time(vec![
            Line::new("Backlog", Colour::Demand, Shape::Area, &self.series(|point| point.backlog)),
            Line::new("What the workers can take in time", Colour::Foresail, Shape::Steps, &in_time),
        ]))
    }
}
