//! One decision: gather the plan, and pass its count through the user's limits.

use std::collections::BTreeMap;

use super::asks::Asks;
use super::backlog::next_useful;
use super::levels::Recent;
use super::plan::Plan;
use super::{Decision, Limit, MetricDecision, MetricInput, Policy, Recommendations, ScaleEvents, Target};

/// The share by which a load may exceed a whole number of replicas and still count as that number.
pub const ROUNDING: f64 = 1e-9;
/// The seconds for which the count that was found is kept, as an HPA keeps it.
const FIRST_WINDOW: i64 = 300;

/// One target's decisions over time.
#[derive(Clone, Debug, Default)]
pub struct Scaler {
    /// By the name of the metric.
    recent: BTreeMap<String, Recent>,
    recommendations: Recommendations,
    events: ScaleEvents,
    first_seen: Option<(i64, u32)>,
    /// When replicas were last added, and when demand was last a spike.
    last_rise: Option<i64>,
    last_spike: Option<i64>,
}

impl Scaler {
    /// The count that the target should have at `now`.
    pub fn decide(&mut self, policy: &Policy, now: i64, target: Target, inputs: &[MetricInput]) -> Decision {
        let metrics: Vec<MetricDecision> = inputs.iter().map(weigh).collect();
        let needed = metrics.iter().filter_map(|metric| metric.replicas).max();
        if target.switched_off {
            *self = Self::default();
            return Decision { replicas: 0, needed, limit: Some(Limit::SwitchedOff), metrics };
        }
        let plan = self.plan(policy, now, target, inputs, &metrics);
        let (replicas, limit) = self.limit(policy, now, target.replicas, plan, partitions(inputs));
        // Unlike a hold in the plan, a pause outranks maxReplicas and the end of a schedule.
        let (replicas, limit) =
            if replicas < target.paused_at { (target.paused_at, Some(Limit::Paused)) } else { (replicas, limit) };
        let limit = limit.filter(|limit| replicas != needed.unwrap_or(0) || matches!(limit, Limit::Event { .. }));
        Decision { replicas, needed, limit, metrics }
    }

    /// Notes a change that was really made, which the rate policies count.
    pub fn record_scale(&mut self, now: i64, from: u32, to: u32) {
        self.events.record(now, from, to);
        if to > from {
            self.last_rise = Some(now);
        }
    }

    /// Forgets what the metric `name` showed, when it has gone or means another series.
    pub fn forget(&mut self, name: &str) {
        self.recent.remove(name);
    }

    fn plan(
        &mut self,
        policy: &Policy,
        now: i64,
        target: Target,
        inputs: &[MetricInput],
        metrics: &[MetricDecision],
    ) -> Plan {
        let (mut plan, serving) = (Plan::empty(), target.replicas.saturating_sub(target.lost));
        let mut all = Vec::with_capacity(inputs.len());
        for (input, metric) in inputs.iter().zip(metrics) {
            let recent = self.recent.entry(input.name.to_owned()).or_default();
            let asks = Asks { policy, now, serving, input, metric, mean: recent.mean(now, metric.current) };
            asks.for_demand(&mut plan, recent);
            all.push(asks);
        }
        if within_tolerance(policy, serving, metrics) {
            plan = Plan::empty();
            plan.add_to(serving, Limit::Tolerance);
        }
        all.iter().for_each(|asks| asks.for_safety(&mut plan));
        target.breaches.iter().for_each(|breach| breach.ask(&mut plan));
        plan.allow_for(target.lost);

        // The next decision comes an interval from now, and may be too late for the pods to be ready by the start.
        let notice = policy.lead_time + policy.interval + policy.up_window();
        let holding: Vec<_> = policy.schedules.iter().filter(|schedule| schedule.applies(now, notice)).collect();
        if policy.sleeps_between_schedules() && holding.iter().all(|schedule| schedule.min_replicas == 0) {
            plan = Plan::empty();
            plan.add_to(0, Limit::BetweenSchedules);
            return plan;
        }
        for schedule in holding {
            plan.add_to(schedule.min_replicas, Limit::Schedule(schedule.name.clone()));
        }
        if inputs.is_empty() {
            plan.hold(Limit::UnknownDemand("demand".to_owned()));
        }
        if target.lacks_ready_pods {
            plan.hold(Limit::PodsUnready);
        }
        if inputs.iter().any(|input| input.forecast.is_some_and(|forecast| forecast.spike)) {
            self.last_spike = Some(now);
        }
        let (first_time, first_count) = *self.first_seen.get_or_insert((now, target.replicas));
        if !policy.has_down_window() {
            plan.keep_to(if now < first_time + FIRST_WINDOW { first_count } else { 0 }, Limit::ScaleDownWindow);
            // Pods that were started for a spike that did not last have nothing to serve.
            if self.last_rise > self.last_spike && self.last_rise > Some(now - policy.lead_time - policy.interval) {
                plan.hold(Limit::NotYetServed);
            }
        }
        plan
    }

