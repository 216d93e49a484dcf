//! A metric's part in one decision.

use super::capacity::planned_demand;
use super::{Assessment, Metric};
use crate::control::judge::{Finding, Prior, from_usage};
use crate::control::pods::Pods;
use crate::control::{Demand, Doubt, Measure, Observation, Reading, Readings, Resource, Sampling};

impl Metric {
    pub(in crate::control) fn assess(
        &mut self,
        observation: &Observation,
        readings: &Readings,
        others: &dyn Fn(i64) -> Vec<f64>,
        pods: &Pods,
    ) -> Assessment {
        let (now, at) = (observation.time, observation.time - self.definition.delay);
        self.learner.set_time(now);
        self.measure_pods(pods);
        self.origin = readings.present.and_then(|reading| reading.origin).or(self.origin);

        let scraped = self.read_prometheus(at, readings.present.as_ref(), pods);
        let (mut finding, prior) =
            (self.read_usage(observation, scraped.demand, pods).unwrap_or(scraped), self.prior());
        let cpu = self.learn_cost(observation, readings, scraped.demand.trusted(), pods);
        let throttled = prior != Prior::Offered && cpu.as_ref().is_some_and(Assessment::is_saturated);
        let strain = self.watch_pods(at, &mut finding, observation.authority, throttled, pods);
        self.complete_inputs(others);
        if let Some(samples) = &readings.samples {
            self.catch_up(samples, others, pods);
        }
        if self.samples.is_withholding() {
            finding.demand = finding.demand.up_to(f64::INFINITY);
        }
        let forecast =
            self.learner.forecaster(|forecaster| forecaster.forecast_at(at)).flatten().filter(|_| !self.mixed);
        // An event is prepared for even on the word of cool pods.
        let unannounced = planned_demand(finding.demand, forecast.filter(|it| it.event.is_none()));
        let costed = cpu.and_then(|cpu| self.derive_capacity(cpu, unannounced, observation.replicas, pods));

        let planned = planned_demand(finding.demand, forecast);
        let queue = self.watch_queue(observation, readings.queue, (finding.demand, planned), pods);
        finding.demand = queue.and_then(|it| it.input.surge).map_or(finding.demand, |it| finding.demand.at_least(it));

        let stated = self.stated_capacity.unwrap_or(f64::NAN);
        if self.definition.measure.is_memory() && self.learner.loading && !readings.failed {
            // Each restart would otherwise count the pods that were last added, and add the next.
            finding.demand = finding.demand.lowered_to(stated * f64::from(observation.replicas));
        }
        Assessment {
            name: self.definition.name.clone(),
            demand: finding.demand,
            doubt: scraped.demand.doubt(),
            forecast,
            capacity: self.stated_capacity.map(|stated| self.ceiling.known(prior).map_or(stated, |it| it.min(stated))),
            ceiling: self.ceiling.measured(),
            costed,
            queue,
            has_warm_pod: finding.per_pod.is_some(),
            loading: self.learner.is_provisional() || readings.failed || self.mixed,
            arrivals: self.learner.forecaster(|forecaster| forecaster.arrivals()).flatten(),
            strain,
            overfull: self.definition.measure.is_memory() && finding.per_pod.is_some_and(|load| load > stated),
        }
    }

    fn read_prometheus(&mut self, at: i64, reading: Option<&Reading>, pods: &Pods) -> Finding {
        let Some(reading) = reading else { return Finding::unknown(Doubt::SourceFailed) };
        let around = self.circumstances(&self.definition.measure, pods);
        let finding = self.present.judge(at, reading, around, &self.samples.footprint);
        self.mixed = matches!(finding.demand.doubt(), Some(Doubt::MixedClusters | Doubt::PodsUnaccounted));
        finding
    }

    /// What the metrics API shows, where that is better than `scraped`: it is fresher than any rate.
    fn read_usage(&mut self, observation: &Observation, scraped: Demand, pods: &Pods) -> Option<Finding> {
        let (now, listed) = (observation.time, observation.pods.as_deref()?);
        let warm_up = Sampling::default_warm_up(self.base.lead_time);
        let measure = &self.definition.measure;
        if let Measure::Resource { resource, container, .. } = measure {
            let around = self.circumstances(measure, pods);
            let (since, reading) =
                from_usage(&observation.usage, listed, *resource, container.as_deref(), around.sampling.warm_up)?;
            let doubt = pods.took_over_since(since).then_some(Doubt::Promoted);
            let finding = self.present.weigh(since..now, &reading, doubt, around, &self.samples.footprint);
            // Pods that have just gone have no figure, and those of the rest do not hold their load yet.
            let pods_went = finding.ready.zip(pods.census()).is_some_and(|(during, now)| during.most > now.ready);
            finding.demand.trusted().filter(|_| !pods_went || scraped.trusted().is_none())?;
            // So short a reading is noisy, and adds to a rate only what stands out of its noise.
            let rate = scraped.trusted().filter(|_| finding.newest.is_some());
            return Some(Finding {
                demand: rate.map_or(finding.demand, |rate| finding.demand.lowered_to(rate)),
                ..finding
            });
        }
        let ready = pods.census()?.ready;
        let measured = from_usage(&observation.usage, listed, Resource::Cpu, None, warm_up).map(|(_, it)| it);
        let cores =
            measured.filter(|it| it.warm_pods > 0).map(|it| it.warm / f64::from(it.warm_pods) * f64::from(ready));
        match (scraped.least(), scraped.doubt()) {
            (Some(demand), None) => self.stand_in.learn(now, demand, cores),
            (None, Some(doubt)) => {
                let estimate = self.stand_in.estimate(now, cores?, self.cpu_limit.map(|it| it * f64::from(ready)))?;
                return Some(Finding { demand: scraped.at_least(estimate), ..Finding::unknown(doubt) });
            }
            _ => {}
        }
        None
    }
}
