//! The latest samples of every series of a target, for its models to read beside their own.
//!
//! Each series arrives at its own pace, so a sample may be here before or after the one that it belongs beside.

use std::collections::BTreeMap;

use super::Readings;

/// More than a decision catches up with.
const KEPT: usize = 40;

/// For each of an observation's series, its totals by time.
#[derive(Default)]
pub struct RecentTotals(Vec<BTreeMap<i64, f64>>);

impl RecentTotals {
    pub fn take(&mut self, series: &[Readings]) {
        // A series that is alone has no reader.
        self.0.resize_with(if series.len() > 1 { series.len() } else { 0 }, BTreeMap::new);
        for (totals, past) in self.0.iter_mut().zip(series).filter_map(|(own, it)| Some((own, it.samples.as_ref()?))) {
            totals.extend(past.times().map(|time| (time, past.total_at(time))).filter(|(_, total)| !total.is_nan()));
            while totals.len() > KEPT {
                totals.pop_first();
            }
        }
    }

    /// The totals at `time` of all series but the one at the place `own`. NaN where they are unknown.
    pub fn beside(&self, own: usize, time: i64) -> Vec<f64> {
        let others = self.0.iter().enumerate().filter(|(place, _)| *place != own);
        others.map(|(_, totals)| totals.get(&time).copied().unwrap_or(f64::NAN)).collect()
    }
}
