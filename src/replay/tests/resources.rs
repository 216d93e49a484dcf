//! What pods use whatever the load: start-up work, and memory.

use super::rig::*;
use crate::control::Authority;
use crate::scaling::{Policy, Schedule};
use crate::series::duration::{HOUR, MINUTE};

#[test]
fn a_ramp_in_cpu_is_kept_and_start_up_work_is_left_out() {
    for (metrics_api, start_time) in [(false, 40), (true, 40), (false, 180), (true, 10)] {
        let scene = Scene { per_replica: 0.6, start_time, start_up_work: 1.0, metrics_api, ..Scene::new(Kind::Cpu, 5) };
        let mut rig = Rig::settled(scene.clone(), 3.0);
        let ramp = |time: i64| 3.0 + 9.0 * time as f64 / HOUR as f64;
        let steps = rig.run(HOUR, ramp);
        let on_the_ramp =
            |step: &Step| step.metric().demand.trusted().is_some_and(|it| (it / step.load - 1.0).abs() < 0.1);
        assert!(steps.iter().all(on_the_ramp) && most(&steps) >= 20, "{scene:?}{}", story(&steps));
        let learned = rig.learned(HOUR);
        let errors = learned.iter().zip(0..).map(|(value, minute)| (value / ramp(minute * MINUTE) - 1.0).abs());
        assert!(learned.len() >= 59 && errors.fold(0.0, f64::max) < 0.1, "{scene:?}: {learned:?}");
    }
}

#[test]
fn the_start_up_work_of_many_pods_at_once_adds_none() {
    for metrics_api in [false, true] {
        let scene = Scene { start_time: 120, start_up_work: 1.0, metrics_api, ..Scene::new(Kind::Cpu, 5) };
        let mut rig = Rig::settled(scene, 4.5);
        rig.service.scale(14);
        let steps = rig.run(10 * MINUTE, |_| 4.5);
        let is_right = |step: &Step| step.metric().demand.trusted().is_some_and(|it| (it - 4.5).abs() < 0.3);
        assert!(steps.iter().all(is_right), "{}", story(&steps));
    }
}

fn holding(each: f64, replicas: u32, metrics_api: bool) -> Rig {
    let scene = Scene { metrics_api, ..Scene::new(Kind::Memory, replicas) };
    Rig { memory: each, ..Rig::with_past(scene, 0.0, 5, |_| each * f64::from(replicas)) }
}

#[test]
fn memory_that_comes_with_each_pod_never_asks_for_the_next() {
    for metrics_api in [false, true] {
        let steps = holding(1.1, 6, metrics_api).run(2 * HOUR, |_| 0.0);
        assert_eq!(most(&steps), 7, "{}", story(&steps));

        let mut rig = holding(1.05, 10, metrics_api);
        rig.run(10 * MINUTE, |_| 0.0);
        rig.service.scale(22);
        let steps = rig.run(HOUR, |_| 0.0);
        assert_eq!((most(&steps), steps.last().unwrap().outcome.decision.needed), (22, Some(11)), "{}", story(&steps));
    }
}

#[test]
fn memory_that_follows_the_load_gets_the_pods_to_hold_it() {
    let mut rig = holding(0.9, 5, false);
    for (minutes, total) in [(10, 4.5), (20, 7.5), (20, 14.5)] {
        for _ in 0..2 * minutes {
            rig.memory = total / f64::from(rig.service.ready());
            rig.run(30, |_| 0.0);
        }
        let replicas = f64::from(rig.service.replicas());
        assert!((total..1.3 * total).contains(&replicas), "{replicas} for {total}");
    }
}

#[test]
fn what_idle_pods_use_is_not_taken_for_their_ceiling() {
    for (kind, idle_work, load) in [(Kind::Cpu, 0.05, 0.0), (Kind::Cpu, 0.25, 0.1), (SERVED, 0.05, 0.0)] {
        let mut rig = Rig::with_past(Scene { per_replica: 0.35, idle_work, ..Scene::new(kind, 10) }, load, 0, |_| 0.0);
        let steps = rig.run(2 * HOUR, |_| load);
        let sane = |step: &Step| step.replicas <= step.before && step.metric().capacity == Some(0.35);
        assert!(steps.iter().all(sane) && rig.service.replicas() <= 4, "{kind:?}{}", story(&steps));
    }
}

#[test]
fn health_checks_in_a_request_counter_lower_the_capacity_at_most_once() {
    let mut rig =
        Rig::with_past(Scene { per_replica: 0.35, idle_work: 0.05, ..Scene::new(SERVED, 10) }, 1.0, 0, |_| 0.0);
    let steps = rig.run(2 * HOUR, |_| 1.0);
    assert!(most(&steps) <= 10 && most(&steps[60..]) <= 6, "{}", story(&steps));
}

#[test]
fn pods_that_each_filled_their_own_memory_are_kept_and_get_more_when_it_grows() {
    let mut rig = holding(0.9, 2, false);
    rig.scene.authority = Authority::Advise;
    for replicas in 3..=20 {
        rig.service.scale(replicas);
        rig.run(5 * MINUTE, |_| 0.0);
    }
    rig.scene.authority = Authority::Scale;
    let steps = rig.run(5 * MINUTE + 30, |_| 0.0);
    assert_eq!(fewest(&steps), 18, "{}", story(&steps));
    rig.memory = 1.5;
    let steps = rig.run(10 * MINUTE, |_| 0.0);
    assert!(most(&steps) >= 24, "{}", story(&steps));
}

#[test]
fn with_cpu_alone_a_schedule_starts_the_first_pod_and_its_end_removes_the_last() {
    for metrics_api in [false, true] {
        let scene = Scene { per_replica: 0.6, idle_work: 0.05, metrics_api, ..Scene::new(Kind::Cpu, 2) };
        let (mut rig, mut rules) = (Rig::settled(scene.clone(), 0.5), scene.rules());
        let schedules = vec![Schedule::once("open", rig.now + HOUR, HOUR, 2)];
        rules.policy = Policy { min_replicas: 0, schedules, only_schedules_wake: true, ..rules.policy };
        rig.controller.configure(rules);
        let steps = rig.run(3 * HOUR, |time| if (70 * MINUTE..2 * HOUR).contains(&time) { 3.0 } else { 0.0 });
        let at = |minute: i64| steps.iter().find(|step| step.time >= minute * MINUTE).unwrap().ready;
        assert_eq!([5, 55, 61, 125, 175].map(at), [0, 0, 2, 0, 0], "{}", story(&steps));
        assert!(at(110) >= 5, "{}", story(&steps));
    }
}
