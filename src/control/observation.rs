//! What a driver sees at one moment. It is plain data: nothing here has been judged.

use super::{Amounts, Arrangement, Pod, QueueReading};
use crate::series::Series;

/// One target at one moment.
#[derive(Clone, Debug)]
pub struct Observation {
    pub time: i64,
    /// The count that the workload asks for.
    pub replicas: u32,
    pub authority: Authority,
    /// A person has forbidden any removal for now.
    pub removals_paused: bool,
    /// `None` while they cannot be seen.
    pub pods: Option<Vec<Pod>>,
    pub arrangement: Arrangement,
    /// Other pods that are named like the target's, so that a query by name may count them too.
    pub namesakes: u32,
    /// What the metrics API says of each pod. Empty if it was not asked, or gave no answer.
    pub usage: Vec<PodUsage>,
    /// In the order of the rules' metrics. Those of its inputs follow, and have only samples.
    pub metrics: Vec<Readings>,
    /// In the order of the rules' guards. `None` if one gave no number.
    pub guards: Vec<Option<f64>>,
}

/// What will be done with a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Authority {
    /// It becomes the workload's count.
    Scale,
    /// It becomes the minimum of an HPA that has these limits. `applied` is the floor that we last gave it.
    Floor { min_replicas: u32, max_replicas: u32, applied: Option<u32> },
    /// It is only reported.
    Advise,
}

/// What one pod's containers have used.
#[derive(Clone, Debug)]
pub struct PodUsage {
    pub pod: String,
    /// The start of the span that was measured. It ends moments before the observation.
    pub since: i64,
    pub containers: Vec<(String, Amounts)>,
}

/// What a metric's source gave for one decision.
#[derive(Clone, Debug, Default)]
pub struct Readings {
    /// `None` if it gave no number.
    pub present: Option<Reading>,
    /// The samples of [`super::Metric::samples_due`], if they could be fetched.
    pub samples: Option<Past>,
    /// The present of [`super::Metric::cpu`], if there is such a metric and it gave a number.
    pub cpu: Option<Reading>,
    /// The state of the queue, if the readings are a queue's arrivals.
    pub queue: QueueReading,
    /// The source failed, so the history is falling behind.
    pub failed: bool,
}

/// Readings on the grid of a metric's step.
#[derive(Clone, Debug)]
pub struct Past {
    pub start: i64,
    pub step: i64,
    pub readings: Vec<Option<Reading>>,
}

impl Past {
    /// The total at `time`, or NaN if it is not wholly known.
    pub fn total_at(&self, time: i64) -> f64 {
        let index = usize::try_from((time - self.start).div_euclid(self.step)).ok();
        let reading = index.and_then(|index| *self.readings.get(index)?);
        reading.filter(|it| !it.partial && it.clusters <= 1).map_or(f64::NAN, |reading| reading.total)
    }

    pub fn totals(&self) -> Series {
        Series::new(self.start, self.step, self.times().map(|time| self.total_at(time)).collect())
    }

    pub fn times(&self) -> impl Iterator<Item = i64> + use<> {
        let (start, step) = (self.start, self.step);
        (0..self.readings.len() as i64).map(move |index| start + index * step)
    }
}

/// A metric at one time. All but the total is given only by a source that knows it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// The sum over all pods, and for a rate the mean over its window.
    pub total: f64,
    /// The same between the last two scrapes alone.
    pub latest: Option<f64>,
    /// The server said that data is missing.
    pub partial: bool,
    /// The pods, or other exporters, that have a current sample.
    pub sources: Option<u32>,
    pub origin: Option<Origin>,
    /// The most samples that any one series has in the window.
    pub scrapes: Option<u32>,
    /// The clusters that the series come from.
    pub clusters: u32,
    /// The part of `total` from containers whose warm-up ended before the window began.
    pub settled: f64,
    /// The part of `latest` from pods past their warm-up, and how many they are.
    pub warm: f64,
    pub warm_pods: u32,
    /// The busiest pod's part of it, or 0 if that is not known.
    pub largest: f64,
}

impl Reading {
    pub fn of(total: f64) -> Self {
        Self { total, ..Self::default() }
    }
}

/// Who exports the series behind a query, going by their `pod` label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    OwnPods,
    OtherPods,
    Unlabelled,
}
