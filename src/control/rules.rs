//! What the user asks of a target.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Guard, Queue};
use crate::forecast::{Input, Settings};
use crate::scaling::Policy;
use crate::series::duration::MINUTE;

const SHORTEST_DEFAULT_WINDOW: i64 = 2 * MINUTE;
const SHORTEST_DEFAULT_WARM_UP: i64 = MINUTE;
/// A default window holds this many scrapes, so that one can fail and leave a rate.
const SCRAPES_IN_WINDOW: i64 = 4;
/// A measured scrape interval is rounded to one of these, since a new window means a new training.
const SCRAPE_INTERVALS: [i64; 5] = [15, 30, 60, 120, 240];
/// The kubelet's own measurement of a container can be this many seconds old when it is scraped.
const KUBELET_LAG: i64 = 45;

/// One target's rules. Spans are in seconds.
#[derive(Clone, Debug)]
pub struct Rules {
    pub policy: Policy,
    pub settings: Settings,
    /// The lead time in `policy` and `settings` gives way to the pods' measured one.
    pub measures_lead_time: bool,
    /// Decisions come at their own pace, and not each on the arrival of a sample as in a replay.
    pub runs_live: bool,
    pub metrics: Vec<Definition>,
    /// Series that models may read, and that need no replicas themselves.
    pub inputs: Vec<Input>,
    pub guards: Vec<Guard>,
}

impl Rules {
    /// What the model of the metric `name` is offered: the other metrics, and then the inputs.
    pub fn inputs_of(&self, name: &str) -> Vec<Input> {
        let others = self.metrics.iter().filter(|metric| metric.name != name);
        let others = others.map(|metric| Input { name: metric.name.clone(), series: metric.series.clone() });
        let is_read = self.settings.model.reads_inputs() && self.metrics.iter().any(|metric| metric.name == name);
        others.chain(self.inputs.iter().cloned()).filter(|_| is_read).collect()
    }
}

/// One metric.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: String,
    /// Stays the same for as long as the metric means the same series.
    pub series: String,
    pub measure: Measure,
    pub capacity: Capacity,
    /// How late samples reach the source.
    pub delay: i64,
    /// Present if its readings are the arrivals at a queue, in a second.
    pub queue: Option<Queue>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// `window` is the range of the query's rate, or 0 if it has none.
    Query {
        counts: Option<Counts>,
        window: i64,
    },
    Resource {
        resource: Resource,
        container: Option<String>,
        window: Option<i64>,
        warm_up: Option<i64>,
    },
}

impl Measure {
    pub fn is_memory(&self) -> bool {
        matches!(self, Self::Resource { resource: Resource::Memory, .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Counts {
    Offered,
    Served,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Resource {
    Cpu,
    Memory,
}

impl Resource {
    /// Its key under a container's `resources.requests`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Memory => "memory",
        }
    }
}

/// What one replica can serve.
#[derive(Clone, Debug, PartialEq)]
pub enum Capacity {
    PerReplica(f64),
    /// A share of a pod's request, where 1 is all of it.
    OfRequest(f64),
    /// The demand at which a pod reaches the capacity of this metric, which is its CPU.
    Learned(Box<Definition>),
    /// What a queue's workers are seen to finish.
    WorkerRate,
}

/// The spans that a metric's readings cover, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampling {
    pub window: i64,
    /// The rest are 0 for a query.
    pub scrape_interval: i64,
    pub warm_up: i64,
}

fn usual_scrape_interval(measured: Option<f64>) -> i64 {
    let near = |usual: &i64| measured.unwrap_or(30.0) <= 1.45 * *usual as f64;
    SCRAPE_INTERVALS.into_iter().find(near).unwrap_or(SCRAPE_INTERVALS[4])
}

impl Sampling {
    /// `scrape_interval` is the measured one, if it is known.
    pub fn new(measure: &Measure, lead_time: i64, scrape_interval: Option<f64>) -> Self {
        match *measure {
            Measure::Query { window, .. } => Self { window, scrape_interval: 0, warm_up: 0 },
            Measure::Resource { window, warm_up, .. } => {
                let scrape = usual_scrape_interval(scrape_interval);
                let window = window.unwrap_or(Self::default_window(scrape_interval));
                let warm_up = warm_up.unwrap_or(Self::default_warm_up(lead_time));
                // A window that the user chose holds at least two scrapes.
                Self { window, scrape_interval: scrape.min(window / 2), warm_up }
            }
        }
    }

    pub fn default_window(scrape_interval: Option<f64>) -> i64 {
        SHORTEST_DEFAULT_WINDOW.max(SCRAPES_IN_WINDOW * usual_scrape_interval(scrape_interval))
    }

    pub fn default_warm_up(lead_time: i64) -> i64 {
        lead_time.max(SHORTEST_DEFAULT_WARM_UP)
    }

    /// A container whose newest sample is older has gone, or is not being scraped.
    pub fn oldest_current_sample(&self) -> i64 {
        (self.scrape_interval + KUBELET_LAG).min(self.window)
    }
}
