//! foresail's decisions beside a simulated HPA's, on the same load and the same simulated pods.

use super::Tally;
use super::hpa::{self, Hpa, SYNC_PERIOD, Usage};
use super::pods::{Pods, is_short, seen};
use super::waiting::backlog_after;
use crate::control::Counts;
use crate::scaling::Policy;

/// A pause of more than this many intervals between decisions is not counted: nothing is known about it.
const LONGEST_PAUSE: i64 = 10;

/// One scaler's pods and results.
#[derive(Clone, Debug)]
pub struct Side {
    pods: Pods,
    pub tally: Tally,
    /// Whether the latest load exceeded its ready pods.
    pub short: bool,
    /// The seconds of one pod's work that wait, if they can.
    backlog: f64,
}

impl Side {
    pub fn replicas(&self) -> u32 {
        self.pods.replicas()
    }

    fn serve(&mut self, now: i64, seconds: i64, lead_time: i64, load: Option<f64>, max_wait: Option<i64>) -> u32 {
        let ready = self.pods.ready(now, lead_time);
        // A queue is short of workers when they cannot take what waits in time.
        let load = load.map(|load| {
            let Some(max_wait) = max_wait else { return load };
            self.backlog = backlog_after(self.backlog, load, ready, seconds);
            self.backlog / max_wait.max(1) as f64
        });
        let short = is_short(load, ready);
        self.tally.add(seconds, self.replicas(), short);
        self.short = short == Some(true);
        ready
    }

    fn scale(&mut self, replicas: u32) {
        self.tally.change(self.replicas(), replicas);
        self.pods.scale(replicas);
    }
}

fn counted_seconds(policy: &Policy, pause: i64) -> i64 {
    if pause > LONGEST_PAUSE * policy.interval { policy.interval } else { pause }
}

/// The totals of the pods that really ran.
#[derive(Clone, Debug, Default)]
pub struct Actual {
    pub tally: Tally,
    /// The time and the count at the last decision.
    latest: Option<(i64, u32)>,
}

impl Actual {
    pub fn new(tally: Tally) -> Self {
        Self { tally, latest: None }
    }

    pub fn replicas(&self) -> Option<u32> {
        self.latest.map(|(_, replicas)| replicas)
    }

    /// Takes what a decision found. Like a [`Comparison`], it begins with the first known load.
    pub fn record(&mut self, policy: &Policy, now: i64, load: Option<f64>, replicas: u32, ready: u32) {
        if let Some((latest, before)) = self.latest {
            self.tally.add(counted_seconds(policy, (now - latest).max(0)), before, is_short(load, ready));
            self.tally.change(before, replicas);
        }
        if self.latest.is_some() || load.is_some() {
            self.latest = Some((now, replicas));
        }
    }
}

/// The running comparison for one target. The HPA has Kubernetes' default behaviour and the target's minimum and maximum.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub foresail: Side,
    pub hpa: Side,
    /// The seconds for which load may wait, if it comes through a queue.
    pub max_wait: Option<i64>,
    controller: Hpa,
    counts: Counts,
    latest: Option<i64>,
}

impl Comparison {
    /// Continues from earlier totals, or from `Tally::default()`. `counts` is what the HPA sees of the load.
    pub fn new(foresail: Tally, hpa: Tally, counts: Counts) -> Self {
        let side = |tally| Side { pods: Pods::new(0), tally, short: false, backlog: 0.0 };
        Self {
            foresail: side(foresail),
            hpa: side(hpa),
            max_wait: None,
            controller: Hpa::default(),
            counts,
            latest: None,
        }
    }

    /// Takes one decision: the load that it saw (the largest over the metrics) and the count that it chose.
    /// `hpa_target` is the HPA's utilisation target as a share of what one replica serves.
    pub fn record(&mut self, policy: &Policy, hpa_target: f64, now: i64, load: Option<f64>, replicas: u32) {
        let range = (policy.min_replicas.max(1), policy.max_replicas);
        let Some(latest) = self.latest else {
            if let Some(load) = load {
                // Both start settled, so that neither is charged for a cold start.
                self.foresail.pods = Pods::new(replicas);
                self.hpa.pods = Pods::new(((load / hpa_target).ceil() as u32).max(range.0).min(range.1));
                self.latest = Some(now);
            }
            return;
        };
        if now <= latest {
            return;
        }
        self.latest = Some(now);
        let seconds = counted_seconds(policy, now - latest);
        self.foresail.serve(now, seconds, policy.lead_time, load, self.max_wait);
        self.foresail.scale(replicas);

        let ready = self.hpa.serve(now, seconds, policy.lead_time, load, self.max_wait);
        let mut current = self.hpa.replicas();
        // The HPA gets all the decisions that it would have made since the last one, and sees the load with no delay.
        for ticks_ago in (0..(seconds / SYNC_PERIOD).max(1)).rev() {
            let counted = ready.min(current);
            let usage =
                |load| Usage { load: seen(self.counts, load, ready), counted, unready: current - counted, missing: 0 };
            let proposal = load.map(|load| hpa::propose(usage(load), hpa_target, current));
            current = self.controller.tick(now - ticks_ago * SYNC_PERIOD, current, proposal, range, None);
        }
        self.hpa.scale(current);
    }
}
