//! A query whose capacity is learned: the pods' CPU beside it, and which of the two the count follows.
//!
//! The CPU is a metric of its own, so its readings are judged like any other's. It is given no samples to forecast.

use super::{ALL_TIME, Assessment, Metric};
use crate::control::cost::{Cost, Point, Verdict};
use crate::control::pods::Pods;
use crate::control::{Capacity, Definition, Demand, Observation, Past, Reading, Readings, Rules};
use crate::forecast::Forecast;
use crate::scaling::MetricInput;
use crate::series::duration::{DAY, MINUTE};

/// The seconds of history from which the cost is learned after a start.
pub const COST_HISTORY: i64 = DAY;
/// Points are half a window apart, so that they are not the same reading again, and at most so many seconds.
const LONGEST_SPACING: i64 = MINUTE;
/// A query whose last two scrapes differ from its rate by more than this share is moving, and the CPU is not in step.
const MOST_MOVEMENT: f64 = 0.2;
/// The share of the most pods that must have been ready throughout, for their number to be known well enough.
const FEWEST_READY: f64 = 0.7;
/// In the history it is not known which young pods served, so this share must be warm.
const FEWEST_WARM: f64 = 0.9;
/// The CPU overrules a learned capacity when it calls for this many times the replicas. The HPA has the same tolerance.
const OVERRULING: f64 = 1.1;
/// The share of the pods' ceiling that a target may be. The rest is for the error of the fit.
const HIGHEST_TARGET: f64 = 0.92;

#[derive(Clone)]
pub struct Costing {
    pub cpu: Metric,
    cost: Cost,
}

/// The CPU's part in one decision.
#[derive(Clone, Debug)]
pub struct Costed {
    pub verdict: Verdict,
    pub cpu: Assessment,
    /// The replicas that the CPU calls for, apart from what idle pods use.
    load: Option<f64>,
    /// The workload has no replica, and so no CPU to go by.
    asleep: bool,
}

impl Costing {
    fn spacing(&self) -> i64 {
        (self.cpu.sampling().window / 2).min(LONGEST_SPACING)
    }
}

impl Metric {
    /// The pods' CPU, if the capacity is learned from it.
    pub fn cpu(&self) -> Option<&Metric> {
        self.costing.as_ref().map(|it| &it.cpu)
    }

    pub(super) fn configure_costing(&mut self, definition: &Definition, rules: &Rules) {
        let Capacity::Learned(cpu) = &definition.capacity else {
            self.costing = None;
            return;
        };
        if let Some(costing) = self.costing.as_mut().filter(|it| it.cpu.is(&cpu.name, &cpu.series)) {
            return costing.cpu.configure(cpu, rules);
        }
        let mut cpu = Metric::new(cpu, rules);
        self.scrape_interval.into_iter().for_each(|seconds| cpu.set_scrape_interval(seconds));
        self.costing = Some(Box::new(Costing { cpu, cost: Cost::default() }));
        (self.learner.missing, self.learner.loading, self.stated_capacity) = (Some(ALL_TIME), true, None);
    }

    /// Learns the cost from a stretch of the query's past, and the CPU over some of it.
    pub fn backfill_cost(&mut self, past: &Past, cpu: &Past) {
        let Some(mut costing) = self.costing.take() else { return };
        let (demand, cores) = (self.judge_past(past), costing.cpu.judge_past(cpu));
        let window = self.sampling().window.max(costing.cpu.sampling().window);
        let mut last_full = None;
        let point = |(time, reading): (i64, &Option<Reading>)| {
            let (reading, pods) = reading.and_then(|it| Some((it, f64::from(it.sources?))))?;
            let warm = f64::from(reading.warm_pods);
            if costing.cpu.is_full(reading.warm / warm) || self.is_full(past.total_at(time) / pods) {
                last_full = Some(time);
            }
            let usable = warm >= FEWEST_WARM * pods && last_full.is_none_or(|then| time - then > window);
            usable.then_some((time, Point { demand: demand.view().at(time)?, cores: cores.view().at(time)?, pods }))
        };
        let points: Vec<_> = cpu.times().zip(&cpu.readings).filter_map(point).collect();
        costing.cost.learn(points, costing.spacing());
        self.costing = Some(costing);
    }

