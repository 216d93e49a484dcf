//! Guards: a latency or an error rate that, above its limit, makes the pods count as full.

use super::pods::Pods;
use super::trial::{Effect, Trial};
use crate::scaling::{Breach, Fullness};
use crate::series::duration::MINUTE;

/// A guard that breaks again within so many seconds goes on where it was, so that a flapping one adds its pods once.
const CALM: i64 = 10 * MINUTE;
/// Added pods get at least so many seconds to show their effect.
const SHORTEST_TRIAL: i64 = MINUTE;

/// What the user asks.
#[derive(Clone, Debug, PartialEq)]
pub struct Guard {
    pub name: String,
    pub above: f64,
    /// The seconds that its query looks back, or 0 for a gauge.
    pub window: i64,
}

/// One guard at one decision.
#[derive(Clone, Debug, PartialEq)]
pub struct GuardState {
    pub name: String,
    /// `None` if its query gave no number, as a latency does with no requests.
    pub value: Option<f64>,
    pub above: f64,
    /// It is above its limit, or was a short while ago and has been unknown since.
    pub is_broken: bool,
    /// Added pods did not lower it, so it adds no more.
    pub is_unhelped: bool,
    /// What it asks of the plan.
    pub(super) breach: Option<Breach>,
}

#[derive(Clone)]
struct Spell {
    began: i64,
    last_broken: i64,
    has_recovered: bool,
    first_pods: u32,
    trial: Trial,
}

/// One guard over time.
#[derive(Clone)]
pub struct GuardWatch {
    pub guard: Guard,
    spell: Option<Spell>,
}

impl GuardWatch {
    pub fn new(guard: Guard) -> Self {
        Self { guard, spell: None }
    }

    /// `interval` is the seconds between decisions.
    pub fn assess(&mut self, now: i64, value: Option<f64>, interval: i64, pods: &Pods) -> GuardState {
        let (Guard { name, above, window }, value) = (self.guard.clone(), value.filter(|value| !value.is_nan()));
        let ready = pods.census().map_or(0, |census| census.ready);
        self.spell.take_if(|spell| now - spell.last_broken > CALM);
        if let Some(value) = value.filter(|&value| value > above) {
            let fresh = Spell {
                began: now,
                last_broken: now,
                has_recovered: false,
                first_pods: ready,
                trial: Trial::default(),
            };
            let spell = self.spell.get_or_insert(fresh);
            (spell.last_broken, spell.has_recovered) = (now, false);
            // Added pods are judged only by readings that they had all of.
            let during = pods.ready_during(now - window, now + 1);
            let serving = during.map_or(ready, |during| during.fewest);
            if serving > 0 && (during.is_none_or(|it| it.is_steady()) || spell.trial.judged().is_none()) {
                let weight = (interval as f64 / window.max(SHORTEST_TRIAL) as f64).min(1.0);
                let merit = (value - above.min(0.0)).recip();
                spell.trial.observe(now, Effect { pods: serving.into(), merit, weight });
            }
        } else if let Some(spell) = self.spell.as_mut().filter(|_| value.is_some()) {
            spell.has_recovered = true;
        }
        let spell = self.spell.as_ref().filter(|spell| !spell.has_recovered);
        let limit = spell.and_then(|spell| spell.trial.limit(now));
        let breach = spell.map(|spell| {
            let pods = spell.trial.judged().unwrap_or(0);
            let joined = (f64::from(pods) / f64::from(spell.first_pods.max(1)) - 1.0).max(0.0);
            let lasted = spell.last_broken - spell.began;
            let fullness = Fullness { pods, lasted, joined, surprise: 0.0, suspected: false, has_rested: false };
            Breach { name: name.clone(), fullness, limit }
        });
        GuardState { name, value, above, is_broken: spell.is_some(), is_unhelped: limit.is_some(), breach }
    }
}
