//! Sources that are late, wrong or gone.

use super::rig::*;
use crate::control::Doubt;
use crate::models::ModelKind;
use crate::series::duration::{DAY, HOUR, MINUTE};

/// Three times the load for ten minutes, each day at one.
fn daily_burst(time: i64) -> f64 {
    if (HOUR..HOUR + 10 * MINUTE).contains(&time.rem_euclid(DAY)) { 13.5 } else { 4.5 }
}

#[test]
fn with_the_present_unknown_a_known_peak_still_gets_its_pods_and_the_bound_widens() {
    let noisy = |time: i64| daily_burst(time) + 0.1 * (time as f64 / 97.0).sin();
    for scrapes_stopped in [false, true] {
        let mut rig = Rig::with_past(Scene::new(OFFERED, 5), 4.5, 72, noisy);
        rig.run(10 * MINUTE, noisy);
        rig.faults.scrapes_stopped = scrapes_stopped;
        rig.source = if scrapes_stopped { Source::Well } else { Source::Down };
        let steps = rig.run(HOUR, |time| noisy(time + 10 * MINUTE));
        assert!(rig.short_seconds == 0 && most(&steps) <= 16, "{}", story(&steps));
        let margin = |step: &Step| step.metric().forecast.map(|it| it.upper - it.point).unwrap();
        assert!(margin(&steps[80]) > 1.5 * margin(&steps[14]), "{}", story(&steps));
    }
}

#[test]
fn without_prometheus_the_metrics_api_adds_replicas_and_removes_none() {
    for kind in [Kind::Cpu, SERVED, OFFERED] {
        let mut rig = Rig::settled(Scene { metrics_api: true, per_replica: 0.7, ..Scene::new(kind, 7) }, 4.5);
        rig.source = Source::Down;
        let mut steps = rig.run(10 * MINUTE, |_| 11.0);
        assert!((16..=32).contains(&rig.service.replicas()), "{kind:?}{}", story(&steps));
        steps.extend(rig.run(20 * MINUTE, |_| 1.0));
        assert!(steps.iter().all(|step| step.replicas >= step.before), "{kind:?}{}", story(&steps));
    }
}

#[test]
fn an_answer_with_a_warning_adds_replicas_and_removes_none() {
    for kind in [OFFERED, SERVED, Kind::Cpu] {
        let mut rig = Rig::settled(Scene::new(kind, 5), 4.5);
        rig.source = Source::WithWarning;
        let mut steps = rig.run(20 * MINUTE, |_| 4.5);
        steps.extend(rig.run(10 * MINUTE, |_| 11.0));
        assert!(rig.short_seconds <= 4 * MINUTE, "{kind:?}{}", story(&steps));
        steps.extend(rig.run(20 * MINUTE, |_| 1.0));
        assert!(steps.iter().all(|step| step.replicas >= step.before), "{kind:?}{}", story(&steps));
    }
}

#[test]
fn a_shortage_that_was_seen_only_through_warnings_teaches_no_false_capacity() {
    let mut rig = Rig::settled(Scene::new(SERVED, 2), 1.5);
    rig.source = Source::WithWarning;
    rig.run(2 * MINUTE, |_| 3.5);
    rig.source = Source::Well;
    let steps = rig.run(10 * MINUTE, |_| 3.5);
    assert!(steps.iter().all(|step| step.metric().capacity > Some(0.95)), "{}", story(&steps));
}

#[test]
fn series_of_several_clusters_are_refused_and_not_learned() {
    for labelled in [true, false] {
        let mut rig = Rig::settled(Scene::new(Kind::Cpu, 5), 4.5);
        rig.source = Source::Mixed { labelled };
        let steps = rig.run(20 * MINUTE, |_| 4.5);
        assert!(steps.iter().all(|step| step.metric().doubt == Some(Doubt::MixedClusters)), "{}", story(&steps));
        assert_eq!((fewest(&steps), most(&steps), rig.learned(19 * MINUTE)), (5, 5, Vec::new()));
    }
}

#[test]
fn pods_that_went_just_before_a_restart_are_not_taken_for_another_clusters() {
    let mut rig = Rig::settled(Scene::new(Kind::Cpu, 12), 10.0);
    let has_fallen = (0..HOUR / 30).any(|_| rig.run(30, |_| 2.0).iter().any(|step| step.replicas + 2 < step.before));
    assert!(has_fallen);
    rig.restart();
    let steps = rig.run(10 * MINUTE, |_| 2.0);
    let doubts: Vec<_> = steps.iter().map(|step| step.metric().doubt).collect();
    assert_eq!((doubts[0], doubts[doubts.len() - 1]), (Some(Doubt::PodsUnaccounted), None), "{}", story(&steps));
    assert!(!doubts.contains(&Some(Doubt::MixedClusters)), "{}", story(&steps));
}

#[test]
fn a_mix_that_is_there_at_a_restart_is_never_used_and_is_named_once_it_has_lasted() {
    let mut rig = Rig::settled(Scene::new(Kind::Cpu, 5), 4.5);
    rig.source = Source::Mixed { labelled: false };
    rig.restart();
    let steps = rig.run(5 * MINUTE, |_| 4.5);
    assert_eq!((fewest(&steps), most(&steps)), (5, 5), "{}", story(&steps));
    assert_eq!(steps[steps.len() - 1].metric().doubt, Some(Doubt::MixedClusters), "{}", story(&steps));
}

#[test]
fn the_bound_covers_the_age_of_samples_and_the_wait_for_the_next_decision() {
    for (window, delay, interval) in [(5 * MINUTE, 0, 30), (MINUTE, 3 * MINUTE, 30), (MINUTE, 0, 5 * MINUTE)] {
        let scene = Scene { window, delay, interval, model: ModelKind::Seasonal, ..Scene::new(OFFERED, 5) };
        let as_read = |time: i64| (time - window..time).map(daily_burst).sum::<f64>() / window as f64;
        let mut rig = Rig::with_past(scene.clone(), 4.5, 50, as_read);
        rig.run(10 * MINUTE, daily_burst);
        rig.train();
        let steps = rig.run(HOUR, |time| daily_burst(time + 10 * MINUTE));
        let at_the_start = steps.iter().rfind(|step| step.time + scene.start_time <= 50 * MINUTE).unwrap();
        assert!(at_the_start.replicas >= 12, "{scene:?}{}", story(&steps));
    }
}

#[test]
fn the_window_follows_a_slow_scrape() {
    let mut rig = Rig::settled(Scene { scrape_interval: 60, ..Scene::new(Kind::Cpu, 5) }, 4.5);
    assert_eq!(rig.metric().sampling().window, 4 * MINUTE);
    let steps = rig.run(20 * MINUTE, |_| 4.5);
    assert!(steps.iter().all(|step| step.metric().demand.trusted().is_some()), "{}", story(&steps));
    // In two minutes, one lost scrape would leave a single sample, and so no rate.
    rig.faults.scrapes_stopped = true;
    let mut steps = rig.run(MINUTE, |_| 4.5);
    rig.faults.scrapes_stopped = false;
    steps.extend(rig.run(5 * MINUTE, |_| 4.5));
    assert!(steps.iter().all(|step| step.metric().demand.least().is_some()), "{}", story(&steps));
}
