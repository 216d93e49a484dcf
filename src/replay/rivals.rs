//! How foresail's decisions fared on a trace, beside the scalers that it would replace.

use super::backtest::{ALWAYS_ALLOWED_SHORT, Point, Setup};
use super::hindsight::{self, Frontiers};
use super::waiting::{self, Turn};
use super::{Comparison, HpaSetting, Tally, keda};

/// The totals of one replay.
pub struct Standing {
    pub foresail: Tally,
    /// The rival that the user has or is likely to have.
    pub usual: Tally,
    /// Its settings, if they were searched for.
    pub usual_setting: Option<HpaSetting>,
    pub frontiers: Frontiers,
}

/// The share of time, or of messages, in which a rival may fail.
pub fn allowed(ours: &Tally) -> f64 {
    ours.failed_share().max(ALWAYS_ALLOWED_SHORT)
}

/// For a service, the usual rival is an HPA at the user's target. Marks in `points` how each side fared.
pub fn of_service(points: &mut [Point], setup: &Setup) -> Standing {
    let mut comparison = Comparison::new(Tally::default(), Tally::default(), setup.counts);
    let loads: Vec<f64> = points.iter().map(|it| it.demand.unwrap_or(f64::NAN) / setup.per_replica).collect();
    for (point, &load) in points.iter_mut().zip(&loads) {
        comparison.record(&setup.policy, setup.hpa_target, point.time, point.demand.map(|_| load), point.replicas);
        (point.short, point.hpa_short) = (comparison.foresail.short, comparison.hpa.short);
        point.hpa_replicas = comparison.hpa.replicas();
    }
    let foresail = comparison.foresail.tally;
    let frontiers = hindsight::frontiers(&loads, &setup.policy, setup.counts, allowed(&foresail));
    Standing { foresail, usual: comparison.hpa.tally, usual_setting: None, frontiers }
}

/// For a queue, it is KEDA on the backlog alone, tuned like the best. `course` is foresail's, with a turn for each point.
pub fn of_queue(points: &mut [Point], course: &[Turn], setup: &Setup, max_wait: i64) -> Standing {
    let (policy, loads) = (&setup.policy, course.iter().map(|turn| turn.load).collect::<Vec<_>>());
    let (foresail, tried) = (waiting::tally(course, policy, max_wait), keda::try_all(&loads, policy, max_wait));
    let lone =
        hindsight::frontier(tried.iter().copied().filter(|it| it.target.is_infinite()).collect(), policy.start_cost);
    let usual_setting = lone.iter().find(|it| it.tally.failed_share() <= allowed(&foresail)).or(lone.last()).copied();
    let theirs = usual_setting.map_or_else(Vec::new, |setting| keda::run(&loads, policy, &setting));
    let late = |course| waiting::late_work(course, policy.interval, max_wait).map(|work| work > 0.0);
    for (index, (point, (ours, its))) in points.iter_mut().zip(late(course).zip(late(&theirs))).enumerate() {
        (point.short, point.hpa_short) = (ours, its);
        point.hpa_replicas = theirs.get(index + 1).unwrap_or(&theirs[index]).replicas;
    }
    let usual = usual_setting.map(|setting| setting.tally).unwrap_or_default();
    Standing { foresail, usual, usual_setting, frontiers: Frontiers::of(tried, policy.start_cost) }
}
