//! What must hold in every run. A pod really serves a load of 1.

use super::draw::{Case, Event, LENGTH, PAST, Shape};
use super::run::Run;
use crate::replay::service::Balance;
use crate::replay::tests::rig::{Step, TICK};
use crate::scaling::Limit;
use crate::series::duration::{HOUR, MINUTE};

/// The changes in the last hour of a steady load that has settled.
const SETTLED: usize = 4;
/// One to see the reading rest, and one to see it follow added pods.
const ROUNDS_TO_FIND_OUT: i64 = 2;

#[derive(Clone, Copy, Debug)]
pub enum Check {
    NoRemovalWhileShort,
    NoRemovalBelowTheNeed,
    AsQuickAsAnHpa,
    NoRiseAboveTwiceTheNeed,
    Settles,
    ARestartRemovesNothing,
}

impl Check {
    pub const ALL: [Self; 6] = [
        Self::NoRemovalWhileShort,
        Self::NoRemovalBelowTheNeed,
        Self::AsQuickAsAnHpa,
        Self::NoRiseAboveTwiceTheNeed,
        Self::Settles,
        Self::ARestartRemovesNothing,
    ];

    /// When it first fails, and how.
    pub fn failure(self, run: &Run) -> Option<(i64, String)> {
        let (case, mut removals) = (&run.case, run.steps.iter().filter(|step| step.replicas < step.before));
        let step = match self {
            Self::NoRemovalWhileShort => removals.find(|step| {
                let is_short = |time: i64| case.load.at(time) > f64::from(run.ready[(time.max(0) / TICK) as usize]);
                ticks_before(step, case.lag()).all(is_short)
            }),
            Self::NoRemovalBelowTheNeed => removals.find(|step| {
                let lasting =
                    ticks_before(step, case.lag()).map(|time| case.load.mean_at(time)).fold(f64::MAX, f64::min);
                // A capacity that is stated too high is found out only by trying it.
                f64::from(step.replicas) < lasting / case.scene.per_replica.max(1.0)
            }),
            Self::AsQuickAsAnHpa => return slow_recovery(run),
            Self::NoRiseAboveTwiceTheNeed => run.steps.iter().find(|step| is_excessive(case, step)),
            Self::Settles => {
                let is_quiet = case.load.shape == Shape::Steady && case.events.iter().all(|(time, _)| *time < HOUR);
                let changes = run.steps.iter().filter(|step| step.time > LENGTH - HOUR && step.replicas != step.before);
                changes.filter(|_| is_quiet).nth(SETTLED)
            }
            Self::ARestartRemovesNothing => removals.find(|step| step.is_first),
        };
        step.map(|step| {
            (
                step.time,
                format!("from {} at a load of {:.2}. {}", step.before, step.load, step.outcome.decision.reason()),
            )
        })
    }
}

/// The starts of the ticks in the `seconds` before a decision.
fn ticks_before(step: &Step, seconds: i64) -> impl Iterator<Item = i64> {
    (step.time - seconds..step.time).step_by(TICK as usize)
}

fn is_excessive(case: &Case, step: &Step) -> bool {
    if step.replicas <= step.before {
        return false;
    }
    let is_excused = match step.outcome.decision.limit {
        Some(Limit::Schedule(_) | Limit::MinReplicas | Limit::PodsUnready) => true,
        _ => case.events.iter().any(|(time, event)| {
            matches!(event, Event::Trouble(faults, _) if faults.failing > 0)
                && (*time..time + 20 * MINUTE).contains(&step.time)
        }),
    };
    let highest = ticks_before(step, 20 * MINUTE).map(|time| case.load.at(time)).fold(0.0, f64::max);
    // The history ends at midnight, so its peaks were seen on an earlier day.
    let seen_before = (-PAST..0).step_by(60).map(|time| case.load.mean_at(time)).fold(0.0, f64::max);
    let spread = if let Balance::Weighted(weight) = case.balance { weight } else { 1.0 };
    let need = (highest.max(seen_before) * spread.max(case.scene.per_replica.recip())).ceil();
    !is_excused && f64::from(step.replicas) > 2.0 * need + 2.0
}

/// A round is a pod's start plus the lag.
fn slow_recovery(run: &Run) -> Option<(i64, String)> {
    let case = &run.case;
    let (time, factor) = case.load.steps_up().next().filter(|_| case.is_comparable())?;
    let [ours, rivals] = [&run.ready, &run.rival_ready].map(|ready| {
        let short =
            ready[(time / TICK) as usize..].iter().take_while(|&&pods| f64::from(pods) < case.load.mean_at(time));
        short.count() as i64 * TICK
    });
    let round = case.scene.start_time + case.lag();
    let rounds = |seconds: i64| (seconds + round - 1) / round;
    // A capacity that is stated too high and was never reached is a fault of the spec, which takes time to find out.
    let before = run.steps.iter().rfind(|step| step.time <= time)?;
    let to_find_out = if before.metric().capacity > Some(1.0) { ROUNDS_TO_FIND_OUT } else { 0 };
    let more_rounds = rounds(ours) > rounds(rivals) + i64::from(factor < 3.0) + to_find_out;
    // Two scalers that are one decision apart may fall on either side of the end of a round.
    let is_slow = more_rounds && ours > rivals + case.scene.interval;
    is_slow.then(|| {
        (time, format!("{ours} s against the HPA's {rivals} s after a step of {factor}, in rounds of {round} s"))
    })
}
