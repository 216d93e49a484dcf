//! A simulated service that answers back: what it reports depends on the pods that it was given.
//!
//! Load is spread over the ready pods, each of which serves up to its capacity and counts what it served. The
//! counters are scraped, and read through rates as Prometheus would.

mod counter;
#[cfg(test)]
mod kubelet;

use std::sync::Arc;

use self::counter::Counter;
use crate::control::{Counts, Origin, Pod, PodState, Reading, Resources};

/// What kind of service it is. Spans are in seconds.
#[derive(Clone, Debug)]
pub struct Build {
    /// The load that one pod can really serve.
    pub capacity: f64,
    pub start_time: i64,
    /// The CPU that a starting pod uses, in the same unit as load.
    pub start_up_work: f64,
    /// What a ready pod uses and counts with no load at all, as for health checks.
    pub idle_work: f64,
    pub scrape_interval: i64,
    /// How far back scraped samples are kept.
    pub retention: i64,
    pub resources: Arc<Resources>,
}

/// What a ready pod's CPU goes to, in the same unit as load. The pod is full when that reaches its capacity.
#[derive(Clone, Copy, Debug)]
pub struct Appetite {
    /// For each unit of load.
    pub per_unit: f64,
    /// Whatever the load. Unlike [`Build::idle_work`], it is not counted as served.
    pub background: f64,
}

/// How load is spread over the ready pods.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(test), expect(dead_code, reason = "a backtest spreads its load evenly"))]
pub enum Balance {
    Even,
    /// One pod in four gets so many times the load of another.
    Weighted(f64),
    /// The oldest pod gets this much of the load, whatever other pods there are.
    Sticky(f64),
}

impl Balance {
    /// The part of `load` for one of `pods`, counted from the oldest.
    fn part(self, load: f64, index: u32, pods: u32) -> f64 {
        match self {
            Self::Weighted(weight) => {
                let own = if index.is_multiple_of(4) { weight } else { 1.0 };
                load * own / (f64::from(pods) + (weight - 1.0) * f64::from(pods.div_ceil(4)))
            }
            Self::Sticky(stuck) if pods > 1 && index == 0 => stuck.min(load),
            Self::Sticky(stuck) if pods > 1 => (load - stuck).max(0.0) / f64::from(pods - 1),
            Self::Even | Self::Sticky(_) => load / f64::from(pods),
        }
    }
}

/// What is wrong at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Faults {
    /// So many of the oldest pods are not ready.
    pub failing: usize,
    /// So many of the oldest pods are not scraped.
    pub unscraped: usize,
    /// Nothing is scraped.
    pub scrapes_stopped: bool,
    /// New pods stay Pending.
    pub no_nodes: bool,
}

#[derive(Clone)]
struct SimulatedPod {
    seen: Pod,
    served: Counter,
    cpu: Counter,
    removed: Option<i64>,
}

/// One workload, with its series.
#[derive(Clone)]
pub struct Service {
    pub balance: Balance,
    pub appetite: Appetite,
    /// A pod is made only once all before it are ready.
    pub starts_in_turn: bool,
    /// The pods that are asked for and not made yet.
    unmade: u32,
    build: Build,
    now: i64,
    /// Oldest first. A pod that was removed stays for as long as its samples do.
    pods: Vec<SimulatedPod>,
    /// As an ingress counts it.
    offered: Counter,
    started: u64,
    faults: Faults,
}

impl Service {
    /// `replicas` pods that have long been ready.
    pub fn new(build: Build, now: i64, replicas: u32) -> Self {
        let (offered, faults) = Default::default();
        let appetite = Appetite { per_unit: 1.0, background: 0.0 };
        let mut service = Self {
            balance: Balance::Even,
            appetite,
            starts_in_turn: false,
            unmade: 0,
            build,
            now,
            pods: Vec::new(),
            offered,
            started: 0,
            faults,
        };
        service.settle(replicas);
        service.scrape();
        service
    }

    /// Has `replicas` pods at once, as if they had been there all along.
    pub fn settle(&mut self, replicas: u32) {
        self.scale(replicas);
        let long_ago = self.now - self.build.start_time - self.build.retention;
        for SimulatedPod { seen, .. } in self.pods.iter_mut().filter(|pod| pod.seen.state == PodState::Pending) {
            (seen.created, seen.started, seen.changed) = (long_ago, long_ago, long_ago + self.build.start_time);
            seen.state = PodState::Ready;
        }
    }

    fn live(&self) -> impl Iterator<Item = &SimulatedPod> {
        self.pods.iter().filter(|pod| pod.removed.is_none())
    }

    pub fn replicas(&self) -> u32 {
        self.live().count() as u32 + self.unmade
    }

    pub fn ready(&self) -> u32 {
        self.live().filter(|pod| pod.seen.state == PodState::Ready).count() as u32
    }

    /// The pods as the API server lists them.
    pub fn pods(&self) -> Vec<Pod> {
        self.live().map(|pod| pod.seen.clone()).collect()
    }

