//! A backtest's driver: it shows the controller a simulated service under a trace's load, one step at a time.

use super::backtest::{BacktestError, Setup};
use super::service::{Build, Faults, Service};
use crate::control::{
    Authority, Capacity, Controller, Counts, Definition, Measure, Memory, Observation, Outcome, Past, Reading,
    Readings, Rules,
};
use crate::forecast::{Forecaster, Input, Settings};
use crate::scaling::Policy;
use crate::series::{Series, Trace};

/// A replay of served load begins with this many times the pods that its first sample needs, and so not in a shortage.
const OPENING_MARGIN: f64 = 1.2;

pub struct Driver<'a> {
    trace: &'a Trace,
    counts: Counts,
    controller: Controller,
    service: Service,
    has_seen_load: bool,
}

impl<'a> Driver<'a> {
    /// Gives the controller the samples before the index `first` as its history.
    pub fn new(trace: &'a Trace, first: usize, setup: &Setup, settings: Settings, policy: &Policy) -> Self {
        let (series, counts) = (trace.target.series.view(), setup.counts);
        let step = series.step;
        let definition = Definition {
            name: trace.target.name.clone(),
            series: String::new(),
            measure: Measure::Query { counts: Some(counts), window: step },
            capacity: Capacity::PerReplica(setup.per_replica),
            delay: 0,
        };
        let metrics = vec![definition];
        let inputs = trace.others.iter().map(|it| Input { name: it.name.clone(), series: String::new() }).collect();
        let rules =
            Rules { policy: policy.clone(), settings, measures_lead_time: false, runs_live: false, metrics, inputs };
        let mut controller = Controller::new(rules, Memory { scaled_to_zero: true, ..Memory::default() });
        let readings = series.values[..first].iter().map(|&value| known(value)).collect();
        let past = Past { start: series.start, step, readings };
        let others: Vec<Series> = trace.others.iter().map(|it| it.series.view().slice(0..first).to_series()).collect();
        for metric in controller.metrics_mut() {
            metric.backfill(&past, &others);
            (metric.learner.missing, metric.learner.loading) = (None, false);
        }
        let build = Build {
            capacity: setup.per_replica,
            // A pod that becomes ready within a step counts for that step, as it does for the rivals.
            start_time: policy.lead_time - policy.lead_time % step,
            start_up_work: 0.0,
            idle_work: 0.0,
            scrape_interval: step,
            retention: 2 * step,
            resources: Default::default(),
        };
        let opening = series.slice(first..usize::MAX).known().next().filter(|_| counts == Counts::Served);
        let replicas = opening.map_or(0, |demand| (OPENING_MARGIN * demand / setup.per_replica).ceil() as u32);
        let replicas = replicas.min(policy.max_replicas).max(policy.min_replicas);
        let service = Service::new(build, series.time_at(first) - step, replicas);
        Self { trace, counts, controller, service, has_seen_load: false }
    }

    /// Serves `demand` for the step that ends at `time`, and carries out the decision that follows.
    pub fn step(&mut self, time: i64, demand: Option<f64>) -> Outcome {
        let step = self.trace.target.series.step;
        self.service.advance(step, demand.unwrap_or(0.0), Faults::default());
        let reading = demand.and_then(|demand| match self.counts {
            // Through a counter it would come back with other last digits.
            Counts::Offered => known(demand),
            Counts::Served => self.service.requests(Counts::Served, time, step),
        });
        let sample = |reading| Past { start: time, step, readings: vec![reading] };
        let own = Readings { present: reading, samples: Some(sample(reading)), ..Readings::default() };
        let others = self.trace.others.iter().map(|column| Readings {
            samples: Some(sample(column.series.view().at(time).map(Reading::of))),
            ..Readings::default()
        });
        let outcome = self.controller.decide(&Observation {
            time,
            replicas: self.service.replicas(),
            authority: Authority::Scale,
            pods: Some(self.service.pods()),
            arrangement: Default::default(),
            namesakes: 0,
            usage: Vec::new(),
            metrics: std::iter::once(own).chain(others).collect(),
        });
        if self.has_seen_load {
            self.service.scale(outcome.decision.replicas);
        } else {
            self.service.settle(outcome.decision.replicas);
        }
        self.has_seen_load |= demand.is_some();
        self.controller.applied(&outcome);
        outcome
    }

    pub fn forecaster<T>(&mut self, action: impl FnOnce(&mut Forecaster) -> T) -> Result<T, BacktestError> {
        let learner = &mut self.controller.metrics_mut()[0].learner;
        learner
            .forecaster(action)
            .ok_or_else(|| BacktestError::ModelFailed(learner.failure.clone().unwrap_or_default()))
    }
}

fn known(value: f64) -> Option<Reading> {
    value.is_finite().then(|| Reading::of(value))
}
