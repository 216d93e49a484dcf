//! What one metric asks of the plan: for its present, for its forecast, and for pods that are full.

use super::backlog::consumers_for;
use super::levels::{Levels, Recent};
use super::plan::Plan;
use super::throughput::Throughput;
use super::{Backlog, Limit, MetricDecision, MetricInput, Policy, format_amount, replicas_for, sleep};
use crate::forecast::Forecast;

/// A forecast of this share of a replica wakes an idle workload, whatever its idle times say.
const WAKING_LOAD: f64 = 0.5;
/// The shares of the room for noise that a step up takes on top, and that a step down waits for. The room is itself an
/// estimate, and the count must not follow its wobble.
const ADDED_ROOM: f64 = 0.25;
const KEPT_ROOM: f64 = 0.75;

/// One metric at one decision. Counts are of pods that serve.
pub struct Asks<'a> {
    pub policy: &'a Policy,
    pub now: i64,
    /// The count asked for, less the pods that have failed.
    pub serving: u32,
    pub input: &'a MetricInput<'a>,
    /// `input`, weighed.
    pub metric: &'a MetricDecision,
    /// Its demand over the last minutes.
    pub mean: f64,
}

impl Asks<'_> {
    fn named(&self, reason: fn(String) -> Limit) -> Limit {
        reason(self.input.name.to_owned())
    }

    fn replicas(&self, demand: f64) -> u32 {
        match self.input.backlog.and_then(|backlog| backlog.partitions) {
            Some(partitions) => consumers_for(demand / self.input.capacity, partitions),
            None => replicas_for(demand, self.input.capacity).unwrap_or(0),
        }
    }

    /// What must be served at once of `demand`: all of it, unless it can wait in a queue.
    fn to_serve(&self, demand: f64) -> f64 {
        self.throughput().map_or(demand, |throughput| throughput.for_arrivals(demand))
    }

    fn throughput(&self) -> Option<Throughput<'_>> {
        let Self { policy, input, metric, mean, .. } = *self;
        let (forecast, present) =
            (input.forecast.unwrap_or_default(), metric.current.or(metric.at_least).unwrap_or(0.0));
        Some(Throughput::new(policy, input.backlog?, input.capacity, &forecast, present, mean))
    }

    /// Asks for `replicas`, or for as many as a queue is known to have use for.
    fn add_to(&self, plan: &mut Plan, replicas: u32, reason: Limit) {
        match self.input.backlog.and_then(|it| it.restraint).map(|it| it.limit(self.input.name)) {
            Some((most, restraint)) if replicas > most => {
                plan.add_to(most, restraint.clone());
                plan.keep_to(replicas, restraint);
            }
            _ => plan.add_to(replicas, reason),
        }
    }

    /// The same, but so that the pods do not look full.
    fn roomy_replicas(&self, demand: f64) -> u32 {
        let roomy = self.input.roomy_capacity.and_then(|capacity| replicas_for(demand, capacity));
        self.replicas(demand).max(roomy.unwrap_or(0))
    }

    /// The replicas that demand calls for, now and as forecast, weighed against the cost of starts.
    pub fn for_demand(&self, plan: &mut Plan, recent: &mut Recent) {
        let Self { policy, now, serving, input, metric, .. } = *self;
        // With no forecast, all of recent demand counts as unforeseen, and its replicas are kept for a while.
        let forecast = input.forecast.unwrap_or_else(|| Forecast::nothing(policy.lead_time + policy.interval));
        let levels = Levels::of(policy, now, &forecast, metric.current, recent);
        let levels = self.throughput().map_or(levels, |throughput| throughput.levels(levels));
        match self.wants_replica_while_idle(recent.idle_for(now, self.is_idle())) {
            Some(false) => return plan.add_to(0, Limit::Idle),
            Some(true) => plan.add_to(1, Limit::ArrivalLikely),
            None => {}
        }
        // A queue's present is part of its levels.
        let present = metric.current.or(metric.at_least).filter(|_| input.backlog.is_none()).unwrap_or(0.0);
        let is_short = serving < self.roomy_replicas(levels.add_below.max(present));
        let amount = present.max(if is_short {
            levels.add_to * (1.0 + ADDED_ROOM * input.noise_room)
        } else {
            levels.add_below
        });
        let (wanted, needed) = (self.roomy_replicas(amount).max(self.replicas(present)), metric.replicas.unwrap_or(0));
        let reason = match self.replicas(amount) {
            0 => Limit::Idle,
            _ if wanted < needed && input.backlog.is_some() => Limit::MayWait,
            _ if wanted < needed => Limit::NotWorthAStart,
            _ if self.has_messages() => self.named(Limit::Backlog),
            _ if input.backlog.is_some_and(|it| it.partitions.is_some())
                && amount <= f64::from(needed) * input.capacity =>
            {
                Limit::Partitions(input.backlog.and_then(|it| it.partitions).unwrap_or(0))
            }
            plain if plain <= needed => self.named(Limit::Headroom),
            _ => Limit::RisingAhead(forecast.later.near.seconds),
        };
        self.add_to(plan, wanted, reason);

        let kept = self.roomy_replicas(levels.keep_to);
        let remove_above = levels.remove_above * (1.0 + KEPT_ROOM * input.noise_room);
        let kept = if serving <= self.roomy_replicas(remove_above) { kept.max(serving) } else { kept };
        let reason = match policy.planned_start_cost() {
            _ if self.has_messages() => self.named(Limit::Backlog),
            0 => Limit::ForecastNoise,
            _ => Limit::NeededAgain(forecast.later.far.seconds),
        };
        plan.keep_to(kept, reason);
    }

    /// What no tolerance may take away.
    pub fn for_safety(&self, plan: &mut Plan) {
        let Self { input, metric, .. } = *self;
        let forecast = input.forecast.unwrap_or_default();
        if forecast.calendar_peak > 0.0 {
            let replicas = self.roomy_replicas(self.to_serve(forecast.calendar_peak));
            self.add_to(plan, replicas, self.named(Limit::ExpectedPeak));
        }
        if let Some((event, schedule)) =
            forecast.event.and_then(|it| Some((it, self.policy.schedules.get(it.schedule)?)))
        {
            let reason = Limit::Event { name: schedule.name.clone(), factor: format_amount(event.factor) };
            self.add_to(plan, self.roomy_replicas(self.to_serve(event.demand)), reason);
        }
        input.backlog.into_iter().for_each(|backlog| self.for_backlog(plan, backlog));
        if let Some(fullness) = input.fullness {
            let reason = self.named(if fullness.suspected { Limit::Headroom } else { Limit::Saturated });
            plan.add_to(fullness.replicas(), reason.clone());
            plan.hold(reason);
        }
        if let Some((present, capacity)) = metric.current.zip(input.roomy_capacity) {
            plan.add_to(replicas_for(present, capacity).unwrap_or(0), self.named(Limit::Headroom));
        }
        if let Some((present, capacity)) = metric.current.zip(input.proven_capacity) {
            let most = input.at_most.unwrap_or(present).max(present);
            plan.keep_to(replicas_for(most, capacity).unwrap_or(0), self.named(Limit::Headroom));
        }
        if let Some(most) = input.at_most.filter(|&most| Some(most) > metric.current) {
            let kept = if most.is_finite() { self.roomy_replicas(most) } else { u32::MAX };
            plan.keep_to(kept, self.named(Limit::DemandUncertain));
        }
        let holds = [
            input.has_hot_pod.then(|| self.named(Limit::UnevenLoad)),
            metric.current.is_none().then(|| self.named(Limit::UnknownDemand)),
            forecast.outage.then(|| self.named(Limit::OutageHold)),
            forecast.falling.then(|| self.named(Limit::Falling)),
            input.loading.then(|| self.named(Limit::Loading)),
        ];
        holds.into_iter().flatten().for_each(|reason| plan.hold(reason));
    }

    fn has_messages(&self) -> bool {
        self.input.backlog.is_some_and(|it| it.busy > 0 || it.waiting > Some(0.0))
    }

    fn for_backlog(&self, plan: &mut Plan, backlog: Backlog) {
        plan.add_to(self.has_messages().into(), self.named(Limit::Backlog));
        plan.keep_to(backlog.busy, self.named(Limit::Backlog));
        if backlog.waiting.is_none() {
            plan.hold(self.named(Limit::UnknownDemand));
        } else if backlog.is_late(self.input.capacity) {
            let replicas = self.replicas(self.to_serve(self.metric.current.unwrap_or(0.0)));
            self.add_to(plan, replicas, self.named(Limit::Backlog));
            plan.hold(self.named(Limit::Backlog));
        }
    }

    fn is_idle(&self) -> bool {
        self.metric.current == Some(0.0) && !self.has_messages()
    }

    /// `None` unless the metric is idle, may sleep, and its forecast leaves the matter open.
    fn wants_replica_while_idle(&self, idle_for: Option<i64>) -> Option<bool> {
        let Self { policy, input, .. } = *self;
        let idle_for = idle_for.filter(|_| policy.min_replicas == 0)?;
        let Some(arrivals) = input.arrivals else {
            // With so few batches, a model only echoes the last. A worker is kept until it has cost as much as a start.
            input.backlog.filter(|_| input.forecast.is_none_or(|forecast| forecast.event.is_none()))?;
            return Some(self.serving > 0 && idle_for < policy.start_cost);
        };
        let harm = input.backlog.map_or(1.0, |backlog| backlog.lateness_of_waking(policy));
        let expected = input.forecast.map_or(0.0, |forecast| forecast.point / input.capacity);
        (expected < WAKING_LOAD).then(|| sleep::wants_replica(arrivals, policy.start_cost, harm, self.serving > 0))
    }
}
