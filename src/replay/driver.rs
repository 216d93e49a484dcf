//! A backtest's driver: it shows the controller a simulated service under a trace's load, one step at a time.

use super::backtest::{BacktestError, Setup};
use super::pods::Pods;
use super::service::{Build, Faults, Service};
use super::waiting::{Turn, backlog_after};
use crate::control::{
    Authority, Capacity, Controller, Counts, Definition, Measure, Memory, Observation, Outcome, Past, Queue,
    QueueReading, Reading, Readings, Rules,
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
    queue: Option<Workers>,
}

/// The workers of a queue, and how it has fared with them.
struct Workers {
    pods: Pods,
    rate: f64,
    lead_time: i64,
    course: Vec<Turn>,
}

impl Workers {
    /// Serves the step that ends at `time`. Arrivals that are not known are taken to be none.
    fn serve(&mut self, time: i64, step: i64, demand: f64) -> QueueReading {
        let (before, load) = (self.course.last().map_or(0.0, |turn| turn.backlog), demand.max(0.0) / self.rate);
        let ready = self.pods.ready(time, self.lead_time);
        let backlog = backlog_after(before, load, ready, step);
        self.course.push(Turn { load, replicas: self.pods.replicas(), ready, backlog });
        let completions = Some((load + (before - backlog) / step as f64) * self.rate);
        QueueReading { backlog: Some(backlog * self.rate), completions, ..QueueReading::default() }
    }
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
            queue: setup.max_wait.map(|max_wait| Queue { max_wait }),
        };
        let metrics = vec![definition];
        let inputs = trace.others.iter().map(|it| Input { name: it.name.clone(), series: String::new() }).collect();
        let rules = Rules {
            policy: policy.clone(),
            settings,
            measures_lead_time: false,
            runs_live: false,
            metrics,
            inputs,
            guards: Vec::new(),
        };
        let mut controller = Controller::new(rules, Memory { scaled_to_zero: true, ..Memory::default() });
        controller.look_for_events(series.time_at(first));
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
        let workers = |_| Workers {
            pods: Pods::new(replicas),
            rate: setup.per_replica,
            lead_time: policy.lead_time,
            course: Vec::new(),
        };
        Self { trace, counts, controller, service, has_seen_load: false, queue: setup.max_wait.map(workers) }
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
        // The first load finds its workers there, as it does the pods of a service.
        let arrivals = demand.filter(|_| self.has_seen_load).unwrap_or(0.0);
        let queue = self.queue.as_mut().map(|workers| workers.serve(time, step, arrivals)).unwrap_or_default();
        let own = Readings { present: reading, samples: Some(sample(reading)), queue, ..Readings::default() };
        let others = self.trace.others.iter().map(|column| Readings {
            samples: Some(sample(column.series.view().at(time).map(Reading::of))),
            ..Readings::default()
        });
        let outcome = self.controller.decide(&Observation {
            time,
            replicas: self.service.replicas(),
            authority: Authority::Scale,
            removals_paused: false,
            pods: Some(self.service.pods()),
            arrangement: Default::default(),
            namesakes: 0,
            usage: Vec::new(),
            metrics: std::iter::once(own).chain(others).collect(),
            guards: Vec::new(),
        });
        if self.has_seen_load {
            self.service.scale(outcome.decision.replicas);
        } else {
            self.service.settle(outcome.decision.replicas);
        }
        if let Some(Workers { pods, course, .. }) = &mut self.queue {
            pods.scale(outcome.decision.replicas);
            if !self.has_seen_load {
                *pods = Pods::new(outcome.decision.replicas);
                course.last_mut().into_iter().for_each(|turn| turn.replicas = outcome.decision.replicas);
            }
        }
        self.has_seen_load |= demand.is_some();
        self.controller.applied(&outcome);
        outcome
    }

    /// A queue's turn for each step so far.
    pub fn course(&self) -> &[Turn] {
        self.queue.as_ref().map_or(&[], |workers| &workers.course)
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
