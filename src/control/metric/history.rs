//! A metric's samples: those since the last decision, and the past.

use std::ops::Range;

use super::Metric;
use crate::control::judge::{Circumstances, Prior};
use crate::control::pods::Pods;
use crate::control::samples::{JudgedSample, SampleJudge};
use crate::control::{Origin, Past};
use crate::series::{Series, stats};

/// The most samples that a decision catches up with. A longer gap is left to a backfill.
const CATCH_UP: i64 = 30;
/// A sample that is missing is asked for again until it is this many steps old, in case it is only late.
pub const PATIENCE: i64 = 2;
/// The load that a pod has served is taken at this quantile of the past, which miscounted samples do not reach,
/// if it has so many samples.
const SHOWN: f64 = 0.995;
const FEWEST_TO_SHOW: usize = 1000;
const USUAL: f64 = 0.9;

impl Metric {
    /// The span of samples to bring to a decision at `now`, if a new one is due.
    pub fn samples_due(&self, now: i64) -> Option<Range<i64>> {
        let latest = self.learner.latest()?;
        span_due(latest, now - self.definition.delay, self.base.step)
    }

    /// Learns what has come late of the target's other series, which `others` gives at a time.
    pub(super) fn complete_inputs(&mut self, others: &dyn Fn(i64) -> Vec<f64>) {
        let Some(latest) = self.learner.latest().flatten().filter(|_| !self.base.inputs.is_empty()) else { return };
        let times = (0..=PATIENCE).map(|steps| latest - steps * self.base.step);
        self.learner.forecaster(|forecaster| times.for_each(|time| forecaster.complete_inputs(time, &others(time))));
    }

    /// Learns the samples since the last decision. `others` gives the target's other series at a time.
    pub(super) fn catch_up(&mut self, samples: &Past, others: &dyn Fn(i64) -> Vec<f64>, pods: &Pods) {
        let Some(latest) = self.learner.latest() else { return };
        if samples.step != self.base.step {
            return;
        }
        let measure = self.definition.measure.clone();
        let around = self.circumstances(&measure, pods);
        let known = samples.readings.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let patience = if self.live_interval.is_some() { PATIENCE as usize } else { 0 };
        let settled =
            samples.times().zip(&samples.readings).take(known.max(samples.readings.len().saturating_sub(patience)));
        for (time, reading) in settled.filter(|(time, _)| latest.is_none_or(|latest| *time > latest)) {
            // Which pods count towards memory is known only from the history.
            let usable = reading.as_ref().filter(|_| !(self.mixed || measure.is_memory() && self.learner.loading));
            let judged = usable.map(|reading| self.samples.next(time, reading, around, &self.ceiling, &self.shortages));
            let JudgedSample { value, exceeded, revised } = judged.unwrap_or_default();
            self.learner.forecaster(|forecaster| {
                forecaster.revise(&revised);
                exceeded.into_iter().for_each(|served| forecaster.exceeded(time, served));
                forecaster.observe(time, value, &others(time));
            });
        }
        if let Some(skipped) = latest.map(|latest| latest + samples.step..samples.start).filter(|it| !it.is_empty()) {
            self.learner.miss(skipped);
            self.learner.loading = true;
        }
    }

    /// The demand in readings from before the pods were watched. What is not known is NaN.
    pub fn judge_past(&mut self, past: &Past) -> Series {
        let readings = || past.readings.iter().flatten();
        self.origin = self.origin.or_else(|| readings().rev().find_map(|reading| reading.origin));
        let loads = || readings().filter_map(|reading| Some(reading.total / f64::from(reading.sources?)));
        let mut prior = self.prior();
        if let Prior::Cpu { .. } = prior {
            let warm_loads = readings().map(|reading| reading.warm / f64::from(reading.warm_pods));
            stats::quantile(warm_loads, SHOWN).into_iter().for_each(|cores| self.ceiling.has_served(cores));
        } else if self.origin == Some(Origin::OwnPods) && self.ceiling.known(prior).is_none() {
            let shown = stats::quantile(loads(), SHOWN).filter(|_| loads().count() >= FEWEST_TO_SHOW);
            shown.into_iter().for_each(|load| self.ceiling.has_served(load));
            // A load at which the pods have spent much of their time is the usual one, and no shortage.
            let (usual, capacity) = (stats::quantile(loads(), USUAL), self.stated_capacity.unwrap_or(f64::NAN));
            if usual.is_some_and(|load| self.ceiling.is_full(load, prior, capacity)) && shown.is_some() {
                prior = Prior::Unknown;
            }
        }
        let (measure, no_pods) = (self.definition.measure.clone(), Pods::default());
        let (around, mut pass) =
            (Circumstances { prior, ..self.circumstances(&measure, &no_pods) }, SampleJudge::default());
        pass.judge.consult(&self.samples.judge);
        let mut values = vec![f64::NAN; past.readings.len()];
        for (index, (time, reading)) in past.times().zip(&past.readings).enumerate() {
            let Some(reading) = reading else { continue };
            let judged = pass.next(time, reading, around, &self.ceiling, &self.shortages);
            values[index] = judged.value.unwrap_or(f64::NAN);
            for (time, value) in judged.revised {
                values[((time - past.start) / past.step) as usize] = value;
            }
        }
        [&mut self.present, &mut self.samples.judge].into_iter().for_each(|live| live.consult(&pass.judge));
        if self.learner.loading {
            self.samples.footprint.succeed(pass.footprint);
        }
        Series::new(past.start, past.step, values)
    }

    /// Learns a stretch of the past. `others` are the target's other series over the same stretch.
    pub fn backfill(&mut self, past: &Past, others: &[Series]) {
        // The step may have been changed during the fetch.
        if past.step == self.base.step {
            let (demand, others) = (self.judge_past(past), others.iter().map(|series| &series.values[..]));
            self.learner.forecaster(|forecaster| forecaster.backfill(demand.view(), &others.collect::<Vec<_>>()));
        }
    }
}

fn span_due(latest: Option<i64>, at: i64, step: i64) -> Option<Range<i64>> {
    let newest = at - at.rem_euclid(step);
    let first = latest.map_or(newest - PATIENCE * step, |latest| (latest + step).max(newest - CATCH_UP * step));
    (first <= newest).then_some(first..newest + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_new_samples_are_fetched_and_never_many() {
        assert_eq!(span_due(Some(6000), 6059, 60), None);
        assert_eq!(span_due(Some(6000), 6061, 60), Some(6060..6061));
        assert_eq!(span_due(Some(0), 6061, 60), Some(6060 - CATCH_UP * 60..6061));
        assert_eq!(span_due(None, 6061, 60), Some(5940..6061));
    }
}
