//! How near the pods are to their ceiling, and what that means for the present reading.

use super::Metric;
use crate::control::judge::{Finding, Load, Prior};
use crate::control::pods::Pods;
use crate::control::{Authority, Doubt};
use crate::scaling::Fullness;

/// The pods' part in one metric's decision.
#[derive(Clone, Copy, Debug)]
pub struct Strain {
    pub fullness: Option<Fullness>,
    /// The busiest pod's load over the mean, if that pod has long been full while others have room.
    pub hot_pod: Option<f64>,
    /// The mean load at which neither noise nor an uneven spread makes a pod look full, if they have a ceiling.
    pub roomy_capacity: Option<f64>,
    /// The most that a removal may leave on each pod, while the capacity is in doubt.
    pub proven_capacity: Option<f64>,
    /// The share by which noise and a passing spread lower what a replica is planned for.
    pub noise_room: f64,
}

impl Metric {
    /// Opens the top of `finding` if pods are full, and raises it to what its newest part makes certain. `now` is the
    /// time that the source has reached, which its samples go by too. `throttled` is whether the pods' CPU shows them
    /// to be full.
    pub(super) fn watch_pods(
        &mut self,
        now: i64,
        finding: &mut Finding,
        authority: Authority,
        throttled: bool,
        pods: &Pods,
    ) -> Strain {
        let (census, prior) = (pods.census().unwrap_or_default(), self.prior());
        let (capacity, doubt) = (self.stated_capacity.unwrap_or(f64::NAN), finding.demand.doubt());
        let bound = self
            .learner
            .forecaster(|forecaster| forecaster.with_events(now, forecaster.forecast()))
            .flatten()
            .map_or(0.0, |it| it.upper);
        let load = finding.per_pod.zip(finding.ready.filter(|ready| ready.fewest > 0)).map(|(per_pod, ready)| Load {
            time: now,
            per_pod,
            ready,
            bound,
            scraped: matches!(doubt, None | Some(Doubt::SourceFailed)),
            warned: doubt.is_some(),
            can_experiment: authority == Authority::Scale,
        });
        let load = load.filter(|_| census.ready > 0);
        if census.ready == 0 {
            self.ceiling.stand_down();
        }
        if let Some(load) = load {
            self.shortages.watch(now);
            self.ceiling.observe(load, prior, capacity, &self.noise);
        }
        let hot_pod = load.zip(finding.spread).and_then(|(load, spread)| self.watch_spread(load, spread, finding));

        let fullness = self.ceiling.fullness();
        let shortage = match fullness.is_some_and(|it| !it.suspected) || throttled {
            true => Some(Doubt::Saturated),
            false => (census.collapsed && prior != Prior::Offered).then_some(Doubt::PodsUnready),
        };
        if shortage.is_some() {
            self.shortages.note(now - self.live_interval.unwrap_or(self.base.step)..now);
        }
        let mut noise = 0.0;
        if let Some((newest, seconds)) = finding.newest.filter(|_| finding.demand.least().is_some()) {
            // A rate holds the calm before a surge for a whole window.
            if shortage.is_some() || finding.demand.least() < Some(newest / (1.0 + self.noise.significant())) {
                finding.demand = finding.demand.at_least(newest);
            }
            noise = self.noise.room(seconds, self.sampling().window.max(self.base.step));
            // Any high reading raises a suspicion. Learning only from the others would make the noise look small.
            let is_free = fullness.is_none_or(|it| it.suspected && !it.has_rested);
            if doubt.is_none() && is_free && load.is_none_or(|it| it.is_steady() || prior == Prior::Offered) {
                self.noise.learn(now, newest);
            }
        }
        finding.demand = finding.demand.in_doubt(shortage);
        let full_from = self.ceiling.full_from(prior, capacity).filter(|_| census.ready > 0);
        let roomy_capacity = full_from.map(|load| load / self.spread.room() / (1.0 + noise));
        let noise_room =
            roomy_capacity.map_or(0.0, |roomy| (capacity / roomy - 1.0).max(0.0).min(noise + self.spread.slack()));
        let (hot_pod, proven_capacity) = (hot_pod.filter(|_| shortage.is_none()), self.ceiling.proven(now));
        Strain { fullness, hot_pod, roomy_capacity, proven_capacity, noise_room }
    }

    /// Returns the lasting spread, if the busiest pod is full by it.
    fn watch_spread(&mut self, load: Load, spread: f64, finding: &mut Finding) -> Option<f64> {
        let (prior, capacity) = (self.prior(), self.stated_capacity.unwrap_or(f64::NAN));
        if load.is_steady() {
            self.spread.observe(spread, load, |per_pod| self.ceiling.is_full(per_pod, prior, capacity));
        }
        let busiest = self.spread.busiest(load.per_pod);
        busiest.filter(|_| load.is_steady()).into_iter().for_each(|busiest| self.ceiling.has_served(busiest));
        if !self.is_full(spread * load.per_pod) {
            return None;
        }
        // What that pod does not serve is missing from the total.
        finding.demand = finding.demand.up_to(f64::INFINITY);
        busiest.filter(|&busiest| self.is_full(busiest)).map(|busiest| busiest / load.per_pod)
    }
}
