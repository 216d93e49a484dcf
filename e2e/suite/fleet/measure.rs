//! One run of the fleet benchmark: start an operator, let it load, watch it, and kill it.

use std::fmt;

use super::demand::Store;
use super::overview::{time_front_page, time_status};
use super::targets::Target;
use crate::harness::{Namespace, Operator, metric, now, sleep};

/// Seconds between reads of `/metrics`, whose cost counts as the operator's. It is the chart's default.
const SCRAPE_INTERVAL: f64 = 30.0;
const POLL_INTERVAL: f64 = 10.0;
/// Over one default interval, in which every target decides with its model and reports that.
const SETTLING: f64 = 40.0;
const LONGEST_START: f64 = 1800.0;

#[derive(Debug)]
pub struct Figures {
    targets: usize,
    /// From the operator's start until every target had a decision, and until it held every history and stored model.
    first_seconds: f64,
    loaded_seconds: f64,
    /// From `kill -9` until its successor had decided for every target. That includes the wait for the Lease.
    pub restart_seconds: f64,
    /// These three cover the whole run, the loading included. A target's first decision is not among them.
    decisions: f64,
    pub late_share: f64,
    pub peak_mib: f64,
    /// The rest cover the time after settling.
    pub cores: f64,
    training_cores: f64,
    store_cores: f64,
    status_writes_per_second: f64,
    pub steady_status_writes: f64,
    pub status_seconds: f64,
    /// That of another operator, which has the live view on and has just decided for every target.
    pub front_page_seconds: f64,
}

impl Figures {
    pub const HEADER: &str = "targets  first_s  restart_s  loaded_s  decisions  within_2s_%  peak_MiB  cores  \
                              training_cores  store_cores  status_writes/s";
}

impl fmt::Display for Figures {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { targets, first_seconds, restart_seconds, loaded_seconds, decisions, peak_mib, cores, .. } = self;
        let Self { training_cores, store_cores, status_writes_per_second: writes, .. } = self;
        let in_time = 100.0 * (1.0 - self.late_share);
        write!(out, "{targets:7}  {first_seconds:7.0}  {restart_seconds:9.0}  {loaded_seconds:8.0}  {decisions:9}  ")?;
        write!(
            out,
            "{in_time:11.2}  {peak_mib:8.1}  {cores:5.3}  {training_cores:14.2}  {store_cores:11.2}  {writes:15.2}"
        )
    }
}

fn scrape(operator: &Operator) -> String {
    operator.get("/metrics").map(|(_, text)| text).unwrap_or_default()
}

/// The label text and the value of each series called `name`.
fn series<'a>(text: &'a str, name: &'a str) -> impl Iterator<Item = (&'a str, f64)> {
    let lines = text.lines().filter_map(move |line| line.strip_prefix(name)?.strip_prefix('{')?.rsplit_once(' '));
    lines.map(|(labels, value)| (labels, value.parse().unwrap()))
}

/// Scrapes until `is_done`, and gives the seconds since `started`.
fn seconds_until(operator: &Operator, started: f64, poll: f64, what: &str, is_done: impl Fn(&str) -> bool) -> f64 {
    loop {
        let text = scrape(operator);
        let elapsed = now() - started;
        if is_done(&text) {
            return elapsed;
        }
        assert!(elapsed < LONGEST_START, "waited in vain until {what}");
        let read = |name| metric(&text, name, &[]).unwrap_or(0.0);
        let (decided, unloaded) = (read("foresail_first_decision_seconds_count"), read("foresail_backfills_queued"));
        let (late, mib) = (late_decisions(&text), read("process_resident_memory_bytes") / f64::from(1 << 20));
        println!("{elapsed:.0} s, until {what}: {decided} decided, {unloaded} to load, {late:?} late, {mib:.0} MiB");
        sleep(poll);
    }
}

fn until_all_are_decided(operator: &Operator, started: f64, targets: usize) -> f64 {
    let is_done = |text: &str| {
        metric(text, "foresail_leader", &[]) == Some(1.0)
            && metric(text, "foresail_first_decision_seconds_count", &[]) >= Some(targets as f64)
    };
    seconds_until(operator, started, POLL_INTERVAL / 2.0, "every target is decided", is_done)
}

