//! Served is not offered.

use super::rig::*;
use super::rival::Rival;
use crate::control::{Authority, Counts};
use crate::models::ModelKind;
use crate::series::duration::{HOUR, MINUTE};

/// `level` with 5% of noise from one scrape to the next.
fn noisy(level: f64, time: i64) -> f64 {
    level * (1.0 + 0.05 * noise(0, time.div_euclid(15)))
}

#[test]
fn a_tripled_load_is_met_in_no_more_rounds_than_by_an_hpa_and_with_at_most_twice_the_need() {
    let kinds = [(SERVED, false), (Kind::Unlabelled(Counts::Served), false), (Kind::Cpu, false), (Kind::Cpu, true)];
    for (kind, metrics_api) in kinds {
        for (start_time, load) in [(40, 4.6), (180, 4.6), (40, 27.0), (180, 1.7)] {
            let scene = Scene { start_time, metrics_api, ..Scene::new(kind, f64::ceil(load) as u32) };
            let mut rig = Rig::settled(scene.clone(), load);
            let steps = rig.run(30 * MINUTE, |_| 3.0 * load);
            let (hpa, need) = (Rival::recovery(&scene, load, 3.0 * load), (3.0 * load).ceil() as u32);
            let rounds = |seconds: i64| (seconds as f64 / (start_time + MINUTE) as f64).ceil();
            assert!(
                rounds(rig.short_seconds) <= rounds(hpa),
                "{scene:?}: {} s, HPA {hpa} s{}",
                rig.short_seconds,
                story(&steps)
            );
            assert!(most(&steps) <= 2 * need, "{scene:?}{}", story(&steps));
            assert!(steps.iter().any(|step| step.metric().is_saturated()), "{scene:?}");
            let last = steps.last().unwrap();
            assert!(
                !last.metric().is_saturated() && last.replicas <= need + need / 8 + 1,
                "{scene:?}{}",
                story(&steps)
            );
        }
    }
}

#[test]
fn a_tenfold_load_is_met_in_steps_that_wait_for_the_pods_on_their_way() {
    for kind in [SERVED, Kind::Cpu] {
        let mut rig = Rig::settled(Scene { start_time: 180, ..Scene::new(kind, 5) }, 4.5);
        let steps = rig.run(30 * MINUTE, |_| 45.0);
        let waits = steps.iter().all(|step| step.replicas <= step.before.max(2 * step.ready + 1));
        assert!(rig.short_seconds <= 17 * MINUTE && waits && most(&steps) <= 90, "{kind:?}{}", story(&steps));
    }
}

#[test]
fn a_gauge_of_no_known_kind_is_found_to_be_served_by_one_more_pod() {
    let mut rig = Rig::settled(Scene::new(Kind::Gauge, 5), 4.6);
    let steps = rig.run(20 * MINUTE, |_| 13.8);
    assert!(rig.short_seconds <= 5 * MINUTE && most(&steps) <= 28, "{} s{}", rig.short_seconds, story(&steps));
}

#[test]
fn pods_that_stay_pending_are_not_asked_for_again() {
    let mut rig = Rig::settled(Scene::new(SERVED, 5), 4.5);
    rig.faults.no_nodes = true;
    let steps = rig.run(HOUR, |_| 13.5);
    assert_eq!((most(&steps), steps.last().unwrap().replicas), (9, 9), "{}", story(&steps));
}

#[test]
fn offered_load_gets_what_it_needs_and_no_more() {
    for (before, after) in [(5.0, 5.0), (4.9, 5.5), (4.6, 13.8)] {
        let mut rig = Rig::settled(Scene::new(OFFERED, 5), before);
        assert_eq!(rig.service.replicas(), 5);
        let steps = rig.run(3 * MINUTE, |_| after);
        assert_eq!(most(&steps), f64::ceil(after) as u32, "{}", story(&steps));
        assert!(steps.iter().all(|step| step.metric().demand.trusted().is_some()));
    }
}

#[test]
fn offered_load_of_unknown_origin_is_mistaken_for_served_at_most_once() {
    let mut rig = Rig::settled(Scene::new(Kind::Unlabelled(Counts::Offered), 5), 4.5);
    rig.run(20 * MINUTE, |_| 5.8);
    rig.run(20 * MINUTE, |_| 4.5);
    let steps = rig.run(10 * MINUTE, |_| 6.5);
    assert!(steps.iter().all(|step| !step.metric().is_saturated()), "{}", story(&steps));
}

#[test]
fn a_capacity_stated_too_high_is_corrected_and_does_not_spiral() {
    for kind in [SERVED, Kind::Unlabelled(Counts::Served), Kind::Gauge, Kind::Cpu] {
        let mut rig = Rig::with_past(Scene { per_replica: 1.3, ..Scene::new(kind, 12) }, 10.0, 5, |_| 10.0);
        let steps = rig.run(3 * HOUR, |_| 10.0);
        assert!(fewest(&steps) >= 8 && rig.short_seconds <= 3 * MINUTE, "{kind:?}{}", story(&steps[..40]));
        let last = steps.last().unwrap();
        assert!((10..=12).contains(&last.replicas), "{kind:?}{}", story(&steps[..60]));
        assert!((last.metric().capacity.unwrap() - 1.0).abs() < 0.05);
    }
}

