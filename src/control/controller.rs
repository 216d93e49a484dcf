//! The steps of a decision: count the pods, judge the readings, forecast, and call the scaler.

use std::ops::Range;

use super::count::Count;
use super::events::EventLog;
use super::guard::GuardWatch;
use super::inputs::RecentTotals;
use super::pods::{Census, Pods};
use super::{Assessment, Authority, GuardState, Metric, Observation, Pause, Requests, Rules, ScaleChange};
use crate::scaling::{Decision, Limit, MetricInput, Policy, Target};

/// While this share of the replicas is unready, none is removed. A large workload nearly always has one that is.
const UNREADY_SHARE: f64 = 0.1;

/// What a controller knew before a restart.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub lead_time: Option<i64>,
    pub scaled_to_zero: bool,
    /// The latest changes of the count, oldest first.
    pub changes: Vec<ScaleChange>,
    /// The load at which a pod was found to be full, by the name of the metric.
    pub ceilings: Vec<(String, f64)>,
    /// What one worker was found to finish in a second, likewise.
    pub worker_rates: Vec<(String, f64)>,
    /// The periods of the latest events, which stay out of training when their schedules have gone.
    pub events: Vec<Range<i64>>,
}

/// A decision, with how it came about.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub time: i64,
    pub authority: Authority,
    /// The count that it goes on from.
    pub from: u32,
    pub decision: Decision,
    pub metrics: Vec<Assessment>,
    pub guards: Vec<GuardState>,
    /// The pods that are ready, if they can be seen.
    pub ready: Option<u32>,
    /// This is the first decision since someone else changed what we had set.
    pub overwritten: bool,
    /// The decision must not be carried out, since that writer keeps undoing ours.
    pub pause: Option<Pause>,
}

impl Outcome {
    pub fn is_switched_off(&self) -> bool {
        self.decision.limit == Some(Limit::SwitchedOff)
    }
}

/// One target's controller.
pub struct Controller {
    rules: Rules,
    pods: Pods,
    count: Count,
    metrics: Vec<Metric>,
    guards: Vec<GuardWatch>,
    totals: RecentTotals,
    events: EventLog,
}

impl Controller {
    pub fn new(rules: Rules, memory: Memory) -> Self {
        let (pods, count) = (Pods::new(memory.lead_time), Count::resume(memory.scaled_to_zero, memory.changes));
        let mut controller = Self {
            rules: rules.clone(),
            pods,
            count,
            metrics: Vec::new(),
            guards: Vec::new(),
            totals: RecentTotals::default(),
            events: EventLog::resume(memory.events),
        };
        controller.configure(rules);
        for (name, ceiling) in memory.ceilings {
            let metric = controller.metrics.iter_mut().find(|metric| metric.definition().name == name);
            metric.into_iter().for_each(|metric| metric.recall_ceiling(ceiling));
        }
        for (name, rate) in memory.worker_rates {
            let metric = controller.metrics.iter_mut().find(|metric| metric.definition().name == name);
            metric.and_then(|metric| metric.queue.as_mut()).into_iter().for_each(|queue| queue.recall_rate(rate));
        }
        controller
    }

    /// Takes new rules. A metric that still means the same series keeps its history and its model.
    pub fn configure(&mut self, mut rules: Rules) {
        self.events.schedules_changed();
        rules.settings.calendar.events = self.rules.settings.calendar.events.clone();
        self.apply(rules);
    }

    /// Tells the forecasters of the events around `now`. Each decision does, so only a history that comes first needs it.
    pub fn look_for_events(&mut self, now: i64) {
        let window = self.metrics.iter().map(|metric| metric.sampling().window).max().unwrap_or(0);
        let events = self.events.at(now, &self.rules, window + self.rules.settings.step);
        if events != self.rules.settings.calendar.events {
            self.rules.settings.calendar.events = events;
            self.apply(self.rules.clone());
        }
    }

