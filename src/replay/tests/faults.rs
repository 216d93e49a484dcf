//! Pods and scrapes that fail.

use super::rig::*;
use crate::control::{Counts, Doubt};
use crate::series::duration::MINUTE;

#[test]
fn pods_that_stop_being_ready_are_made_up_for_and_none_is_removed() {
    for kind in [SERVED, OFFERED, Kind::Gauge, Kind::Cpu] {
        for (replicas, failing, load) in [(5, 2, 4.5), (10, 4, 9.0)] {
            let mut rig = Rig::settled(Scene::new(kind, replicas), load);
            rig.faults.failing = failing;
            let steps = rig.run(30 * MINUTE, |_| load);
            assert!(steps.iter().all(|step| step.replicas >= step.before), "{kind:?}{}", story(&steps));
            let serving = most(&steps) - failing as u32;
            assert!(
                rig.short_seconds <= 4 * MINUTE && f64::from(serving) <= 2.0 * f64::ceil(load),
                "{kind:?}{}",
                story(&steps)
            );
        }
    }
}

#[test]
fn when_every_pod_fails_the_count_stays_and_the_silence_is_not_learned() {
    for kind in [SERVED, Kind::Cpu] {
        let mut rig = Rig::settled(Scene::new(kind, 10), 9.0);
        rig.faults.failing = usize::MAX;
        let mut steps = rig.run(20 * MINUTE, |_| 9.0);
        rig.faults.failing = 0;
        steps.extend(rig.run(10 * MINUTE, |_| 9.0));
        assert_eq!((fewest(&steps), most(&steps)), (10, 10), "{kind:?}{}", story(&steps));
        assert!(rig.learned(30 * MINUTE).iter().all(|value| *value > 8.0), "{kind:?}: {:?}", rig.learned(30 * MINUTE));
    }
}

#[test]
fn a_dip_from_missing_scrapes_is_unknown_and_never_learned() {
    for kind in [SERVED, Kind::Unlabelled(Counts::Served), Kind::Cpu, OFFERED] {
        for (seconds, unscraped) in [(45, 0), (90, 0), (5 * MINUTE, 0), (9 * MINUTE, 5)] {
            if kind == OFFERED && unscraped > 0 {
                continue;
            }
            let mut rig = Rig::settled(Scene::new(kind, 20), 18.2);
            let replicas = rig.service.replicas();
            (rig.faults.scrapes_stopped, rig.faults.unscraped) = (unscraped == 0, unscraped);
            let mut steps = rig.run(seconds, |_| 18.2);
            rig.faults = Default::default();
            steps.extend(rig.run(10 * MINUTE, |_| 18.2));
            let case = format!("{kind:?}, {seconds} s, {unscraped} pods{}", story(&steps));
            assert_eq!((fewest(&steps), most(&steps)), (replicas, replicas), "{case}");
            assert!(steps.iter().any(|step| step.metric().doubt == Some(Doubt::IncompleteScrapes)), "{case}");
            assert!(steps.last().unwrap().metric().demand.trusted().is_some(), "{case}");
            let learned = rig.learned(seconds + 10 * MINUTE);
            assert!(learned.iter().all(|value| *value > 0.99 * 18.2), "{learned:?} {case}");
        }
    }
}

#[test]
fn a_real_fall_is_followed_and_learned() {
    for kind in [SERVED, OFFERED, Kind::Unlabelled(Counts::Served), Kind::Gauge, Kind::Cpu] {
        let mut rig = Rig::settled(Scene::new(kind, 20), 18.2);
        let steps = rig.run(20 * MINUTE, |_| 9.0);
        assert!(steps.iter().all(|step| step.metric().demand.trusted().is_some()), "{kind:?}{}", story(&steps));
        assert!((9..=10).contains(&steps.last().unwrap().replicas), "{kind:?}{}", story(&steps));
        assert!(rig.learned(20 * MINUTE).len() >= 19, "{kind:?}");
    }
}

#[test]
fn only_a_pods_first_readiness_counts_as_lead_time() {
    let mut rig = Rig::settled(Scene::new(OFFERED, 3), 2.5);
    rig.run(10 * MINUTE, |_| 9.5);
    assert_eq!(rig.controller.policy().lead_time, 45);
    rig.faults.failing = usize::MAX;
    rig.run(15, |_| 9.5);
    rig.faults.failing = 0;
    rig.run(10 * MINUTE, |_| 9.5);
    assert_eq!(rig.controller.policy().lead_time, 45);
}

#[test]
fn pods_that_never_have_a_series_hold_the_count_only_for_a_while() {
    let mut rig = Rig::with_past(Scene::new(SERVED, 10), 4.0, 0, |_| 0.0);
    rig.faults.unscraped = 5;
    rig.service.advance(30, 4.0, rig.faults);
    rig.now += 30;
    assert_eq!(fewest(&rig.run(25 * MINUTE, |_| 4.0)), 10);
    assert!(fewest(&rig.run(15 * MINUTE, |_| 4.0)) < 10);
}
