//! Events of known size: ready before them, no more than they need, and back to usual after them.

use super::rig::{Kind, OFFERED, Rig, SERVED, START, Scene, Step, fewest, most, noise, story};
use crate::control::{Controller, Memory};
use crate::models::ModelKind;
use crate::scaling::{Limit, Schedule};
use crate::series::duration::{DAY, HOUR, MINUTE};

const USUAL: f64 = 9.5;
/// The event's times, in seconds of the run.
const BEGINS: i64 = 15 * MINUTE;
const ENDS: i64 = 45 * MINUTE;

fn event(start: i64, duration: i64, factor: f64) -> Schedule {
    Schedule::once("sale", start, duration, 0).with_demand_factor(Some(factor))
}

fn announce(rig: &mut Rig, schedules: Vec<Schedule>) {
    rig.scene.schedules = schedules;
    rig.controller.configure(rig.scene.rules());
}

/// A settled service that is told of three times its demand. Also its count until then.
fn expecting(scene: Scene) -> (Rig, u32) {
    let mut rig = Rig::settled(scene, USUAL);
    rig.run(20 * MINUTE, |_| USUAL);
    let (sale, usual) = (event(rig.now + BEGINS, ENDS - BEGINS, 3.0), rig.service.replicas());
    announce(&mut rig, vec![sale]);
    (rig, usual)
}

fn times(factor: f64) -> impl Fn(i64) -> f64 {
    move |time| if (BEGINS..ENDS).contains(&time) { factor * USUAL } else { USUAL }
}

fn between(steps: &[Step], from: i64, to: i64) -> &[Step] {
    let [first, end] = [from, to].map(|time| steps.partition_point(|step| step.time < time));
    &steps[first..end]
}

fn highest_learned(rig: &mut Rig) -> f64 {
    rig.learned(DAY).into_iter().fold(0.0, f64::max)
}

#[test]
fn the_pods_are_there_before_the_event_and_go_as_soon_as_its_demand_has() {
    let learned = Scene { utilization: Some(0.7), ..Scene::new(OFFERED, 14) };
    let stated = [OFFERED, SERVED, Kind::Cpu].map(|kind| Scene { per_replica: 0.7, ..Scene::new(kind, 14) });
    for scene in stated.into_iter().chain([learned]) {
        let (mut rig, usual) = expecting(scene.clone());
        let steps = rig.run(ENDS + 30 * MINUTE, times(3.0));
        let told = format!("{scene:?}{}", story(&steps));
        assert_eq!(rig.short_seconds, 0, "{told}");
        assert_eq!(most(between(&steps, 0, BEGINS - 6 * MINUTE)), usual, "{told}");
        // 28.5 at 0.7 each. A served load that rests at a new high is tried with a fifth more, as at any other time.
        assert!(fewest(between(&steps, BEGINS - MINUTE, ENDS)) >= 41 && most(&steps) <= 52, "{told}");
        assert!(most(between(&steps, BEGINS + 10 * MINUTE, ENDS)) <= 44, "{told}");
        assert!(most(between(&steps, ENDS + 3 * MINUTE, i64::MAX)) <= usual + 1, "{told}");
        assert!(steps.iter().all(|step| step.metric().forecast.is_some_and(|it| !it.outage)), "{told}");
        assert!(highest_learned(&mut rig) < 1.1 * USUAL, "{told}");
    }
}

#[test]
fn the_decision_names_the_event() {
    let steps = expecting(Scene::new(OFFERED, 10)).0.run(BEGINS, |_| USUAL);
    let decision = &steps.last().unwrap().outcome.decision;
    assert_eq!(decision.limit.as_ref().map(Limit::reason), Some("DemandEvent"));
    assert!(decision.reason().ends_with("the count is 29 because sale is to bring 3 times the usual demand."));
}

#[test]
fn more_than_was_announced_is_followed_and_less_keeps_the_pods_until_the_end() {
    for (factor, replicas) in [(1.0, 29..=29), (5.0, 48..=56)] {
        let (mut rig, usual) = expecting(Scene::new(OFFERED, 10));
        let steps = rig.run(ENDS + 20 * MINUTE, times(factor));
        let late = between(&steps, ENDS - 15 * MINUTE, ENDS);
        assert!(replicas.contains(&fewest(late)) && replicas.contains(&most(late)), "{}", story(&steps));
        assert_eq!(most(between(&steps, ENDS + 3 * MINUTE, i64::MAX)), usual, "{}", story(&steps));
    }
}

#[test]
fn demand_that_comes_early_or_stays_late_is_served_and_not_multiplied() {
    let (mut rig, usual) = expecting(Scene::new(OFFERED, 10));
    let load = |time| if (2 * MINUTE..ENDS + 15 * MINUTE).contains(&time) { 3.0 * USUAL } else { USUAL };
    let steps = rig.run(ENDS + 40 * MINUTE, load);
    assert!(most(between(&steps, BEGINS - 5 * MINUTE, i64::MAX)) <= 40, "{}", story(&steps));
    assert!(fewest(between(&steps, BEGINS, ENDS + 15 * MINUTE)) >= 29, "{}", story(&steps));
    assert_eq!(steps.last().unwrap().replicas, usual, "{}", story(&steps));
}

