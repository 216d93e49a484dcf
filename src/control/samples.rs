//! Turning readings into the samples that a forecaster may learn.

use super::judge::{Ceiling, Circumstances, Footprint, Judge, Shortages};
use super::{Demand, Doubt, Reading};

/// If demand had passed by the time that there were pods enough, it is taken to have been this many times what was
/// served. It was more than was served, and the next time must find more pods than this one did.
const UNSEEN_EXCESS: f64 = 1.25;
/// Demand has passed if it is below this share of what was served.
const PASSED: f64 = 0.9;
/// Lower bounds that are kept waiting for a trusted reading. Older ones stay unknown.
const MOST_WITHHELD: usize = 240;

/// What to learn from one reading.
#[derive(Default)]
pub struct JudgedSample {
    pub value: Option<f64>,
    /// The pods were full, and served this much.
    pub exceeded: Option<f64>,
    /// Earlier samples that this one shows in a new light, as (time, value): NaN, or an estimate for a shortage.
    pub revised: Vec<(i64, f64)>,
}

/// One pass through a metric's samples, oldest first.
#[derive(Clone, Default)]
pub struct SampleJudge {
    pub judge: Judge,
    pub footprint: Footprint,
    /// The lower bounds of the shortage under way, as (time, value).
    withheld: Vec<(i64, f64)>,
    /// The times of the trusted samples in the last window that were below their newest part.
    sagging: Vec<i64>,
}

impl SampleJudge {
    /// Whether the samples of a shortage are still unknown, so that the forecast knows nothing of it.
    pub fn is_withholding(&self) -> bool {
        !self.withheld.is_empty()
    }

    /// Leaving a shortage out would hide the very peaks that found too few pods, and so they would again. Its samples
    /// are unknown while it lasts, and are then estimated from the first trusted one.
    pub fn next(
        &mut self,
        time: i64,
        reading: &Reading,
        around: Circumstances,
        ceiling: &Ceiling,
        shortages: &Shortages,
    ) -> JudgedSample {
        let prior = around.prior;
        let mut finding = self.judge.judge(time, reading, around, &self.footprint);
        if around.measure.is_memory() && finding.demand.trusted().is_some() {
            self.footprint.observe(time, reading);
            finding.demand =
                self.footprint.demand(reading).map_or(Demand::unknown(Doubt::PodsStarting), Demand::exactly);
        }
        self.sagging.retain(|&then| then > time - around.sampling.window);
        let Some(value) = finding.demand.trusted() else {
            // A series that carries its own times is missed only once it is old, and its rate has sagged by then.
            let suspect = self.sagging.drain(..).filter(|_| finding.demand.doubt() == Some(Doubt::IncompleteScrapes));
            return JudgedSample { revised: suspect.map(|then| (then, f64::NAN)).collect(), ..JudgedSample::default() };
        };
        if reading.latest.is_none_or(|latest| value < latest) {
            self.sagging.push(time);
        }
        // While the pods were being watched, the present has been judged with more to go by than a sample has.
        let watched = finding.ready.is_some() && shortages.was_watching(time) && ceiling.known(prior).is_none();
        let full = !watched && finding.per_pod.is_some_and(|load| ceiling.is_full(load, prior, around.capacity));
        let (newest, seconds) = finding.newest.unwrap_or((value, 1));
        let window = around.sampling.window.max(1);
        if full || shortages.touch(time - seconds.min(window)..time) {
            self.withheld.push((time, value));
            self.withheld.drain(..self.withheld.len().saturating_sub(MOST_WITHHELD));
            return JudgedSample { exceeded: Some(value), ..JudgedSample::default() };
        }
        // The rest of its window may still hold the shortage.
        let value = if shortages.touch(time - window..time) { value.max(newest) } else { value };
        let served = self.withheld.iter().map(|&(_, served)| served).fold(0.0, f64::max);
        let estimate = |bound: f64| if value >= PASSED * served { bound.max(value) } else { UNSEEN_EXCESS * bound };
        let revised = self.withheld.drain(..).map(|(time, bound)| (time, estimate(bound))).collect();
        JudgedSample { value: Some(value), exceeded: None, revised }
    }
}