    /// Sets the count. As in Kubernetes, pods that are not ready are the first to go, and then the youngest.
    pub fn scale(&mut self, replicas: u32) {
        let (now, current) = (self.now, self.live().count() as u32);
        let mut live: Vec<_> = self.pods.iter_mut().rev().filter(|pod| pod.removed.is_none()).collect();
        live.sort_by_key(|pod| (pod.seen.state != PodState::Pending, pod.seen.state == PodState::Ready));
        live.into_iter().take(current.saturating_sub(replicas) as usize).for_each(|pod| pod.removed = Some(now));
        self.unmade = replicas.saturating_sub(current);
        self.make_pods();
    }

    fn make_pods(&mut self) {
        let now = self.now;
        while self.unmade > 0 && (!self.starts_in_turn || self.live().all(|pod| pod.seen.state == PodState::Ready)) {
            (self.unmade, self.started) = (self.unmade - 1, self.started + 1);
            let (name, resources) = (self.started.to_string().into(), self.build.resources.clone());
            let state = PodState::Pending;
            let seen = Pod { name, created: now, started: now, state, changed: now, restarted: false, resources };
            self.pods.push(SimulatedPod { seen, served: Counter::default(), cpu: Counter::default(), removed: None });
        }
    }

    /// Serves `load` for the next `seconds`, with the pods that are ready at their start.
    pub fn advance(&mut self, seconds: i64, load: f64, faults: Faults) {
        self.faults = faults;
        self.update_pods();
        let Appetite { per_unit, background } = self.appetite;
        let most = (self.build.capacity - background).max(0.0) / per_unit;
        let (ready, mut index) = (self.ready().max(1), 0);
        for pod in self.pods.iter_mut().filter(|pod| pod.removed.is_none()) {
            let each = (self.build.idle_work + self.balance.part(load, index, ready)).min(most);
            index += u32::from(pod.seen.state == PodState::Ready);
            let starting = pod.seen.state == PodState::Unready && self.now < pod.seen.started + self.build.start_time;
            let (served, used) =
                if pod.seen.state == PodState::Ready { (each, background + per_unit * each) } else { (0.0, 0.0) };
            pod.served.add(served * seconds as f64);
            pod.cpu.add(if starting { self.build.start_up_work } else { used } * seconds as f64);
        }
        self.offered.add(load * seconds as f64);
        let scrapes_so_far = self.now.div_euclid(self.build.scrape_interval);
        self.now += seconds;
        if self.now.div_euclid(self.build.scrape_interval) > scrapes_so_far {
            self.scrape();
        }
        self.update_pods();
        self.make_pods();
        let (now, retention) = (self.now, self.build.retention);
        self.pods.retain(|pod| pod.removed.is_none_or(|removed| removed > now - retention));
    }

    fn update_pods(&mut self) {
        let (now, Faults { failing, no_nodes, .. }) = (self.now, self.faults);
        for (index, pod) in self.pods.iter_mut().filter(|pod| pod.removed.is_none()).enumerate() {
            if pod.seen.state == PodState::Pending {
                if no_nodes {
                    continue;
                }
                (pod.seen.state, pod.seen.started, pod.seen.changed) = (PodState::Unready, now, now);
                // A pod's counters begin at zero, so that its first rate covers all that it served.
                [&mut pod.served, &mut pod.cpu].into_iter().for_each(|counter| counter.scrape(now, 0));
            }
            let is_ready = index >= failing && now >= pod.seen.started + self.build.start_time;
            if is_ready != (pod.seen.state == PodState::Ready) {
                (pod.seen.state, pod.seen.changed) = (if is_ready { PodState::Ready } else { PodState::Unready }, now);
            }
        }
    }

    fn scrape(&mut self) {
        let (now, retention) = (self.now, self.build.retention);
        if self.faults.scrapes_stopped {
            return;
        }
        let running = self.pods.iter_mut().filter(|pod| pod.removed.is_none() && pod.seen.state != PodState::Pending);
        let counters = running.skip(self.faults.unscraped).flat_map(|pod| [&mut pod.served, &mut pod.cpu]);
        counters.chain([&mut self.offered]).for_each(|counter| counter.scrape(now, retention));
    }

    /// `sum(rate(requests[window]))` at the time `at`, counted at an ingress or in the pods.
    pub fn requests(&self, counts: Counts, at: i64, window: i64) -> Option<Reading> {
        let (counters, origin) = match counts {
            Counts::Offered => (vec![&self.offered], Origin::OtherPods),
            Counts::Served => (self.pods.iter().map(|pod| &pod.served).collect(), Origin::OwnPods),
        };
        // A series is marked stale by the first scrape that lacks it.
        let last_scrape = self.offered.newest(at)?;
        let current = || counters.iter().filter(|counter| counter.newest(at) >= Some(last_scrape));
        let latest = || current().filter_map(|counter| counter.latest_rate(at, window));
        Some(Reading {
            latest: sum(latest()),
            largest: if counts == Counts::Served { latest().fold(0.0, f64::max) } else { 0.0 },
            sources: Some(current().count() as u32),
            origin: Some(origin),
            scrapes: counters.iter().map(|counter| counter.samples_in(at, window) as u32).max(),
            ..Reading::of(sum(counters.iter().filter_map(|counter| counter.rate(at, window)))?)
        })
    }
}

/// As in PromQL, the sum of nothing is not zero but empty.
fn sum(values: impl Iterator<Item = f64>) -> Option<f64> {
    values.reduce(|sum, value| sum + value)
}
