//! Situations that an operator would try before trusting the default configuration, with its model trained.

use super::rig::*;
use super::rival::Rival;
use crate::series::duration::{HOUR, MINUTE};

fn noisy(level: f64, time: i64) -> f64 {
    level * (1.0 + 0.03 * noise(0, time.div_euclid(15)))
}

/// A rig that has learned ten hours of `level` with 3% of noise, and has then followed it for half an hour.
fn trained(scene: Scene, level: f64) -> Rig {
    let window = scene.window;
    let as_read =
        |time: i64| (time - window..time).step_by(15).map(|it| noisy(level, it)).sum::<f64>() * 15.0 / window as f64;
    let mut rig = Rig::with_past(scene, level, 10, as_read);
    rig.run(MINUTE, |time| noisy(level, time));
    rig.train();
    rig.run(29 * MINUTE, |time| noisy(level, MINUTE + time));
    rig
}

#[test]
fn a_steady_load_for_two_hundred_replicas_changes_the_count_at_most_twice_an_hour() {
    let kinds = [
        (OFFERED, false, 1.0),
        (SERVED, false, 1.0),
        (Kind::Cpu, false, 0.95),
        (Kind::Cpu, true, 0.95),
        (Kind::Cpu, true, 0.7),
    ];
    for (kind, metrics_api, per_replica) in kinds {
        let level = 200.0 * per_replica;
        let mut rig = trained(Scene { metrics_api, per_replica, ..Scene::new(kind, 220) }, level);
        let steps = rig.run(6 * HOUR, |time| noisy(level, HOUR + time));
        let changes: Vec<Step> = steps.iter().filter(|step| step.replicas != step.before).cloned().collect();
        assert!(changes.len() <= 12 && most(&steps) <= 260, "{:?}{}", rig.scene, story(&changes));
    }
}

#[test]
fn a_lasting_surge_on_unlimited_cpu_never_falls_back_below_the_need() {
    for (metrics_api, start_time, phase) in
        [(false, 5, 0), (true, 5, 0), (false, 15, 20), (true, 15, 20), (true, 10, 45)]
    {
        let scene =
            Scene { pod: Pod::Unlimited, per_replica: 0.5, start_time, metrics_api, ..Scene::new(Kind::Cpu, 7) };
        let mut rig = trained(scene, 3.0);
        let steps = rig.run(20 * MINUTE, |time| if time < phase { 3.0 } else { 12.0 });
        let sound = |step: &Step| step.replicas >= step.before.min(24) && step.replicas <= 50;
        assert!(steps.iter().all(sound) && steps[4].replicas >= 24, "{:?}{}", rig.scene, story(&steps));
    }
}

#[test]
fn a_process_with_one_thread_and_no_limit_gets_its_pods_in_as_few_rounds_as_from_an_hpa() {
    // On a busy machine it gets less than its core, and less than it is said to have.
    for (cores, start_time) in [(1.0, 15), (1.0, 90), (0.85, 15), (0.85, 90)] {
        let scene = Scene {
            pod: Pod::OneThread,
            cores,
            per_replica: 0.9,
            start_time,
            metrics_api: true,
            ..Scene::new(Kind::Cpu, 6)
        };
        let (load, tripled) = (4.0 * cores, 12.0 * cores);
        let mut rig = trained(scene.clone(), load);
        rig.short_seconds = 0;
        let steps = rig.run(20 * MINUTE, |_| tripled);
        let (ours, rivals) = (rig.short_seconds, Rival::recovery(&scene, load, tripled));
        // Both need two rounds of starts. In each, the HPA looks sooner, since it looks twice as often.
        assert!(ours <= rivals + 2 * scene.interval, "{cores}: {ours} s, HPA {rivals} s{}", story(&steps));
    }
}

#[test]
fn an_outage_is_held_through_any_window() {
    for (kind, minutes) in
        [(OFFERED, 1), (OFFERED, 5), (SERVED, 5), (Kind::Recorded, 5), (Kind::Recorded, 15), (Kind::Cpu, 2)]
    {
        let mut rig = trained(Scene { window: minutes * MINUTE, ..Scene::new(kind, 21) }, 19.5);
        let replicas = rig.service.replicas();
        let steps = rig.run(HOUR, |time| if (25..20 * MINUTE).contains(&time) { 0.2 } else { noisy(19.5, time) });
        let is_held = steps[..40].iter().all(|step| step.replicas >= replicas);
        assert!(is_held && fewest(&steps) >= 20, "{kind:?}, {minutes} m{}", story(&steps));
        assert!(rig.learned(HOUR).iter().all(|&value| value > 18.0), "{kind:?}, {minutes} m: {:?}", rig.learned(HOUR));
    }
}
