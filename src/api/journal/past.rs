//! What a journal, and a scrape of the operator, say about a moment or a period. The JSON of `explain` is these types.

use serde::Serialize;

use super::{Entry, Grounds, as_text};
use crate::series::duration::MINUTE;

/// A status is rewritten every five minutes. With none for this long, the operator may have stopped.
const LONGEST_SILENCE: i64 = 10 * MINUTE;

/// A target's journal, as far as it could be read.
pub struct Past {
    /// Oldest first.
    pub entries: Vec<Entry>,
    /// When the last decision that status shows was made.
    pub reported: Option<i64>,
    /// Whether its operator holds the Lease now, if that is known.
    pub is_served: Option<bool>,
}

/// A target in the operator's own metrics.
pub struct Scraped {
    /// When its last decision was made.
    pub time: i64,
    pub replicas: Option<u32>,
    /// The reason of `Ready`.
    pub ready: Option<String>,
    pub decision: Option<Grounds>,
}

/// A time in which changes may be missing.
#[derive(Debug, PartialEq, Serialize)]
pub struct Gap {
    #[serde(serialize_with = "as_text")]
    pub from: i64,
    #[serde(serialize_with = "as_text")]
    pub until: i64,
    pub cause: GapCause,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum GapCause {
    BeforeJournal,
    /// The operator was restarted, had no valid spec or no workload, or could not store what it saw.
    NotWatched,
    NoReportSince,
}

/// The entries of a period.
#[derive(Serialize)]
pub struct Period<'a> {
    #[serde(serialize_with = "as_text")]
    pub from: i64,
    #[serde(serialize_with = "as_text")]
    pub until: i64,
    /// With the entries that only mark a new role.
    pub changes: Vec<&'a Entry>,
    pub gaps: Vec<Gap>,
}

/// What is known of one moment.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Moment<'a> {
    #[serde(serialize_with = "as_text")]
    pub time: i64,
    /// `None` if it is not known, as in a gap that Prometheus does not cover.
    pub replicas: Option<u32>,
    pub role: Option<String>,
    /// The last change of the workload's count up to then, and in mode HpaFloor that of the HPA's minimum.
    pub last_change: Option<&'a Entry>,
    pub last_floor_change: Option<&'a Entry>,
    /// The newest decision that is known.
    pub decision: Option<PastDecision>,
    /// The gap that the moment lies in.
    pub gap: Option<Gap>,
}

#[derive(Serialize)]
pub struct PastDecision {
    #[serde(serialize_with = "as_text")]
    pub time: i64,
    pub source: Source,
    #[serde(flatten)]
    pub grounds: Grounds,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Source {
    Journal,
    Prometheus,
}

impl Past {
    /// The gaps that touch the time from `from` to `until`.
    fn gaps(&self, from: i64, until: i64) -> Vec<Gap> {
        let Some((first, last)) = self.entries.first().zip(self.entries.last()) else {
            return vec![Gap { from, until, cause: GapCause::BeforeJournal }];
        };
        let within = self.entries.windows(2).filter_map(|pair| {
            Some(Gap { from: pair[1].gap_since?.max(pair[0].time), until: pair[1].time, cause: GapCause::NotWatched })
        });
        let before = Gap { from, until: first.time, cause: GapCause::BeforeJournal };
        let mut gaps: Vec<Gap> = [before].into_iter().chain(within).collect();
        // At either end of a gap, the count was seen.
        gaps.retain(|gap| from < gap.until && (gap.from < until || gap.cause == GapCause::BeforeJournal));
        let heard = self.reported.map_or(last.time, |reported| reported.max(last.time));
        let is_silent = match self.is_served {
            Some(false) => until > heard,
            // With no decisions, only a change is reported.
            Some(true) if last.role == "Suspended" => false,
            _ => until - heard > LONGEST_SILENCE,
        };
        gaps.extend(is_silent.then_some(Gap { from: heard, until, cause: GapCause::NoReportSince }));
        gaps
    }

    pub fn period(&self, from: i64, until: i64) -> Period<'_> {
        let earlier_roles = [None].into_iter().chain(self.entries.iter().map(|entry| Some(&entry.role)));
        let telling =
            self.entries.iter().zip(earlier_roles).filter(|(it, role)| it.is_change() || *role != Some(&it.role));
        let changes = telling.map(|(entry, _)| entry).filter(|entry| (from..=until).contains(&entry.time));
        Period { from, until, changes: changes.collect(), gaps: self.gaps(from, until) }
    }

    /// `scraped` is the last scrape up to `time`.
    pub fn moment(&self, time: i64, scraped: Option<Scraped>) -> Moment<'_> {
        let known = || self.entries.iter().rev().filter(|entry| entry.time <= time);
        let (last, gap) = (known().next(), self.gaps(time, time).pop());
        let of_workload = known().find(|entry| !entry.is_of_floor());
        let (replicas, role) = match (&gap, &scraped) {
            (None, _) => (of_workload.map(|entry| entry.to), last.map(|entry| entry.role.clone())),
            (Some(_), Some(scraped)) if last.is_none_or(|last| last.time <= scraped.time) => {
                (scraped.replicas, scraped.ready.clone())
            }
            (Some(_), _) => (None, None),
        };
        let dated = |source| move |(time, grounds)| PastDecision { time, source, grounds };
        let scraped = scraped.and_then(|it| Some((it.time, it.decision?))).map(dated(Source::Prometheus));
        let noted = last.and_then(|it| Some((it.time, it.decision.clone()?))).map(dated(Source::Journal));
        let changes = || known().filter(|entry| entry.is_change());
        Moment {
            time,
            replicas,
            role,
            last_change: changes()
                .find(|it| !it.is_of_floor())
                .filter(|it| of_workload.is_some_and(|last| last.object == it.object)),
            last_floor_change: changes().find(|entry| entry.is_of_floor()),
            // Of the same decision, the journal has more.
            decision: scraped.into_iter().chain(noted).max_by_key(|decision| decision.time),
            gap,
        }
    }
}
