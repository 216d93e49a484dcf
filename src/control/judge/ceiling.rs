//! Served is not offered: what one pod can serve, and whether the pods are full.
//!
//! A pod's ceiling is no lower than what it has been seen to serve, and no higher than its CPU limit. In between it is
//! presumed, and the pods have the last word: a reading that rises when pods come, or falls when they go, was held down
//! by them, and the load on each was the ceiling.

use std::collections::VecDeque;

use super::noise::{LEAST_CHANGE, Noise};
use crate::control::pods::ReadyRange;
use crate::scaling::Fullness;
use crate::series::duration::{DAY, HOUR, MINUTE};
use crate::series::stats;

/// Pods are full at this share of their ceiling.
const FULL: f64 = 0.99;
/// A pod that is held to some amount of CPU is measured to use about this share of it.
const THROTTLED: f64 = 0.97;
/// Loads this close are the same.
const ALIKE: f64 = 0.04;
/// A load this many times the stated capacity shows that a series of no known origin does not stop at it.
const ABOVE_PRESUMED: f64 = 1.5;
/// For how long loads are remembered, and two readings on either side of a change of pods can be compared.
const RECENT: i64 = 10 * MINUTE;
const COMPARABLE: i64 = 5 * MINUTE;
/// The seconds at about the same load that are no longer chance.
const PLATEAU: i64 = 85;
/// A spell has come to rest after so many seconds and readings.
const REST: (i64, f64) = (50, 3.0);
/// A release may change what a pod can serve, so what was measured or seen lapses unless it is seen again.
const VALID_FOR: i64 = DAY;
/// A load below this share of the presumed ceiling that comes and goes with the pods is their own, such as health checks.
const LOWEST_CEILING: f64 = 0.6;
/// A jump is measured from the median of so many seconds before it.
const BEFORE_A_JUMP: i64 = 3 * MINUTE;

/// What is known of a metric before the pods have shown anything.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prior {
    /// It counts what is offered, so it has no ceiling.
    Offered,
    /// It counts what the pods serve.
    Served,
    /// It is a rate that may be counted anywhere.
    MaybeServed,
    /// It stops at the limit, if there is one, or before: at one core if the process has one thread.
    Cpu {
        limit: Option<f64>,
    },
    Unknown,
}

/// Whether a pod that uses `cores` is held back by its `limit`.
pub fn is_throttled(cores: f64, limit: f64) -> bool {
    cores >= FULL * THROTTLED * limit
}

/// The load at one decision.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub time: i64,
    pub per_pod: f64,
    /// The pods that were ready while it was measured.
    pub ready: ReadyRange,
    /// The forecast's bound on the total, or 0.
    pub bound: f64,
    /// No scrape is missing from the reading, and the server did not warn that something else is.
    pub scraped: bool,
    pub warned: bool,
    /// Pods can be added to see what the reading does.
    pub can_experiment: bool,
}

impl Load {
    pub fn total(&self) -> f64 {
        self.per_pod * f64::from(self.ready.most)
    }

    pub fn is_steady(&self) -> bool {
        self.scraped && self.ready.is_steady()
    }
}

/// A time in which the pods are full, or are suspected to be.
#[derive(Clone, Copy)]
struct Spell {
    since: i64,
    /// The ready pods when it began.
    base: u32,
    /// The mean load on a pod since it last rose, and the readings in that mean.
    level: f64,
    readings: f64,
    /// The furthest that one of them lay from the mean, as a share.
    wobble: f64,
    fullness: Fullness,
}

/// One metric's ceiling.
#[derive(Clone, Default)]
pub struct Ceiling {
    measured: Option<f64>,
    /// The highest load that a pod is known to have served.
    shown: f64,
    /// When each of those was last seen, once the time is known.
    measured_at: Option<i64>,
    shown_at: Option<i64>,
    /// The reading has been far above the presumed ceiling without the pods being full.
    refuted: bool,
    /// Recent steady readings outside spells.
    recent: VecDeque<Load>,
    /// The last complete reading during which the ready pods were steady.
    previous: Option<Load>,
    /// Until this time, no load up to this one is suspected: more pods were tried.
    cleared: Option<(i64, f64)>,
    /// Until this time, no removal may leave more on a pod than one has served.
    on_trial_until: Option<i64>,
    spell: Option<Spell>,
}

