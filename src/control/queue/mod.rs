//! A queue beside its arrivals: the backlog, what its workers achieve, and whether more of them would help.
//!
//! Arrivals are a metric like any other. The backlog depends on our own decisions, so it is never forecast: it is the
//! state that the plan starts from.

mod advice;
mod rate;

use std::collections::VecDeque;

use self::advice::Advised;
use self::rate::{Work, WorkerRate};
use super::pods::Pods;
use super::trial::{Effect, Trial};
use super::{Authority, Observation};
use crate::scaling::{Backlog, Restraint};
use crate::series::duration::{HOUR, MINUTE};
use crate::series::stats;

/// A backlog keeps every worker busy if it is so many seconds of their work. A smaller one may only be the offsets that
/// a consumer has yet to commit.
const BUSY_BACKLOG: f64 = 10.0;
/// Workers below this share of their usual rate may be waiting for something that more of them would not hasten.
const SLOW: f64 = 0.75;
/// The messages that show what a set of workers achieves.
const TRIAL_MESSAGES: f64 = 20.0;
/// A job of more seconds is not expected to finish while its pod shuts down.
const LONG_JOB: f64 = 30.0;
/// A backlog that falls by this many times what the workers can finish was purged.
const PURGED: f64 = 3.0;
/// The seconds by which a scrape may be older than a decision, and the share by which workers may change in them.
const SCRAPE_AGE: i64 = 15;
const STEADY: f64 = 0.1;
/// Growth of a backlog is a surge from so many standard deviations of a count of arrivals.
const BEYOND_CHANCE: f64 = 3.0;
/// Arrivals are taken to have grown by at most this factor since the last decision. Faster growth may be a single batch.
const FASTEST_SURGE: f64 = 2.0;
/// Readings further apart than so many seconds, and than three intervals, say nothing of the time between them.
const LONGEST_PAUSE: i64 = 2 * MINUTE;

/// What the user asks of a queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Queue {
    /// A message that waits more seconds for a worker is late.
    pub max_wait: i64,
}

/// A queue at one time. What its source does not give is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct QueueReading {
    /// The messages that wait, and those that workers have taken and not finished.
    pub backlog: Option<f64>,
    pub in_progress: Option<f64>,
    /// Messages finished in a second, over the window of the arrivals.
    pub completions: Option<f64>,
    /// No more workers than so many can have work.
    pub partitions: Option<u32>,
}

/// What the controller made of a queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QueueState {
    pub max_wait: i64,
    pub backlog: Option<f64>,
    /// The seconds for which a message that arrives now will wait, with the workers that are ready or starting.
    pub expected_wait: Option<i64>,
    /// A worker's rate is stated or has been measured. Until then workers are added only for a backlog.
    pub is_rate_known: bool,
    /// Growing to so many workers added no throughput.
    pub stalled_at: Option<u32>,
    pub partitions: Option<u32>,
    /// The workload may sleep, and a first worker takes longer to come than a message may wait.
    pub is_late_on_waking: bool,
    pub(in crate::control) input: Backlog,
}

/// What a queue's reading is set against. Spans are in seconds.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub queue: Queue,
    pub arrivals: Option<f64>,
    pub stated_rate: Option<f64>,
    /// That of the rates, and how late they reach the source.
    pub window: i64,
    pub delay: i64,
    pub lead_time: i64,
    pub interval: i64,
    pub may_sleep: bool,
    pub pods: &'a Pods,
}

/// A queue's gauges at one decision.
#[derive(Clone, Copy)]
struct Sighting {
    time: i64,
    arrivals: Option<f64>,
    backlog: Option<f64>,
    in_progress: Option<f64>,
}

/// A time in which a backlog has kept every worker busy.
#[derive(Clone)]
struct Spell {
    began: i64,
    /// What was known before it, or first in it.
    usual: WorkerRate,
    /// What they last achieved at their usual rate.
    sound: Option<Effect>,
    /// Present once the workers have been slow.
    trial: Option<Trial>,
}

