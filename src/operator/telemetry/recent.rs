//! A target's recent decisions on the grid of its samples, for the live view.

use std::collections::BTreeMap;

use crate::api::status::MetricStatus;
use crate::replay::Comparison;
use crate::series::{Series, SeriesView};

/// Steps kept: a day of minutes.
const KEPT: usize = 1440;

/// The series of the live view.
#[derive(Clone, Default)]
pub struct RecentSeries {
    pub replicas: Option<Series>,
    pub hpa_replicas: Option<Series>,
    /// What the workload asked for, while that was not foresail's to say.
    pub actual_replicas: Option<Series>,
    /// 1 where demand exceeded the ready replicas.
    pub short: Option<Series>,
    pub metrics: BTreeMap<String, MetricSeries>,
}

/// One metric's series.
#[derive(Clone, Default)]
pub struct MetricSeries {
    pub demand: Option<Series>,
    pub forecast: Option<Series>,
    pub upper: Option<Series>,
}

impl RecentSeries {
    /// Takes one decision. A later one within the same step replaces it.
    pub fn record(&mut self, now: i64, step: i64, replicas: u32, comparison: &Comparison, metrics: &[MetricStatus]) {
        let time = now - now.rem_euclid(step);
        put(&mut self.replicas, time, step, Some(replicas.into()));
        put(&mut self.hpa_replicas, time, step, Some(comparison.hpa.replicas().into()));
        put(&mut self.short, time, step, Some(comparison.foresail.short.into()));
        self.metrics.retain(|name, _| metrics.iter().any(|metric| metric.name == *name));
        for metric in metrics {
            let recent = self.metrics.entry(metric.name.clone()).or_default();
            put(&mut recent.forecast, time, step, metric.forecast);
            put(&mut recent.upper, time, step, metric.upper);
        }
    }

    /// Takes the count that another scaler set.
    pub fn record_actual(&mut self, now: i64, step: i64, replicas: u32) {
        put(&mut self.actual_replicas, now - now.rem_euclid(step), step, Some(replicas.into()));
    }

    /// Keeps the end of a metric's history.
    pub fn show_demand(&mut self, metric: &str, history: SeriesView) {
        let recent = history.slice(history.len().saturating_sub(KEPT)..history.len());
        self.metrics.entry(metric.to_owned()).or_default().demand = Some(recent.to_series());
    }
}

fn put(series: &mut Option<Series>, time: i64, step: i64, value: Option<f64>) {
    series.take_if(|it| it.step != step || !(it.start..it.view().end() + KEPT as i64 * step).contains(&time));
    let series = series.get_or_insert_with(|| Series::new(time, step, Vec::new()));
    series.values.resize(((time - series.start) / step) as usize, f64::NAN);
    series.values.push(value.unwrap_or(f64::NAN));
    let dropped = series.values.len().saturating_sub(KEPT);
    series.values.drain(..dropped);
    series.start += dropped as i64 * step;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_value_of_each_recent_step_is_kept() {
        let mut series = None;
        for (time, value) in [(0, 1.0), (10, 2.0), (10, 3.0), (10 * KEPT as i64, 4.0)] {
            put(&mut series, time, 10, Some(value));
        }
        let series = series.unwrap();
        assert_eq!((series.start, series.values.len()), (10, KEPT));
        assert_eq!(series.view().known().collect::<Vec<_>>(), [3.0, 4.0]);
    }
}
