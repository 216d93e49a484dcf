//! Whether added pods help, while more seem to be needed.
//!
//! A backlog or a broken guard calls for pods whatever its cause. If that is a slow dependency, each added pod changes
//! nothing and the call goes on. So what the pods achieve is compared before and after they have grown.

use crate::series::duration::MINUTE;

/// Pods have grown enough to be judged once they are this many times what they were, and have shrunk below its inverse.
const GROWN: f64 = 1.15;
/// Up to so many times, they are the same pods.
const SAME: f64 = 1.03;
/// They help if what they achieve grows by this part of their own growth. Beyond a doubling no more is expected.
const HELPFUL: f64 = 0.25;
/// With the same pods, so many times the merit shows that the cause has passed.
const RECOVERED: f64 = 1.5;
/// Two changes at once can hide the help of added pods. So this share is tried again after a pause, which doubles.
const RETRY: f64 = 0.25;
const FIRST_PAUSE: i64 = 15 * MINUTE;

/// What some pods achieved, over the span of one reading.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    pub pods: f64,
    /// More is better, and twice the pods should give about twice as much.
    pub merit: f64,
    /// The share of a sound measurement that this makes.
    pub weight: f64,
}

impl Effect {
    /// The mean of the two, in which `newer` pushes out what is more than one measurement.
    fn followed_by(self, newer: Self) -> Self {
        let kept = self.weight.min(1.0 - newer.weight).max(0.0);
        let weight = kept + newer.weight;
        let mean = |old: f64, new: f64| if kept > 0.0 { (old * kept + new * newer.weight) / weight } else { new };
        Self { pods: mean(self.pods, newer.pods), merit: mean(self.merit, newer.merit), weight }
    }
}

#[derive(Clone, Copy, Debug)]
struct Futile {
    /// What was achieved when that was found.
    found: Effect,
    since: i64,
    pause: i64,
}

/// One unbroken call for more pods.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    before: Option<Effect>,
    after: Effect,
    futile: Option<Futile>,
}

impl Trial {
    pub fn observe(&mut self, now: i64, effect: Effect) {
        let before = self.before.get_or_insert(Effect { weight: 0.0, ..effect });
        if effect.pods < before.pods / GROWN {
            (*before, self.after) = (effect, Effect::default());
        } else if effect.pods < before.pods * SAME {
            // The pods stay as they were, or a slow rise would never be judged.
            *before = Effect { pods: before.pods, ..before.followed_by(effect) };
            self.futile.take_if(|futile| before.merit > RECOVERED * futile.found.merit);
        } else if effect.pods >= before.pods * GROWN {
            self.after = self.after.followed_by(effect);
            if self.after.weight >= 1.0 - f64::EPSILON {
                let growth = (self.after.pods / before.pods - 1.0).min(1.0);
                let helped = self.after.merit > before.merit * (1.0 + HELPFUL * growth);
                let pause = self.futile.map_or(FIRST_PAUSE, |futile| futile.pause.saturating_mul(2));
                // The last reading may have had more pods than the mean, and they are not to be judged again.
                *before = Effect { pods: effect.pods, ..std::mem::take(&mut self.after) };
                self.futile = (!helped).then_some(Futile { found: *before, since: now, pause });
            }
        }
    }

    /// The pods that were last judged, or else found. Only they may be multiplied.
    pub fn judged(&self) -> Option<u32> {
        self.before.map(|before| before.pods.round() as u32)
    }

    /// If added pods did not help: the most that are worth having at `now`.
    pub fn limit(&self, now: i64) -> Option<u32> {
        let Futile { found, since, pause } = self.futile?;
        Some(if now - since < pause { found.pods.round() } else { (found.pods * (1.0 + RETRY)).ceil() } as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(trial: &mut Trial, from: i64, pods: f64, merit: f64) {
        (0..4).for_each(|reading| trial.observe(from + 30 * reading, Effect { pods, merit, weight: 0.25 }));
    }

    #[test]
    fn pods_that_add_nothing_end_the_growth_and_are_tried_again_ever_more_rarely() {
        let mut trial = Trial::default();
        run(&mut trial, 0, 4.0, 40.0);
        run(&mut trial, 120, 8.0, 70.0);
        assert_eq!((trial.judged(), trial.limit(240)), (Some(8), None));
        run(&mut trial, 240, 16.0, 75.0);
        assert_eq!([400, 1300].map(|now| trial.limit(now)), [Some(16), Some(20)]);
        run(&mut trial, 1400, 20.0, 75.0);
        assert_eq!([2500, 3400].map(|now| trial.limit(now)), [Some(20), Some(25)]);
        run(&mut trial, 3400, 20.0, 200.0);
        assert_eq!(trial.limit(3600), None);
    }
}
