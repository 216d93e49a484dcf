//! The messages that one worker finishes in a second.
//!
//! While a backlog keeps every worker busy, that is measured. At other times the work done over the workers that can
//! have been busy is the least that it can be.

use crate::series::duration::MINUTE;

/// A measurement fades over so many seconds, or over so many messages if those take longer.
const MEMORY: (f64, f64) = (3.0 * MINUTE as f64, 60.0);
/// The same for the least rate, which has more noise to overcome and is in no hurry.
const LEAST_MEMORY: (f64, f64) = (3.0 * MINUTE as f64, 400.0);
/// Standard errors that are taken off that.
const CAUTION: f64 = 2.0;
/// Workers that have never had a backlog are taken to manage more than they have shown: enough to do without one of
/// them, within these multiples. So the count falls until a small backlog shows their real rate.
const UNTRIED_ROOM: (f64, f64) = (1.15, 1.5);
/// The messages after which a rate is known, and the sightings of busy workers that will do in place of a backlog.
const FEWEST_MESSAGES: f64 = 5.0;
const FEWEST_SIGHTINGS: f64 = 25.0;

/// The work of some seconds.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    pub seconds: f64,
    /// Messages a second.
    pub throughput: f64,
    pub workers: f64,
    /// The messages in progress at its end, if they are counted.
    pub in_progress: Option<f64>,
}

/// Fading sums.
#[derive(Clone, Copy, Debug, Default)]
struct Pool {
    messages: f64,
    worker_seconds: f64,
    /// The busy workers that were counted, over all readings.
    sightings: f64,
}

impl Pool {
    /// `events` is how many the new part stands for, of which `memory.1` make a whole memory.
    fn add(&mut self, work: Work, busy: f64, events: f64, memory: (f64, f64)) {
        let kept = (-(work.seconds / memory.0).min(events / memory.1)).exp();
        self.messages = kept * self.messages + work.throughput * work.seconds;
        self.worker_seconds = kept * self.worker_seconds + busy * work.seconds;
        self.sightings = kept * self.sightings + busy;
    }

    /// Workers that have finished nothing may be just about to.
    fn rate(self) -> Option<f64> {
        (self.worker_seconds > 0.0).then(|| self.messages.max(1.0) / self.worker_seconds)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct WorkerRate {
    with_backlog: Pool,
    without: Pool,
    /// The highest least rate since the last backlog.
    shown: f64,
    /// The same with that room.
    hoped: f64,
    is_known: bool,
}

impl WorkerRate {
    /// As it was known before a restart.
    pub fn recalled(rate: f64) -> Self {
        let with_backlog = Pool { messages: MEMORY.1, worker_seconds: MEMORY.1 / rate, sightings: 0.0 };
        if rate.is_normal() && rate > 0.0 {
            Self { with_backlog, is_known: true, ..Self::default() }
        } else {
            Self::default()
        }
    }

    /// Takes work that was done while every worker was busy.
    pub fn measure(&mut self, work: Work) {
        let expected = self.with_backlog.rate().unwrap_or(0.0) * work.workers;
        self.with_backlog.add(work, work.workers, expected.max(work.throughput) * work.seconds, MEMORY);
        if self.with_backlog.messages >= FEWEST_MESSAGES {
            (self.without, self.shown, self.is_known) = (Pool::default(), 0.0, true);
        }
    }

    /// Takes work during which some may have been idle.
    pub fn bound(&mut self, work: Work) {
        let (busy, messages) =
            (work.in_progress.map_or(work.workers, |it| it.min(work.workers)), work.throughput * work.seconds);
        // A count of busy workers is a sample of one moment, with noise of its own.
        let events = |messages: f64, busy: f64| if work.in_progress.is_some() { messages.min(busy) } else { messages };
        self.without.add(work, busy, events(messages, busy), LEAST_MEMORY);
        let Pool { messages, sightings, .. } = self.without;
        let least = self.without.rate().unwrap_or(0.0) * (1.0 - CAUTION / events(messages, sightings).sqrt());
        let without_one = if work.in_progress.is_some() { 1.0 } else { work.workers / (work.workers - 1.0).max(0.0) };
        self.shown = self.shown.max(least);
        self.hoped = self.hoped.max(least * (UNTRIED_ROOM.0 * without_one).min(UNTRIED_ROOM.1));
        self.is_known |= work.in_progress.is_some() && events(messages, sightings) >= FEWEST_SIGHTINGS;
    }

    /// The rate to plan with.
    pub fn estimate(&self) -> Option<f64> {
        match self.with_backlog.rate() {
            Some(measured) => Some(measured.max(self.shown)),
            // Where busy workers are counted, the plain ratio is the rate unless each takes several messages at once.
            None if self.is_known => self.without.rate().map(|rate| rate.max(self.hoped)),
            None => Some(self.hoped).filter(|&rate| rate > 0.0),
        }
    }

    /// The same, if it rests on more than a guess.
    pub fn known(&self) -> Option<f64> {
        self.estimate().filter(|_| self.is_known)
    }
}