    /// The plan's count within `behavior`, the minimum and the maximum, with the last of them that moved it.
    fn limit(
        &mut self,
        policy: &Policy,
        now: i64,
        current: u32,
        plan: Plan,
        partitions: Option<u32>,
    ) -> (u32, Option<Limit>) {
        if self.recommendations.is_empty() {
            // What was recommended before a restart is lost, so the count found stands in for it.
            self.recommendations.record(now, current);
        }
        self.recommendations.record(now, plan.wanted());
        let lowest = self.recommendations.lowest_after(now - policy.up_window());
        let highest = self.recommendations.highest_after(now - policy.behavior.down.stabilization_window.unwrap_or(0));

        let (mut replicas, mut limit) = plan.count_from(current);
        let mut apply = |reason: Limit, rule: &dyn Fn(u32) -> u32| {
            if rule(replicas) != replicas {
                (replicas, limit) = (rule(replicas), Some(reason));
            }
        };
        if let Some(most) = partitions {
            apply(Limit::Partitions(most), &|count| {
                if count > current { next_useful(count, most) } else { count }.min(most)
            });
        }
        let paced = |count| self.events.limit(&policy.behavior, now, current, count);
        apply(Limit::ScaleUpWindow, &|count| count.min(lowest.max(current)));
        apply(Limit::ScaleDownWindow, &|count| count.max(highest.min(current)));
        apply(Limit::ScaleUpRate, &|count| count.min(paced(count)));
        apply(Limit::ScaleDownRate, &|count| count.max(paced(count)));
        apply(Limit::MinReplicas, &|count| count.max(policy.min_replicas));
        apply(Limit::MaxReplicas, &|count| count.min(policy.max_replicas));
        (replicas, limit)
    }
}

/// The most consumers that can have work, if every queue has partitions.
fn partitions(inputs: &[MetricInput]) -> Option<u32> {
    let each: Option<Vec<u32>> = inputs.iter().filter_map(|input| input.backlog).map(|it| it.partitions).collect();
    each?.into_iter().max()
}

fn weigh(input: &MetricInput) -> MetricDecision {
    let current = input.current.filter(|&value| replicas_for(value, input.capacity).is_some());
    let upper = input.forecast.map(|forecast| forecast.upper).filter(|value| value.is_finite());
    let at_least = input.at_least.filter(|value| value.is_finite());
    let demands = [current, at_least, upper].into_iter().flatten();
    let replicas = demands.filter_map(|value| replicas_for(value, input.capacity)).max();
    MetricDecision { name: input.name.to_owned(), current, at_least, upper, capacity: input.capacity, replicas }
}

pub fn replicas_for(demand: f64, capacity: f64) -> Option<u32> {
    // Without the allowance for rounding, 2.1 / 0.3 would ask for eight replicas. The cast saturates.
    (demand.is_finite() && capacity.is_finite() && capacity > 0.0)
        .then(|| (demand / capacity * (1.0 - ROUNDING)).ceil() as u32)
}

fn within_tolerance(policy: &Policy, serving: u32, metrics: &[MetricDecision]) -> bool {
    let loads = metrics
        .iter()
        .flat_map(|it| [it.current, it.at_least, it.upper].into_iter().flatten().map(|value| value / it.capacity));
    let band = 1.0 - policy.behavior.down.tolerance..=1.0 + policy.behavior.up.tolerance;
    loads.reduce(f64::max).is_some_and(|load| band.contains(&(load / f64::from(serving))))
}
