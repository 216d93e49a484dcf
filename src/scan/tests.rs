//! Made-up pasts, replayed with a model that needs no training to speak of.

use std::f64::consts::TAU;

use super::*;
use crate::forecast::Settings;
use crate::models::{ModelKind, ModelSpec};
use crate::scaling::Policy;
use crate::series::Series;
use crate::series::duration::{DAY, MINUTE};

const START: i64 = 20_000 * DAY;
const A_DAY: usize = 1440;
/// One day is learned from, and one replayed.
const MINUTES: usize = 2 * A_DAY;
const WARM_UP: i64 = MINUTE;

/// Cores: from 1 to 5 in the course of a day, with some noise.
fn daily(minute: usize) -> f64 {
    let noise = (minute * minute % 101) as f64 / 100.0;
    (3.0 - 2.0 * (TAU * minute as f64 / A_DAY as f64).cos()) * (1.0 + 0.03 * noise)
}

/// `replicas` pods share `demand` evenly. They request one core each.
fn records(demand: impl Fn(usize) -> f64, replicas: impl Fn(usize) -> usize) -> Records {
    let pod = |place: usize| {
        let minutes = (0..MINUTES).filter(|&minute| place < replicas(minute));
        let cpu = minutes.map(|minute| (minute as u32, (demand(minute) / replicas(minute) as f64) as f32));
        PodRecord { cpu: cpu.collect(), restarts: Vec::new() }
    };
    Records {
        replicas: Series::new(START, STEP, (0..MINUTES).map(|minute| replicas(minute) as f64).collect()),
        pods: (0..(0..MINUTES).map(&replicas).max().unwrap()).map(pod).collect(),
        throttled: Vec::new(),
        request: Series::new(START, 30 * MINUTE, vec![1.0; MINUTES / 30]),
        request_is_rough: false,
    }
}

fn workload(min_replicas: u32) -> Workload {
    let settings = Settings { model: ModelSpec::new(ModelKind::Last), lead_time: MINUTE, ..Settings::default() };
    let policy = Policy { min_replicas, ..Policy::up_to(40, MINUTE, MINUTE) };
    Workload { request: Some(1.0), ..Workload::new(settings, policy) }
}

fn scan(records: Records, workload: &Workload) -> Finding {
    assess(&Past::new(records, WARM_UP), workload)
}

#[track_caller]
fn assert_advice(finding: &Finding, advice: Advice, words: &str) {
    assert!(finding.advice == advice && finding.reason.contains(words), "{:?}: {}", finding.advice, finding.reason);
}

#[test]
fn a_count_that_is_sized_for_the_peak_saves_with_pods_that_are_no_hotter() {
    let finding = scan(records(daily, |_| 10), &Workload { is_fixed: true, ..workload(2) });
    assert_advice(&finding, Advice::Switch, "availability or quorum");
    let (actual, ours) = (finding.actual.unwrap(), finding.foresail.unwrap());
    assert!((0.45..0.52).contains(&finding.per_replica.unwrap()), "{:?}", finding.per_replica);
    assert!(actual.mean_replicas == 10.0 && (6.0..8.0).contains(&ours.mean_replicas), "{ours:?}");
    assert!(ours.short_share <= actual.short_share, "{ours:?} {actual:?}");
    assert_eq!(finding.period, Some(START + DAY - STEP..START + 2 * DAY - STEP));
}

#[test]
fn hotter_replayed_days_do_not_raise_the_capacity() {
    let finding = scan(records(|minute| daily(minute) * if minute < A_DAY { 1.0 } else { 1.5 }, |_| 10), &workload(2));
    assert!(finding.per_replica.unwrap() < 0.52, "{:?}", finding.per_replica);
}

#[test]
fn a_flat_workload_at_its_minimum_is_kept() {
    assert_advice(&scan(records(|_| 0.6, |_| 3), &workload(3)), Advice::Keep, "its minReplicas of 3 prevents a saving");
}

#[test]
fn another_metric_that_holds_the_count_is_named() {
    let demand = |value| Series::new(START, STEP, vec![value; MINUTES]);
    let with = |value| {
        let other_metrics = vec![OtherMetric { name: "queue".into(), demand: demand(value), per_replica: 1.0 }];
        scan(records(daily, |_| 10), &Workload { other_metrics, ..workload(2) })
    };
    assert_advice(&with(9.5), Advice::Keep, "its metric queue prevents a saving");
    assert_advice(&with(f64::NAN), Advice::Unknown, "Its metric queue has a value for under half");
}

#[test]
fn pods_above_their_request_are_a_shortage_and_no_capacity() {
    let finding = scan(records(daily, |_| 3), &workload(2));
    assert_advice(&finding, Advice::Keep, "above their CPU request");
    let (real, ours) = finding.above_request.unwrap();
    assert!(finding.per_replica == Some(1.0) && real > 0.45 && ours < 0.05, "{real} {ours}");
    assert!(finding.reason.contains("more replicas"), "{}", finding.reason);

    let mut capped = workload(2);
    capped.policy.max_replicas = 3;
    assert_advice(&scan(records(daily, |_| 3), &capped), Advice::Switch, "its maxReplicas of 3 keeps it");
}

