//! The WorkloadForecast as the user last left it, and the plan that follows from it.

use std::sync::Arc;

use tokio::sync::watch;

use super::Object;
use crate::api::{SpecError, WorkloadForecastSpec};
use crate::operator::TargetPlan;
use crate::operator::context::Process;
use crate::operator::subject::Subject;

pub struct Spec {
    objects: watch::Receiver<Arc<Object>>,
    object: Arc<Object>,
    /// With any mistake that the plan works around.
    plan: Result<(Arc<TargetPlan>, Option<SpecError>), SpecError>,
}

fn plan(
    object: &Object,
    process: &Process,
    subject: &Subject,
) -> Result<(Arc<TargetPlan>, Option<SpecError>), SpecError> {
    let (spec, flaw) = WorkloadForecastSpec::salvage(&object.spec)?;
    let source = process.sources.client(&spec.source, &subject.namespace).ok();
    let mut plan = TargetPlan::new(spec, &subject.namespace, source.as_ref(), process.options.seed)?;
    plan.rules.settings.request.clone_from(&object.retrain);
    Ok((plan.into(), flaw))
}

impl Spec {
    pub fn new(mut objects: watch::Receiver<Arc<Object>>, process: &Process, subject: &Subject) -> Self {
        let object = objects.borrow_and_update().clone();
        Self { plan: plan(&object, process, subject), objects, object }
    }

    pub fn object(&self) -> &Object {
        &self.object
    }

    pub fn plan(&self) -> Result<Arc<TargetPlan>, SpecError> {
        self.plan.clone().map(|(plan, _)| plan)
    }

    /// A mistake in the spec that the plan works around.
    pub fn flaw(&self) -> Option<&SpecError> {
        self.plan.as_ref().ok()?.1.as_ref()
    }

    pub fn take_newest(&mut self, process: &Process, subject: &Subject) {
        let object = self.objects.borrow_and_update().clone();
        if (&object.spec, &object.retrain) != (&self.object.spec, &self.object.retrain) {
            self.plan = plan(&object, process, subject);
        }
        self.object = object;
    }

    /// Whether the user has written a newer spec than this one.
    pub fn is_outdated(&self) -> bool {
        self.objects.borrow().generation != self.object.generation
    }

    pub async fn changed(&mut self) -> Result<(), watch::error::RecvError> {
        self.objects.changed().await
    }
}
