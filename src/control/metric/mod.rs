//! One metric of one target: its present, its history and its forecaster.

mod assessment;
mod capacity;
mod history;
mod learner;
mod present;
mod queue;
mod strain;

pub use self::assessment::Assessment;
pub use self::capacity::COST_HISTORY;
use self::capacity::Costing;
pub use self::history::PATIENCE;
pub use self::learner::{ALL_TIME, Learner, panic_text};

use super::judge::{Ceiling, Circumstances, Judge, Noise, Prior, Shortages, Spread, StandIn};
use super::pods::Pods;
use super::queue::QueueWatch;
use super::samples::SampleJudge;
use super::{Capacity, Counts, Definition, Measure, Origin, Resource, Rules, Sampling};
use crate::forecast::Settings;
use crate::series::stats;

#[derive(Clone)]
pub struct Metric {
    definition: Definition,
    pub learner: Learner,
    /// The rules' settings, before the age of this metric's samples is allowed for.
    base: Settings,
    /// Seconds between decisions, if they do not wait for samples.
    live_interval: Option<i64>,
    /// Seconds for which a rise must have been asked for.
    up_window: i64,
    scrape_interval: Option<f64>,
    /// As the pods last showed: what the user's capacity comes to, and a pod's CPU limit.
    stated_capacity: Option<f64>,
    cpu_limit: Option<f64>,
    origin: Option<Origin>,
    /// The source's present reading holds the series of other clusters.
    mixed: bool,
    present: Judge,
    samples: SampleJudge,
    ceiling: Ceiling,
    spread: Spread,
    noise: Noise,
    shortages: Shortages,
    stand_in: StandIn,
    costing: Option<Box<Costing>>,
    pub(super) queue: Option<Box<QueueWatch>>,
}

impl Metric {
    pub fn new(definition: &Definition, rules: &Rules) -> Self {
        let mut metric = Self {
            definition: definition.clone(),
            learner: Learner::new(rules.settings.clone()),
            base: rules.settings.clone(),
            live_interval: None,
            up_window: 0,
            scrape_interval: None,
            stated_capacity: None,
            cpu_limit: None,
            origin: None,
            mixed: false,
            present: Judge::default(),
            samples: SampleJudge::default(),
            ceiling: Ceiling::default(),
            spread: Spread::default(),
            noise: Noise::default(),
            shortages: Shortages::default(),
            stand_in: StandIn::default(),
            costing: None,
            queue: None,
        };
        metric.configure(definition, rules);
        metric
    }

    pub(super) fn configure(&mut self, definition: &Definition, rules: &Rules) {
        if definition != &self.definition {
            self.ceiling.forget();
        }
        self.definition = definition.clone();
        self.base = Settings { inputs: rules.inputs_of(&definition.name), ..rules.settings.clone() };
        (self.live_interval, self.up_window) =
            (rules.runs_live.then_some(rules.policy.interval), rules.policy.up_window());
        if let Capacity::PerReplica(amount) = definition.capacity {
            self.stated_capacity = Some(amount);
        }
        self.queue = definition.queue.map(|_| self.queue.take().unwrap_or_default());
        self.apply_settings();
        self.configure_costing(definition, rules);
    }

    /// A sample describes the middle of its window, reaches the source late, and must serve until the next decision.
    fn apply_settings(&mut self) {
        let lag = |interval| self.sampling().window / 2 + self.definition.delay + interval;
        let lag = self.live_interval.map_or(0, lag) + self.up_window;
        self.learner.reconfigure(Settings { lag, ..self.base.clone() });
    }

    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    /// Whether this is the metric `name`, meaning `series`.
    pub fn is(&self, name: &str, series: &str) -> bool {
        self.definition.name == name && self.definition.series == series
    }

    /// The spans that its queries should use.
    pub fn sampling(&self) -> Sampling {
        Sampling::new(&self.definition.measure, self.base.lead_time, self.scrape_interval)
    }

