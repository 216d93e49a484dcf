//! Telling a fall in demand from a hole in the scrapes.
//!
//! A rate sums whatever samples its window holds. When scrapes fail, or some pods are not scraped, it gives a smaller
//! number and no error. So the samples and the exporters behind a reading are counted, and set against those expected.

use std::collections::VecDeque;

use super::Circumstances;
use crate::control::{Measure, Origin, Reading};
use crate::series::duration::{HOUR, MINUTE};

/// Complete readings from which the usual number of samples in a window is taken.
const RECENT: usize = 15;
/// With fewer than this share of the usual samples, a reading is incomplete whatever it shows.
const FEWEST_SAMPLES: f64 = 0.7;
/// With fewer than usual, it is if it has dipped below this share. Samples come and go at a window's edge by chance.
const DIP: f64 = 0.95;
/// Fewer samples for this many windows mean that the scrape interval has changed.
const WINDOWS_TO_ADAPT: i64 = 3;
/// The share of the ready pods that must be covered.
const FEWEST_PODS: f64 = 0.95;
/// A pod's series may begin only with its first request, so missing ones say nothing while the others are this idle.
const IDLE: f64 = 0.1;
/// With no pods to check against, exporters are missed if this share has gone, and for at most so many seconds.
const NOTABLE_LOSS: f64 = 0.15;
const LONGEST_UNCONFIRMED: i64 = 10 * MINUTE;
/// The same for exporters that are the pods, and for such as have never all been seen.
const LONGEST_LIKELY: i64 = 2 * HOUR;
const LONGEST_SINCE_THE_START: i64 = 30 * MINUTE;

/// The reading before some exporters went.
#[derive(Clone, Copy)]
struct Reference {
    time: i64,
    sources: u32,
    total: f64,
    /// They have no pod label, but were as many as the ready pods.
    one_for_each_pod: bool,
}

#[derive(Clone, Default)]
pub struct Coverage {
    scrapes: VecDeque<u32>,
    /// While readings have too few samples: the time of the last, and the seconds for which that has been seen.
    few_samples: Option<(i64, i64)>,
    reference: Option<Reference>,
    /// Until this time a window still holds a part in which exporters were missing.
    incomplete_until: Option<i64>,
    last_total: Option<f64>,
    /// Exporters with no pod label have been as many as the ready pods: at this count, and at another since.
    first_match: Option<u32>,
    follows_pods: bool,
    /// Every ready pod has had a series at some time.
    has_had_all: bool,
    lacking_since: Option<i64>,
    /// Ready pods have been without one for so long that it is taken to be their way.
    some_pods_are_silent: bool,
}

impl Coverage {
    /// Takes the usual number of samples in a window from elsewhere, if it has seen too few readings to know better.
    pub fn expect_scrapes(&mut self, usual: u32) {
        if self.scrapes.len() < RECENT {
            self.scrapes = [usual; RECENT].into();
        }
    }

    pub fn usual_scrapes(&self) -> Option<u32> {
        let mut sorted: Vec<u32> = self.scrapes.iter().copied().collect();
        sorted.sort_unstable();
        sorted.get(sorted.len() / 2).copied()
    }

    /// Whether `reading` has all that it should. `ready` is the pods that were ready throughout, if that is known.
    pub fn is_complete(&mut self, time: i64, reading: &Reading, ready: Option<u32>, around: Circumstances) -> bool {
        let window = around.sampling.window;
        if self.lacks_sources(time, reading, ready, around) {
            self.incomplete_until = Some(time + window);
        }
        let has_samples = !self.lacks_samples(time, reading, window);
        let complete = has_samples && self.incomplete_until.is_none_or(|end| time > end);
        if complete {
            self.last_total = Some(reading.total);
        }
        complete
    }

    fn lacks_samples(&mut self, time: i64, reading: &Reading, window: i64) -> bool {
        let Some(scrapes) = reading.scrapes else { return false };
        let usual = self.usual_scrapes().unwrap_or(0);
        // The last two scrapes give a rate that no gap can lower, so a real fall shows there too.
        let level = self.last_total.into_iter().chain(reading.latest).reduce(f64::min).unwrap_or(0.0);
        // The kubelet measures at uneven times, so one sample fewer is no sign however few are usual.
        let few = scrapes + 1 < usual && f64::from(scrapes) < FEWEST_SAMPLES * f64::from(usual);
        if few || scrapes < usual && reading.total < DIP * level {
            // An outage between two readings says nothing about the interval, and counts as one window at most.
            let seen_for = self.few_samples.map_or(0, |(last, seconds)| seconds + (time - last).min(window));
            self.few_samples = Some((time, seen_for));
            if seen_for < WINDOWS_TO_ADAPT * window {
                return true;
            }
            self.scrapes.clear();
        }
        self.few_samples = None;
        self.scrapes.push_back(scrapes);
        self.scrapes.drain(..self.scrapes.len().saturating_sub(RECENT));
        false
    }

