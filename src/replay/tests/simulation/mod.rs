//! The default configuration, with its trained model, on services and loads that are drawn from a seed.
//!
//! `make simulate` runs a thousand seeds, and `make simulate SEEDS=17..18` tells the story of one.

mod checks;
mod draw;
mod run;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use self::checks::Check;
use self::draw::{Case, Shape};
use self::run::Run;
use super::rig::{Step, story};

const QUICK_SEEDS: Range<u64> = 0..32;
/// The share of decisions that must come from a trained model, or the test is of the fallback.
const TRAINED: f64 = 0.8;

/// Whether the seed passes, and the decisions that had a trained model and that were made.
fn try_seed(seed: u64, verbose: bool) -> (bool, [usize; 2]) {
    let run = Run::of(Case::draw(seed), |step| step.replicas);
    let failures: Vec<_> = Check::ALL.into_iter().filter_map(|check| Some((check, check.failure(&run)?))).collect();
    for (check, (time, cause)) in &failures {
        println!("seed {seed} fails {check:?} at {time} s: {cause}");
    }
    if verbose {
        println!("{:?}{}", run.case, story(&run.steps));
    }
    let trained = run.steps.iter().filter(|step| step.metric().forecast.is_some_and(|it| it.trained));
    (failures.is_empty(), [trained.count(), run.steps.len()])
}

/// Each seed with what `run` made of it, in no order.
pub fn in_parallel<T: Send>(seeds: Range<u64>, run: impl Fn(u64) -> T + Sync) -> Vec<(u64, T)> {
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|it| seeds.contains(it));
        turns.map(|seed| (seed, run(seed))).collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..std::thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(work)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// The seeds that `make simulate` asks for.
pub fn chosen_seeds() -> Range<u64> {
    let seeds = std::env::var("SEEDS").unwrap_or_else(|_| "0..1000".to_owned());
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range such as 0..1000");
    first.parse().unwrap()..end.parse().unwrap()
}

fn try_seeds(seeds: Range<u64>) {
    let verbose = seeds.end - seeds.start == 1;
    let results = in_parallel(seeds, |seed| try_seed(seed, verbose));
    let [trained, made] = [0, 1].map(|index| results.iter().map(|(_, (_, counts))| counts[index]).sum::<usize>());
    println!("{} seeds, {made} decisions, {trained} of them with a trained model", results.len());
    let failed: Vec<u64> = results.iter().filter(|(_, (passed, _))| !passed).map(|(seed, _)| *seed).collect();
    assert!(failed.is_empty(), "seeds {failed:?} fail: `make simulate SEEDS=N..N+1` replays seed N");
    assert!(trained as f64 >= TRAINED * made as f64);
}

#[test]
fn a_quick_set_of_seeds_passes() {
    try_seeds(QUICK_SEEDS);
}

#[test]
fn pods_that_are_full_below_their_stated_capacity_are_not_removed_before_that_can_show() {
    [46, 788].into_iter().for_each(|seed| try_seeds(seed..seed + 1));
}

#[test]
fn a_steady_load_whose_noise_keeps_reaching_the_same_height_settles() {
    try_seeds(456..457);
}

#[test]
#[ignore = "it is `make simulate`"]
fn many_seeds_pass() {
    try_seeds(chosen_seeds());
}

#[test]
fn a_seed_replays_exactly() {
    let [first, second] = [(); 2].map(|()| story(&Run::of(Case::draw(1), |step| step.replicas).steps));
    assert_eq!(first, second);
}

#[test]
fn each_check_catches_a_planted_fault() {
    fn triples(case: &Case) -> bool {
        case.is_comparable() && case.load.steps_up().any(|(_, factor)| factor >= 3.0) && case.load.level > 5.0
    }
    let is_steady = |case: &Case| case.load.shape == Shape::Steady && case.events.is_empty();
    type Fault = fn(&Step) -> u32;
    type Suits = fn(&Case) -> bool;
    let planted: [(Check, Suits, Fault); 6] =
        [
            (Check::NoRemovalWhileShort, triples, |it| {
                if it.load > 2.0 * f64::from(it.ready) { it.before.max(2) - 1 } else { it.replicas }
            }),
            (Check::NoRemovalBelowTheNeed, triples, |it| {
                if it.replicas < it.before { it.replicas / 2 } else { it.replicas }
            }),
            (Check::AsQuickAsAnHpa, triples, |it| it.replicas.min(it.before.max(it.ready + it.ready / 10 + 1))),
            (Check::NoRiseAboveTwiceTheNeed, triples, |it| {
                if it.replicas > it.before { it.replicas.max(it.ready * 7) } else { it.replicas }
            }),
            (Check::Settles, is_steady, |it| it.replicas + u32::from(it.time % 600 < 60)),
            (Check::ARestartRemovesNothing, Case::restarts, |it| if it.is_first { it.before - 1 } else { it.replicas }),
        ];
    for (check, suits, fault) in planted {
        let case = (0..1000).map(Case::draw).find(suits).unwrap();
        assert!(check.failure(&Run::of(case, fault)).is_some(), "{check:?}");
    }
}