#[test]
fn events_that_overlap_are_not_multiplied_by_one_another() {
    let (mut rig, _) = expecting(Scene::new(OFFERED, 10));
    let both = vec![event(rig.now + BEGINS, 2 * HOUR, 2.0), event(rig.now + BEGINS + HOUR, HOUR, 3.0)];
    announce(&mut rig, both);
    let steps = rig.run(BEGINS + 90 * MINUTE, |time| if time < BEGINS { USUAL } else { 2.0 * USUAL });
    assert_eq!((most(&steps), steps.last().unwrap().replicas), (29, 29), "{}", story(&steps));
}

#[test]
fn a_restart_within_the_event_or_after_its_schedule_has_gone_changes_nothing() {
    let (mut rig, usual) = expecting(Scene::new(OFFERED, 10));
    rig.run(BEGINS + 15 * MINUTE, times(3.0));
    rig.restart();
    let steps = rig.run(15 * MINUTE, |_| 3.0 * USUAL);
    assert!(fewest(&steps) >= 29 && most(&steps) <= 33, "{}", story(&steps));
    let steps = rig.run(5 * MINUTE, |_| USUAL);
    assert_eq!(steps.last().unwrap().replicas, usual, "{}", story(&steps));

    announce(&mut rig, Vec::new());
    rig.run(5 * MINUTE, |_| USUAL);
    assert_eq!(rig.metric().learner.missing, None, "nothing has to be fetched again");
    rig.restart();
    assert!((USUAL - 0.1..1.1 * USUAL).contains(&highest_learned(&mut rig)));

    rig.replace_controller(Controller::new(rig.scene.rules(), Memory::default()));
    rig.restart();
    assert!(highest_learned(&mut rig) > 2.9 * USUAL, "with no memory of the event, it is in the history");
}

#[test]
fn an_event_that_is_called_off_gives_its_pods_back() {
    let (mut rig, usual) = expecting(Scene::new(OFFERED, 10));
    assert_eq!(most(&rig.run(BEGINS + 5 * MINUTE, |_| USUAL)), 29);
    announce(&mut rig, Vec::new());
    let steps = rig.run(10 * MINUTE, |_| USUAL);
    assert_eq!(most(&steps), usual, "{}", story(&steps));
    assert!(!rig.learned(5 * MINUTE).is_empty(), "learning has begun again");
}

#[test]
fn naming_a_past_period_or_taking_it_back_has_the_history_fetched_again() {
    let mut rig = Rig::settled(Scene::new(OFFERED, 10), USUAL);
    for schedules in [vec![event(START - 5 * MINUTE, 5 * MINUTE, 3.0)], Vec::new()] {
        announce(&mut rig, schedules);
        rig.run(MINUTE, |_| USUAL);
        assert!(rig.metric().learner.missing.take().is_some() && rig.controller.memory().events.is_empty());
        rig.restart();
    }
}

#[test]
fn the_usual_demand_is_that_of_the_events_own_hours_and_the_week_ahead_shows_its_replicas() {
    // 4 at midnight, when the run begins, and 20 at noon.
    let daily = |time: i64| {
        let wave = 12.0 - 8.0 * (std::f64::consts::TAU * time as f64 / DAY as f64).cos();
        wave * (1.0 + 0.02 * noise(1, time.div_euclid(MINUTE)))
    };
    let mut rig = Rig::with_past(Scene { model: ModelKind::Last, ..Scene::new(OFFERED, 5) }, 4.0, 72, daily);
    rig.train();
    let (begins, ends) = (5 * HOUR, 7 * HOUR);
    let floor = Schedule::once("launch", START + 6 * DAY, HOUR, 7);
    announce(&mut rig, vec![floor, event(START + begins, ends - begins, 3.0), event(START + 8 * DAY, HOUR, 2.0)]);
    let first = rig.run(10 * MINUTE, daily).pop().unwrap();
    let prospects = rig.controller.prospects(&first.outcome);
    let [sale, launch] = &prospects.coming[..] else { panic!("{prospects:?}") };
    let (busiest_at, busiest) = prospects.busiest.unwrap();
    assert!((busiest_at - START - 12 * HOUR).abs() <= 2 * HOUR && (20..=22).contains(&busiest), "{prospects:?}");
    assert_eq!((&*launch.name, launch.replicas), ("launch", Some(7)));

    let load = |time: i64| daily(time) * if (begins..ends).contains(&time) { 3.0 } else { 1.0 };
    rig.run(begins - 20 * MINUTE, |time| load(time + 10 * MINUTE));
    rig.short_seconds = 0;
    let steps = rig.run(2 * HOUR + 20 * MINUTE, |time| load(time + begins - 10 * MINUTE));
    let during = rig.short_seconds;
    // 14.1 at seven o'clock, three times over.
    assert!((42..=46).contains(&most(&steps)) && during <= 3 * MINUTE, "{during} s short{}", story(&steps));
    assert!(sale.replicas.unwrap().abs_diff(most(&steps)) <= 2, "{sale:?}{}", story(&steps));
    assert!(steps.last().unwrap().replicas <= 17, "{}", story(&steps));
}

#[test]
fn an_event_changes_no_decision_long_before_it() {
    let load = |time: i64| USUAL * (1.0 + 0.2 * noise(2, time.div_euclid(MINUTE)));
    let [without, with] = [Vec::new(), vec![event(START + 3 * HOUR, HOUR, 3.0)]].map(|schedules| {
        let steps = Rig::with_past(Scene { schedules, ..Scene::new(OFFERED, 10) }, USUAL, 5, load).run(2 * HOUR, load);
        steps.into_iter().map(|step| step.outcome.decision).collect::<Vec<_>>()
    });
    assert_eq!(without, with);
}
