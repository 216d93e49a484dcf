//! Load that waits in a queue, and is served first in, first out.
//!
//! Work is in seconds of one worker, so a load of 3 for a minute is 180 of them.

use super::pods::{Lateness, Tally};
use crate::scaling::{Policy, ROUNDING};

/// A message is very late after so many times the wait that is allowed.
pub const VERY_LATE: i64 = 5;

/// The work that waits after `seconds` of `load` on `ready` workers.
pub fn backlog_after(backlog: f64, load: f64, ready: u32, seconds: i64) -> f64 {
    (backlog + (load * (1.0 - ROUNDING) - f64::from(ready)) * seconds as f64).max(0.0)
}

/// One step of a queue: the load that came, the workers that were paid for and ready meanwhile, and the work left.
#[derive(Clone, Copy, Debug, Default)]
pub struct Turn {
    pub load: f64,
    pub replicas: u32,
    pub ready: u32,
    pub backlog: f64,
}

/// The work of each turn that still waits `wait` seconds after its end. The last workers are taken to stay.
pub fn late_work(course: &[Turn], step: i64, wait: i64) -> impl Iterator<Item = f64> {
    course.iter().enumerate().map(move |(index, turn)| {
        let (mut left, mut waited) = (turn.backlog, 0);
        while left > 0.0 && waited < wait {
            let workers = course[(index + 1 + (waited / step) as usize).min(course.len() - 1)].ready;
            left -= f64::from(workers) * step.min(wait - waited) as f64;
            waited += step;
        }
        left.min(turn.load * step as f64).max(0.0)
    })
}

/// What a course has cost, and how late its messages were. A step is short if any of its messages was late.
pub fn tally(course: &[Turn], policy: &Policy, max_wait: i64) -> Tally {
    let (mut tally, mut late, step) = (Tally::default(), 0.0, policy.interval);
    let mut previous = course.first().map_or(0, |turn| turn.replicas);
    for (turn, overdue) in course.iter().zip(late_work(course, step, max_wait)) {
        tally.add(step, turn.replicas, Some(overdue > 0.0));
        tally.change(std::mem::replace(&mut previous, turn.replicas), turn.replicas);
        late += overdue;
    }
    let work = course.iter().map(|turn| turn.load * step as f64).sum::<f64>().max(f64::MIN_POSITIVE);
    let very_late: f64 = late_work(course, step, max_wait.saturating_mul(VERY_LATE)).sum();
    Tally { lateness: Some(Lateness { late: late / work, very_late: very_late / work }), ..tally }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lateness_agrees_with_following_each_message() {
        let (loads, workers) = ([1, 9, 4, 0, 0, 7, 0, 0, 0, 0, 0, 0], [2, 2, 1, 0, 3, 3, 1, 1, 2, 2, 5, 5]);
        let (mut backlog, mut queue, mut waits) = (0.0, std::collections::VecDeque::new(), Vec::new());
        let mut course = Vec::new();
        for (minute, (load, ready)) in (0..).zip(loads.into_iter().zip(workers)) {
            queue.extend(std::iter::repeat_n(minute, load));
            waits.extend((0..ready).map_while(|_| Some(minute - queue.pop_front()?)));
            backlog = backlog_after(backlog, load as f64, ready, 60);
            course.push(Turn { load: load as f64, replicas: ready, ready, backlog });
        }
        for minutes in 0..5 {
            let late = late_work(&course, 60, 60 * minutes).sum::<f64>() / 60.0;
            assert_eq!(late.round() as usize, waits.iter().filter(|&&wait| wait > minutes).count(), "{minutes}");
        }
    }
}