    fn apply(&mut self, mut rules: Rules) {
        if let Some(lead_time) = self.pods.lead_time().filter(|_| rules.measures_lead_time) {
            (rules.policy.lead_time, rules.settings.lead_time) = (lead_time, lead_time);
        }
        rules.settings.start_cost = rules.policy.planned_start_cost();
        rules.settings.may_sleep = rules.policy.min_replicas == 0;
        let mut earlier = std::mem::take(&mut self.metrics);
        for definition in &rules.metrics {
            let kept = earlier.iter().position(|metric| metric.is(&definition.name, &definition.series));
            let mut kept = kept.map(|at| earlier.swap_remove(at));
            kept.iter_mut().for_each(|metric| metric.configure(definition, &rules));
            self.metrics.push(kept.unwrap_or_else(|| Metric::new(definition, &rules)));
        }
        earlier.iter().for_each(|gone| self.count.forget(&gone.definition().name));
        let kept = |guard: &_| self.guards.iter().find(|watch| watch.guard == *guard).cloned();
        self.guards = rules.guards.iter().map(|it| kept(it).unwrap_or_else(|| GuardWatch::new(it.clone()))).collect();
        if (&rules.metrics, &rules.inputs) != (&self.rules.metrics, &self.rules.inputs) {
            self.totals = RecentTotals::default();
        }
        self.rules = rules;
    }

    /// The rules of the scaler, with the lead time in use.
    pub fn policy(&self) -> &Policy {
        &self.rules.policy
    }

    /// What one of the workload's pods requests, once one has been seen.
    pub fn pod_requests(&self) -> Option<Requests> {
        self.pods.requests()
    }

    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    pub fn metrics_mut(&mut self) -> &mut [Metric] {
        &mut self.metrics
    }

    /// What a successor should know. Its lead time is the one in use.
    pub fn memory(&self) -> Memory {
        let ceiling = |metric: &Metric| Some((metric.definition().name.clone(), metric.ceiling()?));
        let rate = |metric: &Metric| Some((metric.definition().name.clone(), metric.queue.as_ref()?.known_rate()?));
        Memory {
            lead_time: Some(self.rules.policy.lead_time),
            scaled_to_zero: self.count.scaled_to_zero,
            changes: self.count.changes.clone(),
            ceilings: self.metrics.iter().filter_map(ceiling).collect(),
            worker_rates: self.metrics.iter().filter_map(rate).collect(),
            events: self.events.witnessed().to_vec(),
        }
    }

    /// Whether the next observation is the better for asking the metrics API. `failing` is whether a source has failed.
    pub fn wants_usage(&self, now: i64, failing: bool) -> bool {
        self.metrics.iter().any(|metric| metric.wants_usage(now, failing))
    }

    /// Takes the workload's count at a time when no decision is made.
    pub fn found(&mut self, replicas: u32) {
        self.count.found(replicas);
    }

    /// Ends the run of decisions, as when the target is suspended or its workload is made anew.
    pub fn interrupt(&mut self) {
        self.count.end_run();
        self.pods.look_away();
    }

    /// Forgets the workload, when the rules name another.
    pub fn change_workload(&mut self) {
        (self.pods, self.count) = Default::default();
    }

