//! A target's journal: every change of its count, who made it, and the decision of that moment.
//!
//! The newest entries travel in the WorkloadForecast's status, which a change rewrites anyway. Once there are enough,
//! they are filed in a ForecastModel of their own. So a change costs no further write, and the operator holds only
//! those few in memory. A reader takes the status first and the ForecastModel second, and so misses none on its way.

mod lines;
mod past;
mod stored;
#[cfg(test)]
mod tests;

use serde::{Serialize, Serializer};

pub use self::past::{Gap, GapCause, Moment, Past, PastDecision, Period, Scraped, Source};
pub use self::stored::{pack, unpack};
use super::ForecastModelSpec;
use super::model::model_name;
use super::status::MetricStatus;
use crate::series::duration::DAY;
use crate::series::format_time;

/// How far back the entries go, in seconds.
const KEPT: i64 = 8 * DAY;
/// What `spec.model` says in the ForecastModel that holds a journal.
const KIND: &str = "journal";
/// How `Entry::object` begins if the count is an HPA's minimum.
pub const FLOOR_OF: &str = "HorizontalPodAutoscaler/";
/// A change at every decision for seven days, at the default interval, is 20,160.
const MOST_ENTRIES: usize = 25_000;
/// The entries that keep their decision: one every two minutes for seven days.
const MOST_DECISIONS: usize = 5040;
/// Of the base64.
const MOST_BYTES: usize = 192 * 1024;

/// Something that happened to a count, or to the operator's hold on it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// When the operator did it, or saw it.
    #[serde(serialize_with = "as_text")]
    pub time: i64,
    /// The workload or, for its `minReplicas`, the HPA, as kind/name.
    pub object: String,
    /// They are equal in an entry that only marks a new role, or the end of a gap.
    pub from: u32,
    pub to: u32,
    /// The field manager that made the change.
    pub writer: Option<String>,
    /// What the operator was doing, as a reason of `Ready`, or `RemovalsPaused`.
    pub role: String,
    /// Changes from then until `time` may be missing. 0 if it is not known from when.
    #[serde(skip)]
    pub gap_since: Option<i64>,
    /// For another writer's change, what the operator decided on seeing it.
    pub decision: Option<Grounds>,
}

/// A decision, with what it rested on.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Grounds {
    pub replicas: u32,
    /// The rule that moved the count away from what the metrics need.
    pub limit: Option<String>,
    /// The arithmetic, in one sentence.
    pub reason: Option<String>,
    pub metrics: Vec<MetricGrounds>,
}

/// One metric in a decision, under the names that status has.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct MetricGrounds {
    pub name: String,
    pub current: Option<f64>,
    pub forecast: Option<f64>,
    pub upper: Option<f64>,
    pub per_replica: Option<f64>,
    pub replicas: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backlog: Option<f64>,
}

impl From<&MetricStatus> for MetricGrounds {
    fn from(metric: &MetricStatus) -> Self {
        let MetricStatus { current, forecast, upper, per_replica, replicas, backlog, .. } = *metric;
        Self { name: metric.name.clone(), current, forecast, upper, per_replica, replicas, backlog }
    }
}

/// For `serialize_with`: Unix seconds as RFC 3339.
fn as_text<S: Serializer>(time: &i64, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&format_time(*time))
}

impl Entry {
    pub fn is_of_floor(&self) -> bool {
        self.object.starts_with(FLOOR_OF)
    }

    pub fn is_change(&self) -> bool {
        self.from != self.to
    }
}

/// The name of the ForecastModel that holds a WorkloadForecast's journal. The checksum sets it apart from any metric's.
pub fn name(forecast: &str) -> String {
    model_name(forecast, &format!("{KIND}-{:08x}", crc32fast::hash(forecast.as_bytes())))
}

/// `filed`, and then those of `latest` that it does not have yet. `latest` must not begin in the middle of a second.
pub fn joined(mut filed: Vec<Entry>, latest: Vec<Entry>) -> Vec<Entry> {
    // Filing may have taken an old entry's decision.
    let is_same =
        |a: &Entry, b: &Entry| (a.time, &a.object, a.from, a.to, &a.role) == (b.time, &b.object, b.from, b.to, &b.role);
    let start = latest.first().map_or(filed.len(), |first| filed.partition_point(|entry| entry.time < first.time));
    let mut unmatched = filed[start..].to_vec();
    for entry in latest {
        match unmatched.iter().position(|it| is_same(it, &entry)) {
            Some(place) => drop(unmatched.remove(place)),
            None => filed.push(entry),
        }
    }
    // After a restart, status may be older than what was filed.
    filed.sort_by_key(|entry| entry.time);
    filed
}

/// The ForecastModel that holds `entries`, but for those that are too old or too many. The oldest lose their decision
/// before any is left out.
pub fn filed(forecast: &str, mut entries: Vec<Entry>, now: i64) -> ForecastModelSpec {
    // The last one of before says what the count was at the start.
    let expired = entries.iter().rposition(|entry| entry.time < now - KEPT && !entry.is_of_floor()).unwrap_or(0);
    entries.drain(..expired.max(entries.len().saturating_sub(MOST_ENTRIES)));
    let mut decisions = MOST_DECISIONS;
    let data = loop {
        entries.iter_mut().rev().skip(decisions).for_each(|entry| entry.decision = None);
        match pack(&entries) {
            data if data.len() <= MOST_BYTES => break data,
            _ if decisions > 0 => decisions /= 2,
            _ => drop(entries.drain(..entries.len().div_ceil(4))),
        }
    };
    let (forecast, model) = (forecast.to_owned(), KIND.to_owned());
    ForecastModelSpec { forecast, metric: String::new(), model, trained_at: None, fingerprint: String::new(), data }
}
