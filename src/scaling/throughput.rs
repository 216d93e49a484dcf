//! From a queue's arrivals to the throughput that it needs: messages may wait a while, and those that wait are work.
//!
//! A decision must see to the messages that come before a later one could. Its workers get the time until the last of
//! those would be late, less what the ready and the starting ones do meanwhile. The shares are those that cost least on
//! the history parts of the traces in `docs/results.md`, at waits of one, two and ten minutes.

use super::levels::Levels;
use super::{Backlog, Policy};
use crate::forecast::Forecast;
use crate::series::duration::MINUTE;

/// The share of `maxWait` that a backlog may use. The rest is for the age of a reading.
const USED_WAIT: f64 = 0.85;
/// The share of it by which messages can be left to a later decision, and from which a backlog is deep.
const DEFERRED: f64 = 0.5;
/// A queue evens out peaks. So levels move towards the mean by up to this share, and by half of it at such a wait.
const EVENING: (f64, f64) = (0.6, MINUTE as f64);
/// At this wait, workers are kept for half of what may come. The other half has time to wait for new ones.
const HALF_KEPT: f64 = 6.0 * MINUTE as f64;
/// A worker that the backlog keeps busy for so many seconds costs nothing, since the work must be done anyway.
const BUSY_FOR: f64 = MINUTE as f64;
/// The share of arrivals that is at most kept in hand against their noise.
const MOST_NOISE: f64 = 0.1;

/// One queue at one decision. Amounts are messages a second.
#[derive(Clone, Copy)]
pub struct Throughput<'a> {
    policy: &'a Policy,
    backlog: Backlog,
    /// A worker's.
    rate: f64,
    /// The arrivals of the last minutes, those that are expected until a new worker serves, and those that will go on.
    mean: f64,
    expected: f64,
    lasting: f64,
    /// The most that idle workers are kept for. What is further off or less sure can wait for new ones.
    likely: f64,
    /// By how much arrivals vary. With a short wait, a count that is just enough would be added to again at once.
    noise: f64,
}

impl<'a> Throughput<'a> {
    pub fn new(policy: &'a Policy, backlog: Backlog, rate: f64, forecast: &Forecast, present: f64, mean: f64) -> Self {
        // The forecast is of a peak, which may come at any time within its window.
        let halfway = (forecast.point + forecast.point.min(present.max(mean))) / 2.0;
        let expected = if present > forecast.upper { present } else { halfway };
        // A mean only fades, and would keep an idle queue's workers for hours.
        let mean = if present > 0.0 || forecast.point > rate { mean } else { 0.0 };
        let (lasting, likely) = (mean.min(forecast.upper.max(present)), forecast.upper.max(mean).max(rate));
        let noise = (forecast.upper - forecast.point).min(MOST_NOISE * lasting);
        Self { policy, backlog, rate, mean, expected, lasting, likely, noise }
    }

    /// What keeps messages in time if `arrivals` come once new workers serve.
    pub fn for_arrivals(&self, arrivals: f64) -> f64 {
        let Self { policy, backlog, rate, .. } = *self;
        let (lead_time, max_wait) = (policy.lead_time as f64, backlog.max_wait as f64);
        // A short span would start many workers for a moment's work.
        let span = policy.interval as f64 + (lead_time / 2.0).max(MINUTE as f64);
        let horizon = (lead_time + span - DEFERRED * max_wait).max(0.0);
        let before = horizon.min(lead_time);
        let left = backlog.waiting.unwrap_or(0.0) + (self.expected - rate * backlog.soon) * before;
        let work = left.max(0.0) - rate * backlog.soon * (lead_time - before) + arrivals * (horizon - before);
        // A message waits only until it is taken, so each worker holds one beside those that it finishes.
        let (held, job) = backlog.working.map_or((0.0, 0.0), |working| (working, rate.recip()));
        (work + held).max(0.0) / ((horizon + USED_WAIT * max_wait - lead_time).max(span / 2.0) + job)
    }

    /// Turns levels of arrivals into levels of throughput.
    pub fn levels(&self, of_arrivals: Levels) -> Levels {
        let (waiting, max_wait) = (self.backlog.waiting.unwrap_or(0.0), self.backlog.max_wait as f64);
        let patience = max_wait / (max_wait + EVENING.1);
        let evened = |level: f64| level + EVENING.0 * patience * (self.mean - level);
        // A backlog that is left at its limit has no room for the next peak.
        let is_deep = waiting > DEFERRED * max_wait * self.rate * f64::from(self.backlog.ready);
        // No forecast knows of a surge yet, and it is no peak to be evened out.
        let arrivals = |level| evened(level).max(self.backlog.surge.unwrap_or(0.0));
        let added = |level| self.for_arrivals(arrivals(level)).max(if is_deep { self.lasting } else { 0.0 });
        let busy = self.lasting + waiting / BUSY_FOR.min(DEFERRED * max_wait);
        let kept = |level| (evened(level).min(self.likely) * HALF_KEPT / (HALF_KEPT + max_wait)).max(busy);
        let add_to = added(of_arrivals.add_to);
        Levels {
            add_below: added(of_arrivals.add_below),
            add_to,
            keep_to: kept(of_arrivals.keep_to).max(add_to),
            remove_above: kept(of_arrivals.remove_above).max(busy + (1.0 - patience) * self.noise),
        }
    }
}