    /// Judges the CPU, and learns from it beside the query's exact `demand`.
    pub(super) fn learn_cost(
        &mut self,
        observation: &Observation,
        readings: &Readings,
        demand: Option<f64>,
        pods: &Pods,
    ) -> Option<Assessment> {
        let (now, window) = (observation.time - self.definition.delay, self.sampling().window);
        let costing = self.costing.as_mut()?;
        let (spacing, Costing { cpu, cost }) = (costing.spacing(), &mut **costing);
        // Until the history is in, it is open which of the two the count will follow.
        cpu.learner.loading = self.learner.loading;
        let of_cpu = Readings { present: readings.cpu, failed: readings.cpu.is_none(), ..Readings::default() };
        let assessed = cpu.assess(observation, &of_cpu, &|_| Vec::new(), pods);

        let span = now - window.max(cpu.sampling().window)..now;
        let was_short = cpu.shortages.touch(span.clone()) || self.shortages.touch(span);
        let is_moving =
            |it: Reading| it.latest.is_some_and(|latest| (latest - it.total).abs() > MOST_MOVEMENT * it.total);
        let usable = assessed.has_warm_pod && !was_short && !readings.present.is_some_and(is_moving);
        let point = || {
            let ready = pods.ready_during(now - spacing, now)?;
            let (fewest, most) = (f64::from(ready.fewest), f64::from(ready.most));
            // The newest part of a reading may have raised it, and is not in step with the query's rate.
            let cores = assessed.demand.trusted()?.min(readings.cpu.map_or(f64::INFINITY, |rate| rate.total));
            let point = Point { demand: demand?, cores, pods: (fewest + most) / 2.0 };
            (usable && fewest >= FEWEST_READY * most).then_some((now, point))
        };
        cost.learn(point(), spacing);
        Some(assessed)
    }

    /// Sets the capacity that follows from the cost. `assessed` is the CPU, and `demand` the most that is planned for.
    pub(super) fn derive_capacity(
        &mut self,
        assessed: Assessment,
        demand: f64,
        replicas: u32,
        pods: &Pods,
    ) -> Option<Box<Costed>> {
        let Costing { cpu, cost } = self.costing.as_deref()?;
        let known = cpu.ceiling.known(cpu.prior());
        let target = assessed.capacity.map(|cores| known.map_or(cores, |ceiling| cores.min(HIGHEST_TARGET * ceiling)));
        let verdict = cost.verdict(target, demand);
        let learned = verdict.line().zip(target);
        self.stated_capacity = learned.map(|(line, target)| line.load_at(target));
        let ready = f64::from(pods.census().map_or(0, |census| census.ready));
        let load = learned.zip(assessed.demand.least());
        let load = load.map(|((line, target), cores)| (cores - line.idle * ready) / (target - line.idle));
        Some(Box::new(Costed { verdict, cpu: assessed, load, asleep: replicas == 0 }))
    }
}

/// The larger of present demand and the bound on what comes, or 0 if neither is known.
pub(super) fn planned_demand(demand: Demand, forecast: Option<Forecast>) -> f64 {
    demand.least().into_iter().chain(forecast.map(|forecast| forecast.upper)).fold(0.0, f64::max)
}

impl Assessment {
    /// The metric that the count follows: the CPU while a capacity is wanted and not learned, and otherwise this one.
    pub fn leading(&self) -> &Assessment {
        self.costed.as_ref().filter(|it| self.capacity.is_none() && !it.asleep).map_or(self, |it| &it.cpu)
    }

    /// With no pod and no capacity, any demand needs one replica, whose CPU then shows the rest.
    pub fn waking_capacity(&self) -> Option<f64> {
        self.costed.as_ref().filter(|it| it.asleep).map(|_| planned_demand(self.demand, self.forecast).max(1.0))
    }

    /// The CPU as a further metric, while it is ahead of the learned capacity: before a dearer release has been learned,
    /// and while the pods are throttled, which teaches nothing.
    pub(in crate::control) fn overruling_input(&self) -> Option<MetricInput<'_>> {
        let (costed, capacity) = self.costed.as_ref().zip(self.capacity)?;
        let planned = (planned_demand(self.demand, self.forecast) / capacity).max(1.0);
        let is_ahead = costed.load.is_some_and(|load| load > OVERRULING * planned);
        (is_ahead || costed.cpu.is_strained()).then(|| costed.cpu.input())
    }
}
