//! Load that is not spread evenly over the pods.

use super::rig::*;
use crate::replay::service::Balance;
use crate::series::duration::{HOUR, MINUTE};

fn unbalanced(scene: Scene, balance: Balance, load: f64) -> Rig {
    let mut rig = Rig::with_past(scene, load, 5, |_| load);
    rig.service.balance = balance;
    rig.train();
    rig
}

#[test]
fn beside_a_full_pod_none_is_removed_and_the_imbalance_is_named() {
    for (kind, metrics_api) in [(Kind::Cpu, false), (Kind::Cpu, true), (SERVED, false)] {
        let scene = Scene { per_replica: 0.7, metrics_api, ..Scene::new(kind, 4) };
        let steps = unbalanced(scene, Balance::Sticky(1.5), 2.1).run(2 * HOUR, |_| 2.1);
        assert!(fewest(&steps) == 4 && most(&steps) <= 5, "{kind:?}{}", story(&steps));
        assert!(steps[20..].iter().all(|step| step.metric().hot_pod().is_some()), "{kind:?}{}", story(&steps));
    }
}

#[test]
fn pods_that_take_nothing_off_the_busiest_are_not_added_again_and_again() {
    for kind in [Kind::Cpu, SERVED] {
        let mut rig = unbalanced(Scene { per_replica: 0.8, ..Scene::new(kind, 20) }, Balance::Sticky(1.5), 15.5);
        let steps = rig.run(3 * HOUR, |time| 15.5 * (1.0 + 0.02 * noise(0, time / 15)));
        let later = &steps[40..];
        assert!(most(&steps) <= 26 && most(later) <= fewest(later) + 1, "{kind:?}{}", story(&steps));
    }
}

#[test]
fn a_lasting_spread_gets_its_room() {
    for kind in [Kind::Cpu, SERVED] {
        let mut rig = unbalanced(Scene { per_replica: 0.95, ..Scene::new(kind, 20) }, Balance::Weighted(1.5), 18.0);
        rig.run(30 * MINUTE, |_| 18.0);
        let steps = rig.run(HOUR, |_| 18.0);
        // With 24, the busiest pods would be offered exactly their ceiling.
        assert!(fewest(&steps) > 24 && most(&steps) <= 28, "{kind:?}{}", story(&steps));
        assert!(steps.iter().all(|step| step.metric().hot_pod().is_none()), "{kind:?}{}", story(&steps));
    }
}