impl Ceiling {
    pub fn recalled(measured: f64) -> Self {
        Self { measured: Some(measured).filter(|load| load.is_finite() && *load > 0.0), ..Self::default() }
    }

    /// Forgets what a pod can serve, but not how the readings have gone.
    pub fn forget(&mut self) {
        (self.measured, self.shown, self.refuted, self.cleared, self.spell) = Default::default();
    }

    pub fn measured(&self) -> Option<f64> {
        self.measured
    }

    /// Notes a load that a pod has served.
    pub fn has_served(&mut self, per_pod: f64) {
        if per_pod >= FULL * self.shown {
            (self.shown, self.shown_at) = (self.shown.max(per_pod), None);
        }
    }

    /// The ceiling, if it is more than presumed.
    pub fn known(&self, prior: Prior) -> Option<f64> {
        match prior {
            Prior::Offered => None,
            Prior::Cpu { limit: Some(limit) } => Some(self.measured.map_or(limit, |measured| measured.min(limit))),
            _ => self.measured,
        }
    }

    /// The load from which a pod is taken to be full, for one that is said to serve `capacity`.
    pub fn full_from(&self, prior: Prior, capacity: f64) -> Option<f64> {
        let presumed = match prior {
            Prior::Offered => return None,
            Prior::Cpu { limit } => {
                let one_core = (capacity <= 1.0 && self.shown <= 1.0 + ALIKE).then_some(1.0);
                let cores = one_core.into_iter().chain(limit).map(|cores| THROTTLED * cores);
                cores.chain(self.measured).reduce(f64::min)
            }
            Prior::MaybeServed if self.refuted => self.measured,
            Prior::Served | Prior::MaybeServed => self.measured.or(Some(capacity.max(self.shown))),
            Prior::Unknown => self.measured,
        };
        presumed.map(|ceiling| FULL * ceiling)
    }

    /// Whether pods that each have this load are full.
    pub fn is_full(&self, per_pod: f64, prior: Prior, capacity: f64) -> bool {
        self.full_from(prior, capacity).is_some_and(|level| per_pod >= level)
    }

    /// Present while the pods are full, or are suspected to be.
    pub fn fullness(&self) -> Option<Fullness> {
        self.spell.map(|spell| spell.fullness)
    }

    /// The most that a pod is known to serve, while it is open whether that is its ceiling.
    pub fn proven(&self, now: i64) -> Option<f64> {
        self.on_trial_until.filter(|&end| now <= end && self.shown > 0.0).map(|_| self.shown / FULL)
    }

    /// Ends a spell, since there is no pod to be full.
    pub fn stand_down(&mut self) {
        self.spell = None;
    }

