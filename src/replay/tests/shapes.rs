//! Shapes of demand on which autoscalers are known to go wrong. A replica serves 50.

use std::f64::consts::TAU;
use std::ops::Range;

use jiff::tz::TimeZone;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::Counts;
use crate::forecast::Settings;
use crate::replay::backtest::{self, Point, Setup};
use crate::scaling::Policy;
use crate::series::duration::{DAY, HOUR, MINUTE};
use crate::series::{Calendar, Column, Series, Trace};

/// Monday 2 March 2026, 00:00 UTC. All other times here count from it.
const START: i64 = 1_772_409_600;
const PER_REPLICA: f64 = 50.0;

/// With no networks, which would take most of the time and change none of this.
fn setup(train_until: i64) -> Setup {
    let mut settings = Settings::default();
    settings.model.options.auto = serde_json::from_str(r#"{"without": ["lstm", "hbnn"]}"#).unwrap();
    Setup {
        policy: Policy::up_to(200, settings.lead_time, MINUTE),
        settings,
        per_replica: PER_REPLICA,
        counts: Counts::Offered,
        max_wait: None,
        train_until: START + train_until,
        hpa_target: 0.7,
        threads: 1,
    }
}

/// With the whole default model, and its shortest search.
fn default_setup(train_until: i64) -> Setup {
    Setup { settings: Settings { trials: 1, ..Settings::default() }, ..setup(train_until) }
}

fn with_slow_pods(mut setup: Setup) -> Setup {
    (setup.settings.lead_time, setup.policy.lead_time) = (15 * MINUTE, 15 * MINUTE);
    setup
}

fn from_zero(mut setup: Setup) -> Setup {
    setup.policy.min_replicas = 0;
    setup
}

/// Replays `demand`, with 2% of noise, until `end`.
fn replay(setup: &Setup, end: i64, demand: impl Fn(i64) -> f64) -> Vec<Point> {
    let (step, mut random) = (setup.settings.step, ChaCha8Rng::seed_from_u64(1));
    let noisy = |time| demand(time) * (1.0 + 0.02 * random.sample::<f64, _>(StandardNormal));
    let series = Series::new(START, step, (0..end).step_by(step as usize).map(noisy).collect());
    let trace = Trace { target: Column { name: "requests".to_owned(), series }, others: Vec::new() };
    let points = backtest::run(&trace, setup, &|_| ()).unwrap().points;
    points.into_iter().map(|point| Point { time: point.time - START, ..point }).collect()
}

/// Spells of `minutes` that begin at random, `apart` seconds from each other on average.
fn random_spells(end: i64, apart: i64, minutes: i64) -> Vec<Range<i64>> {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let starts = (0..end).step_by(60).filter(|_| random.random_bool(60.0 / apart as f64));
    starts.map(|start| start..start + minutes * MINUTE).collect()
}

fn minutes_at_over_twice_the_need(points: &[Point]) -> usize {
    points.iter().filter(|it| f64::from(it.replicas) > 2.0 * (it.demand.unwrap() / PER_REPLICA).ceil()).count()
}

/// The pods that were asked for throughout the lead time before the step that ends at `time`.
fn ready_at(setup: &Setup, points: &[Point], time: i64) -> u32 {
    let starting = time - setup.policy.lead_time - setup.settings.step..time;
    points.iter().filter(|point| starting.contains(&point.time)).map(|point| point.replicas).min().unwrap()
}

fn share_at_zero<'a>(points: impl Iterator<Item = &'a Point> + Clone) -> f64 {
    points.clone().filter(|point| point.replicas == 0).count() as f64 / points.count() as f64
}

fn wave(time: i64) -> f64 {
    1000.0 - 600.0 * (TAU * time as f64 / DAY as f64).cos()
}

#[test]
fn absurd_samples_are_followed_and_then_forgotten() {
    for (hour, minutes, height) in [(10, 1, 1e9), (1, 3, 5e4)] {
        let fault = 3 * DAY + hour * HOUR..3 * DAY + hour * HOUR + minutes * MINUTE;
        let points = replay(&setup(3 * DAY), 4 * DAY, |time| if fault.contains(&time) { height } else { wave(time) });
        assert_eq!(points.iter().find(|point| point.time == fault.start).unwrap().replicas, 200);
        assert!(minutes_at_over_twice_the_need(&points) <= 15, "{}", minutes_at_over_twice_the_need(&points));
    }
}

