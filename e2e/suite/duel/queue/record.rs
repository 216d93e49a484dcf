//! Watches the arms and the machine, and writes down what they did.

use std::fmt::Write;
use std::path::Path;

use serde_json::Value;

use super::verdict::Score;
use super::{Clock, Lane};
use crate::duel::machine::{LOOK, Machine};
use crate::duel::reasons::Reasons;
use crate::duel::scalers::is_trained;
use crate::harness::{Namespace, Object, now, sleep, wait_for};

/// Seconds in a row of the time series.
const ROW: u64 = 15;

/// One arm at one moment.
#[derive(Clone, Copy)]
struct Look {
    replicas: u32,
    ready: u32,
}

pub struct Record {
    clock: Clock,
    /// Each lane's looks, from the start on.
    looks: Vec<Vec<Look>>,
    pub machine: Machine,
    /// The foresail arms that had no model at the start.
    pub untrained: usize,
    /// The most seconds by which a look came after its time.
    pub lag: f64,
    /// For each look at an HPA of KEDA, whether it lacked a metric or read no arrivals.
    blind: Vec<bool>,
}

impl Record {
    /// Watches until the end. foresail's reasons go into the folder `output`.
    pub fn watch(namespace: &Namespace, lanes: &[Lane], clock: Clock, output: &Path) -> Self {
        let (Clock { start, end, .. }, looks) = (clock, vec![Vec::new(); lanes.len()]);
        let mut record = Self { clock, looks, machine: Machine::default(), untrained: 0, lag: 0.0, blind: Vec::new() };
        let mut reasons = Reasons::new(lanes.iter().filter(|it| it.arm.is_foresail()).map(|it| &it.name), output);
        for time in (start..end).step_by(LOOK as usize) {
            sleep(time as f64 - now());
            let forecasts = namespace.list("wf");
            reasons.note((time - start) as i64, &forecasts);
            record.look(namespace, lanes);
            record.lag = record.lag.max(now() - time as f64);
            if time == start {
                record.untrained = forecasts.iter().filter(|it| !is_trained(it)).count();
            }
            if (time - start).is_multiple_of(ROW) {
                record.blind.extend(namespace.list("hpa").iter().map(is_blind));
            }
            if (time - start).is_multiple_of(60) {
                let counts: Vec<_> = record.looks.iter().map(|looks| looks.last().unwrap().replicas).collect();
                println!("{time}: minute {}, replicas {counts:?}", (time - start) / 60);
            }
        }
        record
    }

    fn look(&mut self, namespace: &Namespace, lanes: &[Lane]) {
        let list = || Some(namespace.list("deployment")).filter(|it| !it.is_empty());
        let deployments = list().unwrap_or_else(|| wait_for("the API server lists the Deployments", list));
        for (lane, looks) in lanes.iter().zip(&mut self.looks) {
            let listed = deployments.iter().find(|it| it["metadata"]["name"] == lane.name).unwrap();
            let ready = listed["status"]["readyReplicas"].as_u64().unwrap_or(0) as u32;
            looks.push(Look { replicas: listed.number("/spec/replicas") as u32, ready });
        }
        self.machine.look();
    }

    /// Call it and [`Self::series`] once the last messages have had their time.
    pub fn scores(&self, lanes: &[Lane]) -> Vec<Score> {
        let score = |(lane, looks): (&Lane, &Vec<Look>)| {
            let waits = lane.messages.waits(self.clock.start..self.clock.end);
            Score {
                arm: lane.arm,
                worker_minutes: looks.iter().map(|look| f64::from(look.replicas)).sum::<f64>() * LOOK as f64 / 60.0,
                messages: waits.len(),
                late: self.late(&waits),
                longest_wait: waits.into_iter().fold(0.0, f64::max),
                pods_started: looks.windows(2).map(|pair| pair[1].replicas.saturating_sub(pair[0].replicas)).sum(),
                changes: looks.windows(2).filter(|pair| pair[0].replicas != pair[1].replicas).count(),
            }
        };
        lanes.iter().zip(&self.looks).map(score).collect()
    }

    fn late(&self, waits: &[f64]) -> usize {
        waits.iter().filter(|wait| **wait > self.clock.max_wait as f64).count()
    }

    /// In percent. NaN if KEDA made no HPA.
    pub fn blind_share(&self) -> f64 {
        100.0 * self.blind.iter().filter(|is_blind| **is_blind).count() as f64 / self.blind.len() as f64
    }

    /// The longest that any arm had fewer ready workers than it had been asking for all that time, in seconds.
    pub fn slowest_start(&self) -> u64 {
        let unmet = |looks: &[Look]| {
            let lacking = looks.iter().scan(u32::MAX, |least, look| {
                *least = look.replicas.min(*least);
                Some(look.ready < *least)
            });
            lacking.take_while(|is_lacking| *is_lacking).count() as u64
        };
        let from_each_look = self.looks.iter().flat_map(|looks| (0..looks.len()).map(|first| unmet(&looks[first..])));
        LOOK * from_each_look.max().unwrap_or(0)
    }

    /// As CSV. The load is in busy workers, the counts are those at a row's beginning, and the rest cover all its time.
    pub fn series(&self, lanes: &[Lane]) -> String {
        let mut csv = "scenario,arm,second,load,replicas,ready,published,late,longest_wait\n".to_owned();
        for (Lane { arrivals, arm, messages, .. }, looks) in lanes.iter().zip(&self.looks) {
            let rows = looks.iter().step_by((ROW / LOOK) as usize).zip((0..).step_by(ROW as usize));
            for (Look { replicas, ready }, second) in rows {
                let waits = messages.waits(self.clock.start + second..self.clock.start + second + ROW);
                let (load, longest) = (arrivals.load(second as f64), waits.iter().copied().fold(0.0, f64::max));
                write!(csv, "{},{arm},{second},{load:.2},{replicas},{ready},", arrivals.scenario.name).unwrap();
                writeln!(csv, "{},{},{longest:.1}", waits.len(), self.late(&waits)).unwrap();
            }
        }
        csv
    }
}

/// A rate trigger is the second, and messages never cease to arrive.
fn is_blind(hpa: &Value) -> bool {
    let rate = &hpa["status"]["currentMetrics"][1]["external"]["current"]["averageValue"];
    hpa.condition("ScalingActive")["status"] != "True" || rate == "0"
}