    fn lacks_sources(&mut self, time: i64, reading: &Reading, ready: Option<u32>, around: Circumstances) -> bool {
        let Some(sources) = reading.sources else { return false };
        let ready = ready.filter(|&ready| ready > 0);
        let one_for_each_pod = reading.origin == Some(Origin::Unlabelled) && ready == Some(sources);
        if one_for_each_pod {
            self.follows_pods |= *self.first_match.get_or_insert(sources) != sources;
        }
        let present = Reference { time, sources, total: reading.total, one_for_each_pod };
        let before = self.reference.filter(|before| sources < before.sources);
        let fewer_than = |pods: u32| f64::from(sources) < FEWEST_PODS * f64::from(pods);
        let is_busy = reading.total > IDLE * around.capacity * f64::from(sources);
        let own_pods = around.own_pods || self.follows_pods;
        let lacking = match (ready, before) {
            (Some(ready), _) if own_pods && is_busy && !self.some_pods_are_silent => fewer_than(ready),
            (Some(ready), Some(before))
                if own_pods || before.one_for_each_pod && time - before.time <= LONGEST_LIKELY =>
            {
                fewer_than(ready.min(before.sources))
            }
            (Some(ready), _) if !fewer_than(ready) && reading.origin != Some(Origin::OtherPods) => false,
            (_, Some(before)) => took_their_load_along(before, present),
            (_, None) => false,
        };
        self.has_had_all |= ready.is_some_and(|ready| !fewer_than(ready));
        let since = if lacking { *self.lacking_since.get_or_insert(time) } else { time };
        let patience = if self.has_had_all { LONGEST_LIKELY } else { LONGEST_SINCE_THE_START };
        // The kubelet reports every pod, but a pod may have no series of its own: a standby, or a consumer too many.
        let lacking = lacking && (time - since <= patience || matches!(around.measure, Measure::Resource { .. }));
        if !lacking {
            self.some_pods_are_silent |= time - since > patience;
            self.lacking_since = None;
        }
        // A rate takes a whole window to show what has gone, so the reference is kept that long in any case.
        let undecided = before.is_some_and(|before| time - before.time <= around.sampling.window);
        if !lacking && !undecided {
            self.reference = Some(present);
        }
        lacking
    }
}

/// When pods are removed the rest take over their load. When they only go unscraped, it vanishes with them.
fn took_their_load_along(before: Reference, now: Reference) -> bool {
    let gone = 1.0 - f64::from(now.sources) / f64::from(before.sources);
    let fallen = 1.0 - now.total / before.total;
    gone >= NOTABLE_LOSS && (0.3 * gone..1.3 * gone).contains(&fallen) && now.time - before.time <= LONGEST_UNCONFIRMED
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: i64 = 120;

    /// One that is used to eight samples in a window, under a demand of 80.
    fn accustomed() -> Coverage {
        let mut coverage = Coverage { last_total: Some(80.0), ..Coverage::default() };
        coverage.expect_scrapes(8);
        coverage
    }

    fn reading(scrapes: u32, total: f64) -> Reading {
        Reading { scrapes: Some(scrapes), latest: Some(80.0), ..Reading::of(total) }
    }

    #[test]
    fn a_rate_that_climbs_back_after_a_long_outage_lacks_samples_until_its_window_is_full() {
        let mut coverage = accustomed();
        let mut lacks =
            |time, scrapes: u32| coverage.lacks_samples(time, &reading(scrapes, f64::from(10 * scrapes)), WINDOW);
        assert!((2..8).rev().all(|scrapes| lacks(15 * i64::from(8 - scrapes), scrapes)));
        assert!((2..8).all(|scrapes| lacks(HOUR + 15 * i64::from(scrapes), scrapes)));
        assert!(!lacks(HOUR + WINDOW, 8));
    }

    #[test]
    fn a_longer_scrape_interval_is_accepted_after_three_windows() {
        let mut coverage = accustomed();
        let accepted = (0..HOUR).step_by(30).find(|&time| !coverage.lacks_samples(time, &reading(4, 80.0), WINDOW));
        assert_eq!(accepted, Some(3 * WINDOW));
    }
}