#[test]
fn a_real_surge_is_followed_at_once_and_the_end_of_a_load_test_is_no_outage() {
    let (setup, test) = (setup(3 * DAY), 3 * DAY + 10 * HOUR..3 * DAY + 11 * HOUR + 30 * MINUTE);
    let points = replay(&setup, 4 * DAY, |time| if test.contains(&time) { 3000.0 } else { 200.0 });
    assert!(ready_at(&setup, &points, test.start + 4 * MINUTE) >= 60);
    assert!(minutes_at_over_twice_the_need(&points) <= 15, "{}", minutes_at_over_twice_the_need(&points));
}

#[test]
fn short_bursts_neither_inflate_the_count_nor_remove_slow_pods_before_they_serve() {
    let (setup, bursts) = (with_slow_pods(setup(4 * DAY)), random_spells(5 * DAY, 2 * HOUR, 4));
    let points = replay(&setup, 5 * DAY, |time| if bursts.iter().any(|it| it.contains(&time)) { 900.0 } else { 400.0 });
    let counts: Vec<u32> = points.iter().map(|point| point.replicas).collect();
    let (most, mean) = (*counts.iter().max().unwrap(), f64::from(counts.iter().sum::<u32>()) / counts.len() as f64);
    assert!(most <= 25 && mean <= 20.0, "{most} {mean}");
    let unserved = counts.windows(17).filter(|it| it[1] > it[0] && it[2..].iter().any(|later| *later < it[1]));
    assert_eq!(unserved.count(), 0);
}

#[test]
fn a_sparse_workload_sleeps_and_wakes_about_once_for_a_visit() {
    let visits = random_spells(6 * DAY, DAY / 10, 3);
    let demand = |time| if visits.iter().any(|it| it.contains(&time)) { 20.0 } else { 0.0 };
    let points = replay(&from_zero(setup(4 * DAY)), 6 * DAY, demand);
    let wakes = points.windows(2).filter(|pair| pair[0].replicas == 0 && pair[1].replicas > 0).count();
    let visited = visits.iter().filter(|visit| visit.start >= 4 * DAY).count();
    assert!(share_at_zero(points.iter()) >= 0.8, "{}", share_at_zero(points.iter()));
    assert!(wakes <= visited + visited / 5, "{wakes} wakes for {visited} visits");
}

#[test]
fn a_timers_replica_is_ready_when_it_fires_and_gone_between() {
    let demand = |time: i64| if time % (45 * MINUTE) < 2 * MINUTE { 5.0 } else { 0.0 };
    let points = replay(&from_zero(setup(DAY + 10 * MINUTE)), 2 * DAY, demand);
    assert_eq!(points.iter().filter(|point| point.short).count(), 0);
    assert!(share_at_zero(points.iter()) >= 0.8, "{}", share_at_zero(points.iter()));
}

#[test]
fn an_office_opens_with_its_pods_ready_and_has_none_at_night() {
    let is_open = |time: i64| time / DAY % 7 < 5 && (8 * HOUR..18 * HOUR).contains(&(time % DAY));
    let setup = from_zero(setup(7 * DAY));
    let points = replay(&setup, 9 * DAY, |time| if is_open(time) { 500.0 } else { 0.0 });
    let ready = [7, 8].map(|day| ready_at(&setup, &points, day * DAY + 8 * HOUR));
    let asleep = share_at_zero(points.iter().filter(|point| !is_open(point.time)));
    assert!(ready.iter().all(|pods| *pods >= 9) && asleep >= 0.8, "{ready:?} {asleep}");
}

#[test]
fn a_weekend_peak_that_was_seen_for_three_weeks_is_expected() {
    let is_peak = |time: i64| time / DAY % 7 >= 5 && (14 * HOUR..17 * HOUR).contains(&(time % DAY));
    let (setup, saturday) = (setup(26 * DAY), 26 * DAY + 14 * HOUR);
    let points = replay(&setup, saturday + HOUR, |time| if is_peak(time) { 1500.0 } else { 300.0 });
    assert!(ready_at(&setup, &points, saturday) >= 27);
    assert!(ready_at(&setup, &points, saturday - HOUR) <= 8);
}

#[test]
fn a_months_end_that_was_seen_three_times_is_expected_though_history_is_two_weeks() {
    let is_last = |time: i64| Calendar::default().date(START + time + DAY).unwrap().day() == 1;
    let is_peak = |time: i64| is_last(time) && (9 * HOUR..17 * HOUR).contains(&(time % DAY));
    let (mut setup, june_30) = (with_slow_pods(setup(119 * DAY)), 120 * DAY + 9 * HOUR);
    setup.settings.step = 15 * MINUTE;
    let points = replay(&setup, june_30 + HOUR, |time| if is_peak(time) { 1500.0 } else { 300.0 });
    assert!(ready_at(&setup, &points, june_30) >= 24);
    assert!(ready_at(&setup, &points, june_30 - DAY) <= 8);
}

