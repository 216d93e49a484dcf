//! Queues that are drawn from a seed. `make simulate` runs many, and `SEEDS=17..18` tells the story of one.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::broker::{Broker, Setting, Step, story};
use crate::replay::tests::simulation::{chosen_seeds, in_parallel};
use crate::series::duration::{HOUR, MINUTE};

const QUICK_SEEDS: Range<u64> = 0..16;
const LENGTH: i64 = 3 * HOUR;
/// When the queue's trouble begins.
const ONSET: i64 = 40 * MINUTE;
const MILLION: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trouble {
    None,
    /// Arrivals are so many times the usual for twenty minutes.
    Burst(f64),
    /// A million messages come at once.
    Dump,
    /// A release finishes so many times as much.
    Release(f64),
}

#[derive(Clone, Debug)]
struct Case {
    setting: Setting,
    /// The workers that the usual arrivals keep busy.
    need: f64,
    trouble: Trouble,
    restarts: bool,
}

impl Case {
    fn draw(seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let troubles = [
            Trouble::None,
            Trouble::Burst(random.random_range(2.0..6.0)),
            Trouble::Dump,
            Trouble::Release(random.random_range(0.4..0.7)),
        ];
        let (trouble, need) = (troubles[seed as usize % 4], 1.5 * 30f64.powf(random.random()));
        let slowest: f64 = if trouble == Trouble::Dump { 2.0 } else { 0.2 };
        let setting = Setting {
            seed,
            rate: slowest * (50.0 / slowest).powf(random.random()),
            is_stated: !matches!(trouble, Trouble::Release(_)) && random.random_bool(0.3),
            max_wait: *[30, MINUTE, 2 * MINUTE, 10 * MINUTE].choose(random).unwrap(),
            start_time: *[10, MINUTE, 3 * MINUTE].choose(random).unwrap(),
            window: *[MINUTE, 2 * MINUTE].choose(random).unwrap(),
            replicas: (need * random.random_range(0.5..2.0)).ceil() as u32,
            counts_in_progress: random.random(),
            counts_completions: random.random_bool(0.8),
            ..Setting::default()
        };
        Self { setting, need, trouble, restarts: random.random_bool(0.3) }
    }

    fn rate_after_onset(&self) -> f64 {
        self.setting.rate * if let Trouble::Release(factor) = self.trouble { factor } else { 1.0 }
    }

    fn run(&self, carry_out: fn(&Step) -> u32) -> Vec<Step> {
        let usual = self.need * self.setting.rate;
        let mut broker = Broker::new(self.setting.clone(), usual);
        broker.carry_out = carry_out;
        let mut steps = broker.run(ONSET, |_| usual);
        if self.restarts {
            broker.restart();
        }
        broker.setting.rate = self.rate_after_onset();
        let later = broker.run(LENGTH - ONSET, |time| match self.trouble {
            Trouble::Burst(factor) if time < 20 * MINUTE => factor * usual,
            Trouble::Dump if time < 10 => usual + MILLION / 10.0,
            _ => usual,
        });
        steps.extend(later.into_iter().map(|step| Step { time: step.time + ONSET, ..step }));
        steps
    }
}

#[derive(Clone, Copy, Debug)]
enum Check {
    NoRemovalWhileLate,
    Settles,
    DrainsWithoutSwinging,
    LearnsTheRate,
}

impl Check {
    const ALL: [Self; 4] = [Self::NoRemovalWhileLate, Self::Settles, Self::DrainsWithoutSwinging, Self::LearnsTheRate];

