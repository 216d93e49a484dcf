//! A past in which the pods had another CPU request than today's, as under a vertical autoscaler.
//!
//! Demand is in cores, so all of it can be learned from. What a pod has shown, and how many pods there were, depend on
//! their size, so those are taken from the days since the last change as far as there are any.

use super::Past;
use crate::series::SeriesView;

/// Requests that differ by more than this share are not the same.
const REQUEST_CHANGE: f64 = 0.05;

/// The last change of a pod's CPU request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resize {
    pub at: i64,
    /// The request before it, over today's.
    pub earlier_size: f64,
}

pub fn is_same_request(then: f64, now: f64) -> bool {
    (then - now).abs() <= REQUEST_CHANGE * now
}

/// The pods' request over today's, at each step of a past.
pub struct Sizes {
    /// The last change, if it lies within the past.
    pub changed_at: Option<i64>,
    pub by_step: Vec<f64>,
}

impl Sizes {
    /// What Prometheus has recorded goes before what the cluster has `remembered`.
    pub fn new(past: &Past, remembered: Option<Resize>) -> Self {
        let (grid, request) = (past.demand.view(), past.request.view());
        let now = request.known().next_back().unwrap_or(f64::NAN);
        let size =
            |then: f64| if then.is_finite() && now > 0.0 && !is_same_request(then, now) { then / now } else { 1.0 };
        let recorded = request.values.iter().rposition(|&then| size(then) != 1.0).map(|last| request.time_at(last + 1));
        let size_at = |time: i64| match (recorded, remembered) {
            (Some(_), _) => size(latest(request, time)),
            (None, Some(Resize { at, earlier_size })) if time < at && earlier_size.is_finite() => earlier_size,
            (None, _) => 1.0,
        };
        let start = grid.time_at(past.known().map_or(0, |known| known.start));
        Self {
            changed_at: recorded.or(remembered.map(|resize| resize.at)).filter(|at| *at > start),
            by_step: (0..grid.len()).map(|step| size_at(grid.time_at(step))).collect(),
        }
    }
}

/// The last value up to `time`, or the first if there is none so early.
fn latest(series: SeriesView, time: i64) -> f64 {
    series.values.get(series.count_before(time + 1).saturating_sub(1)).copied().unwrap_or(f64::NAN)
}
