//! Deciding which samples the models may see: not an outage, not a spike, and for a while not a surge that has ended.

use super::Settings;
use super::outage::{Outage, OutageWatch};
use super::samples::{SampleAction, Samples};
use super::spikes::SpikeWatch;
use crate::series::SeriesView;

/// The models judge the present noise by this many samples, so a surge that has ended is hidden for as long.
const HIDDEN_SAMPLES: usize = 240;
/// The samples of a surge are those above this many times the level that demand has returned to.
const SURGE: f64 = 1.3;

/// Stands between a metric and its samples.
#[derive(Clone, Debug, Default)]
pub struct SampleFilter {
    spikes: SpikeWatch,
    outages: OutageWatch,
    /// Samples of a surge that has ended, as (time, value), and when they go back.
    hidden: Vec<(i64, f64)>,
    hidden_until: i64,
}

impl SampleFilter {
    pub fn outage(&self) -> Option<&Outage> {
        self.outages.outage()
    }

    pub fn is_falling(&self) -> bool {
        self.outages.is_falling()
    }

    /// The newest sample, if it is part of a spike and so is not among the samples.
    pub fn spike(&self) -> Option<f64> {
        self.spikes.height()
    }

    /// Adds a sample to `samples`. `expected` is the forecast that covered it, if there was one.
    pub fn admit(
        &mut self,
        settings: &Settings,
        samples: &mut Samples,
        (time, value): (i64, f64),
        others: &[f64],
        expected: Option<f64>,
    ) {
        let spike = self.spikes.judge(settings, time, value);
        let credible = if matches!(spike, SampleAction::WithholdSince(_)) { f64::NAN } else { value };
        let outage = self.outages.judge(settings, samples.view(), time, credible, expected);
        if matches!(outage, SampleAction::SurgeEnded) {
            self.hide_surge(samples, value);
            self.hidden_until = time + HIDDEN_SAMPLES as i64 * settings.step;
        }
        samples.push(time, credible, others);
        if let SampleAction::WithholdSince(first) = outage {
            samples.fill(first..time + 1, f64::NAN);
        }
        let returning = if time >= self.hidden_until { std::mem::take(&mut self.hidden) } else { Vec::new() };
        for action in [spike, outage, SampleAction::Restore(returning)] {
            let SampleAction::Restore(withheld) = action else { continue };
            put_back(settings, samples, &withheld);
        }
    }

    /// Puts back all that it has kept from `samples`, so that a new filter can judge them as this one did.
    pub fn release(self, settings: &Settings, samples: &mut Samples) {
        put_back(settings, samples, self.spikes.withheld().chain(self.outages.withheld()).chain(&self.hidden));
    }

    /// Forgets all that it has seen from `time` on. `series` no longer has those samples.
    pub fn forget_since(&mut self, time: i64, series: SeriesView) {
        self.spikes.forget_since(time, series);
        self.outages.forget_since(time);
    }

    fn hide_surge(&mut self, samples: &mut Samples, level: f64) {
        let series = samples.view();
        let newest_first =
            (0..series.len()).rev().take(HIDDEN_SAMPLES).map(|at| (series.time_at(at), series.values[at]));
        let is_surge = |(_, value): &(i64, f64)| value.is_nan() || *value > SURGE * level;
        let surge: Vec<_> = newest_first.skip_while(|sample| !is_surge(sample)).take_while(is_surge).collect();
        surge.iter().for_each(|&(time, _)| samples.fill(time..time + 1, f64::NAN));
        self.hidden.extend(surge);
    }
}

/// An excluded period is forgotten once it has ended, and stays so.
fn put_back<'a>(settings: &Settings, samples: &mut Samples, withheld: impl IntoIterator<Item = &'a (i64, f64)>) {
    let latest = samples.latest();
    for &(time, value) in withheld {
        if value.is_finite() && (Some(time) == latest || !settings.calendar.is_excluded(time)) {
            samples.fill(time..time + 1, value);
        }
    }
}
