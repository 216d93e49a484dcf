//! The one law by which full pods are joined by others.
//!
//! Full pods show that demand is at least what they serve, and not how much more. So they grow by a little at first, by
//! more while they stay full, and to nearly double once added pods are full too. Only pods that are ready and full are
//! multiplied. So those on their way are not asked for twice, and the count stays within twice the need.

use super::Limit;
use super::plan::Plan;

/// The share that is added at first is this many times the surprise, or the least. Demand that has left its usual
/// noise behind tends to go on as far again, many times over.
const SURPRISE: f64 = 3.0;
const LEAST: f64 = 0.1;
/// The share that comes on top as the pods stay full for so many seconds.
const LASTING: (f64, f64) = (0.4, 30.0);
/// Each added pod that is full too calls for this many more.
const JOINED: f64 = 5.0;
/// The most that is added. Pods look full a little early, so a whole doubling could pass twice the need.
const MOST: f64 = 0.9;
/// The most that is added only to see what the reading does.
const MOST_IF_SUSPECTED: f64 = 0.2;

/// What is known of pods that are full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fullness {
    /// The ready pods when they were last seen to be full.
    pub pods: u32,
    /// For how many seconds they had been so by then, and by what share they had grown meanwhile.
    pub lasted: i64,
    pub joined: f64,
    /// The share by which what they served at first lay above what was to be expected.
    pub surprise: f64,
    /// They are below any ceiling that is known. Whether the reading follows added pods will tell.
    pub suspected: bool,
    /// The load on each has stayed the same for several readings.
    pub has_rested: bool,
}

impl Fullness {
    pub(super) fn replicas(self) -> u32 {
        let first = LEAST.max(SURPRISE * self.surprise);
        let share = first + LASTING.0 * (self.lasted as f64 / LASTING.1).min(1.0) + JOINED * self.joined;
        let share = share.min(match self.suspected {
            true if !self.has_rested && self.surprise <= 0.0 => 0.0,
            true => MOST_IF_SUSPECTED,
            false => MOST,
        });
        // The share is of the least that is needed, which is one more than are full.
        self.pods.saturating_add(super::replicas_for(share * (f64::from(self.pods) + 1.0), 1.0).unwrap_or(0))
    }
}

/// A guard that is broken, so that the pods count as full.
#[derive(Clone, Debug, PartialEq)]
pub struct Breach {
    pub name: String,
    pub fullness: Fullness,
    /// The most to add up to, since added pods did not help.
    pub limit: Option<u32>,
}

impl Breach {
    pub(super) fn ask(&self, plan: &mut Plan) {
        let grown = if self.fullness.pods > 0 { self.fullness.replicas() } else { 0 };
        plan.add_to(grown.min(self.limit.unwrap_or(u32::MAX)), Limit::Guard(self.name.clone()));
        plan.hold(Limit::Guard(self.name.clone()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_fits_the_evidence_and_never_passes_double() {
        let touch = Fullness { pods: 200, lasted: 0, joined: 0.0, surprise: 0.0, suspected: false, has_rested: false };
        let jump = Fullness { surprise: 0.2, ..touch };
        let spells = [
            touch,
            Fullness { lasted: 600, ..touch },
            Fullness { lasted: 600, joined: 0.45, ..touch },
            jump,
            Fullness { lasted: 60, ..jump },
            Fullness { lasted: 60, suspected: true, ..jump },
            Fullness { suspected: true, ..touch },
        ];
        assert_eq!(spells.map(Fullness::replicas), [221, 301, 381, 321, 381, 241, 200]);
    }
}
