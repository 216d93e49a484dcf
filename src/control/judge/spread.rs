//! Load that is not spread evenly, as with sticky connections or unequal weights.
//!
//! The busiest pod is full before the average one is. So a spread that lasts gets room, as long as room helps: one that
//! widens as pods are added shows that they take nothing off the busiest.

use super::ceiling::Load;
use crate::scaling::Recommendations;
use crate::series::duration::MINUTE;

/// A spread is the busiest pod's load over the mean. Up to the first it is chance. No room is given beyond the second.
const NOTABLE: f64 = 1.1;
const WIDEST: f64 = 2.0;
/// The seconds for which it must have lasted.
const LASTING: i64 = 2 * MINUTE;
/// A full pod hides how much more it is offered, so this much more room is tried. It is tried again once demand has
/// grown by as much.
const TRIAL: f64 = 1.15;
/// A spread changes a little with the count, so the room is this much more.
const SLACK: f64 = 1.04;

/// A spread that gets room, with the pods and the demand at which it was seen.
#[derive(Clone, Copy)]
struct Allowance {
    spread: f64,
    pods: u32,
    total: f64,
}

#[derive(Clone, Default)]
pub struct Spread {
    recent: Recommendations<f64>,
    first_seen: Option<i64>,
    lasting: Option<f64>,
    allowance: Option<Allowance>,
}

impl Spread {
    /// Takes the present `spread`. `is_full` tells that of a pod's load.
    pub fn observe(&mut self, spread: f64, load: Load, is_full: impl Fn(f64) -> bool) {
        self.recent.record(load.time, spread);
        let lowest = self.recent.lowest_after(load.time - LASTING);
        if load.time - *self.first_seen.get_or_insert(load.time) < LASTING {
            return;
        }
        self.lasting = Some(lowest).filter(|&spread| spread >= NOTABLE);
        // What full pods serve is more even than what they are offered.
        let clipped = is_full(spread * load.per_pod);
        let tried = if self.lasting.is_some_and(|spread| is_full(spread * load.per_pod)) { TRIAL } else { SLACK };
        let seen = Allowance {
            spread: self.lasting.map_or(1.0, |spread| spread * tried),
            pods: load.ready.most,
            total: load.total(),
        };
        let is_news = |held: &Allowance| match seen.spread > held.spread {
            true => seen.pods <= held.pods || seen.total >= TRIAL * held.total,
            false => !clipped,
        };
        if self.allowance.as_ref().is_none_or(is_news) {
            self.allowance = Some(seen);
        }
    }

    /// The load of the busiest pod, if that has long been above the mean of `per_pod`.
    pub fn busiest(&self, per_pod: f64) -> Option<f64> {
        self.lasting.map(|spread| spread * per_pod)
    }

    /// The share by which [`Self::room`] may change by chance.
    pub fn slack(&self) -> f64 {
        self.room().min(SLACK) - 1.0
    }

    /// The factor by which the mean load is to stay below a pod's ceiling.
    pub fn room(&self) -> f64 {
        self.allowance.map_or(1.0, |it| it.spread.min(WIDEST))
    }
}
