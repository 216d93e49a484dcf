//! Watches the arms and the machine, and writes down what they did.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use super::Lane;
use super::machine::{LOOK, Machine};
use super::reasons::Reasons;
use super::scalers::is_trained;
use super::service::CORES;
use super::verdict::Score;
use crate::harness::{Namespace, Object, Operator, metric, now, sleep};

/// Seconds in a row of the time series.
const ROW: u64 = 15;
/// Pods that are no fuller than this have room to spare.
const ROOMY: f64 = 0.8;

/// One arm at one moment.
struct Look {
    replicas: u32,
    ready: usize,
    /// Whether foresail's demand is unknown. `None` for an HPA.
    unknown: Option<bool>,
}

pub struct Record {
    /// Unix time.
    start: u64,
    /// Each lane's looks, from the start on.
    looks: Vec<Vec<Look>>,
    pods_before: Vec<BTreeSet<String>>,
    pub machine: Machine,
    /// The foresail arms that had no model at the start.
    pub untrained: Vec<String>,
}

impl Record {
    /// Watches from now until `end`. What comes before `start` only goes into the reasons, in the folder `output`.
    pub fn watch(
        namespace: &Namespace,
        operator: &Operator,
        lanes: &[Lane],
        start: u64,
        end: u64,
        output: &Path,
    ) -> Self {
        let looks = lanes.iter().map(|_| Vec::new()).collect();
        let mut record =
            Self { start, looks, pods_before: Vec::new(), machine: Machine::default(), untrained: Vec::new() };
        let mut reasons =
            Reasons::new(lanes.iter().filter(|lane| lane.arm.is_foresail()).map(|lane| &lane.name), output);
        let first = start - start.saturating_sub(now() as u64) / LOOK * LOOK;
        for time in (first..end).step_by(LOOK as usize) {
            sleep(time as f64 - now());
            let forecasts = namespace.list("wf");
            reasons.note(time as i64 - start as i64, &forecasts);
            if time == start {
                record.pods_before = lanes.iter().map(|lane| lane.pods_seen.lock().unwrap().clone()).collect();
                let untrained = forecasts.iter().filter(|it| !is_trained(it));
                record.untrained = untrained.map(|it| it.text("/metadata/name").to_owned()).collect();
                println!("{time}: the clock starts; arms without a model: {:?}", record.untrained);
            }
            if time >= start {
                record.look(namespace, operator, lanes);
            }
            if time >= start && (time - start).is_multiple_of(60) {
                let counts: Vec<_> = record.looks.iter().map(|looks| looks.last().unwrap().replicas).collect();
                println!("{time}: minute {}, replicas {counts:?}", (time - start) / 60);
            }
        }
        record
    }

    fn look(&mut self, namespace: &Namespace, operator: &Operator, lanes: &[Lane]) {
        let deployments = namespace.list("deployment");
        let metrics = operator.get("/metrics").unwrap_or_default().1;
        for (lane, looks) in lanes.iter().zip(&mut self.looks) {
            let listed = deployments.iter().find(|it| it["metadata"]["name"] == lane.name);
            looks.push(Look {
                replicas: listed
                    .map_or_else(|| namespace.replicas(&lane.name), |it| it.number("/spec/replicas") as u32),
                ready: lane.balancer.ready(),
                unknown: lane
                    .arm
                    .is_foresail()
                    .then(|| metric(&metrics, "foresail_demand", &[("name", &lane.name)]).is_none()),
            });
        }
        self.machine.look();
    }

    /// Call it and [`Self::series`] once the last requests have had their time.
    pub fn scores(&self, lanes: &[Lane]) -> Vec<Score> {
        let score = |((lane, looks), before): ((&Lane, &Vec<Look>), _)| {
            let tally = lane.balancer.tally(self.start..self.start + LOOK * looks.len() as u64);
            Score {
                arm: lane.arm,
                replica_minutes: looks.iter().map(|look| f64::from(look.replicas)).sum::<f64>() * LOOK as f64 / 60.0,
                requests: tally.offered,
                failed: 100.0 * (tally.offered - tally.in_time) as f64 / tally.offered as f64,
                pods_started: lane.pods_seen.lock().unwrap().difference(before).count(),
                changes: looks.windows(2).filter(|pair| pair[0].replicas != pair[1].replicas).count(),
                unknown: unknown_share(looks).map(|share| 100.0 * share),
            }
        };
        lanes.iter().zip(&self.looks).zip(&self.pods_before).map(score).collect()
    }

    /// As CSV. The load is in full pods, the counts are those at a row's beginning, and the rest cover all its time.
    pub fn series(&self, lanes: &[Lane]) -> String {
        let mut csv = "scenario,arm,second,load,replicas,ready,offered,failed,unknown,machine_idle\n".to_owned();
        let size = (ROW / LOOK) as usize;
        for (lane, looks) in lanes.iter().zip(&self.looks) {
            for (row, looks) in looks.chunks(size).enumerate() {
                let second = row as u64 * ROW;
                let (load, Look { replicas, ready, .. }) = (lane.scenario.load(second as f64), &looks[0]);
                let tally = lane.balancer.tally(self.start + second..self.start + second + ROW);
                let (offered, failed) = (tally.offered, tally.offered - tally.in_time);
                let unknown = unknown_share(looks).map(|share| format!("{share:.1}")).unwrap_or_default();
                let idle = self.machine.idle_share(row * size, size);
                write!(csv, "{},{},{second},{load:.2},{replicas},{ready},", lane.scenario.name, lane.arm).unwrap();
                writeln!(csv, "{offered},{failed},{unknown},{idle:.2}").unwrap();
            }
        }
        csv
    }

    /// The percentage of requests that failed while their service had pods to spare, which no scaler can be blamed for.
    pub fn failed_with_room(&self, lanes: &[Lane]) -> f64 {
        let (mut offered, mut failed) = (0, 0);
        for (lane, looks) in lanes.iter().zip(&self.looks) {
            for (pair, second) in looks.windows(2).zip((0..).step_by(LOOK as usize)) {
                if pair.iter().all(|look| lane.scenario.load(second as f64) <= ROOMY * look.ready as f64) {
                    let tally = lane.balancer.tally(self.start + second..self.start + second + LOOK);
                    offered += tally.offered;
                    failed += tally.offered - tally.in_time;
                }
            }
        }
        100.0 * failed as f64 / offered as f64
    }

    /// The most that all arms' replicas requested at once.
    pub fn most_cores_requested(&self) -> f64 {
        let replicas = |look: usize| self.looks.iter().map(|looks| looks[look].replicas).sum::<u32>();
        CORES * f64::from((0..self.looks[0].len()).map(replicas).max().unwrap())
    }
}

fn unknown_share(looks: &[Look]) -> Option<f64> {
    looks.iter().map(|look| look.unknown.map(f64::from)).sum::<Option<f64>>().map(|sum| sum / looks.len() as f64)
}
