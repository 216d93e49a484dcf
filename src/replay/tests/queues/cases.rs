//! What queues and guards need, one case at a time.

use super::broker::{Broker, Setting, Step, story};
use crate::control::Authority;
use crate::series::duration::{HOUR, MINUTE};

fn most(steps: &[Step]) -> u32 {
    steps.iter().map(|step| step.replicas).max().unwrap()
}

/// Five workers' worth of arrivals, which the controller has followed for an hour.
fn settled(setting: Setting) -> Broker {
    let usual = 5.0 * setting.rate;
    let mut broker = Broker::new(setting, usual);
    broker.run(HOUR, |_| usual);
    broker
}

#[test]
fn a_slow_database_stops_the_growth_and_the_backlog_drains_once_it_is_over() {
    for is_stated in [false, true] {
        let mut broker = settled(Setting { is_stated, ..Setting::default() });
        broker.dependency = 8.0;
        let slow = broker.run(2 * HOUR, |_| 20.0);
        assert!(most(&slow) <= 25 && slow.last().unwrap().queue().stalled_at.is_some(), "{}", story(&slow));

        broker.dependency = f64::INFINITY;
        let after = broker.run(HOUR, |_| 20.0);
        let last = after.last().unwrap();
        assert!(last.backlog < 2400.0 && last.replicas <= 8 && last.queue().stalled_at.is_none(), "{}", story(&after));
    }
}

#[test]
fn a_database_that_only_added_workers_find_slow_is_noticed() {
    let setting = Setting { is_stated: true, ..Setting::default() };
    let rate = setting.rate;
    let mut broker = settled(setting);
    broker.dependency = rate * f64::from(broker.run(MINUTE, |_| 20.0).last().unwrap().ready);
    broker.backlog = 1e6;
    let steps = broker.run(10 * MINUTE, |_| 20.0);
    assert!(steps.last().unwrap().queue().stalled_at.is_some(), "{}", story(&steps));
}

#[test]
fn a_surge_is_read_from_the_backlog_before_the_rate_shows_it_and_a_batch_is_not() {
    let setting = Setting { max_wait: 30, window: 2 * MINUTE, ..Setting::default() };
    let surge = settled(setting.clone()).run(10 * MINUTE, |_| 50.0);
    let demand = |step: &Step| step.outcome.metrics[0].demand.trusted().unwrap();
    // The rate has then covered less than two thirds of the rise, which needs 13 workers.
    let is_met = |step: &Step| step.time <= 75 && demand(step) > 44.0 && step.replicas >= 13;
    assert!(surge.iter().any(is_met), "{}", story(&surge));
    assert!(most(&surge) <= 25, "{}", story(&surge));

    let batch = settled(setting).run(10 * MINUTE, |time| if time < 10 { 220.0 } else { 20.0 });
    assert!(batch.iter().all(|step| demand(step) < 45.0), "{}", story(&batch));
}

#[test]
fn a_poison_message_that_blocks_every_worker_adds_few() {
    for start_time in [5, MINUTE] {
        let mut broker =
            Broker::new(Setting { replicas: 1, start_time, window: 2 * MINUTE, ..Setting::default() }, 2.0);
        broker.dependency = 0.0;
        let steps = broker.run(HOUR, |_| 2.0);
        assert!(most(&steps) <= 6 && steps.last().unwrap().queue().stalled_at.is_some(), "{}", story(&steps));
    }
}

#[test]
fn consumers_never_outnumber_partitions_and_are_added_only_where_that_unloads_the_busiest() {
    let mut broker = settled(Setting { partitions: Some(12), counts_in_progress: false, ..Setting::default() });
    let steps = broker.run(2 * HOUR, |time| if time < 20 * MINUTE { 100.0 } else { 9.0 });
    assert!(steps.iter().all(|step| [1, 2, 3, 4, 6, 12].contains(&step.replicas)), "{}", story(&steps));
    assert!(most(&steps) == 12 && steps.last().unwrap().replicas <= 4, "{}", story(&steps));
}