/// One queue over time.
#[derive(Clone, Default)]
pub struct QueueWatch {
    rate: WorkerRate,
    spell: Option<Spell>,
    /// The messages that one worker was last seen to hold under a backlog.
    held_by_each: f64,
    /// Those of the window that a throughput covers, oldest first.
    sightings: VecDeque<Sighting>,
    partitions: Option<u32>,
    advised: Option<Advised>,
}

impl QueueWatch {
    pub fn recall_rate(&mut self, rate: f64) {
        self.rate = WorkerRate::recalled(rate);
    }

    /// The learned rate to plan with, and the same if it is more than a guess.
    pub fn rate(&self) -> Option<f64> {
        self.rate.estimate()
    }

    pub fn known_rate(&self) -> Option<f64> {
        self.rate.known()
    }

    /// Notes a count that was only advised.
    pub fn advised(&mut self, replicas: u32) {
        self.advised.get_or_insert_with(|| Advised::new(replicas)).replicas = replicas;
    }

    pub fn assess(&mut self, observation: &Observation, reading: QueueReading, around: Surroundings) -> QueueState {
        let (now, Surroundings { queue, lead_time, interval, .. }) = (observation.time, around);
        let amount = |value: Option<f64>| value.filter(|value| value.is_finite()).map(|value| value.max(0.0));
        let [backlog, in_progress, completions] =
            [reading.backlog, reading.in_progress, reading.completions].map(amount);
        let reading = QueueReading { backlog, in_progress, completions, ..reading };
        self.partitions = reading.partitions.filter(|&count| count > 0).or(self.partitions);
        let since_last = self.sightings.back().map(|last| now - last.time);
        let seconds = since_last.filter(|it| (1..=LONGEST_PAUSE.max(3 * interval)).contains(it)).unwrap_or(interval);
        let around = Surroundings { window: around.window.max(seconds), ..around };
        // A decision may come a little late, and must still find the reading from a window ago.
        self.sightings.retain(|it| (now - around.window - seconds / 2..now).contains(&it.time));
        self.sightings.push_back(Sighting { time: now, arrivals: around.arrivals, backlog, in_progress });
        let (seconds, throughput) = (seconds as f64, completions.or_else(|| self.drained(around)));
        self.learn(now, reading, throughput, seconds, around);

        let (rate, known) = (around.stated_rate.or(self.rate()), around.stated_rate.or(self.known_rate()));
        let ready = around.pods.census().map_or(observation.replicas, |census| census.ready);
        let soon = around.pods.census().map_or(ready.into(), |census| census.ready_soon);
        let mut input = Backlog {
            waiting: backlog,
            max_wait: queue.max_wait,
            ready,
            soon,
            working: in_progress.map(|held| (held / self.held_by_each.max(1.0)).min(ready.into())),
            busy: self.busy_workers(in_progress, throughput, known, ready),
            surge: known.and_then(|rate| self.surge(rate, around)),
            restraint: self.restraint(now, ready, known, around),
            partitions: self.partitions,
        };
        let expected_wait = rate.and_then(|rate| input.wait(rate, observation.replicas, lead_time));
        self.advised.take_if(|_| observation.authority != Authority::Advise || known.is_none());
        if let Some((advised, rate)) = self.advised.as_mut().zip(known) {
            let arrivals = around.arrivals.unwrap_or(rate * f64::from(advised.ready));
            advised.advance(now, seconds, arrivals, rate, lead_time);
            let soon = f64::from(advised.ready + advised.replicas) / 2.0;
            input = Backlog { waiting: backlog.map(|_| advised.backlog), ready: advised.ready, soon, ..input };
        }
        QueueState {
            max_wait: queue.max_wait,
            backlog,
            expected_wait,
            is_rate_known: known.is_some(),
            stalled_at: self.trial().filter(|trial| trial.limit(now).is_some()).and_then(Trial::judged),
            partitions: self.partitions,
            is_late_on_waking: around.may_sleep && queue.max_wait < lead_time + interval,
            input,
        }
    }

