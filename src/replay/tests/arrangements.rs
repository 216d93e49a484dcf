//! Workloads that start their pods in turn, or run a second set of them.

use super::rig::*;
use crate::models::ModelKind;
use crate::series::duration::{DAY, HOUR, MINUTE};

fn in_turn(mut rig: Rig) -> Rig {
    rig.service.starts_in_turn = true;
    rig
}

#[test]
fn pods_that_start_in_turn_are_all_ready_for_a_daily_peak_once_its_rise_has_been_seen() {
    let load = |time: i64| if (HOUR..2 * HOUR).contains(&time.rem_euclid(DAY)) { 13.5 } else { 3.5 };
    let scene = Scene { model: ModelKind::Seasonal, interval: MINUTE, ..Scene::new(OFFERED, 4) };
    let mut rig = in_turn(Rig::with_past(scene, 3.5, 72, load));
    rig.run(MINUTE, load);
    rig.train();
    rig.run(DAY - MINUTE, |time| load(time + MINUTE));
    assert!(std::mem::take(&mut rig.short_seconds) >= 2 * MINUTE, "the first rise was planned for one start");
    rig.train();
    let steps = rig.run(3 * HOUR, load);
    assert_eq!(rig.short_seconds, 0, "{}", story(&steps[40..70]));
    assert!(steps[30].replicas <= 5 && most(&steps) <= 16, "{}", story(&steps));
}

#[test]
fn the_lead_time_of_pods_in_turn_covers_the_largest_rise_and_outlasts_a_restart_by_a_day() {
    let mut rig = in_turn(Rig::settled(Scene::new(OFFERED, 3), 2.5));
    assert_eq!(rig.controller.policy().lead_time, 45);
    let steps = rig.run(20 * MINUTE, |_| 10.5);
    let (last_pod, lead_time) = (40 * i64::from(most(&steps) - 3), rig.controller.policy().lead_time);
    assert!((last_pod / 2..=2 * last_pod).contains(&lead_time), "{lead_time} s{}", story(&steps));
    rig.run(HOUR, |_| 10.5);
    rig.restart();
    rig.run(DAY, |_| 10.5);
    assert_eq!(rig.controller.policy().lead_time, lead_time);
    rig.run(2 * HOUR, |_| 10.5);
    assert_eq!(rig.controller.policy().lead_time, 45);
}

#[test]
fn no_replica_is_added_for_a_failed_pod_that_it_would_have_to_wait_for() {
    let mut rig = in_turn(Rig::settled(Scene::new(OFFERED, 5), 4.5));
    rig.faults.failing = 2;
    let steps = rig.run(15 * MINUTE, |_| 4.5);
    assert_eq!((fewest(&steps), most(&steps)), (5, 5), "{}", story(&steps));
}

#[test]
fn full_pods_that_are_slowly_joined_by_others_do_not_run_the_count_up() {
    for kind in [SERVED, Kind::Cpu] {
        let mut rig = in_turn(Rig::settled(Scene { per_replica: 0.8, ..Scene::new(kind, 4) }, 3.0));
        let steps = rig.run(HOUR, |_| 12.0);
        assert!(most(&steps) <= 40 && (15..=18).contains(&rig.service.replicas()), "{kind:?}{}", story(&steps));
    }
}

fn beside_a_preview(scene: Scene, load: f64) -> Rig {
    let mut rig = Rig::settled(scene, load);
    rig.preview();
    rig.run(5 * MINUTE, |_| load);
    rig
}

#[test]
fn beside_a_standby_set_a_fall_is_followed() {
    let mut rig = beside_a_preview(Scene::new(SERVED, 20), 18.2);
    let steps = rig.run(20 * MINUTE, |_| 9.0);
    assert!((9..=10).contains(&rig.service.replicas()), "{}", story(&steps));
}

#[test]
fn beside_a_standby_set_full_pods_are_noticed() {
    let mut rig = beside_a_preview(Scene::new(SERVED, 5), 4.5);
    let steps = rig.run(20 * MINUTE, |_| 13.5);
    assert!(rig.short_seconds <= 6 * MINUTE, "{} s{}", rig.short_seconds, story(&steps));
}

#[test]
fn a_promotion_is_no_fall_in_demand() {
    for (kind, metrics_api) in [(Kind::Cpu, false), (Kind::Cpu, true), (SERVED, false)] {
        let mut rig = beside_a_preview(Scene { metrics_api, ..Scene::new(kind, 20) }, 18.2);
        let replicas = rig.service.replicas();
        rig.promote();
        let steps = rig.run(10 * MINUTE, |_| 18.2);
        let is_whole = |demand: f64| demand > 0.95 * 18.2;
        assert_eq!((fewest(&steps), most(&steps)), (replicas, replicas), "{kind:?}{}", story(&steps));
        assert!(
            steps.iter().all(|step| step.metric().demand.trusted().is_none_or(is_whole)),
            "{kind:?}{}",
            story(&steps)
        );
        let learned = rig.learned(10 * MINUTE);
        assert!(learned.len() >= 6 && learned.iter().copied().all(is_whole), "{kind:?}: {learned:?}");
    }
}
