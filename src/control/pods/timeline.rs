//! How many pods were ready, and when. A reading covers a span, and must be set against the pods of that span.

use std::collections::VecDeque;

use crate::series::duration::{HOUR, MINUTE};

const KEPT: i64 = 2 * HOUR;
/// At first sight, the pods' own times are trusted for so far back. Pods that have gone since leave no trace.
const RECONSTRUCTED: i64 = 5 * MINUTE;
/// A count that moves by no more than this share is steady, so that a large workload's churn hides nothing.
const STEADY: f64 = 0.05;

/// The ready pods during a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadyRange {
    pub fewest: u32,
    pub most: u32,
}

impl ReadyRange {
    pub fn is_steady(&self) -> bool {
        f64::from(self.most - self.fewest) <= STEADY * f64::from(self.most)
    }
}

/// Each count with the time from which it held, oldest first.
#[derive(Default)]
pub struct Timeline(VecDeque<(i64, u32)>);

impl Timeline {
    /// Takes the times at which the pods that are ready `now` became so. `last` is the time of the previous call.
    pub fn observe(&mut self, last: Option<i64>, now: i64, mut ready_since: Vec<i64>) {
        let last = last.unwrap_or(now - RECONSTRUCTED);
        ready_since.sort_unstable();
        let older = ready_since.partition_point(|&time| time <= last);
        // Times are in whole seconds, so a pod may have become ready just after the last look and bear its time.
        if self.0.back().is_none_or(|&(_, count)| count < older as u32) {
            self.push(last, older as u32);
        }
        let before = self.0.back().map_or(0, |&(_, count)| count);
        for (added, &time) in (1..).zip(&ready_since[older..]) {
            self.push(time.min(now), (before + added).min(before.max(ready_since.len() as u32)));
        }
        self.push(now, ready_since.len() as u32);
        while self.0.get(1).is_some_and(|&(time, _)| time < now - KEPT) {
            self.0.pop_front();
        }
    }

    /// No more than `count` are ready from `now` on.
    pub fn limit(&mut self, now: i64, count: u32) {
        if self.0.back().is_some_and(|&(_, ready)| ready > count) {
            self.push(now, count);
        }
    }

    fn push(&mut self, time: i64, count: u32) {
        match self.0.back() {
            Some(&(_, latest)) if latest == count => {}
            latest => self.0.push_back((latest.map_or(time, |&(then, _)| time.max(then)), count)),
        }
    }

    /// The mean count from one time to a later one.
    pub fn mean(&self, from: i64, to: i64) -> Option<f64> {
        let first = self.0.partition_point(|&(time, _)| time <= from).checked_sub(1).filter(|_| to > from)?;
        let ends = self.0.range(first + 1..).map(|&(time, _)| time).chain([to]);
        let spans = self.0.range(first..).zip(ends).take_while(|&(&(start, _), _)| start < to);
        let sum: f64 =
            spans.map(|(&(start, count), end)| f64::from(count) * (end.min(to) - start.max(from)) as f64).sum();
        Some(sum / (to - from) as f64)
    }

    /// A change at `from` is within the span, and one at `to` is after it.
    pub fn range(&self, from: i64, to: i64) -> Option<ReadyRange> {
        let first = self.0.partition_point(|&(time, _)| time <= from).checked_sub(1)?;
        let later = self.0.range(first + 1..).take_while(|&&(time, _)| time < to);
        let at_start = ReadyRange { fewest: self.0[first].1, most: self.0[first].1 };
        Some(later.fold(at_start, |range, &(_, count)| ReadyRange {
            fewest: range.fewest.min(count),
            most: range.most.max(count),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_sees_the_pods_that_came_and_went_within_it() {
        let mut timeline = Timeline::default();
        timeline.observe(None, 1000, vec![0, 0]);
        timeline.observe(Some(1000), 1060, vec![0, 0, 1020, 1040]);
        timeline.limit(1100, 3);
        let range = |from, to| timeline.range(from, to).map(|it| (it.fewest, it.most));
        let spans = [range(900, 1020), range(1010, 1030), range(1040, 1100), range(1090, 1110), range(0, 1000)];
        assert_eq!(spans, [Some((2, 2)), Some((2, 3)), Some((4, 4)), Some((3, 4)), None]);
        assert_eq!([timeline.mean(1000, 1060), timeline.mean(1090, 1110)], [Some(3.0), Some(3.5)]);
    }
}