#[test]
fn what_full_pods_served_is_never_learned_as_demand() {
    for kind in [SERVED, Kind::Cpu] {
        let mut rig = Rig::settled(Scene { start_time: 180, ..Scene::new(kind, 5) }, 4.5);
        rig.run(3 * MINUTE, |_| 12.0);
        assert_eq!(rig.learned(90), [0.0; 0], "{kind:?}");
        rig.run(10 * MINUTE, |_| 12.0);
        let learned = rig.learned(12 * MINUTE);
        assert!(learned.len() >= 11 && learned.iter().all(|value| (value - 12.0).abs() < 1.2), "{kind:?}: {learned:?}");
    }
}

#[test]
fn a_burst_that_found_too_few_pods_is_foreseen_the_next_day() {
    let load = |time: i64| if (HOUR..HOUR + 10 * MINUTE).contains(&time.rem_euclid(24 * HOUR)) { 13.0 } else { 4.5 };
    let scene = Scene { model: ModelKind::Seasonal, start_time: 120, ..Scene::new(SERVED, 5) };
    let mut rig = Rig::with_past(scene, 4.5, 30, |_| 4.5);
    rig.train();
    rig.run(24 * HOUR, load);
    assert!(std::mem::take(&mut rig.short_seconds) >= 2 * MINUTE);
    let steps = rig.run(2 * HOUR, load);
    assert_eq!(rig.short_seconds, 0, "{}", story(&steps[105..150]));
}

#[test]
fn noise_in_a_load_near_capacity_seldom_passes_for_a_surge() {
    for (kind, metrics_api) in [(SERVED, false), (Kind::Cpu, false), (Kind::Cpu, true)] {
        for level in [3.5, 7.1, 18.0] {
            let scene = Scene { metrics_api, start_time: 70, ..Scene::new(kind, (level / 0.9_f64).ceil() as u32) };
            let mut rig = Rig::settled(scene, level);
            rig.run(HOUR, |time| noisy(level, time));
            let steps = rig.run(3 * HOUR, |time| noisy(level, HOUR + time));
            let mean = steps.iter().map(|step| f64::from(step.replicas)).sum::<f64>() / steps.len() as f64;
            let surges = steps.iter().filter(|step| step.replicas > 2 * step.before).count();
            assert!(surges == 0 && mean < 1.25 * level + 1.0, "{kind:?} at {level}: {mean}{}", story(&steps));
        }
    }
}

#[test]
fn noise_does_not_hide_a_capacity_stated_too_high() {
    for kind in [SERVED, Kind::Gauge] {
        let mut rig = Rig::settled(Scene::new(kind, 30), 20.0);
        rig.run(HOUR, |time| noisy(20.0, time));
        rig.scene.per_replica = 1.3;
        rig.controller.configure(rig.scene.rules());
        let steps = rig.run(3 * HOUR, |time| noisy(20.0, HOUR + time));
        assert!(
            fewest(&steps) >= 14 && rig.short_seconds <= 15 * MINUTE,
            "{kind:?}: {} s{}",
            rig.short_seconds,
            story(&steps)
        );
        assert!((steps.last().unwrap().metric().capacity.unwrap() - 1.0).abs() < 0.05, "{kind:?}{}", story(&steps));
    }
}

#[test]
fn a_day_of_noisy_ups_and_downs_teaches_no_false_capacity() {
    let wave = |time: i64| 12.0 + 8.0 * (time as f64 / 2000.0).sin();
    for kind in [SERVED, Kind::Gauge, Kind::Unlabelled(Counts::Offered), Kind::Cpu] {
        let mut rig = Rig::settled(Scene { per_replica: 0.7, ..Scene::new(kind, 18) }, 12.0);
        let steps = rig.run(24 * HOUR, |time| noisy(wave(time), time));
        let wrong = steps.iter().position(|step| step.metric().capacity != Some(0.7));
        assert_eq!(wrong, None, "{kind:?}{}", story(&steps[wrong.unwrap_or(0).saturating_sub(15)..][..16]));
    }
}

#[test]
fn another_scalers_removals_start_no_experiment() {
    let mut rig = Rig::settled(Scene { authority: Authority::Advise, ..Scene::new(SERVED, 10) }, 7.0);
    rig.service.scale(7);
    let steps = rig.run(HOUR, |_| 4.9);
    assert!(steps.iter().all(|step| !step.metric().is_saturated()), "{}", story(&steps));
}

#[test]
fn a_shortage_is_not_learned_from_a_late_source_or_after_an_outage_of_it() {
    for (delay, source) in [(2 * MINUTE, Source::Well), (0, Source::Down)] {
        let mut rig = Rig::settled(Scene { delay, start_time: 300, ..Scene::new(SERVED, 5) }, 4.5);
        rig.source = source;
        rig.run(10 * MINUTE, |_| 12.0);
        rig.source = Source::Well;
        rig.run(20 * MINUTE, |_| 12.0);
        let learned = rig.learned(28 * MINUTE);
        assert!(learned.len() >= 24 && learned.iter().all(|value| *value > 11.0), "{delay} {source:?}: {learned:?}");
    }
}
