//! The steps from a past to a piece of advice, and what can stop them.

use std::ops::Range;

use super::capacity::{self, Allowance};
use super::reason::{self, Case, Obstacle};
use super::resize::{Resize, Sizes};
use super::trial::{Comparison, Trial};
use super::{Course, Figures, Past, STEP, search};
use crate::forecast::Settings;
use crate::scaling::Policy;
use crate::series::duration::{DAY, HOUR};
use crate::series::{Series, stats};

/// The share of the past that is replayed, rounded to whole days so that every hour of the day counts alike.
const REPLAYED_SHARE: f64 = 0.3;
/// The known steps that the learned days and the replayed ones each need: most of a day.
const FEWEST_STEPS: usize = 20 * 60;
/// A smaller saving may not survive another week.
pub const LEAST_SAVING: f64 = 0.03;
/// Pods that are above their request for this share of the time have a shortage.
const OFTEN: f64 = 0.02;
/// Requests are recorded coarsely, so the time of a change is known no better than this.
const CHANGE_PRECISION: i64 = HOUR;

/// What is known of a workload besides its past.
pub struct Workload {
    /// Those of the manifest that would be written.
    pub settings: Settings,
    pub policy: Policy,
    /// One pod's, in cores. An infinite request is one that is not known, and bounds nothing.
    pub request: Option<f64>,
    pub limit: Option<f64>,
    /// The last change of the request, if the cluster remembers.
    pub request_changed: Option<Resize>,
    /// A capacity of the user's choice, as a share of the request.
    pub utilization: Option<f64>,
    /// Nothing scales it today.
    pub is_fixed: bool,
    pub other_metrics: Vec<OtherMetric>,
    /// Why foresail cannot be replayed as it would run, if it cannot.
    pub hindrance: Option<String>,
}

impl Workload {
    /// One under an autoscaler, of which nothing else is known.
    pub fn new(settings: Settings, policy: Policy) -> Self {
        let (request, limit, request_changed, utilization, other_metrics, hindrance) = Default::default();
        Self {
            settings,
            policy,
            request,
            limit,
            request_changed,
            utilization,
            is_fixed: false,
            other_metrics,
            hindrance,
        }
    }
}

/// A metric of the present scaler that stays as it is.
pub struct OtherMetric {
    pub name: String,
    pub demand: Series,
    pub per_replica: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Advice {
    Switch,
    Keep,
    Unknown,
}

impl Advice {
    pub fn name(self) -> &'static str {
        match self {
            Self::Switch => "switch",
            Self::Keep => "keep",
            Self::Unknown => "unknown",
        }
    }
}

/// The advice for one workload, with as many figures as could be had.
#[derive(Clone, Debug)]
pub struct Finding {
    pub advice: Advice,
    pub reason: String,
    /// The replayed days, which all figures describe.
    pub period: Option<Range<i64>>,
    /// The capacity that was replayed, in cores.
    pub per_replica: Option<f64>,
    /// The confidence that was replayed.
    pub confidence: Option<f64>,
    pub actual: Option<Figures>,
    pub foresail: Option<Figures>,
    /// The shares of the time above the request, really and under foresail.
    pub above_request: Option<(f64, f64)>,
    /// The real replicas were counted in the kubelet's series.
    pub counted_pods: bool,
    pub course: Option<Course>,
}

impl Finding {
    /// One without figures.
    pub fn plain(advice: Advice, reason: String) -> Self {
        let (period, per_replica, confidence, actual, foresail, above_request, course) = Default::default();
        Self {
            advice,
            reason,
            period,
            per_replica,
            confidence,
            actual,
            foresail,
            above_request,
            counted_pods: false,
            course,
        }
    }

    /// The mean replicas that following the advice would save.
    pub fn replicas_saved(&self) -> Option<f64> {
        let (actual, foresail) = self.actual.zip(self.foresail).filter(|_| self.advice == Advice::Switch)?;
        Some(actual.mean_replicas - foresail.mean_replicas)
    }
}

/// Learns from the earlier days of `past`, replays the later ones, and advises.
pub fn assess(past: &Past, workload: &Workload) -> Finding {
    let mut finding = Finding::plain(Advice::Unknown, String::new());
    if let Err(obstacle) = fill(&mut finding, past, workload) {
        finding.reason = obstacle.to_string();
    }
    finding
}

