//! foresail's replicas beside those that really ran, under the same demand.

use std::ops::Range;

use super::{Past, STEP, Workload};
use crate::control::Counts;
use crate::forecast::Settings;
use crate::replay::Rehearsal;
use crate::replay::backtest::{BacktestError, Setup};
use crate::scaling::DEFAULT_HPA_TARGET;
use crate::series::duration::{DAY, MINUTE};
use crate::series::{Column, Series, SeriesView, Trace, stats};

/// Loads are stored in single precision, so one that is this close to a level is not above it.
const PRECISION: f64 = 1e-5;
/// A scan trains only the first candidate of each network. A search would take most of its time, and finds accuracy more than savings.
const TRIALS: usize = 1;
const CHART_STEP: i64 = 5 * MINUTE;

/// How one scaler did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures {
    pub mean_replicas: f64,
    /// Pods added by scaling.
    pub starts_per_day: f64,
    /// The share of the time in which a pod's load was above the capacity, if there is one.
    pub short_share: Option<f64>,
}

/// The replayed days for a chart, as means over a few minutes.
#[derive(Clone, Debug)]
pub struct Course {
    /// Demand over the capacity.
    pub needed: Series,
    pub actual: Series,
    pub foresail: Series,
    /// The times of the samples within which a pod's load was above the capacity.
    pub actual_short: Vec<i64>,
    pub foresail_short: Vec<i64>,
}

/// One scaler at each replayed step. NaN where the past is unknown, so that two sides cover the same steps.
pub struct Side {
    pub replicas: Vec<f64>,
    /// The cores on a ready pod.
    pub load: Vec<f64>,
}

impl Side {
    pub fn actual(past: &Past, steps: Range<usize>) -> Self {
        Self { replicas: past.replicas[steps.clone()].to_vec(), load: past.load[steps].to_vec() }
    }

    pub fn mean_replicas(&self) -> f64 {
        stats::mean(self.replicas.iter().copied()).unwrap_or(0.0)
    }

    fn is_above(&self, level: f64) -> impl Iterator<Item = Option<bool>> {
        self.load.iter().map(move |load| (!load.is_nan()).then_some(*load > level * (1.0 + PRECISION)))
    }

    pub fn share_above(&self, level: f64) -> f64 {
        stats::mean(self.is_above(level).flatten().map(f64::from)).unwrap_or(0.0)
    }

    /// The share of the time with just so many replicas.
    pub fn share_at(&self, replicas: u32) -> f64 {
        let known = self.replicas.iter().filter(|count| count.is_finite());
        stats::mean(known.map(|count| f64::from(*count == f64::from(replicas)))).unwrap_or(0.0)
    }

    /// Of the time above `level`, the share with just so many replicas.
    pub fn share_of_excess_at(&self, level: f64, replicas: u32) -> f64 {
        let above = self.is_above(level).zip(&self.replicas).filter(|(above, _)| *above == Some(true));
        stats::mean(above.map(|(_, count)| f64::from(*count == f64::from(replicas)))).unwrap_or(0.0)
    }

    pub fn figures(&self, capacity: Option<f64>) -> Figures {
        let rises = self.replicas.windows(2).map(|pair| pair[1] - pair[0]).filter(|rise| rise.is_finite());
        Figures {
            mean_replicas: self.mean_replicas(),
            starts_per_day: stats::mean(rises.map(|rise| rise.max(0.0))).unwrap_or(0.0) * (DAY / STEP) as f64,
            short_share: capacity.map(|capacity| self.share_above(capacity)),
        }
    }
}

/// One replay.
pub struct Trial {
    pub capacity: f64,
    pub confidence: f64,
    pub foresail: Side,
    /// The mean replicas that CPU alone called for, and the other metric that called for most.
    pub cpu_replicas: f64,
    pub leading_metric: Option<String>,
}

/// The replayed days, and what really ran on them.
pub struct Comparison<'a> {
    past: &'a Past,
    workload: &'a Workload,
    cpu: Trace,
    replayed: Range<usize>,
    pub actual: Side,
}

/// The models for one confidence.
pub struct Trained<'a> {
    comparison: &'a Comparison<'a>,
    confidence: f64,
    cpu: Rehearsal<'a>,
    /// The name and the counts of each other metric, which do not depend on the capacity for CPU.
    others: Vec<(&'a str, Vec<u32>)>,
}