#[test]
fn a_chosen_utilization_takes_the_place_of_the_shown_load() {
    let finding = scan(records(daily, |_| 10), &Workload { utilization: Some(0.8), ..workload(1) });
    assert_advice(&finding, Advice::Switch, "At 80% of the request");
    assert!(finding.per_replica == Some(0.8) && finding.foresail.unwrap().mean_replicas < 5.0);
}

#[test]
fn start_up_work_restarts_and_throttling_show_no_capacity() {
    let hot = |minute: usize| (300..330).contains(&minute) || (600..630).contains(&minute);
    let mut records = records(|minute| if hot(minute) { 3.6 } else { 2.0 }, |_| 4);
    let span = |minutes: std::ops::Range<i64>| START + minutes.start * MINUTE..START + minutes.end * MINUTE;
    records.throttled.push(span(300..330));
    records.pods[0].restarts.push(span(600..630));
    let starting = |first: u32| PodRecord { cpu: vec![(first, 3.0), (first + 1, 3.0)], restarts: Vec::new() };
    records.pods.extend((700..1400).step_by(20).map(starting));
    let past = Past::new(records, WARM_UP);
    assert_eq!(past.demand.values[700], 2.0);
    assert_eq!(assess(&past, &Workload { hindrance: Some(String::new()), ..workload(1) }).per_replica, Some(0.5));
}

#[test]
fn a_starting_pod_adds_no_demand_even_if_it_uses_as_much_as_a_serving_one() {
    for starting in [0, 1, 3] {
        // A fifth pod comes every hour, and stays for half of it.
        let serving = |minute: usize| if (10 + starting..40).contains(&(minute % 60)) { 5 } else { 4 };
        let mut records = records(daily, serving);
        let unready = (0..MINUTES).filter(|minute| (10..10 + starting).contains(&(minute % 60)));
        records.pods[4].cpu.extend(unready.map(|minute| (minute as u32, (daily(minute) / 4.0) as f32)));
        let demand = Past::new(records, 3 * MINUTE).demand.values;
        let worst = (5..MINUTES).map(|minute| (demand[minute] / daily(minute) - 1.0).abs()).fold(0.0, f64::max);
        assert!(worst < 1e-5, "{worst} with pods that start for {starting} minutes");
    }
}

#[test]
fn pods_at_their_limit_have_shown_nothing() {
    let finding = scan(records(|_| 4.0, |_| 4), &Workload { limit: Some(1.0), ..workload(1) });
    assert_advice(&finding, Advice::Unknown, "throttled or restarting");
}

#[test]
fn without_kube_state_metrics_the_pods_are_counted() {
    let mut records = records(daily, |minute| if minute % 120 < 30 { 8 } else { 4 });
    records.replicas.values.fill(f64::NAN);
    // A scrape that fails takes no pod away.
    records.pods[0].cpu.retain(|(minute, _)| minute % 10 != 5);
    let finding = scan(records, &Workload { request: None, ..workload(1) });
    assert_advice(&finding, Advice::Unknown, "CPU request");
    assert!(finding.counted_pods && finding.actual.unwrap().mean_replicas == 5.0, "{:?}", finding.actual);
}

#[test]
fn what_stops_a_scan_is_said_with_its_remedy() {
    let changed = |change: fn(&mut Records)| {
        let mut records = records(daily, |_| 10);
        change(&mut records);
        scan(records, &workload(1))
    };
    assert_advice(&changed(|it| it.pods.clear()), Advice::Unknown, "no CPU history");
    let short = changed(|it| it.pods.iter_mut().for_each(|pod| pod.cpu.truncate(A_DAY)));
    assert_advice(&short, Advice::Unknown, "too little history (23h)");
}

#[test]
fn after_a_change_of_requests_the_days_since_are_replayed() {
    // Half as many pods carried the first day, each twice as large and above today's limit.
    let mut records = records(daily, |minute| if minute < A_DAY { 4 } else { 8 });
    records.request.values[..48].fill(2.0);
    let finding = scan(records, &Workload { limit: Some(1.0), ..workload(1) });
    assert_advice(&finding, Advice::Switch, "changed at 2024-10-05T00:00:00Z, before the replayed days");
    assert_eq!((finding.per_replica, finding.actual.unwrap().mean_replicas), (Some(0.9), 8.0));
}

#[test]
fn a_request_that_a_vertical_autoscaler_keeps_moving_gets_advice() {
    let mut records = records(daily, |_| 10);
    records.request.values.chunks_mut(12).step_by(2).for_each(|hours| hours.fill(1.2));
    assert_advice(&scan(records, &workload(2)), Advice::Switch, "the replayed days had pods of another size");
}

#[test]
fn pods_that_have_just_grown_or_shrunk_make_up_no_saving_and_no_shortage() {
    let resized = |earlier_size, replicas| {
        let request_changed = Some(Resize { at: START + 2 * DAY - 60 * MINUTE, earlier_size });
        scan(records(daily, move |_| replicas), &Workload { request_changed, ..workload(2) })
    };
    assert_advice(&resized(0.5, 10), Advice::Keep, "48% fewer of today's larger pods");
    assert_eq!(resized(2.0, 3).above_request.unwrap().0, 0.0);
}
