//! What the coming days will ask of a target, worked out every few minutes.

use std::sync::Arc;

use crate::api::status::ComingStatus;
use crate::control::{Coming, Controller, Outcome, Prospects};
use crate::operator::TargetPlan;
use crate::series::duration::MINUTE;
use crate::series::format_time;

/// The seconds for which prospects stand. That also keeps a need that hovers at the maximum from flapping.
const LIFETIME: i64 = 5 * MINUTE;

/// The prospects of one plan.
pub struct Outlook {
    pub prospects: Prospects,
    /// What the metrics needed at the time.
    pub needed: u32,
    plan: Arc<TargetPlan>,
    time: i64,
    /// The metrics that had their history and a capacity.
    known: usize,
}

#[derive(Default)]
pub struct Foresight(Option<Outlook>);

impl Foresight {
    /// Takes a decision, and looks ahead again if what was seen may no longer hold.
    pub fn update(&mut self, plan: &Arc<TargetPlan>, controller: &mut Controller, outcome: &Outcome) {
        let (time, needed, most) = (outcome.time, outcome.decision.needed.unwrap_or(0), plan.spec.max_replicas);
        let metrics = controller.metrics().iter().zip(&outcome.metrics);
        let known = metrics.filter(|(metric, assessed)| !metric.learner.loading && assessed.capacity.is_some()).count();
        let stands = self.of(plan).is_some_and(|earlier| {
            (0..LIFETIME).contains(&(time - earlier.time))
                && earlier.known == known
                && earlier.prospects.coming.iter().all(|it| it.period.end > time)
                && (needed <= most || earlier.needed > most)
        });
        if !stands {
            self.0 =
                Some(Outlook { prospects: controller.prospects(outcome), needed, plan: plan.clone(), time, known });
        }
    }

    /// `None` until there has been a decision by `plan`.
    pub fn of(&self, plan: &Arc<TargetPlan>) -> Option<&Outlook> {
        self.0.as_ref().filter(|outlook| Arc::ptr_eq(&outlook.plan, plan))
    }

    pub fn coming(&self) -> Vec<ComingStatus> {
        let Some(Outlook { prospects, plan, .. }) = &self.0 else { return Vec::new() };
        let describe = |it: &Coming| ComingStatus {
            name: it.name.clone(),
            from: format_time(it.period.start),
            to: format_time(it.period.end),
            demand_factor: it.demand_factor,
            needed: it.replicas.map(|count| count.min(i32::MAX.unsigned_abs())),
            replicas: it.replicas.map(|count| count.max(plan.spec.min_replicas).min(plan.spec.max_replicas)),
        };
        prospects.coming.iter().map(describe).collect()
    }
}
