//! The demand for which one metric adds replicas, and that for which it keeps them.
//!
//! A start is worth its cost when the replica is likely to be used for some time, and a replica is worth keeping while
//! it is likely to be needed again before its idle time has cost as much. So adding goes by the near horizon and keeping
//! by the far one. The weights are those that cost least on the history parts of the traces in `docs/results.md`.

use statrs::distribution::{ContinuousCDF, Normal};

use super::{Policy, Recommendations};
use crate::forecast::{Forecast, Later};
use crate::series::duration::MINUTE;

/// The confidence for which the weights were chosen.
const USUAL_CONFIDENCE: f64 = 0.95;
/// Levels lie above the forecast by shares of the spread, which is the bound's distance from the forecast, and of the
/// rise to a horizon's high.
const ADD_SPREAD: f64 = 0.15;
const ADD_RISE: f64 = 0.7;
const KEEP_SPREAD: f64 = 0.35;
const KEEP_RISE: f64 = 1.05;
/// However low the near horizon is, replicas are added below this share of the spread.
const LEAST_SPREAD: f64 = 0.25;
/// However high it is, none is added above so many spreads. A tight bound sees a rise coming in time for a later decision.
const MOST_SPREAD: f64 = 2.0;
/// A step up also takes these shares of the spread, and of the rise from the near horizon to the far one.
const STEP_SPREAD: f64 = 0.15;
const STEP_RISE: f64 = 0.3;
/// A step down waits until it is this share of the spread. Smaller ones would follow the noise.
const SMALLEST_FALL: f64 = 0.3;
/// This share of the bound's recent fall is not trusted yet.
const KEEP_FALL: f64 = 0.22;
const LONGEST_MEMORY: i64 = 10 * MINUTE;
/// When starts are free, the bound is followed, and a replica within so many spreads above it is kept.
const FREE_KEEP_SPREAD: f64 = 0.7;

/// What one metric showed lately, in its own units.
#[derive(Clone, Debug, Default)]
pub struct Recent {
    bounds: Recommendations<f64>,
    /// How far present demand lay above the forecast. Readings between samples can be noisier than any sample.
    excesses: Recommendations<f64>,
    /// The fading mean of present demand, with the time of its last reading.
    mean: Option<(i64, f64)>,
    idle_since: Option<i64>,
}

impl Recent {
    /// Takes whether the metric is idle at `now`, and gives the seconds for which it has been.
    pub fn idle_for(&mut self, now: i64, is_idle: bool) -> Option<i64> {
        self.idle_since = is_idle.then(|| self.idle_since.unwrap_or(now));
        self.idle_since.map(|since| now - since)
    }

    /// Takes the demand at `now` if it is known, and gives its mean over about [`LONGEST_MEMORY`].
    pub fn mean(&mut self, now: i64, present: Option<f64>) -> f64 {
        if let Some(present) = present {
            let (then, mean) = self.mean.unwrap_or((now, present));
            let kept = (-(now - then).max(0) as f64 / LONGEST_MEMORY as f64).exp();
            self.mean = Some((now, present + kept * (mean - present)));
        }
        self.mean.map_or(0.0, |(_, mean)| mean)
    }
}

/// Amounts of demand. A count that serves less than `add_below` rises to `add_to`, and one that serves more than
/// `remove_above` falls to `keep_to`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Levels {
    pub add_below: f64,
    pub add_to: f64,
    pub keep_to: f64,
    pub remove_above: f64,
}

impl Levels {
    /// `present` is the demand now, if it is known.
    pub fn of(policy: &Policy, now: i64, forecast: &Forecast, present: Option<f64>, recent: &mut Recent) -> Self {
        let Forecast { point, upper, later: Later { near, far, highest, confidence }, .. } = *forecast;
        // A spike, an outage or an event is no forecast to weigh, and is not to be remembered once it has passed.
        if policy.planned_start_cost() == 0 || forecast.spike || forecast.outage || forecast.extraordinary {
            let keep_to = upper + if policy.has_down_window() { 0.0 } else { FREE_KEEP_SPREAD * (upper - point) };
            return Self { add_below: upper, add_to: upper, keep_to, remove_above: keep_to };
        }
        let since = now - policy.start_cost.min(LONGEST_MEMORY);
        recent.bounds.record(now, upper);
        recent.excesses.record(now, present.unwrap_or(0.0) - point);
        let fall = recent.bounds.highest_after(since) - upper;
        let lately = point + recent.excesses.highest_after(since);

        // Whatever another confidence adds to the bound or takes from it, it does to every level.
        let deviations = |confidence| Normal::standard().inverse_cdf(confidence);
        let spread = (upper - point) * (deviations(USUAL_CONFIDENCE) / deviations(confidence)).min(2.0);
        let base = upper - spread;

        let add_below = base
            + (ADD_SPREAD * spread + ADD_RISE * (near.high - point))
                .min(MOST_SPREAD * spread)
                .max(LEAST_SPREAD * spread);
        // No risk is taken on top of not knowing the present.
        let add_below = if present.is_some() { add_below } else { add_below.max(upper) };
        let add_to = add_below + STEP_SPREAD * spread + STEP_RISE * (far.median - near.median).max(0.0);
        let keep_to = base + KEEP_SPREAD * spread + KEEP_RISE * (far.high - point) + KEEP_FALL * fall;
        // Only the bound can speak for more than was ever seen.
        let [add_below, add_to] = [add_below, add_to].map(|level| level.min(highest.max(upper)));
        let keep_to = keep_to.max(lately).min(highest);
        // Demand that has broken its bound gets the same margin before the next sample brings a new one.
        let add_to = add_to.max(present.filter(|&present| present > upper).map_or(0.0, |present| present + spread));
        Self { add_below, add_to, keep_to: keep_to.max(add_to), remove_above: keep_to + SMALLEST_FALL * spread }
    }
}
