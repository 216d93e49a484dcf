//! The load that a pod has shown it can carry.

use std::ops::Range;

use super::Past;
use crate::series::stats;

/// The shares of the time that pods spent above each of the loads that they have shown. The first is three minutes a day.
const TIME_ABOVE: [f64; 14] = [0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.25, 0.5];
/// At this share of its CPU limit a pod is being throttled.
const THROTTLED: f64 = 0.96;
/// The controller keeps pods below about this share of their limit, whatever capacity it is given.
const MOST_OF_LIMIT: f64 = 0.9;
/// The share of the known steps that must be left when throttling and restarts are left out.
const LEAST_UNDISTURBED: f64 = 0.25;
/// Kubernetes counts CPU in thousandths of a core.
const LEAST_CORES: f64 = 0.001;

/// What one pod is given, in cores. Infinite where there is no bound.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub request: f64,
    pub limit: f64,
}

impl Allowance {
    /// The load above which a pod has less CPU than it needs, or has it only while its node can spare some.
    pub fn shortage_level(self) -> f64 {
        self.request.min(THROTTLED * self.limit)
    }

    /// Whether a pod is throttled before it can pass its request.
    pub fn is_limit_first(self) -> bool {
        self.shortage_level() < self.request
    }
}

/// The loads shown during `steps`, highest first. There are none if the pods were disturbed for most of the time.
/// `sizes` has the pods' request over today's at each step. Larger pods are taken to have had a larger limit too.
pub fn shown(past: &Past, steps: Range<usize>, allowance: Allowance, sizes: &[f64]) -> Vec<f64> {
    let known = steps.filter(|&step| past.load[step].is_finite());
    let is_calm =
        |&step: &usize| !past.disturbed[step] && past.load[step] < THROTTLED * allowance.limit * sizes[step].max(1.0);
    let carried: Vec<f64> = known.clone().filter(is_calm).map(|step| past.load[step]).collect();
    if (carried.len() as f64) < LEAST_UNDISTURBED * known.count() as f64 {
        return Vec::new();
    }
    let most = allowance.request.min(in_microcores(MOST_OF_LIMIT * allowance.limit));
    let loads = TIME_ABOVE.iter().filter_map(|share| stats::quantile(carried.iter().copied(), 1.0 - share));
    // Rounded up, so that a load which never changes fits into its own capacity.
    let mut loads: Vec<f64> = loads.map(|load| rounded(in_microcores(load), f64::ceil).min(most)).collect();
    loads.dedup();
    loads
}

/// `cores` without the last digits that a sum or a rate leaves.
pub fn in_microcores(cores: f64) -> f64 {
    (cores * 1e6).round() / 1e6
}

/// `cores` to three figures, as a manifest gives them.
pub fn rounded(cores: f64, round: fn(f64) -> f64) -> f64 {
    let cores = cores.max(LEAST_CORES);
    let scale = 10f64.powf(2.0 - cores.log10().floor());
    if cores.is_finite() { round(in_microcores(cores * scale)) / scale } else { cores }
}