    /// A rate holds the calm before a surge for a whole window, while the backlog shows it by the next decision: what
    /// arrives is what busy workers finish, at `rate` each, and what is left over.
    fn surge(&self, rate: f64, around: Surroundings) -> Option<f64> {
        let mut newest_first = self.sightings.iter().rev();
        let (now, before) = (newest_first.next()?, newest_first.next()?);
        let (seconds, arrivals) = (Some(now.time - before.time).filter(|&it| it < around.window)?, now.arrivals?);
        let growth = Some((now.backlog? - before.backlog?) / seconds as f64).filter(|&growth| growth > 0.0)?;
        let workers = around.pods.ready_during(before.time, now.time)?.fewest.min(self.partitions.unwrap_or(u32::MAX));
        let newest = growth + rate * f64::from(workers);
        let by_chance = (BEYOND_CHANCE * (arrivals * seconds as f64).sqrt()).max(BUSY_BACKLOG * arrivals);
        let unexplained = seconds as f64 * (newest - arrivals);
        (self.spell.is_some() && unexplained > by_chance).then_some(newest.min(FASTEST_SURGE * before.arrivals?))
    }

    fn trial(&self) -> Option<&Trial> {
        self.spell.as_ref()?.trial.as_ref()
    }

    /// Where nothing counts completions, they are the arrivals and the fall of the backlog over the same window.
    fn drained(&self, around: Surroundings) -> Option<f64> {
        let (first, last) = (self.sightings.front()?, self.sightings.back()?);
        let seconds = Some(last.time - first.time).filter(|&seconds| 4 * seconds >= 3 * around.window)?;
        let workers = f64::from(around.pods.ready_during(first.time, last.time)?.most);
        let most = around.stated_rate.or(self.known_rate()).map_or(f64::INFINITY, |rate| PURGED * rate * workers);
        let (arrivals, fall) = (around.arrivals?, (first.backlog? - last.backlog?) / seconds as f64);
        // The two are not scraped at quite the same times, so the small difference of large amounts is mostly error.
        Some((arrivals + fall).max(0.0)).filter(|&throughput| throughput.max(arrivals) <= most)
    }

