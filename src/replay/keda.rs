//! The best ScaledObject that anyone could have written for a queue, found by trying them all on known arrivals.
//!
//! KEDA feeds an HPA. One trigger divides the backlog by a target for each worker, and another may do so with the rate
//! of arrivals. It sees both with no delay, and has no limit on scale-up.

use super::hindsight::{HpaSetting, floors};
use super::pods::Pods;
use super::waiting::{self, Turn, backlog_after};
use crate::scaling::{Policy, Recommendations};
use crate::series::duration::MINUTE;

/// The ends of the targets that are tried, and their number: for arrivals as a share of a worker's rate, and for the
/// backlog in seconds of its work. With one trigger alone there is time for more.
const RATE_TARGETS: (f64, f64, i32) = (0.3, 1.4, 24);
const BACKLOG_TARGETS: (f64, f64, i32) = (3.0, 1200.0, 8);
const LONE_BACKLOG_TARGETS: (f64, f64, i32) = (1.0, 1200.0, 32);
/// Tolerances, each with a scale-down window in minutes.
const PATIENCE: [(f64, i64); 8] =
    [(0.1, 0), (0.1, 5), (0.1, 15), (0.1, 30), (0.1, 60), (0.03, 5), (0.03, 15), (0.2, 5)];
const FLOOR_QUANTILES: [f64; 5] = [0.25, 0.5, 0.8, 0.95, 0.99];

fn spaced((first, last, count): (f64, f64, i32)) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| first * (last / first).powf(f64::from(index) / f64::from(count - 1)))
}

/// Every setting, with how it would have done. `loads` are `policy.interval` apart.
pub fn try_all(loads: &[f64], policy: &Policy, max_wait: i64) -> Vec<HpaSetting> {
    let both = spaced(RATE_TARGETS).flat_map(|rate| spaced(BACKLOG_TARGETS).map(move |backlog| (rate, backlog)));
    let targets = both.chain(spaced(LONE_BACKLOG_TARGETS).map(|backlog| (f64::INFINITY, backlog)));
    let floors = floors(loads, FLOOR_QUANTILES, (policy.min_replicas, policy.max_replicas));
    let mut tried = Vec::new();
    for (target, backlog) in targets {
        for ((tolerance, minutes), &min_replicas) in
            PATIENCE.into_iter().flat_map(|it| floors.iter().map(move |floor| (it, floor)))
        {
            let (down_window, backlog_target, tally) = (minutes * MINUTE, Some(backlog), Default::default());
            let setting = HpaSetting { target, backlog_target, tolerance, down_window, min_replicas, tally };
            tried
                .push(HpaSetting { tally: waiting::tally(&run(loads, policy, &setting), policy, max_wait), ..setting });
        }
    }
    tried
}

/// The course of the queue under one setting. It begins with the workers that the first load needs.
pub fn run(loads: &[f64], policy: &Policy, setting: &HpaSetting) -> Vec<Turn> {
    let allowed = |need: f64| (need.ceil() as u32).max(setting.min_replicas).min(policy.max_replicas);
    let mut pods = Pods::new(allowed(loads.first().copied().unwrap_or(0.0)));
    let (mut backlog, mut wanted) = (0.0, Recommendations::default());
    let turn = |(&load, index): (&f64, i64)| {
        let (now, replicas) = (index * policy.interval, pods.replicas());
        let ready = pods.ready(now, policy.lead_time);
        backlog = backlog_after(backlog, load, ready, policy.interval);
        let need = (load / setting.target).max(backlog / setting.backlog_target.unwrap_or(f64::INFINITY));
        let is_near = (need - f64::from(replicas)).abs() <= setting.tolerance * f64::from(replicas);
        let proposal = if is_near { replicas } else { allowed(need) };
        wanted.record(now, proposal);
        pods.scale(proposal.max(replicas.min(wanted.highest_after(now - setting.down_window - 1))));
        Turn { load, replicas, ready, backlog }
    };
    loads.iter().zip(0..).map(turn).collect()
}
