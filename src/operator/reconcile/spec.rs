//! The WorkloadForecast as the user last left it, and the plan that follows from it and from its DemandEvents.

use std::sync::Arc;

use tokio::sync::watch;

use super::Object;
use crate::api::{SpecError, WorkloadForecastSpec};
use crate::operator::TargetPlan;
use crate::operator::cluster::demand_events::Selected;
use crate::operator::context::{Context, Process};
use crate::operator::subject::Subject;

pub struct Spec {
    objects: watch::Receiver<Arc<Object>>,
    object: Arc<Object>,
    events: Vec<Selected>,
    plan: Result<Planned, SpecError>,
}

struct Planned {
    plan: Arc<TargetPlan>,
    /// A mistake in the spec that the plan works around.
    flaw: Option<SpecError>,
    /// For each DemandEvent that the plan leaves out, why.
    unusable: Vec<String>,
}

fn plan(object: &Object, events: &[Selected], process: &Process, subject: &Subject) -> Result<Planned, SpecError> {
    let (spec, flaw) = WorkloadForecastSpec::salvage(&object.spec)?;
    let source = process.sources.client(&spec.source, &subject.namespace).ok();
    let mut plan = TargetPlan::new(spec, &subject.namespace, source.as_ref(), process.options.seed)?;
    plan.rules.settings.request.clone_from(&object.retrain);
    let mut unusable = Vec::new();
    for event in events {
        match event.schedule(&plan.rules.settings.calendar.time_zone) {
            Ok(schedule) => plan.rules.policy.schedules.push(schedule),
            Err(cause) => unusable.push(cause),
        }
    }
    Ok(Planned { plan: plan.into(), flaw, unusable })
}

impl Spec {
    /// It takes its DemandEvents only with [`Self::take_newest`].
    pub fn new(mut objects: watch::Receiver<Arc<Object>>, process: &Process, subject: &Subject) -> Self {
        let object = objects.borrow_and_update().clone();
        Self { plan: plan(&object, &[], process, subject), objects, object, events: Vec::new() }
    }

    pub fn object(&self) -> &Object {
        &self.object
    }

    pub fn plan(&self) -> Result<Arc<TargetPlan>, SpecError> {
        self.plan.as_ref().map(|planned| planned.plan.clone()).map_err(SpecError::clone)
    }

    /// A mistake in the spec that the plan works around.
    pub fn flaw(&self) -> Option<&SpecError> {
        self.plan.as_ref().ok()?.flaw.as_ref()
    }

    /// For each DemandEvent that the plan leaves out, why.
    pub fn unusable_events(&self) -> &[String] {
        self.plan.as_ref().map_or(&[], |planned| &planned.unusable)
    }

    pub fn take_newest(&mut self, context: &Context, subject: &Subject) {
        let object = self.objects.borrow_and_update().clone();
        let events = context.demand_events.selecting(&subject.namespace, &object.labels);
        if (&object.spec, &object.retrain, &events) != (&self.object.spec, &self.object.retrain, &self.events) {
            self.plan = plan(&object, &events, &context.process, subject);
        }
        (self.object, self.events) = (object, events);
    }

    /// Whether the user has written a newer spec than this one.
    pub fn is_outdated(&self) -> bool {
        self.objects.borrow().generation != self.object.generation
    }

    pub async fn changed(&mut self) -> Result<(), watch::error::RecvError> {
        self.objects.changed().await
    }
}