    fn failure(self, case: &Case, steps: &[Step]) -> Option<String> {
        let rate = |step: &Step| if step.time > ONSET { case.rate_after_onset() } else { case.setting.rate };
        let is_late = |step: &Step| step.backlog > rate(step) * f64::from(step.ready) * case.setting.max_wait as f64;
        let last_hour = &steps[steps.partition_point(|step| step.time < LENGTH - HOUR)..];
        match self {
            Self::NoRemovalWhileLate => {
                let grows = |pair: &&[Step]| pair[1].backlog > pair[0].backlog && is_late(&pair[1]);
                let removal = steps.windows(2).filter(grows).find(|pair| pair[1].replicas < pair[1].before)?;
                Some(format!("a worker is removed at {} s", removal[1].time))
            }
            Self::Settles => {
                // Arrivals are random, and may call for one rise and one fall. Each can take several decisions in a row.
                let direction = |step: &Step| step.replicas.cmp(&step.before);
                let changes = last_hour.iter().map(direction).collect::<Vec<_>>();
                let changes = changes.chunk_by(|a, b| a == b).filter(|run| run[0].is_ne()).count();
                let late = last_hour.iter().filter(|step| is_late(step)).count();
                let most = last_hour.iter().map(|step| step.replicas).max()?;
                let is_settled = changes <= 2 && late <= 2 && f64::from(most) <= 1.25 * case.need + 2.0;
                (case.trouble == Trouble::None && !is_settled).then(|| {
                    format!("the last hour has {changes} changes, {late} late readings and up to {most} workers")
                })
            }
            Self::DrainsWithoutSwinging if case.trouble == Trouble::Dump => {
                let after = &steps[steps.iter().position(|step| step.backlog > MILLION / 2.0)?..];
                let Some(end) = after.iter().position(|step| !is_late(step)) else {
                    return Some("it never drains".into());
                };
                let fall = after.iter().position(|step| step.replicas < step.before).unwrap_or(after.len());
                let mut soon_after = after[fall..].iter().take_while(|step| step.time < after[end].time + 20 * MINUTE);
                let swing = soon_after.find(|step| f64::from(step.replicas) > 1.25 * f64::from(step.before) + 1.0);
                let swing = swing.or(after.get(fall).filter(|_| fall < end));
                swing.map(|step| format!("the count swings at {} s", step.time))
            }
            Self::DrainsWithoutSwinging => None,
            Self::LearnsTheRate => {
                let share = steps.last()?.capacity() / case.rate_after_onset();
                // Workers that are never seen busy show only the least that they can do, and no rate is claimed.
                let is_claimed =
                    steps.last()?.queue().is_rate_known || case.trouble != Trouble::None && steps.iter().any(is_late);
                (is_claimed && (share - 1.0).abs() > 0.15).then(|| format!("the rate is {share:.2} of the true one"))
            }
        }
    }
}

fn try_seeds(seeds: Range<u64>) {
    let verbose = seeds.end - seeds.start == 1;
    let results = in_parallel(seeds, |seed| {
        let case = Case::draw(seed);
        let steps = case.run(|step| step.replicas);
        if verbose {
            println!("{case:?}{}", story(&steps));
        }
        let failures = Check::ALL.into_iter().filter_map(|check| Some((check, check.failure(&case, &steps)?)));
        let failures =
            failures.inspect(|(check, cause)| println!("queue seed {seed} fails {check:?}: {cause}")).count();
        let trained = steps.iter().filter(|step| step.outcome.metrics[0].forecast.is_some_and(|it| it.trained));
        (failures, trained.count() as f64 / steps.len() as f64)
    });
    let failed: Vec<u64> = results.iter().filter(|(_, (failures, _))| *failures > 0).map(|(seed, _)| *seed).collect();
    assert!(failed.is_empty(), "queue seeds {failed:?} fail: `make simulate SEEDS=N..N+1` replays seed N");
    assert!(results.iter().map(|(_, (_, trained))| trained).sum::<f64>() >= 0.8 * results.len() as f64);
}

#[test]
fn a_quick_set_of_seeds_passes() {
    try_seeds(QUICK_SEEDS);
}

#[test]
#[ignore = "it is `make simulate`"]
fn many_seeds_pass() {
    try_seeds(chosen_seeds());
}

#[test]
fn each_check_catches_a_planted_fault() {
    type Fault = fn(&Step) -> u32;
    let planted: [(Check, u64, Fault); 3] = [
        (Check::NoRemovalWhileLate, 1, |it| if it.time > ONSET { it.before.max(2) - 1 } else { it.replicas }),
        (Check::Settles, 0, |it| it.replicas + u32::from(it.time % 600 < 60)),
        (Check::DrainsWithoutSwinging, 2, |it| {
            if it.backlog > 1e5 && it.time % 120 < 30 { it.before / 2 } else { it.replicas }
        }),
    ];
    for (check, seed, fault) in planted {
        let case = Case::draw(seed);
        assert!(check.failure(&case, &case.run(fault)).is_some(), "{check:?}");
    }
    // A stated rate is not learned, so it is wrong after the release.
    let mut case = Case::draw(3);
    case.setting.is_stated = true;
    assert!(Check::LearnsTheRate.failure(&case, &case.run(|step| step.replicas)).is_some());
}