    /// Takes the present load.
    pub fn observe(&mut self, load: Load, prior: Prior, capacity: f64, noise: &Noise) {
        if prior == Prior::Offered {
            return self.stand_down();
        }
        let has_lapsed = |seen: &mut Option<i64>| load.time - *seen.get_or_insert(load.time) > VALID_FOR;
        if has_lapsed(&mut self.shown_at) {
            self.shown = 0.0;
        }
        if has_lapsed(&mut self.measured_at) {
            self.measured.take().into_iter().for_each(|lapsed| self.has_served(lapsed));
        }
        // If the reading rose as added pods came, demand may have grown or the pods may have been full. And pods that carry
        // more than ever before may be full already, which shows only once the reading has had time to rest.
        let were_added = self.spell.is_some_and(|spell| spell.fullness.suspected && load.ready.most > spell.base);
        let is_untried = self.shown > 0.0 && ((1.0 + ALIKE) * self.shown..FULL * capacity).contains(&load.per_pod);
        let trial = were_added.then_some(COMPARABLE).or((is_untried && prior != Prior::Unknown).then_some(PLATEAU));
        self.on_trial_until = self.on_trial_until.max(trial.map(|seconds| load.time + seconds));
        let mut fell_with_pods = false;
        if load.is_steady() && !load.warned {
            self.refuted |= load.per_pod > ABOVE_PRESUMED * capacity;
            if let Some(before) = self.previous.replace(load).filter(|it| load.time - it.time <= COMPARABLE) {
                fell_with_pods = self.fell_with_pods(before, load, noise);
                self.compare(before, load, prior, capacity, noise);
                // One reading may be miscounted.
                let served = before.per_pod.min(load.per_pod);
                self.measured.take_if(|measured| served > (1.0 + ALIKE) * *measured);
                self.has_served(served);
            }
        }
        self.spell = self.spell.and_then(|spell| self.go_on(spell, load, prior, capacity));
        self.spell = self.spell.or_else(|| self.begin(load, fell_with_pods, prior, capacity, noise));
        if self.spell.is_none() && load.is_steady() {
            // Only now, so that the first load after a long silence still has the earlier ones to be set against.
            while self.recent.pop_front_if(|old| old.time < load.time - RECENT).is_some() {}
            self.recent.push_back(load);
        }
    }

    /// Learns from how the reading answered added pods.
    fn compare(&mut self, before: Load, now: Load, prior: Prior, capacity: f64, noise: &Noise) {
        // A spell is the better account of the pods before, and the only one if its readings were partial.
        let (level, pods) = self.spell.map_or((before.per_pod, before.ready.most), |spell| {
            (spell.level, if spell.since > before.time { spell.base } else { before.ready.most })
        });
        let added = f64::from(now.ready.most) / f64::from(pods) - 1.0;
        if added <= ALIKE {
            return;
        }
        let rise = now.total() / (level * f64::from(pods)) - 1.0;
        let followed = rise > noise.significant().min(added / 2.0).max(LEAST_CHANGE);
        match self.spell {
            // Pods that were only just full flattened the noise, though little more is served now.
            Some(spell) if spell.fullness.has_rested && spell.wobble < noise.flat() && rise > 0.0 => {
                self.measure(level, prior, capacity);
            }
            Some(spell) if followed && self.is_credible(spell, now, capacity) => self.measure(level, prior, capacity),
            Some(_) if followed => {}
            Some(spell) => self.acquit(spell, now, prior, capacity),
            None if rise > noise.significant() && level >= FULL * capacity && self.has_rested(now) => {
                self.measure(level.min(now.per_pod), prior, capacity);
            }
            None => {}
        }
    }

    /// Whether the level of a spell can be taken for the ceiling. Demand that rose by chance as the pods came must not
    /// lower the capacity.
    fn is_credible(&self, spell: Spell, now: Load, capacity: f64) -> bool {
        let Spell { level, fullness, .. } = spell;
        let is_full_again = fullness.surprise > 0.0 && (now.per_pod / level - 1.0).abs() <= ALIKE / 2.0;
        let was_at_a_ceiling = !fullness.suspected && (spell.readings > 1.0 || level >= FULL * capacity);
        fullness.has_rested || was_at_a_ceiling || is_full_again && level >= FULL * self.shown
    }

    fn measure(&mut self, per_pod: f64, prior: Prior, capacity: f64) {
        // What bears out the limit or the stated capacity is no better than they are.
        let bears_out = match prior {
            Prior::Cpu { limit } => limit.is_some_and(|limit| per_pod >= (1.0 - 2.0 * ALIKE) * limit),
            Prior::Served => (FULL..=1.0 / FULL).contains(&(per_pod / capacity)),
            _ => false,
        };
        (self.measured, self.measured_at) = (Some(per_pod).filter(|load| !bears_out && *load > 0.0), None);
    }

