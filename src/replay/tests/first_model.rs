//! The moments between the arrival of a history and that of its first model.

use super::rig::{Kind, Rig, START, Scene, story};
use crate::control::{Past, Reading};
use crate::models::ModelKind;
use crate::series::duration::{DAY, HOUR, MINUTE};

/// The counts after a running target was given a gauge that reads 2.5, and is about to peak at 27.8 as on earlier days.
/// Its model comes `training` seconds after its history.
fn counts_after_a_new_query(training: i64) -> (Vec<u32>, String) {
    let scene = Scene { per_replica: 0.12, model: ModelKind::Seasonal, ..Scene::new(Kind::Gauge, 60) };
    let mut rig = Rig::settled(scene, 7.15);
    let mut rules = rig.scene.rules();
    (rules.metrics[0].series, rules.policy.max_replicas) = ("another".into(), 60);
    rig.controller.configure(rules);
    let mut steps = rig.run(MINUTE, |_| 2.5);

    let (start, peaks) = (START - 60 * HOUR, 12 * MINUTE..HOUR);
    let reading =
        |time: i64| Some(Reading::of(if peaks.contains(&(time - START).rem_euclid(DAY)) { 27.8 } else { 2.5 }));
    let past = Past { start, step: MINUTE, readings: (start..rig.now).step_by(60).map(reading).collect() };
    rig.metric().backfill(&past, &[]);
    (rig.metric().learner.missing, rig.metric().learner.loading) = (None, false);
    steps.extend(rig.run(training, |_| 2.5));
    rig.train();
    steps.extend(rig.run(30, |_| 2.5));
    let mut counts: Vec<u32> = steps.iter().map(|step| step.replicas).collect();
    counts.dedup();
    (counts, story(&steps))
}

#[test]
fn replicas_are_not_removed_moments_before_the_first_model_wants_them_back() {
    let (counts, told) = counts_after_a_new_query(30);
    assert_eq!(counts, [60], "{told}");
}

#[test]
fn a_training_that_takes_long_is_not_waited_for() {
    let (counts, told) = counts_after_a_new_query(90);
    assert!(matches!(counts[..], [60, 21..=30, 60]), "{told}");
}
