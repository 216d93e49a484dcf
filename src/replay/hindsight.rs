//! The best HPA that anyone could have configured, found by trying them all on load that is already known.

use super::Tally;
use super::hpa::{self, Hpa, Usage};
use super::pods::{Pods, is_short, seen};
use crate::control::Counts;
use crate::scaling::{Behavior, Policy};
use crate::series::duration::MINUTE;
use crate::series::stats;

/// Utilisation targets are tried at this many evenly spaced ratios between the two ends.
const TARGETS: i32 = 160;
const TARGET_RANGE: (f64, f64) = (0.01, 1.5);
const DOWN_WINDOWS: [i64; 5] = [0, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, 60 * MINUTE];
const TOLERANCES: [f64; 4] = [hpa::TOLERANCE, 0.02, 0.05, 0.2];
/// `minReplicas` is tried at these quantiles of the load.
const FLOOR_QUANTILES: [f64; 7] = [0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98];

/// An HPA with no limit on scale-up, and how it would have done.
#[derive(Clone, Copy, Debug)]
pub struct HpaSetting {
    /// Utilisation, where 1 is 100%. Infinite if it goes by a backlog alone.
    pub target: f64,
    /// For a queue: the seconds of one worker's work that may wait for each.
    pub backlog_target: Option<f64>,
    pub tolerance: f64,
    /// Seconds.
    pub down_window: i64,
    pub min_replicas: u32,
    pub tally: Tally,
}

/// The settings that no other beats on both cost and shortage, cheapest first.
#[derive(Clone, Debug)]
pub struct Frontiers {
    /// By replicas alone, at the default tolerance.
    pub starts_free: Vec<HpaSetting>,
    /// By replicas and starts, at any tolerance.
    pub starts_paid: Vec<HpaSetting>,
}

impl Frontiers {
    pub(super) fn of(tried: Vec<HpaSetting>, start_cost: i64) -> Self {
        let usual = tried.iter().copied().filter(|setting| setting.tolerance == hpa::TOLERANCE).collect();
        Self { starts_free: frontier(usual, 0), starts_paid: frontier(tried, start_cost) }
    }
}

/// `loads` are `policy.interval` apart, NaN where unknown. `allowed_short` adds the floor that alone is short just that
/// often.
pub fn frontiers(loads: &[f64], policy: &Policy, counts: Counts, allowed_short: f64) -> Frontiers {
    let range = (policy.min_replicas.max(1).min(policy.max_replicas), policy.max_replicas);
    let floors = floors(loads, FLOOR_QUANTILES.into_iter().chain([1.0 - allowed_short]), range);

    let mut tried = Vec::new();
    for (tolerance, down_window) in TOLERANCES.into_iter().flat_map(|it| DOWN_WINDOWS.map(|window| (it, window))) {
        for index in 0..TARGETS {
            let target =
                TARGET_RANGE.0 * (TARGET_RANGE.1 / TARGET_RANGE.0).powf(f64::from(index) / f64::from(TARGETS - 1));
            let course = |floor| run(loads, policy, counts, (floor, range.1), (target, tolerance), down_window);
            // A floor changes what served load shows, and so the whole run. Under offered load it can be laid afterwards.
            let shared = (counts == Counts::Offered).then(|| course(range.0));
            tried.extend(floors.iter().map(|&min_replicas| {
                let total = |course: &[Step]| tally(course, policy.interval, min_replicas);
                let tally = shared.as_deref().map_or_else(|| total(&course(min_replicas)), total);
                HpaSetting { target, backlog_target: None, tolerance, down_window, min_replicas, tally }
            }));
        }
    }
    Frontiers::of(tried, policy.start_cost)
}

/// The values of `minReplicas` to try within `range`: its least, and the load at each of the quantiles `levels`.
pub(super) fn floors(loads: &[f64], levels: impl IntoIterator<Item = f64>, range: (u32, u32)) -> Vec<u32> {
    let quantiles = levels.into_iter().filter_map(|level| stats::quantile(loads.iter().copied(), level));
    let mut floors: Vec<u32> =
        quantiles.map(|load| (load.ceil() as u32).max(range.0).min(range.1)).chain([range.0]).collect();
    floors.sort_unstable();
    floors.dedup();
    floors
}

pub(super) fn frontier(mut tried: Vec<HpaSetting>, start_cost: i64) -> Vec<HpaSetting> {
    let cost = |setting: &HpaSetting| setting.tally.cost(start_cost);
    tried.sort_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.tally.failed_share().total_cmp(&b.tally.failed_share())));
    let mut least_short = f64::INFINITY;
    tried.retain(|setting| {
        let better = setting.tally.failed_share() < least_short;
        least_short = least_short.min(setting.tally.failed_share());
        better
    });
    tried
}

/// One step of a run: the load, and the pods that were paid for and ready while it came.
struct Step {
    load: Option<f64>,
    replicas: u32,
    ready: u32,
}

fn run(
    loads: &[f64],
    policy: &Policy,
    counts: Counts,
    range: (u32, u32),
    (target, tolerance): (f64, f64),
    down_window: i64,
) -> Vec<Step> {
    let mut known = loads.iter().map(|&load| load.is_finite().then_some(load)).skip_while(Option::is_none);
    let first = known.next().flatten().unwrap_or(0.0);
    let (mut controller, mut pods) =
        (Hpa::default(), Pods::new(((first / target).ceil() as u32).clamp(range.0, range.1)));
    let mut behavior = Behavior::default();
    // The real controller goes on seeing a sample until the next one, so one a whole window old still counts.
    behavior.down.stabilization_window = Some(down_window + 1);
    let step = |(load, index): (Option<f64>, i64)| {
        let (now, replicas) = (index * policy.interval, pods.replicas());
        let ready = pods.ready(now, policy.lead_time);
        let usage = |load| Usage { load: seen(counts, load, ready), counted: replicas, ..Usage::default() };
        let proposal = load.map(|load| hpa::propose_within(tolerance, usage(load), target, replicas));
        // While its pods start, served load per replica falls. The real controller leaves those out, and removes none.
        let starting = counts == Counts::Served && ready < replicas && is_short(load, ready) == Some(true);
        let proposal = proposal.map(|proposal| if starting { proposal.max(replicas) } else { proposal });
        pods.scale(controller.tick(now, replicas, proposal, range, Some(&behavior)));
        Step { load, replicas, ready }
    };
    known.zip(1..).map(step).collect()
}

/// The result of a run with a floor laid under it.
fn tally(course: &[Step], interval: i64, floor: u32) -> Tally {
    let mut tally = Tally::default();
    let mut previous = course.first().map_or(floor, |step| step.replicas.max(floor));
    for step in course {
        let replicas = step.replicas.max(floor);
        tally.add(interval, replicas, is_short(step.load, step.ready.max(floor)));
        tally.change(std::mem::replace(&mut previous, replicas), replicas);
    }
    tally
}
