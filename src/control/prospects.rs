//! What the coming days will ask of a target. No decision reads it.

use std::ops::Range;

use super::{Assessment, Controller, Outcome};
use crate::forecast::Forecaster;
use crate::scaling::replicas_for;
use crate::series::Event;
use crate::series::duration::{DAY, WEEK};

/// The occurrences that are listed. Each schedule's first comes before any other's second.
const MOST_LISTED: usize = 16;

/// One occurrence of a schedule.
#[derive(Clone, Debug, PartialEq)]
pub struct Coming {
    pub name: String,
    pub period: Range<i64>,
    pub demand_factor: Option<f64>,
    /// The most that it calls for, whatever the maximum. `None` while the usual demand or the capacity is unknown.
    pub replicas: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Prospects {
    /// What is under way or begins within a week, the earliest first.
    pub coming: Vec<Coming>,
    /// When ordinary demand will need most replicas within a day, and how many.
    pub busiest: Option<(i64, u32)>,
}

/// The replicas that the plan gives to `demand`.
fn replicas(metric: &Assessment, demand: f64) -> Option<u32> {
    let roomy = metric.input().roomy_capacity.and_then(|capacity| replicas_for(demand, capacity));
    Some(replicas_for(demand, metric.capacity?)?.max(roomy.unwrap_or(0)))
}

impl Controller {
    /// As of the decision `outcome`. It reads days of samples, so it is not meant for every decision.
    pub fn prospects(&mut self, outcome: &Outcome) -> Prospects {
        let (now, schedules) = (outcome.time, self.policy().schedules.clone());
        let week = now..now + WEEK;
        let mut found = Vec::new();
        for (place, schedule) in schedules.iter().enumerate() {
            let periods = schedule.periods(week.clone()).take(MOST_LISTED).enumerate();
            found.extend(periods.map(|(turn, period)| (turn, period, place)));
        }
        found.sort_by_key(|(turn, period, _)| (*turn, period.start));
        found.truncate(MOST_LISTED);
        found.sort_by_key(|(_, period, _)| period.start);
        let coming = found.into_iter().map(|(_, period, place)| {
            let schedule = &schedules[place];
            let for_demand = schedule.demand_factor.map_or(Some(0), |factor| {
                let event = Event { schedule: place, period: period.clone(), factor };
                let peak = |forecaster: &Forecaster| Some((now, forecaster.event_peak(&event, week.clone())?));
                self.most_replicas(outcome, peak).map(|(_, count)| count)
            });
            let replicas = for_demand.map(|count| count.max(schedule.min_replicas));
            Coming { name: schedule.name.clone(), period, demand_factor: schedule.demand_factor, replicas }
        });
        let coming = coming.collect();
        Prospects { coming, busiest: self.most_replicas(outcome, |it| it.busiest_stretch(now..now + DAY)) }
    }

    /// Of the peaks that `peak` finds for each metric, as (time, demand), the time and the replicas of the dearest.
    fn most_replicas(
        &mut self,
        outcome: &Outcome,
        peak: impl Fn(&Forecaster) -> Option<(i64, f64)>,
    ) -> Option<(i64, u32)> {
        let loaded = self.metrics_mut().iter_mut().zip(&outcome.metrics).filter(|(metric, _)| !metric.learner.loading);
        let needs = loaded.filter_map(|(metric, assessed)| {
            let (time, demand) = metric.learner.forecaster(|forecaster| peak(forecaster))??;
            Some((time, replicas(assessed, demand)?))
        });
        needs.max_by_key(|&(_, count)| count)
    }
}