impl Trained<'_> {
    /// As in the controller, the metric that needs most replicas decides.
    pub fn replay(&self, capacity: f64) -> Result<Trial, BacktestError> {
        let for_cpu = self.cpu.replicas(capacity)?;
        let mut counts = for_cpu.clone();
        for (_, other) in &self.others {
            counts.iter_mut().zip(other).for_each(|(count, other)| *count = (*count).max(*other));
        }
        let total = |counts: &[u32]| counts.iter().copied().map(u64::from).sum::<u64>();
        let leading = self.others.iter().max_by_key(|(_, counts)| total(counts));
        Ok(Trial {
            capacity,
            confidence: self.confidence,
            foresail: self.comparison.side(&counts),
            cpu_replicas: self.comparison.side(&for_cpu).mean_replicas(),
            leading_metric: leading.map(|(name, _)| (*name).to_owned()),
        })
    }
}

/// `series` at the times of `grid`.
fn trace(name: &str, series: SeriesView, grid: SeriesView) -> Trace {
    let values = (0..grid.len()).map(|index| series.at(grid.time_at(index)).unwrap_or(f64::NAN)).collect();
    Trace { target: Column { name: name.into(), series: Series::new(grid.start, STEP, values) }, others: vec![] }
}

impl<'a> Comparison<'a> {
    /// `known` reaches from the first step that is learned from to the last that is replayed.
    pub fn new(past: &'a Past, workload: &'a Workload, known: Range<usize>, replayed: Range<usize>) -> Self {
        let cpu = trace("cpu", past.demand.view(), past.demand.view().slice(known));
        Self { past, workload, cpu, actual: Side::actual(past, replayed.clone()), replayed }
    }

    pub fn train(&self, confidence: f64, capacity: f64) -> Result<Trained<'_>, BacktestError> {
        let setup = |per_replica| Setup {
            settings: Settings { confidence, trials: TRIALS, ..self.workload.settings.clone() },
            policy: self.workload.policy.clone(),
            per_replica,
            counts: Counts::Offered,
            max_wait: None,
            train_until: self.past.demand.view().time_at(self.replayed.start),
            hpa_target: DEFAULT_HPA_TARGET,
            threads: 1,
        };
        let mut others = Vec::new();
        for metric in &self.workload.other_metrics {
            let trace = trace(&metric.name, metric.demand.view(), self.cpu.target.series.view());
            let counts = Rehearsal::train(&trace, setup(metric.per_replica))?.replicas(metric.per_replica)?;
            others.push((metric.name.as_str(), counts));
        }
        Ok(Trained { comparison: self, confidence, cpu: Rehearsal::train(&self.cpu, setup(capacity))?, others })
    }

    pub fn runs_hotter(&self, trial: &Trial) -> bool {
        trial.foresail.share_above(trial.capacity) > self.actual.share_above(trial.capacity)
    }

    /// A count is paid for from the step after its decision, and its new pods serve a lead time later, rounded
    /// up to whole steps.
    fn side(&self, decided: &[u32]) -> Side {
        let starting = self.workload.policy.lead_time.unsigned_abs().div_ceil(STEP as u64) as usize;
        let demand = &self.past.demand.values[self.replayed.clone()];
        let step = |index: usize| {
            let latest = index.saturating_sub(1);
            let ready = decided[latest.saturating_sub(starting)..=latest].iter().min().copied().unwrap_or(0);
            let load = if demand[index] == 0.0 { 0.0 } else { demand[index] / f64::from(ready) };
            let beside = |real: f64, value: f64| if real.is_nan() { f64::NAN } else { value };
            (beside(self.actual.replicas[index], decided[latest].into()), beside(self.actual.load[index], load))
        };
        let (replicas, load) = (0..decided.len()).map(step).unzip();
        Side { replicas, load }
    }

    pub fn course(&self, trial: &Trial) -> Course {
        let demand = self.past.demand.view().slice(self.replayed.clone());
        let means = |values: &[f64]| SeriesView { values, ..demand }.resample(CHART_STEP);
        let short = |side: &Side| {
            let steps = side.is_above(trial.capacity).enumerate().filter(|(_, above)| *above == Some(true));
            let mut times: Vec<i64> =
                steps.map(|(index, _)| demand.time_at(index).div_euclid(CHART_STEP) * CHART_STEP).collect();
            times.dedup();
            times
        };
        Course {
            needed: means(&demand.values.iter().map(|cores| cores / trial.capacity).collect::<Vec<_>>()),
            actual: means(&self.actual.replicas),
            foresail: means(&trial.foresail.replicas),
            actual_short: short(&self.actual),
            foresail_short: short(&trial.foresail),
        }
    }
}
