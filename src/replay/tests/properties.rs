//! What holds for any load and any faults.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::rig::*;
use crate::control::Counts;
use crate::replay::service::Faults;
use crate::series::duration::{HOUR, MINUTE};

fn scenes() -> impl Strategy<Value = Scene> {
    let kinds = [SERVED, OFFERED, Kind::Unlabelled(Counts::Served), Kind::Unlabelled(Counts::Offered), Kind::Cpu];
    let choices = (prop::sample::select(kinds.to_vec()), 1..30u32, 0.6..=1.0, 2..36i64, any::<bool>());
    choices.prop_map(|(kind, replicas, per_replica, ticks, metrics_api)| Scene {
        per_replica,
        start_time: 5 * ticks,
        metrics_api,
        ..Scene::new(kind, replicas)
    })
}

/// Minutes, the load at their start and end, and what is wrong meanwhile.
fn spells() -> impl Strategy<Value = (i64, f64, f64, Faults, Source)> {
    let faults = prop_oneof![
        4 => Just((Faults::default(), Source::Well)),
        1 => (1..8usize).prop_map(|failing| (Faults { failing, ..Faults::default() }, Source::Well)),
        1 => (1..8usize).prop_map(|unscraped| (Faults { unscraped, ..Faults::default() }, Source::Well)),
        1 => Just((Faults { scrapes_stopped: true, ..Faults::default() }, Source::Well)),
        1 => Just((Faults { no_nodes: true, ..Faults::default() }, Source::Well)),
        1 => Just((Faults::default(), Source::Down)),
        1 => Just((Faults::default(), Source::WithWarning)),
    ];
    (2..15i64, 1.0..30.0, 0.8..1.25, faults)
        .prop_map(|(minutes, from, change, (faults, source))| (minutes, from, from * change, faults, source))
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(10), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn no_replica_is_removed_while_the_service_is_short_or_its_demand_unknown(
        scene in scenes(),
        spells in prop::collection::vec(spells(), 1..8),
    ) {
        let load = 0.8 * scene.per_replica * f64::from(scene.replicas);
        let mut rig = Rig::settled(scene, load);
        let mut steps = Vec::new();
        for (minutes, from, to, faults, source) in spells {
            (rig.faults, rig.source) = (faults, source);
            steps.extend(rig.run(minutes * MINUTE, |time| from + (to - from) * time as f64 / (minutes * MINUTE) as f64));
            let spell = &steps[steps.len() - 2 * minutes as usize..];
            for step in spell.iter().filter(|step| step.replicas < step.before) {
                // A new load shows only once it has been scraped twice.
                let seen = step.time >= 2 * rig.scene.scrape_interval;
                let short = seen && step.load > 1.02 * f64::from(step.ready);
                let blind = source != Source::Well || step.metric().demand.trusted().is_none();
                prop_assert!(!short && !blind, "at {} s{}", step.time, story(&steps[steps.len().saturating_sub(60)..]));
            }
        }
    }

    #[test]
    fn a_steady_load_settles_within_one_replica_and_stays_there(scene in scenes(), load in 0.5..40.0) {
        let (opening, per_replica) = (0.8 * scene.per_replica * f64::from(scene.replicas), scene.per_replica);
        let mut rig = Rig::settled(scene, opening);
        let mut steps = rig.run(HOUR, |_| load);
        let settled = rig.run(HOUR, |_| load);
        steps.extend(settled.clone());
        // Served load is kept at 92% of a pod's ceiling.
        let need = [load / per_replica, load / (0.92 * per_replica)].map(|need| need.ceil() as u32);
        prop_assert!(most(&settled) - fewest(&settled) <= 1, "{}", story(&steps));
        prop_assert!(fewest(&settled) >= need[0] && most(&settled) <= need[1] + 1, "{}", story(&steps));
    }
}