    fn learn(&mut self, now: i64, reading: QueueReading, throughput: Option<f64>, seconds: f64, around: Surroundings) {
        let Some((backlog, throughput)) = reading.backlog.zip(throughput) else { return };
        let busy_from = (BUSY_BACKLOG * throughput).max(1.0);
        if backlog < busy_from {
            self.spell = None;
        } else if self.spell.is_none() {
            self.spell = Some(Spell { began: now, usual: self.rate, sound: None, trial: None });
        }
        // A worker finishes its first job only after the time that one takes.
        let job = around.stated_rate.or(self.known_rate()).map_or(0, |rate| (rate.recip() as i64).min(HOUR));
        let (end, window) = (now - around.delay, around.window);
        let mean = |end: i64| around.pods.mean_ready(end - window, end);
        let Some(workers) = mean(end).map(|workers| workers.min(mean(end - job).unwrap_or(workers))) else { return };
        let workers = workers.min(self.partitions.map_or(f64::INFINITY, f64::from));
        // It is not known just when the rates were scraped, which matters while the workers change fast.
        if workers <= 0.0 || mean(end).zip(mean(end - SCRAPE_AGE)).is_some_and(|(a, b)| (a - b).abs() > STEADY * a) {
            return;
        }
        let busy = |it: &Sighting| Some(if it.backlog? >= busy_from { workers } else { it.in_progress?.min(workers) });
        let in_progress = reading.in_progress.and(stats::mean(self.sightings.iter().filter_map(busy)));
        let work = Work { seconds, throughput, workers, in_progress };
        let Some(spell) = self.spell.as_mut().filter(|spell| now - spell.began >= window) else {
            // Workers that hold one long job each are counted exactly, which makes a backlog needless.
            let is_exact = |&busy: &f64| busy > 0.0 && job as f64 > LONG_JOB && (self.held_by_each - 1.0).abs() < 0.25;
            return match in_progress.filter(is_exact) {
                Some(busy) => self.rate.measure(Work { workers: busy, ..work }),
                // Around a backlog, the busy workers change too fast to be counted.
                None if self.known_rate().is_some()
                    && self.sightings.iter().any(|it| it.backlog >= Some(busy_from)) => {}
                None => self.rate.bound(work),
            };
        };
        if let Some((held, census)) = reading.in_progress.zip(around.pods.census().filter(|it| it.ready > 0)) {
            self.held_by_each = held / f64::from(census.ready);
        }
        self.rate.measure(work);
        if spell.usual.known().is_none() {
            spell.usual = self.rate;
        }
        let usual = around.stated_rate.or(spell.usual.known());
        let is_slow = usual.zip(self.rate.estimate()).is_none_or(|(usual, rate)| rate < SLOW * usual);
        // Lumpy completions say little one at a time, and the estimate follows a sudden fall only slowly.
        let expected = usual.map_or(f64::INFINITY, |usual| usual * workers * seconds);
        let has_fallen = expected >= TRIAL_MESSAGES && throughput * seconds < SLOW * expected;
        let is_stalled = spell.trial.as_ref().is_some_and(|trial| trial.limit(now).is_some());
        let weight = (seconds / window as f64).min(expected / TRIAL_MESSAGES).min(1.0);
        let effect = Effect { pods: workers, merit: throughput, weight };
        if !(is_slow || has_fallen || is_stalled) {
            (spell.sound, spell.trial) = (Some(effect), None);
            return;
        }
        let trial = spell.trial.get_or_insert_default();
        // Workers that became slow by being added to are judged against the fewer that were not.
        if let Some(sound) = spell.sound.take().filter(|sound| sound.pods < workers) {
            trial.observe(now, sound);
        }
        trial.observe(now, effect);
    }

    /// The workers that must not be ended: those in a long job, and the last one while it has any.
    fn busy_workers(&self, in_progress: Option<f64>, throughput: Option<f64>, rate: Option<f64>, ready: u32) -> u32 {
        let held = in_progress.unwrap_or(0.0);
        let are_long = held > LONG_JOB * throughput.unwrap_or(0.0) || rate.is_some_and(|rate| rate * LONG_JOB < 1.0);
        ((held / self.held_by_each.max(1.0)).ceil() as u32).min(if are_long { ready.max(1) } else { 1 })
    }

    fn restraint(&self, now: i64, ready: u32, known: Option<f64>, around: Surroundings) -> Option<Restraint> {
        if let Some(limit) = self.trial().and_then(|trial| trial.limit(now)) {
            return Some(Restraint::Stalled(limit));
        }
        let judged = self.trial().and_then(Trial::judged);
        let Some(rate) = known else {
            // Workers that start quickly would otherwise go on doubling, and never hold still to be measured.
            let since = now - around.delay - around.window - SCRAPE_AGE - around.interval;
            let tried = around.pods.ready_during(since, now + 1).map_or(ready, |it| it.fewest.max(ready.min(1)));
            let most = if self.spell.is_some() { judged.unwrap_or(tried).saturating_mul(2) } else { ready };
            return Some(Restraint::Unproven(most.max(1)));
        };
        // What arrives needs its workers even if they are as fast as they were.
        let usual = self.spell.as_ref()?.usual.known().map_or(rate, |usual| usual.max(rate));
        let for_arrivals = (around.arrivals.unwrap_or(0.0) / usual).ceil() as u32;
        Some(Restraint::Unproven(judged?.saturating_mul(2).max(for_arrivals)))
    }
}