    /// The count that the target should have. Nothing counts as done until [`Self::applied`] says so.
    pub fn decide(&mut self, observation: &Observation) -> Outcome {
        let Observation { time, authority, replicas, .. } = *observation;
        let lead_time = self.rules.policy.lead_time;
        self.pods.arrange(time, &observation.arrangement);
        self.pods.observe(time, observation.pods.as_deref(), observation.namesakes, replicas, lead_time);
        if self.rules.measures_lead_time && self.pods.lead_time().is_some_and(|measured| measured != lead_time) {
            self.apply(self.rules.clone());
        }
        self.look_for_events(time);
        let metrics = self.assess(observation);
        let guards = self.assess_guards(observation);
        let breaches: Vec<_> = guards.iter().filter_map(|guard| guard.breach.clone()).collect();
        let overruling = metrics.iter().filter_map(Assessment::overruling_input);
        let inputs: Vec<MetricInput> = metrics.iter().map(|it| it.leading().input()).chain(overruling).collect();

        let mut policy = self.rules.policy.clone();
        if let Authority::Floor { max_replicas, .. } = authority {
            policy.max_replicas = policy.max_replicas.min(max_replicas);
        }
        let census = self.pods.census();
        let (scaler, mut target) = self.count.begin(&policy, observation);
        // Pods that another scaler asked for say nothing about a count that is only advice.
        if let Some(census) = census.filter(|_| authority != Authority::Advise) {
            allow_for_pods(&mut target, census, replicas, &metrics);
        }
        let decision = scaler.decide(&policy, time, Target { breaches: &breaches, ..target }, &inputs);
        let (overwritten, pause) = (self.count.is_overwritten(), self.count.pause(time, authority, decision.replicas));
        Outcome {
            time,
            authority,
            from: target.replicas,
            decision,
            metrics,
            guards,
            ready: census.map(|it| it.ready),
            overwritten,
            pause,
        }
    }

    fn assess(&mut self, observation: &Observation) -> Vec<Assessment> {
        self.totals.take(&observation.metrics);
        let pairs = self.metrics.iter_mut().zip(observation.metrics.iter().enumerate());
        let assess = |(metric, (place, readings)): (&mut Metric, _)| {
            metric.assess(observation, readings, &|time| self.totals.beside(place, time), &self.pods)
        };
        pairs.map(assess).collect()
    }

    fn assess_guards(&mut self, observation: &Observation) -> Vec<GuardState> {
        let values = observation.guards.iter().copied().chain(std::iter::repeat(None));
        let assess = |(watch, value): (&mut GuardWatch, _)| {
            watch.assess(observation.time, value, self.rules.policy.interval, &self.pods)
        };
        self.guards.iter_mut().zip(values).map(assess).collect()
    }

    /// Notes that a decision was carried out or, with no authority to, reported. One that has to pause changes nothing.
    pub fn applied(&mut self, outcome: &Outcome) {
        if outcome.pause.is_some() {
            return;
        }
        let change = ScaleChange { time: outcome.time, from: outcome.from, to: outcome.decision.replicas };
        self.count.applied(outcome.authority, change, outcome.is_switched_off());
        if outcome.authority == Authority::Advise {
            self.metrics
                .iter_mut()
                .filter_map(|metric| metric.queue.as_mut())
                .for_each(|queue| queue.advised(change.to));
        }
        if outcome.authority == Authority::Scale && change.to < change.from {
            self.pods.scaled(change.time, change.to);
        }
    }

    /// Notes that the write of a decision failed.
    pub fn attempted(&mut self, outcome: &Outcome) {
        self.count.attempted(outcome.decision.replicas);
    }

    /// Notes that a write of zero failed in a way that leaves open whether it arrived.
    pub fn may_have_reached_zero(&mut self) {
        self.count.scaled_to_zero = true;
    }
}

/// Makes up for pods that were lost, and keeps every replica while the ready ones are too few.
fn allow_for_pods(target: &mut Target, census: Census, replicas: u32, metrics: &[Assessment]) {
    // When none is ready, the cause is common to all, and more pods would share it.
    target.lost = if census.ready > 0 { census.lost } else { 0 };
    // Removing a pod that was never given a node cannot make matters worse while no other has one either.
    let never_ran = census.running == 0 && !census.collapsed;
    let short = !never_ran && metrics.iter().any(|metric| metric.leading().exceeds(census.ready));
    let failing = census.unready > 0 && f64::from(census.unready) >= UNREADY_SHARE * f64::from(replicas);
    target.lacks_ready_pods = short || failing || census.collapsed;
}
