//! How long pods take from creation to their first readiness.
//!
//! A pod records only when it last became ready. So the time of a pod that was seen starting is exact, while that of a
//! pod found ready is an upper bound: it may have been unready for a moment since.

use std::collections::VecDeque;

use crate::forecast::Settings;
use crate::series::duration::{HOUR, MINUTE};
use crate::series::stats;

const STARTS_KEPT: usize = 30;
const FOUND_KEPT: usize = 6;
const SHARE_ON_TIME: f64 = 0.75;
/// A new lead time may mean a new training, so it is one of these seconds, or whole minutes.
const LEAD_TIMES: [i64; 8] = [5, 10, 15, 20, 30, 45, 60, 90];

#[derive(Default)]
pub struct LeadTime {
    seconds: Option<i64>,
    /// The latest starts, oldest first.
    starts: VecDeque<f64>,
    found: Vec<f64>,
}

impl LeadTime {
    /// `earlier` is the lead time that was in use before a restart, which may have been only the default.
    pub fn new(earlier: Option<i64>) -> Self {
        Self { seconds: earlier.filter(|&seconds| seconds != Settings::default().lead_time), ..Self::default() }
    }

    pub fn seconds(&self) -> Option<i64> {
        self.seconds
    }

    pub fn witnessed(&mut self, seconds: i64) {
        if (0..=HOUR).contains(&seconds) {
            self.starts.push_back(seconds as f64);
        }
    }

    pub fn found(&mut self, seconds: i64) {
        if (0..=HOUR).contains(&seconds) {
            self.found.push(seconds as f64);
        }
    }

    /// Takes in the starts given since the last call.
    pub fn settle(&mut self) {
        let mut found = std::mem::take(&mut self.found);
        found.sort_by(f64::total_cmp);
        let (median, known) = (found.get(found.len().saturating_sub(1) / 2), self.seconds.map(|it| it as f64));
        // One that is far slower than most, and than the lead time in use, was probably ready before.
        let slowest = median.map_or(0.0, |median| 3.0 * median + 30.0).max(known.unwrap_or(0.0));
        let plausible: Vec<f64> =
            found.iter().filter(|&&it| it <= slowest).map(|it| it.min(known.unwrap_or(*it))).collect();
        // They are only bounds, so a few stand for all and soon give way to starts that are seen.
        let kept = plausible.len().min(FOUND_KEPT);
        (0..kept).for_each(|index| self.starts.push_front(plausible[(2 * index + 1) * plausible.len() / (2 * kept)]));
        self.starts.drain(..self.starts.len().saturating_sub(STARTS_KEPT));
        if let Some(measured) = stats::quantile(self.starts.iter().copied(), SHARE_ON_TIME) {
            self.seconds = Some(rounded(self.seconds, measured));
        }
    }
}

/// The lead time to use. It follows a slower start at once, and a quicker one only when that is far quicker.
fn rounded(current: Option<i64>, measured: f64) -> i64 {
    current.filter(|&current| (0.5..=1.1).contains(&(measured / current as f64))).unwrap_or(rounded_up(measured))
}

pub fn rounded_up(seconds: f64) -> i64 {
    let minutes = || HOUR.min(MINUTE * (seconds.min(HOUR as f64) / MINUTE as f64).ceil() as i64);
    LEAD_TIMES.into_iter().find(|&time| time as f64 >= seconds).unwrap_or_else(minutes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lead_time_does_not_follow_small_changes() {
        assert_eq!([50.0, 950.0].map(|measured| rounded(None, measured)), [60, 16 * MINUTE]);
        assert_eq!([35.0, 64.0, 70.0, 25.0].map(|measured| rounded(Some(60), measured)), [60, 60, 90, 30]);
    }

    #[test]
    fn pods_found_ready_give_a_first_lead_time_but_never_lengthen_a_known_one() {
        let after = |earlier, found: &[i64]| {
            let mut lead_time = LeadTime::new(earlier);
            found.iter().for_each(|&seconds| lead_time.found(seconds));
            lead_time.settle();
            lead_time.seconds()
        };
        assert_eq!(after(None, &[42, 40, 600, 600, 200_000]), Some(45));
        assert_eq!(after(Some(45), &[600, 600]), Some(45));
        assert_eq!(after(Some(600), &[42]), Some(45));
    }

    #[test]
    fn one_quick_pod_does_not_set_the_lead_time_after_a_restart() {
        for earlier in [Some(120), None] {
            let mut lead_time = LeadTime::new(earlier);
            [10, 110, 110, 110, 110, 110].into_iter().for_each(|seconds| lead_time.found(seconds));
            lead_time.settle();
            lead_time.witnessed(10);
            lead_time.settle();
            assert_eq!(lead_time.seconds(), Some(120));
        }
    }
}