fn fill(finding: &mut Finding, past: &Past, workload: &Workload) -> Result<(), Obstacle> {
    let request = workload.request.ok_or(Obstacle::NoRequest);
    let sizes = Sizes::new(past, workload.request_changed);
    let (known, replayed) =
        split(past, sizes.changed_at).map_err(|obstacle| request.clone().err().unwrap_or(obstacle))?;
    let (grid, learned) = (past.demand.view(), known.start..replayed.start);
    let comparison = Comparison::new(past, workload, known, replayed.clone());
    let actual = &comparison.actual;
    // A sample describes the step that ends at its time.
    finding.period = Some(grid.time_at(replayed.start) - STEP..grid.time_at(replayed.end) - STEP);
    (finding.actual, finding.counted_pods) = (Some(actual.figures(None)), past.counted_pods);

    let allowance =
        Allowance { request: capacity::in_microcores(request?), limit: workload.limit.unwrap_or(f64::INFINITY) };
    let chosen = workload
        .utilization
        .map(|share| capacity::rounded(share * allowance.request, f64::round).min(allowance.request));
    let since_change = sizes.changed_at.map(|at| grid.count_before(at).min(learned.end)..learned.end);
    let telling = since_change.filter(|steps| grid.slice(steps.clone()).known().count() >= FEWEST_STEPS);
    let shown = || capacity::shown(past, telling.unwrap_or(learned), allowance, &sizes.by_step);
    let capacities = chosen.map_or_else(shown, |chosen| vec![chosen]);
    let (&capacity, lower) = capacities.split_first().ok_or(Obstacle::Disturbed)?;
    (finding.per_replica, finding.actual) = (Some(capacity), Some(actual.figures(Some(capacity))));
    if let Some(hindrance) = &workload.hindrance {
        return Err(Obstacle::Other(hindrance.clone()));
    }
    check_other_metrics(workload, grid.time_at(replayed.start)..grid.time_at(replayed.end))?;

    let is_resized = sizes.changed_at.is_some_and(|at| at > grid.time_at(replayed.start) + CHANGE_PRECISION);
    let replayed_sizes = if is_resized { &sizes.by_step[replayed.clone()] } else { &[] };
    // An autoscaler would have run fewer of today's pods than it did of smaller ones, and that is no saving of foresail's.
    let shares = replayed_sizes.iter().map(|size| if workload.is_fixed { 1.0 } else { size.min(1.0) });
    let of_todays_size =
        stats::mean(actual.replicas.iter().zip(shares).map(|(count, share)| count * share).filter(|it| it.is_finite()));
    let rival = of_todays_size.unwrap_or(actual.mean_replicas());
    let is_saving = |replicas: f64| replicas < (1.0 - LEAST_SAVING) * rival;
    let saves = |trial: &Trial| is_saving(trial.foresail.mean_replicas());
    let (confidence, level) = (workload.settings.confidence, allowance.shortage_level());
    // Larger pods were not short at today's request.
    let really_short = actual.share_above(level * replayed_sizes.iter().copied().fold(1.0, f64::max));
    let is_short = really_short >= OFTEN;
    let trial = match chosen {
        Some(_) => comparison.train(confidence, capacity)?.replay(capacity)?,
        None => match search::no_hotter(&comparison, capacity, lower, confidence, saves)? {
            dear if is_short && !saves(&dear) => search::cheaper_relief(&comparison, &dear, saves)?.unwrap_or(dear),
            trial => trial,
        },
    };
    let is_hotter = chosen.is_none() && comparison.runs_hotter(&trial);
    let above_request = (really_short, trial.foresail.share_above(level));
    finding.advice = if saves(&trial) && !is_hotter { Advice::Switch } else { Advice::Keep };
    finding.reason = reason::explain(&Case {
        workload,
        allowance,
        actual,
        trial: &trial,
        advice: finding.advice,
        saves: saves(&trial),
        cpu_alone_saves: is_saving(trial.cpu_replicas),
        shortage: is_short.then_some(above_request),
    });
    finding.reason.extend(sizes.changed_at.map(|at| reason::resized(at, is_resized, rival / actual.mean_replicas())));
    (finding.per_replica, finding.confidence) = (Some(trial.capacity), Some(trial.confidence));
    finding.actual = Some(actual.figures(finding.per_replica));
    finding.foresail = Some(trial.foresail.figures(finding.per_replica));
    (finding.above_request, finding.course) = (Some(above_request), Some(comparison.course(&trial)));
    Ok(())
}

/// The steps that are known, and the later ones among them that are replayed: days of today's pods, if there is
/// a whole one since the request was `changed_at`.
fn split(past: &Past, changed_at: Option<i64>) -> Result<(Range<usize>, Range<usize>), Obstacle> {
    let known = past.known().ok_or(Obstacle::NoHistory)?;
    let day = (DAY / STEP) as usize;
    let days = ((REPLAYED_SHARE * known.len() as f64 / day as f64).round() as usize).max(1);
    let since_change = changed_at.map(|at| (past.demand.view().time_at(known.end) - at + CHANGE_PRECISION) / DAY);
    let days = since_change.filter(|whole| *whole > 0).map_or(days, |whole| days.min(whole as usize));
    let first = known.end.saturating_sub(days * day).max(known.start);
    let held = [known.start..first, first..known.end].map(|part| past.demand.view().slice(part).known().count());
    if held.iter().any(|&steps| steps < FEWEST_STEPS) {
        return Err(Obstacle::ShortHistory { held: (held[0] + held[1]) as i64 * STEP });
    }
    Ok((known.clone(), first..known.end))
}

/// Without it, the replay would hold every replica that it has.
fn check_other_metrics(workload: &Workload, replayed: Range<i64>) -> Result<(), Obstacle> {
    let times = || replayed.clone().step_by(STEP as usize);
    let is_sparse =
        |metric: &&OtherMetric| 2 * times().filter_map(|time| metric.demand.view().at(time)).count() < times().count();
    workload
        .other_metrics
        .iter()
        .find(is_sparse)
        .map_or(Ok(()), |metric| Err(Obstacle::SparseMetric(metric.name.clone())))
}