#[test]
fn it_wakes_for_a_batch_and_sleeps_only_once_the_last_long_job_is_done() {
    let setting = Setting {
        rate: 1.0 / 300.0,
        is_stated: true,
        replicas: 0,
        min_replicas: 0,
        max_wait: 10 * MINUTE,
        ..Setting::default()
    };
    let mut broker = Broker::new(setting, 0.0);
    let idle = broker.run(10 * MINUTE, |_| 0.0);
    assert!(most(&idle) == 0 && !idle[0].queue().is_late_on_waking);

    let steps = broker.run(2 * HOUR, |time| if time < 10 { 4.0 } else { 0.0 });
    assert!(steps.iter().all(|step| step.replicas > 0 || step.backlog + step.in_progress == 0.0), "{}", story(&steps));
    assert!(
        steps.iter().all(|step| f64::from(step.replicas) >= step.in_progress.min(step.before.into())),
        "{}",
        story(&steps)
    );
    let taken = steps.iter().rfind(|step| step.backlog > 0.0).unwrap().time;
    assert!(taken <= 12 * MINUTE && most(&steps) <= 45 && steps.last().unwrap().replicas == 0, "{}", story(&steps));
}

#[test]
fn the_rate_of_jobs_that_outlast_a_step_is_learned() {
    let mut broker = Broker::new(Setting { rate: 1.0 / 240.0, max_wait: 10 * MINUTE, ..Setting::default() }, 0.05);
    let steps = broker.run(4 * HOUR, |_| 0.05);
    assert!((steps.last().unwrap().capacity() * 240.0 - 1.0).abs() < 0.15, "{}", story(&steps));
    assert!(steps.last().unwrap().replicas < 25, "{}", story(&steps));
}

#[test]
fn with_an_unknown_rate_it_goes_from_zero_to_a_drained_queue_and_back() {
    let mut broker = Broker::new(Setting { replicas: 0, min_replicas: 0, max_wait: 30, ..Setting::default() }, 0.0);
    let steps = broker.run(HOUR, |time| if time < 10 { 1000.0 } else { 0.0 });
    let drained = steps.iter().rfind(|step| step.backlog > 0.0).unwrap().time;
    assert!(drained <= 12 * MINUTE && steps.last().unwrap().replicas == 0, "{}", story(&steps));
    assert!(steps[0].queue().is_late_on_waking);
}

#[test]
fn an_unknown_backlog_removes_no_worker() {
    let mut broker = settled(Setting::default());
    broker.hides_backlog = true;
    let steps = broker.run(HOUR, |time| 20.0 - time as f64 / 200.0);
    assert!(steps.iter().all(|step| step.replicas >= step.before), "{}", story(&steps));
    broker.hides_backlog = false;
    assert!(broker.run(HOUR, |_| 2.0).last().unwrap().replicas <= 2);
}

#[test]
fn a_purge_is_no_work_done() {
    let mut broker = settled(Setting { counts_completions: false, ..Setting::default() });
    broker.backlog = 1e6;
    broker.run(5 * MINUTE, |_| 20.0);
    broker.backlog = 1e5;
    let steps = broker.run(20 * MINUTE, |_| 20.0);
    assert!(steps.iter().all(|step| step.capacity() < 5.0), "{}", story(&steps));
}

#[test]
fn advice_goes_by_the_backlog_that_it_would_have_left() {
    let mut broker =
        settled(Setting { is_stated: true, replicas: 1, authority: Authority::Advise, ..Setting::default() });
    let steps = broker.run(10 * MINUTE, |_| 20.0);
    assert!(steps.iter().all(|step| step.backlog > 50_000.0 && (5..=7).contains(&step.replicas)), "{}", story(&steps));
}

#[test]
fn a_broken_guard_adds_pods_for_as_long_as_they_help() {
    let mut broker = settled(Setting { has_guard: true, ..Setting::default() });
    broker.latency = |ready| 20.0 / f64::from(ready);
    let steps = broker.run(12 * MINUTE, |_| 20.0);
    assert!((20..=42).contains(&most(&steps)), "{}", story(&steps));
    assert!(steps.iter().all(|step| !step.outcome.guards[0].is_broken || step.replicas >= step.before));
}

#[test]
fn a_guard_that_a_slow_dependency_breaks_does_not_drive_the_count_to_its_maximum() {
    let mut broker = settled(Setting { has_guard: true, ..Setting::default() });
    broker.latency = |ready| 3.0 + f64::from(ready % 3) / 10.0;
    let steps = broker.run(3 * HOUR, |_| 20.0);
    assert!(most(&steps) <= 25 && steps.last().unwrap().outcome.guards[0].is_unhelped, "{}", story(&steps));
    assert!(steps.iter().all(|step| step.replicas >= step.before));
    broker.latency = |_| 0.1;
    assert!(broker.run(HOUR, |_| 20.0).last().unwrap().replicas <= 7);
}