/// Runs an operator over the `targets` that exist, and watches it for `seconds` once it has settled.
pub fn measure(namespace: &Namespace, store: &Store, targets: usize, seconds: f64) -> Figures {
    let started = now();
    let flags = ["--prometheus-url", &store.url, "--namespaces", ""];
    let mut operator = Operator::start(namespace, &flags);
    let first_seconds = until_all_are_decided(&operator, started, targets);
    let trained = (0..targets).filter(|&index| Target(index).starts_trained()).count();
    let loaded_seconds = seconds_until(&operator, started, POLL_INTERVAL, "histories and models are loaded", |text| {
        series(text, "foresail_history_samples").filter(|(_, held)| *held > 20_000.0).count() == targets
            && series(text, "foresail_model_trained_timestamp_seconds").count() >= trained
    });
    sleep(if targets > 0 { SETTLING } else { 0.0 });

    let (begin, first, store_began) = (now(), scrape(&operator), cpu_seconds(store.process.id()));
    let mut last = first.clone();
    let scrapes = (seconds / SCRAPE_INTERVAL).ceil();
    for number in 1..=scrapes as usize {
        // A second short, so that two writes five minutes apart cannot both fall inside.
        sleep(begin + (seconds - 1.0) * number as f64 / scrapes - now());
        last = scrape(&operator);
        assert!(targets == 0 || metric(&last, "foresail_trainings_running", &[]) >= Some(1.0), "nothing is training");
    }
    let (elapsed, store_used) = (now() - begin, cpu_seconds(store.process.id()) - store_began);
    let rise = |name: &str| metric(&last, name, &[]).unwrap() - metric(&first, name, &[]).unwrap();
    assert!(rise("foresail_decisions_total") >= 0.9 * targets as f64 * seconds / 30.0, "decisions were left out");
    let known = series(&last, "foresail_demand").count();
    assert!(known as f64 >= 0.99 * targets as f64, "only {known} targets know their demand");

    let steady_writes = |text| {
        let index = |labels: &str| labels.rsplit_once("service-")?.1.split('"').next()?.parse().ok();
        let steady = series(text, "foresail_target_status_writes_total");
        steady.filter(move |(labels, _)| index(labels).map(Target).unwrap().is_steady()).map(|(_, writes)| writes)
    };
    let steady_status_writes = steady_writes(&last).zip(steady_writes(&first)).map(|(to, from)| to - from);
    let ((late, decisions), peak_mib) = (late_decisions(&last), peak_resident_mib(operator.id()));
    let training_cores = rise("foresail_training_cpu_seconds_total") / elapsed;

    let status_seconds = time_status(namespace, targets);

    let killed = now();
    operator.restart();
    let restart_seconds = until_all_are_decided(&operator, killed, targets);
    operator.terminate();
    let viewed = Operator::start(namespace, &[&flags[..], &["--live-view"]].concat());
    until_all_are_decided(&viewed, now(), targets);
    let figures = Figures {
        targets,
        first_seconds,
        loaded_seconds,
        restart_seconds,
        decisions,
        late_share: late / decisions.max(1.0),
        peak_mib,
        cores: rise("process_cpu_seconds_total") / elapsed - training_cores,
        training_cores,
        store_cores: store_used / elapsed,
        status_writes_per_second: rise("foresail_status_writes_total") / elapsed,
        steady_status_writes: steady_status_writes.fold(0.0, f64::max),
        status_seconds,
        front_page_seconds: time_front_page(namespace, viewed, targets),
    };
    println!("{figures:?}");
    figures
}

/// Of the decisions after each target's first, those that came over 2 s after they were due, and all.
fn late_decisions(text: &str) -> (f64, f64) {
    let all = metric(text, "foresail_decision_lateness_seconds_count", &[]).unwrap_or(0.0);
    (all - metric(text, "foresail_decision_lateness_seconds_bucket", &[("le", "2.0")]).unwrap_or(0.0), all)
}

fn peak_resident_mib(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("the benchmark needs Linux");
    let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")).unwrap();
    kib.parse::<f64>().unwrap() / 1024.0
}

fn cpu_seconds(process: u32) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let user_and_system = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    user_and_system.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>()
        / rustix::param::clock_ticks_per_second() as f64
}