    /// More pods served no more, so the spell was a false alarm, or the load passed before they came.
    fn acquit(&mut self, spell: Spell, now: Load, prior: Prior, capacity: f64) {
        self.cleared = Some((now.time + HOUR, spell.level));
        let persisted = now.total() >= (1.0 - 2.0 * ALIKE) * spell.level * f64::from(spell.base);
        self.refuted |= prior == Prior::MaybeServed && persisted && spell.level > (1.0 + ALIKE) * capacity;
        self.spell = None;
    }

    /// Whether pods went, and the reading clearly went with them.
    fn fell_with_pods(&self, before: Load, now: Load, noise: &Noise) -> bool {
        let gone = |earlier: &Load| f64::from(earlier.ready.most) / f64::from(now.ready.most) - 1.0;
        let fell = now.total() < (1.0 - noise.significant()) * before.total();
        // A part of the reading may come with each pod. One fall is too little to lower a ceiling again.
        let at_once = fell && now.per_pod >= (1.0 - ALIKE) * before.per_pod && self.measured.is_none();
        // Over several removals, the same load on each pod shows a fall that would be lost in the usual noise.
        let by_degrees = self.plateau(now).any(|earlier| gone(earlier) > 2.0 * ALIKE) && self.has_rested(now);
        at_once && gone(&before) > ALIKE || by_degrees
    }

    /// The latest readings, newest first, in which each pod has had the load that it has `now`. Full pods flatten any
    /// noise, so that is their mark.
    fn plateau(&self, now: Load) -> impl Iterator<Item = &Load> {
        let alike = move |it: &&Load| (it.per_pod / now.per_pod - 1.0).abs() <= ALIKE / 2.0;
        self.recent.iter().rev().take_while(alike).take_while(move |it| now.time - it.time <= COMPARABLE)
    }

    fn has_rested(&self, now: Load) -> bool {
        self.plateau(now).any(|earlier| now.time - earlier.time >= PLATEAU)
    }

    fn begin(&self, load: Load, fell_with_pods: bool, prior: Prior, capacity: f64, noise: &Noise) -> Option<Spell> {
        let lately = self.recent.iter().filter(|earlier| load.time - earlier.time <= BEFORE_A_JUMP);
        let expected = stats::quantile(lately.map(|it| it.bound.max(it.total() * (1.0 + noise.significant()))), 0.5);
        let surprise = expected.map_or(0.0, |expected| (load.total() / expected - 1.0).max(0.0));
        let suspected = !self.is_full(load.per_pod, prior, capacity);
        let tried = self.cleared.is_some_and(|(end, level)| load.time < end && FULL * load.per_pod <= level);
        let begins = if suspected {
            // A noisy reading seldom rests unless it is held, so only a calm one is excused by an earlier trial.
            let is_excused = tried && surprise <= 0.0 && !noise.is_notable();
            self.is_suspect(load, fell_with_pods, is_excused, prior, capacity, noise)
        } else {
            // A service that has run at this load all along is not short because its capacity was understated.
            let has_risen = self.recent.iter().any(|earlier| load.per_pod >= (1.0 + LEAST_CHANGE) * earlier.per_pod);
            has_risen || self.known(prior).is_some_and(|ceiling| is_throttled(load.per_pod, ceiling))
        };
        // Noise that has reached a record once will again, so the next trial of it waits until the reading rests. With no
        // presumed ceiling it is the stated capacity that is suspected, which is a better reason than a record.
        let is_old_news = suspected && tried && prior != Prior::Unknown;
        let (pods, surprise) = (load.ready.fewest, if is_old_news { 0.0 } else { surprise });
        let fullness = Fullness { pods, lasted: 0, surprise, joined: 0.0, suspected, has_rested: false };
        begins.then_some(Spell {
            since: load.time,
            base: pods,
            level: load.per_pod,
            readings: 1.0,
            wobble: 0.0,
            fullness,
        })
    }