    /// Takes the measured seconds between the kubelet's samples.
    pub fn set_scrape_interval(&mut self, seconds: f64) {
        let window = |metric: &Self| metric.cpu().unwrap_or(metric).sampling().window;
        let before = window(self);
        self.scrape_interval = Some(seconds);
        self.costing.iter_mut().for_each(|costing| costing.cpu.set_scrape_interval(seconds));
        if window(self) > before {
            // The shorter window may have had too few samples for a rate.
            self.learner.miss(ALL_TIME);
        }
        self.apply_settings();
    }

    pub fn scrape_interval(&self) -> Option<f64> {
        self.scrape_interval
    }

    /// The load at which a pod was found to be full.
    pub fn ceiling(&self) -> Option<f64> {
        self.ceiling.measured()
    }

    pub(super) fn recall_ceiling(&mut self, per_pod: f64) {
        self.ceiling = Ceiling::recalled(per_pod);
    }

    pub(super) fn wants_usage(&self, now: i64, failing: bool) -> bool {
        let measure = &self.cpu().unwrap_or(self).definition.measure;
        matches!(measure, Measure::Resource { .. }) || self.stand_in.wants_usage(now, failing)
    }

    /// Whether readings hold the series of other clusters, so that the history is not worth fetching.
    pub fn is_mixed(&self) -> bool {
        self.mixed
    }

    fn measure_pods(&mut self, pods: &Pods) {
        let (resource, container) = match &self.definition.measure {
            Measure::Resource { resource, container, .. } => (*resource, container.as_deref()),
            Measure::Query { .. } => (Resource::Cpu, None),
        };
        if let Capacity::OfRequest(share) = self.definition.capacity {
            let request = stats::mean(pods.resources().filter_map(|pod| pod.request(resource, container)));
            self.stated_capacity = request.map(|request| request * share);
        }
        let limits: Option<Vec<f64>> = pods.resources().map(|pod| pod.limit(container)).collect();
        self.set_cpu_limit(limits.and_then(stats::mean));
    }

    /// The cores at which a pod is throttled.
    pub fn cpu_limit(&self) -> Option<f64> {
        self.cpu_limit
    }

    /// For a metric that has no pods to look at, as in a process that trains on another's behalf.
    pub fn set_cpu_limit(&mut self, limit: Option<f64>) {
        // What pods of another size could serve says nothing about these.
        if self.cpu_limit.zip(limit).is_some_and(|(old, new)| (new / old - 1.0).abs() > 0.01) {
            self.ceiling.forget();
        }
        self.cpu_limit = limit;
    }

    fn prior(&self) -> Prior {
        // A learned capacity is a target and no ceiling. It is the CPU that shows when such pods are full.
        let served =
            |prior| if matches!(self.definition.capacity, Capacity::Learned(_)) { Prior::Unknown } else { prior };
        match (&self.definition.measure, self.origin) {
            (Measure::Resource { resource: Resource::Memory, .. }, _) => Prior::Offered,
            (Measure::Resource { .. }, _) => Prior::Cpu { limit: self.cpu_limit },
            (Measure::Query { counts: Some(Counts::Served), .. }, _) => served(Prior::Served),
            (Measure::Query { counts: Some(Counts::Offered), .. }, _) | (_, Some(Origin::OtherPods)) => Prior::Offered,
            (_, Some(Origin::OwnPods)) => served(Prior::Served),
            (Measure::Query { window: 0, .. }, _) => Prior::Unknown,
            (Measure::Query { .. }, _) => served(Prior::MaybeServed),
        }
    }

    /// Whether pods that each have this load are full.
    fn is_full(&self, per_pod: f64) -> bool {
        self.ceiling.is_full(per_pod, self.prior(), self.stated_capacity.unwrap_or(f64::NAN))
    }

    fn circumstances<'a>(&self, measure: &'a Measure, pods: &'a Pods) -> Circumstances<'a> {
        Circumstances {
            measure,
            sampling: self.sampling(),
            capacity: self.stated_capacity.unwrap_or(f64::NAN),
            pods,
            own_pods: matches!(measure, Measure::Resource { .. }) || self.origin == Some(Origin::OwnPods),
            prior: self.prior(),
        }
    }
}
