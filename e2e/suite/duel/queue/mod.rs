//! The duel on queues: real KEDA and foresail each scale the workers of a RabbitMQ queue that gets the same messages.
//! docs/results.md gives the method, and `benches/queue/run` the settings.
//!
//! ```text
//! pods start | join: the past ends, messages and scalers begin | start: the clock runs | end | the last messages' wait
//! ```

mod arm;
mod arrivals;
mod messages;
mod record;
mod verdict;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, thread};

use serde_json::{Value, json};

use super::priority::PodsFirst;
use super::scalers::{start_operator, take_over};
use super::scenario::Scenario;
use super::{StopOnDrop, monitoring::SCRAPE_SECONDS};
use crate::harness::{Namespace, Object, Prometheus, RabbitMq, merged, now, settings, sleep, wait_within};
use arm::Arm;
use arrivals::Arrivals;
use messages::Messages;
use record::Record;

/// Seconds that a worker sleeps on each message, and before its first.
const WORK: f64 = 0.5;
const START: u32 = 60;
/// Seconds. With a wait near a worker's start, any scaler can let the messages wait for it.
const MAX_WAIT: u64 = 30;
/// Minutes in which foresail trains and learns a worker's rate, and every scaler leaves the count that it found.
const SETTLE: u64 = 7;
/// Seconds for storing the past.
const STORING: u64 = 20;

/// One arm in one scenario.
struct Lane<'a> {
    arrivals: &'a Arrivals,
    arm: Arm,
    /// That of its queue, its Deployment and its scaler.
    name: String,
    messages: Messages,
}

/// Unix times, and the seconds that a message may wait.
#[derive(Clone, Copy)]
struct Clock {
    join: u64,
    start: u64,
    end: u64,
    max_wait: u64,
}

#[test]
#[ignore = "it is `make bench-queue`, and takes half an hour of an idle machine"]
fn foresail_needs_fewer_workers_than_keda_with_no_more_late_messages() {
    let folder = |name| PathBuf::from(env::var(name).expect("run this with `make bench-queue TRACES=FOLDER`"));
    let names = env::var("E2E_QUEUE_SCENARIOS").unwrap_or_else(|_| "burst,surge".into());
    let scenarios = Scenario::chosen(&folder("E2E_QUEUE_TRACES"), Some(&names));
    let scenarios: Vec<Arrivals> = scenarios.into_iter().map(Arrivals::new).collect();
    let minutes = settings::number("E2E_QUEUE_MINUTES", arrivals::LENGTH);
    assert!((1..=arrivals::LENGTH).contains(&minutes), "a stretch has 1 to {} minutes", arrivals::LENGTH);
    let settle = settings::number("E2E_QUEUE_SETTLE", SETTLE);
    assert!((1..=60).contains(&settle), "the scalers need 1 to 60 minutes to settle");
    let max_wait = settings::number("E2E_QUEUE_MAX_WAIT", MAX_WAIT);
    assert!((1..=600).contains(&max_wait), "a message may wait for 1 to 600 seconds");

    let output = folder("E2E_QUEUE_OUTPUT");
    let (results, passed) = duel(&scenarios, 60 * settle, 60 * minutes, max_wait, &output);
    fs::write(output.join("results.md"), &results).unwrap();
    settings::report(&results);
    assert!(passed, "a limit was missed");
}

/// The results, and whether all are within limits. The times are in seconds.
fn duel(scenarios: &[Arrivals], settle: u64, length: u64, max_wait: u64, output: &Path) -> (String, bool) {
    let namespace = Namespace::alone("queue-duel");
    let pods_first = PodsFirst::new();
    let broker = RabbitMq::start_with(&namespace, "");
    let lanes: Vec<Lane> = scenarios.iter().flat_map(lanes_of).collect();
    start_workers(&namespace, &broker, &lanes, settle);

    let join = now() as u64 + STORING;
    // On the minute, as in the trace, and as a cron trigger needs.
    let start = (join + settle).next_multiple_of(60);
    let clock = Clock { join, start, end: start + length, max_wait };
    let (foresail, keda): (Vec<&Lane>, Vec<&Lane>) = lanes.iter().partition(|lane| lane.arm.is_foresail());
    let stopped = AtomicBool::new(false);
    let record = thread::scope(|scope| {
        let _stop = StopOnDrop(&stopped);
        for lane in &lanes {
            let (publisher, stopped) = (broker.connect().unwrap(), || stopped.load(Ordering::Relaxed));
            lane.messages.follow(broker.connect().unwrap().taken(&lane.name));
            scope.spawn(move || lane.messages.publish(publisher, lane, clock, stopped));
        }
        let scrape = merged(broker.scrape(), json!({"scrape_interval": format!("{SCRAPE_SECONDS}s")}));
        let past = arrivals::past(&foresail, &scrape, clock);
        let prometheus = Prometheus::start_with_past(&namespace, &[], json!({"scrape_configs": [scrape]}), &past);
        println!("{:.0}: Prometheus is at {}; the past ended at {join}", now(), prometheus.url());
        let operator = start_operator(&namespace, &prometheus.url());
        pods_first.ahead_of(operator.id());

        let scaler = |lane: &Lane| lane.arm.scaler(lane, &broker.management_url(), clock);
        namespace.apply(&foresail.iter().chain(&keda).copied().map(scaler).collect::<Vec<_>>());
        take_over(&namespace, start);
        let record = Record::watch(&namespace, &lanes, clock, output);
        sleep((clock.end + max_wait + 1) as f64 - now());
        fs::write(output.join("operator.log"), operator.log()).unwrap();
        record
    });
    fs::write(output.join("series.csv"), record.series(&lanes)).unwrap();
    verdict::report(&lanes, &record, clock)
}

fn lanes_of(arrivals: &Arrivals) -> impl Iterator<Item = Lane<'_>> {
    Arm::all(arrivals).into_iter().enumerate().map(move |(place, arm)| {
        let name = format!("{}-{}", arrivals.scenario.name, arm.name(place));
        Lane { arrivals, arm, name, messages: Messages::default() }
    })
}

/// Gives each arm its queue and the workers for the load at the join, and waits until all are ready.
fn start_workers(namespace: &Namespace, broker: &RabbitMq, lanes: &[Lane], settle: u64) {
    // foresail takes its lead time from its pods, so these must not queue behind all the others.
    for is_foresail in [true, false] {
        let workers = |lane: &Lane| {
            broker.declare(&lane.name);
            let replicas = lane.arm.settled_replicas(lane.arrivals.load(-(settle as f64)));
            broker.workers(&lane.name, replicas, &lane.name, WORK, START)
        };
        let batch = lanes.iter().filter(|lane| lane.arm.is_foresail() == is_foresail);
        namespace.apply(&batch.map(workers).collect::<Vec<_>>());
        sleep(10.0);
    }
    wait_within(600, "the first workers are ready", || {
        sleep(2.0);
        let is_ready = |it: &&Value| it["status"]["readyReplicas"].as_f64() == Some(it.number("/spec/replicas"));
        (namespace.list("deployment").iter().filter(is_ready).count() == lanes.len()).then_some(())
    });
}