    /// Whether pods below any presumed ceiling may be full all the same: the reading clearly `fell_with_pods`, or it has
    /// moved to the most that they have ever served or has lost its noise there, as it would if it could go no further.
    fn is_suspect(
        &self,
        load: Load,
        fell_with_pods: bool,
        is_excused: bool,
        prior: Prior,
        capacity: f64,
        noise: &Noise,
    ) -> bool {
        let presumed = self.full_from(prior, capacity).or(matches!(prior, Prior::Cpu { .. }).then_some(capacity));
        let plausible = load.per_pod >= LOWEST_CEILING * presumed.unwrap_or(capacity);
        if !(plausible && load.can_experiment && load.is_steady() && !load.warned) {
            return false;
        }
        let is_at_its_most = match presumed {
            Some(presumed) => self.shown < presumed && load.per_pod >= FULL * self.shown,
            // With no reason to think that it has a ceiling, only the stated capacity is one to try.
            None => (load.per_pod / capacity - 1.0).abs() <= ALIKE / 2.0,
        };
        let has_risen = self.recent.iter().any(|earlier| load.total() >= (1.0 + LEAST_CHANGE) * earlier.total());
        let rose_there = is_at_its_most && has_risen && !is_excused;
        let with_more_pods = self.recent.iter().rev().filter(|earlier| earlier.ready.fewest > load.ready.most).take(2);
        let has_sagged = stats::mean(with_more_pods.map(Load::total)).is_some_and(|total| load.total() < FULL * total);
        let is_hottest = self.recent.iter().all(|earlier| load.per_pod >= (1.0 - ALIKE) * earlier.per_pod);
        let is_stuck = if presumed.is_some() { is_at_its_most } else { is_hottest && self.has_rested(load) };
        let mut flat =
            self.plateau(load).take_while(|earlier| (earlier.per_pod / load.per_pod - 1.0).abs() < noise.flat());
        let has_lost_its_noise =
            presumed.is_some() && noise.can_be_missed() && flat.any(|earlier| load.time - earlier.time >= PLATEAU);
        let fell_there = (has_sagged || has_lost_its_noise) && is_stuck;
        match prior {
            // What idle pods use goes with them too, and a limit of a core or less leaves nothing to find.
            Prior::Cpu { limit } => (rose_there || fell_there) && limit.is_none_or(|limit| limit > 1.0),
            _ => rose_there || fell_there || fell_with_pods && is_hottest,
        }
    }

    fn go_on(&self, mut spell: Spell, load: Load, prior: Prior, capacity: f64) -> Option<Spell> {
        let is_full = self.is_full(load.per_pod, prior, capacity);
        let alike = match spell.fullness {
            Fullness { suspected: false, .. } => ALIKE,
            Fullness { surprise, has_rested, .. } if surprise > 0.0 || has_rested => ALIKE / 2.0,
            _ => 1.0 - FULL,
        };
        if load.per_pod > (1.0 + alike) * spell.level {
            // The earlier load was no ceiling.
            (spell.level, spell.readings) = (is_full.then_some(load.per_pod)?, 0.0);
        }
        // Full pods may read a little less now and then.
        let has_passed = !spell.fullness.suspected && load.time - spell.since - spell.fullness.lasted >= MINUTE;
        if !is_full && (load.per_pod < (1.0 - alike) * spell.level || has_passed) {
            // New pods may not show in the reading yet.
            return (!load.is_steady()).then_some(spell);
        }
        if load.is_steady() && (is_full || spell.fullness.suspected) {
            spell.wobble = spell.wobble.max((load.per_pod / spell.level - 1.0).abs());
            spell.readings += 1.0;
            spell.level += (load.per_pod - spell.level) / spell.readings;
        }
        if is_full || spell.fullness.suspected && load.is_steady() {
            let (pods, lasted) = (load.ready.fewest, load.time - spell.since);
            let joined = (f64::from(pods) / f64::from(spell.base) - 1.0).max(0.0);
            let has_rested = lasted >= REST.0 && spell.readings >= REST.1;
            spell.fullness = Fullness { pods, lasted, joined, suspected: !is_full, has_rested, ..spell.fullness };
        }
        Some(spell)
    }
}
