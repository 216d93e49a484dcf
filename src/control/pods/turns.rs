//! Pods that start in turn, each once the one before it is ready, as in a StatefulSet with `OrderedReady`.
//!
//! The last pod of a rise then waits for all the others, so the lead time is one start for each pod of the largest rise.

use std::collections::VecDeque;

use super::lead_time::rounded_up;
use crate::series::duration::{DAY, HOUR};

/// A rise counts for so long, which lets a weekly one renew itself.
const RISE_KEPT: i64 = 8 * DAY;
/// The lead time from before a restart counts until a daily rise has been seen again.
const EARLIER_KEPT: i64 = DAY + HOUR;

pub struct Turns {
    replicas: Option<u32>,
    /// The pods of past rises that are not ready yet.
    waiting: u32,
    /// When the queue grew, and to what length. Each is shorter than the one before it, so the first is the longest.
    lengths: VecDeque<(i64, u32)>,
    /// A lead time in seconds, and when it stops counting.
    earlier: Option<(i64, i64)>,
}

impl Turns {
    /// `earlier` is the lead time that was in use before a restart.
    pub fn new(now: i64, earlier: Option<i64>) -> Self {
        let earlier = earlier.map(|seconds| (seconds, now + EARLIER_KEPT));
        Self { replicas: None, waiting: 0, lengths: VecDeque::new(), earlier }
    }

    /// Takes the count that the workload asks for, and the pods that are ready.
    pub fn observe(&mut self, now: i64, replicas: u32, ready: u32) {
        let rise = replicas.saturating_sub(self.replicas.replace(replicas).unwrap_or(replicas));
        let length = self.waiting.saturating_add(rise);
        if rise > 0 {
            self.lengths.retain(|&(_, earlier)| earlier > length);
            self.lengths.push_back((now, length));
        }
        self.lengths.retain(|&(time, _)| time > now - RISE_KEPT);
        self.earlier.take_if(|(_, end)| now >= *end);
        self.waiting = length.min(replicas.saturating_sub(ready));
    }

    /// The lead time in seconds, where one pod takes `start` seconds.
    pub fn lead_time(&self, start: Option<i64>) -> Option<i64> {
        let longest = self.lengths.front().map_or(1, |&(_, length)| length);
        let measured = start.map(|start| rounded_up(start as f64 * f64::from(longest)));
        measured.max(self.earlier.map(|(seconds, _)| seconds))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rises_add_up_while_pods_wait_and_the_longest_queue_counts_for_eight_days() {
        let mut turns = Turns::new(0, None);
        let mut after = |now, replicas, ready| {
            turns.observe(now, replicas, ready);
            turns.lead_time(Some(60)).unwrap() / 60
        };
        assert_eq!([after(0, 9, 0), after(600, 9, 9)], [1, 1], "a count that was found is no rise");
        assert_eq!([after(630, 12, 9), after(690, 12, 10), after(700, 14, 10)], [3, 3, 4]);
        assert_eq!([after(DAY, 5, 5), after(DAY + 30, 7, 5), after(8 * DAY, 7, 7)], [4, 4, 4]);
        assert_eq!([after(9 * DAY, 7, 7), after(10 * DAY, 7, 7)], [2, 1]);
    }
}
