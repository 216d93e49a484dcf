//! The duel: real HPAs and foresail each scale a copy of one service under the same requests. docs/research/methods.md
//! gives the method, and `benches/duel/run` the settings.
//!
//! ```text
//! pods start, calibration, training | join: the past ends, requests and scalers begin | start: the clock runs | end
//! ```

mod arm;
mod balancer;
mod calibration;
mod machine;
mod monitoring;
mod past;
mod priority;
mod queue;
mod reasons;
mod record;
mod report;
mod scalers;
mod scenario;
mod service;
mod verdict;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, thread};

use crate::harness::{Namespace, Object, now, settings, sleep, wait, wait_within};
use crate::metrics_api::MetricsServer;
use arm::Arm;
use balancer::{Balancer, DEADLINE};
use monitoring::Monitoring;
use priority::PodsFirst;
use record::Record;
use scenario::Scenario;
use service::{Endpoints, StartUp};

/// Minutes. Both kinds of scaler keep the count that they find for so long.
const SETTLE: u64 = 5;

/// One arm in one scenario.
struct Lane<'a> {
    scenario: &'a Scenario,
    arm: Arm,
    name: String,
    balancer: Balancer,
    pods_seen: Mutex<BTreeSet<String>>,
}

#[test]
#[ignore = "it is `make bench-duel`, and takes 35 minutes of an idle machine"]
fn foresail_needs_fewer_replicas_than_an_hpa_that_is_as_safe() {
    let folder = |name| PathBuf::from(env::var(name).expect("run this with `make bench-duel TRACES=FOLDER`"));
    let scenarios = Scenario::chosen(&folder("E2E_DUEL_TRACES"), env::var("E2E_DUEL_SCENARIOS").ok().as_deref());
    let minutes = settings::number("E2E_DUEL_MINUTES", scenario::LENGTH as u64);
    assert!((1..=scenario::LENGTH as u64).contains(&minutes), "a stretch has 1 to {} minutes", scenario::LENGTH);
    let settle = settings::number("E2E_DUEL_SETTLE", SETTLE);
    assert!((1..=60).contains(&settle), "the scalers need 1 to 60 minutes to settle");

    let output = folder("E2E_DUEL_OUTPUT");
    let (results, passed) = duel(&scenarios, 60 * settle, 60 * minutes, &output);
    fs::write(output.join("results.md"), &results).unwrap();
    settings::report(&results);
    assert!(passed, "a limit was missed");
}

/// The results, and whether all are within limits. The times are in seconds.
fn duel(scenarios: &[Scenario], settle: u64, length: u64, output: &Path) -> (String, bool) {
    let namespace = Namespace::alone("duel");
    let pods_first = PodsFirst::new();
    let _metrics_server = MetricsServer::on(&namespace);
    let lanes: Vec<Lane> = scenarios.iter().flat_map(lanes_of).collect();
    let endpoints = start_pods(&namespace, &lanes, settle);
    // The machine is quiet while those pods wait to be ready.
    let capacity = calibration::capacity(&namespace);

    let join = monitoring::store(&namespace, &monitoring::pasts(&namespace, scenarios, &endpoints, capacity), settle);
    let monitoring = Monitoring::start(&namespace);
    println!("{:.0}: Prometheus is at {}; the past ends at {join}", now(), monitoring.url);
    let operator = scalers::start_operator(&namespace, &monitoring.url);
    pods_first.ahead_of(operator.id());
    wait_until_ready(&namespace, &lanes, Arm::is_foresail);
    scalers::train(&namespace, &lanes, capacity);
    wait_until_ready(&namespace, &lanes, |_| true);

    let (start, end) = (join + settle, join + settle + length);
    let stopped = AtomicBool::new(false);
    let record = thread::scope(|scope| {
        let _stop = StopOnDrop(&stopped);
        let stopped = || stopped.load(Ordering::Relaxed);
        let (namespace, lanes) = (&namespace, &lanes);
        scope.spawn(move || {
            while !stopped() {
                follow_pods(namespace, lanes);
                sleep(1.0);
            }
        });
        for lane in lanes {
            let rate = move |time| capacity * lane.scenario.load(time - start as f64);
            scope.spawn(move || lane.balancer.offer(join as f64..end as f64, rate, stopped));
        }

        sleep(join as f64 - now());
        scalers::take_control(namespace, lanes, capacity, start);
        let record = Record::watch(namespace, &operator, lanes, start, end, output);
        sleep(end as f64 + DEADLINE - now());
        fs::write(output.join("operator.log"), operator.log()).unwrap();
        record
    });
    fs::write(output.join("series.csv"), record.series(&lanes)).unwrap();
    let node_cores = namespace.read("/api/v1/nodes").number("/items/0/status/allocatable/cpu");
    report::report(&lanes, &record, capacity, node_cores)
}

fn lanes_of(scenario: &Scenario) -> [Lane<'_>; 5] {
    Arm::ALL.map(|arm| Lane {
        scenario,
        arm,
        name: arm.name(scenario),
        balancer: Balancer::default(),
        pods_seen: Mutex::default(),
    })
}

/// Gives each arm the count for the load at the join, and returns the pods once all run.
fn start_pods(namespace: &Namespace, lanes: &[Lane], settle: u64) -> Endpoints {
    let replicas = |lane: &Lane| lane.arm.settled_replicas(lane.scenario.load(-(settle as f64)));
    let start = |lanes: Vec<&Lane>| {
        let objects = |lane: &&Lane| service::objects(&lane.name, replicas(lane), StartUp::SLOW);
        namespace.apply(&lanes.iter().flat_map(objects).collect::<Vec<_>>());
        wait_within(600, "a batch of pods runs", || {
            sleep(1.0);
            let endpoints = service::endpoints(namespace)?;
            let runs = |lane: &&Lane| endpoints.get(&lane.name).map_or(0, Vec::len) == replicas(lane) as usize;
            lanes.iter().all(runs).then_some(endpoints)
        })
    };
    service::load_image(namespace);
    // foresail takes its lead time from its pods, so these must not queue behind all the others.
    let (foresail, hpas) = lanes.iter().partition(|lane| lane.arm.is_foresail());
    start(foresail);
    calibration::start_pods(namespace);
    start(hpas)
}

fn wait_until_ready(namespace: &Namespace, lanes: &[Lane], chosen: fn(Arm) -> bool) {
    wait("a batch of pods is ready", || {
        follow_pods(namespace, lanes);
        let is_ready = |lane: &Lane| lane.balancer.ready() == lane.pods_seen.lock().unwrap().len().max(1);
        lanes.iter().filter(|lane| chosen(lane.arm)).all(is_ready)
    });
}

/// Tells the balancers and Prometheus where the pods are.
fn follow_pods(namespace: &Namespace, lanes: &[Lane]) {
    let Some(endpoints) = service::endpoints(namespace) else { return };
    for lane in lanes {
        let pods = endpoints.get(&lane.name).map_or(&[][..], Vec::as_slice);
        lane.balancer.follow(pods);
        lane.pods_seen.lock().unwrap().extend(pods.iter().map(|it| it.pod.clone()));
    }
    monitoring::list_targets(namespace, &endpoints);
}

/// Ends the threads of a run that fails, which would otherwise be waited for.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