#[test]
fn a_climb_that_was_never_seen_is_led_and_its_replicas_go_when_it_ends() {
    let start = DAY + 10 * HOUR;
    let demand =
        |time: i64| 100.0 + if (start..start + HOUR).contains(&time) { (time - start) as f64 / 3.0 } else { 0.0 };
    let points = replay(&default_setup(start - HOUR), start + 7 * HOUR, demand);
    let (short, wasteful) =
        (points.iter().filter(|point| point.short).count(), minutes_at_over_twice_the_need(&points));
    assert!(short <= 15 && wasteful <= 15, "{short} {wasteful}");
}

/// 300, and 1,500 for 25 minutes from the time that `start` gives for each day.
fn daily_peak(start: impl Fn(i64) -> i64) -> impl Fn(i64) -> f64 {
    move |time| if (0..25 * MINUTE).contains(&(time % DAY - start(time / DAY))) { 1500.0 } else { 300.0 }
}

#[test]
fn a_daily_peak_whose_start_wanders_is_ready_for_on_the_first_weekend_too() {
    let start = |day: i64| 6 * HOUR + [3, -9, 11, 0, -5, 8, -2, 10, -10, 4, 6, -7, -12, 12][day as usize] * MINUTE;
    let setup = default_setup(12 * DAY);
    let points = replay(&setup, 13 * DAY + 8 * HOUR, daily_peak(start));
    let ready = [12, 13].map(|day| ready_at(&setup, &points, day * DAY + start(day)));
    let mean = points[..1440].iter().map(|point| f64::from(point.replicas)).sum::<f64>() / 1440.0;
    assert!(ready.iter().all(|pods| *pods >= 28) && mean <= 8.5, "{ready:?} {mean}");
}

#[test]
fn after_a_change_of_the_clocks_a_peak_is_ready_for_whether_it_follows_them_or_not() {
    // Europe's clocks go forward on day 27.
    for shift in [0, HOUR] {
        let start = move |day: i64| 8 * HOUR - if day >= 27 { shift } else { 0 };
        let mut setup = setup(27 * DAY);
        setup.settings.calendar.time_zone = TimeZone::get("Europe/Berlin").unwrap();
        let points = replay(&setup, 29 * DAY + 9 * HOUR, daily_peak(start));
        let ready = [27, 28, 29].map(|day| ready_at(&setup, &points, day * DAY + start(day)));
        assert!(ready.iter().all(|pods| *pods >= 28), "{shift} {ready:?}");
    }
}

#[test]
fn a_scale_up_window_makes_no_pod_late_for_an_expected_peak() {
    let mut setup = default_setup(4 * DAY + 8 * HOUR);
    setup.policy.behavior.up.stabilization_window = Some(5 * MINUTE);
    let points = replay(&setup, 4 * DAY + 10 * HOUR, daily_peak(|_| 9 * HOUR));
    assert!(ready_at(&setup, &points, 4 * DAY + 9 * HOUR) >= 28);
}

#[test]
fn pods_that_start_within_a_step_grow_out_of_a_surge() {
    let mut setup = Setup { counts: Counts::Served, ..default_setup(2 * DAY) };
    setup.settings.step = 5 * MINUTE;
    let points = replay(&setup, 2 * DAY + 6 * HOUR, |time| if time < 2 * DAY + HOUR { 1000.0 } else { 3000.0 });
    let steps_short = points.iter().filter(|point| point.short && point.time < 2 * DAY + 3 * HOUR).count();
    assert!(steps_short <= 3, "{:?}", &points[10..20]);
}

#[test]
fn dearer_starts_give_fewer_of_them() {
    let [free, usual, dear] = [0, 10, 30].map(|minutes| {
        let mut setup = setup(2 * DAY);
        setup.policy.start_cost = minutes * MINUTE;
        let jobs = |time: i64| if time % (25 * MINUTE) < 5 * MINUTE { 300.0 } else { 0.0 };
        let points = replay(&setup, 2 * DAY + 12 * HOUR, |time| wave(time) + jobs(time));
        points.windows(2).map(|pair| pair[1].replicas.saturating_sub(pair[0].replicas)).sum::<u32>()
    });
    assert!(free > usual && usual > dear && free > 3 * dear, "{free} {usual} {dear}");
}
