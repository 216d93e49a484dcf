//! The running comparison with a simulated HPA and with the replicas that really ran, carried across restarts by status.

use crate::api::status::{ComparisonStatus, Totals};
use crate::control::{Assessment, Counts, Outcome, QueueState};
use crate::replay::{Actual, Comparison, Tally};
use crate::scaling::Policy;
use crate::series::format_time;

/// The part of a replica by which full pods are taken to be short.
const SHORT_BY: f64 = 0.01;

/// One target's comparison.
pub struct Score {
    comparison: Comparison,
    actual: Actual,
    /// foresail's totals from before `actual` was kept.
    before_actual: Option<Totals>,
    /// When the totals began, and the HPA's target in percent that they are for.
    basis: Option<(String, u32)>,
}

fn tally(totals: &Totals) -> Tally {
    let whole = |seconds: f64| seconds.round().clamp(0.0, 1e15) as i64;
    Tally {
        seconds: whole(totals.hours.unwrap_or(0.0) * 3600.0),
        known_seconds: whole(totals.hours_known.unwrap_or(0.0) * 3600.0),
        replica_seconds: totals.replica_hours * 3600.0,
        short_seconds: whole(totals.minutes_short * 60.0),
        actions: totals.scaling_actions,
        starts: totals.pods_started.unwrap_or(0),
        ..Tally::default()
    }
}

fn totals(tally: &Tally) -> Totals {
    Totals {
        hours: Some(tally.seconds as f64 / 3600.0),
        hours_known: Some(tally.known_seconds as f64 / 3600.0),
        replica_hours: tally.replica_hours(),
        minutes_short: tally.minutes_short(),
        scaling_actions: tally.actions,
        pods_started: Some(tally.starts),
    }
}

impl Score {
    pub fn resume(stored: Option<&ComparisonStatus>) -> Self {
        let (foresail, hpa) = stored.map(|it| (tally(&it.foresail), tally(&it.hpa))).unwrap_or_default();
        let before_actual = |it: &ComparisonStatus| match it.actual {
            Some(_) => it.before_actual.clone(),
            None => Some(it.foresail.clone()),
        };
        Self {
            comparison: Comparison::new(foresail, hpa, Counts::Offered),
            actual: Actual::new(stored.and_then(|it| it.actual.as_ref()).map(tally).unwrap_or_default()),
            before_actual: stored.and_then(before_actual),
            basis: stored.map(|it| (it.since.clone(), it.hpa_utilization)),
        }
    }

    /// Takes one decision, after which the workload asks for `replicas`, and gives the totals.
    pub fn record(
        &mut self,
        policy: &Policy,
        hpa_utilization: u32,
        outcome: &Outcome,
        replicas: u32,
    ) -> ComparisonStatus {
        if self.basis.as_ref().is_some_and(|(_, percent)| *percent != hpa_utilization) {
            // Status is merged, so a field that was merely left out would stay.
            *self =
                Self { before_actual: self.before_actual.as_ref().map(|_| Totals::default()), ..Self::resume(None) };
        }
        let (now, ready) = (outcome.time, outcome.ready.unwrap_or(replicas));
        let mut loads = outcome.metrics.iter().map(Assessment::leading).map(|metric| {
            let load = metric.shown_demand()? / metric.capacity.or(metric.waking_capacity())?;
            // Whoever has no more pods than the full ones is short, though by how much is not known.
            Some(if metric.is_saturated() { load.max(f64::from(ready) + SHORT_BY) } else { load })
        });
        let load = loads.try_fold(0.0, |most: f64, load| Some(most.max(load?)));
        let queues: Option<Vec<_>> = outcome.metrics.iter().map(|metric| metric.queue).collect();
        self.comparison.max_wait = queues.iter().flatten().map(|queue| queue.max_wait).min();
        self.comparison.record(policy, f64::from(hpa_utilization) / 100.0, now, load, outcome.decision.replicas);
        // The real queue shows how the real workers fared, whatever the load.
        let is_late =
            |queue: &QueueState| queue.backlog > Some(0.0) && queue.expected_wait.is_none_or(|it| it > queue.max_wait);
        let short_by = |queues: &Vec<_>| if queues.iter().any(is_late) { f64::from(ready) + SHORT_BY } else { 0.0 };
        self.actual.record(policy, now, load.map(|load| queues.as_ref().map_or(load, short_by)), replicas, ready);
        ComparisonStatus {
            since: self.basis.get_or_insert_with(|| (format_time(now), hpa_utilization)).0.clone(),
            hpa_utilization,
            foresail: totals(&self.comparison.foresail.tally),
            hpa: totals(&self.comparison.hpa.tally),
            actual: Some(totals(&self.actual.tally)),
            before_actual: self.before_actual.clone(),
        }
    }

    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    /// The counts of foresail, of the HPA and of the workload, once the simulation has begun.
    pub fn replicas(&self) -> Vec<u32> {
        let Comparison { foresail, hpa, .. } = &self.comparison;
        self.actual.replicas().map_or_else(Vec::new, |actual| vec![foresail.replicas(), hpa.replicas(), actual])
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn totals_of_the_first_release_go_on_and_are_kept_apart_from_the_time_beside_real_pods() {
        let totals = |hours| json!({"replicaHours": hours, "minutesShort": 0, "scalingActions": 7});
        let stored =
            json!({"since": "2026-01-01T00:00:00Z", "hpaUtilization": 70, "foresail": totals(50), "hpa": totals(60)});
        let mut score = Score::resume(Some(&serde_json::from_value(stored).unwrap()));
        let policy = Policy::up_to(9, 60, 1800);
        let decision = crate::scaling::Decision { replicas: 2, needed: None, limit: None, metrics: Vec::new() };
        let authority = crate::control::Authority::Advise;
        let outcome = |time| Outcome {
            time,
            authority,
            from: 2,
            decision: decision.clone(),
            metrics: Vec::new(),
            guards: Vec::new(),
            ready: None,
            overwritten: false,
            pause: None,
        };
        let [.., status] = [0, 1800, 3600].map(|time| score.record(&policy, 70, &outcome(time), 5));
        let hours = [&status.foresail, &status.foresail_beside_actual(), status.actual.as_ref().unwrap()];
        assert_eq!(hours.map(|totals| totals.replica_hours), [52.0, 2.0, 5.0]);
    }
}
