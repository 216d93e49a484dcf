//! Gathering an observation, and giving it to the controller.

use std::sync::{Arc, Mutex, MutexGuard};

use futures::future::join_all;
use tokio::sync::Notify;

use super::guards::{self, GuardReading};
use super::inputs;
use super::standby::{StandbyNames, blue_green};
use super::workload::Scale;
use crate::api::pause::Restraint;
use crate::control::{Arrangement, Authority, Controller, Memory, Observation, Outcome, PodState, PodUsage, Readings};
use crate::operator::context::Context;
use crate::operator::fault::Fault;
use crate::operator::metric::{Answer, Metric};
use crate::operator::subject::Subject;
use crate::operator::{TargetPlan, lock, now};

/// One target's controller, with what feeds it.
pub struct Observer {
    context: Arc<Context>,
    subject: Subject,
    /// Also held by each metric's background task. It is locked only for moments, and never across a wait.
    controller: Arc<Mutex<Controller>>,
    plan: Arc<TargetPlan>,
    metrics: Vec<Metric>,
    news: Arc<Notify>,
    workload_uid: Option<String>,
    standby: StandbyNames,
}

/// What the slow sources gave.
pub struct Gathered {
    answers: Vec<Answer>,
    inputs: Vec<Readings>,
    usage: Vec<PodUsage>,
    pub guards: Vec<GuardReading>,
}

impl Observer {
    pub fn new(context: &Arc<Context>, subject: &Subject, plan: Arc<TargetPlan>, memory: Memory) -> Self {
        let controller = Arc::new(Mutex::new(Controller::new(plan.rules.clone(), memory)));
        let (context, subject, (metrics, news, workload_uid)) = (context.clone(), subject.clone(), Default::default());
        Self { context, subject, controller, plan, metrics, news, workload_uid, standby: StandbyNames::default() }
    }

    pub fn controller(&self) -> MutexGuard<'_, Controller> {
        lock(&self.controller)
    }

    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    /// Ends when a history or a model has arrived, which calls for a decision.
    pub async fn news(&self) {
        self.news.notified().await;
    }

    pub fn propagate_panic(&mut self) {
        self.metrics.iter_mut().for_each(Metric::propagate_panic);
    }

    /// Gives the controller the rules of `plan`.
    pub fn configure(&mut self, plan: &Arc<TargetPlan>) {
        let earlier = std::mem::replace(&mut self.plan, plan.clone());
        if earlier.spec.scale_target_ref != plan.spec.scale_target_ref {
            self.controller().change_workload();
        }
        if !Arc::ptr_eq(&earlier, plan) {
            self.controller().configure(plan.rules.clone());
        }
    }

    /// Starts, adapts and ends the metrics' tasks to match the plan.
    fn follow_plan(&mut self) {
        let mut earlier = std::mem::take(&mut self.metrics);
        for definition in &self.plan.rules.metrics {
            let kept = earlier.iter().position(|it| it.adapt(&self.plan, definition)).map(|at| earlier.swap_remove(at));
            self.metrics.push(kept.unwrap_or_else(|| {
                Metric::start(&self.context, &self.subject, &self.controller, &self.plan, definition, &self.news)
            }));
        }
    }

    /// Asks Prometheus and the metrics API side by side. `selector` holds the labels of the workload's pods.
    pub async fn gather(&mut self, selector: &str) -> Gathered {
        self.follow_plan();
        let (context, namespace, now) = (&self.context, &self.subject.namespace, now());
        let source = context.process.sources.client(&self.plan.spec.source, namespace);
        let usage = async |wanted: bool| {
            let pods = || context.pods.of(namespace, selector, "").map(|(pods, _)| pods).unwrap_or_default();
            let worth_asking = wanted && pods().iter().any(|pod| pod.state == PodState::Ready);
            if worth_asking {
                context.metrics_api.usage(&context.cluster, namespace, selector).await
            } else {
                Vec::new()
            }
        };
        let wanted = lock(&self.controller).wants_usage(now, false);
        let left_out = self.standby.at(now, &context.pods, namespace, selector);
        let reads = join_all(self.metrics.iter_mut().map(|metric| metric.read(&source, now, &left_out)));
        let due = inputs::span_due(&lock(&self.controller), self.plan.rules.settings.step, now);
        let inputs = inputs::read(&self.plan, source.as_ref().ok(), due);
        let guards = guards::read(&self.plan.spec, &source, now);
        let (answers, inputs, guards, mut measured) = tokio::join!(reads, inputs, guards, usage(wanted));
        if !wanted && answers.iter().any(|answer| answer.readings.failed) {
            let wanted = lock(&self.controller).wants_usage(now, true);
            measured = usage(wanted).await;
        }
        Gathered { answers, inputs, usage: measured, guards }
    }

    /// The controller's decision, and what went wrong with each metric's source.
    pub fn decide(
        &mut self,
        gathered: Gathered,
        scale: &Scale,
        authority: Authority,
        restraint: Option<Restraint>,
    ) -> (Outcome, Vec<Option<Fault>>) {
        let name = &self.plan.spec.scale_target_ref.name;
        let (pods, namesakes) = self.context.pods.of(&self.subject.namespace, &scale.selector, name).unzip();
        let (mut metrics, faults): (Vec<_>, Vec<_>) =
            gathered.answers.into_iter().map(|it| (it.readings, it.fault)).unzip();
        metrics.extend(gathered.inputs);
        let observation = Observation {
            time: now(),
            replicas: scale.replicas,
            authority: if restraint == Some(Restraint::AllWrites) { Authority::Advise } else { authority },
            removals_paused: restraint.is_some(),
            pods,
            arrangement: Arrangement {
                starts_in_turn: scale.starts_in_turn,
                blue_green: blue_green(&self.context.pods, &self.subject.namespace, &scale.selector),
            },
            namesakes: namesakes.unwrap_or(0),
            usage: gathered.usage,
            metrics,
            guards: gathered.guards.into_iter().map(Result::ok).collect(),
        };
        if std::mem::replace(&mut self.workload_uid, scale.uid.clone()) != scale.uid {
            self.controller().interrupt();
        }
        let outcome = self.controller().decide(&observation);
        self.metrics.iter().for_each(Metric::decided);
        (outcome, faults)
    }
}
