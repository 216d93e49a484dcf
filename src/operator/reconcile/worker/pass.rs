//! One pass over a target: observe, decide, scale, report.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::Worker;
use crate::api::{Mode, model_name};
use crate::operator::cluster::FIELD_MANAGER;
use crate::operator::fault::{Fault, Recovery};
use crate::operator::metric::{Metric, store};
use crate::operator::reconcile::act::{Done, NotDone};
use crate::operator::reconcile::journal::Pass;
use crate::operator::reconcile::observe::{Gathered, Observer};
use crate::operator::reconcile::report::{self, Readiness, Served};
use crate::operator::reconcile::role::Role;
use crate::operator::reconcile::workload::{Scale, Workload};
use crate::operator::reconcile::{conditions, guards, questions};
use crate::operator::{TargetPlan, lock, now};

/// How long a new leader waits for its first lists, and a later pass for a watch that has lost touch.
const FIRST_LISTS_WAIT: Duration = Duration::from_secs(60);
const WATCH_WAIT: Duration = Duration::from_secs(3);
/// How long it waits for the DemandEvents, without which it can decide.
const EVENTS_WAIT: Duration = Duration::from_secs(10);
const FIRST_POLL: Duration = Duration::from_millis(50);
const LONGEST_POLL: Duration = Duration::from_secs(1);

impl Worker<'_> {
    /// Status leaves from here alone, on success and on failure. Returns whether to try again soon.
    pub(super) async fn pass(&mut self, due: Instant) -> bool {
        self.report.begin(self.spec.object().generation);
        let Some(mut readiness) = self.steps(due).await.transpose() else { return true };
        let retry = readiness.as_ref().is_err_and(|fault| fault.recovery == Recovery::Retry);
        if let (Ok(_), Some(flaw)) = (&readiness, self.spec.flaw()) {
            readiness = Err(Fault::stalled("InvalidSpec", format!("{flaw}; scaling goes on without that setting")));
        }
        if let Some((workload, observer)) = self.workload.as_ref().zip(self.observer.as_ref()) {
            self.report.describe(&workload.target, &observer.controller().memory());
            self.report.sized(observer.controller().pod_requests());
        }
        if let Some(paused) = self.context.process.pause.current() {
            self.report.add(conditions::paused(paused));
        }
        self.report.noted(self.journal.latest());
        if let Ok(plan) = self.spec.plan() {
            let found = questions::about(&plan, self.spec.unusable_events(), self.foresight.of(&plan), now());
            self.report.question(found, self.context, self.subject);
        }
        self.report.finish(readiness, self.context, self.subject);
        self.writer.publish(self.report.status(), self.spec.plan().ok(), self.score.replicas());
        retry
    }

    /// `None` if the spec changed on the way, so that nothing was decided.
    async fn steps(&mut self, due: Instant) -> Result<Option<Served>, Fault> {
        let plan = self.spec.plan()?;
        self.observer(&plan).configure(&plan);
        let earlier = self.workload(&plan).last_scale.clone();
        let key = self.workload(&plan).key.clone();
        self.actuator.floor.resume(self.context, self.subject, &key);
        if plan.spec.suspend || plan.spec.mode != Mode::HpaFloor {
            self.actuator.floor.release(self.context, self.subject).await?;
        }
        let scale = match earlier.filter(|_| !plan.spec.suspend) {
            Some(scale) => scale,
            None => self.read_scale(&plan).await?,
        };
        if plan.spec.suspend {
            self.observer(&plan).controller().interrupt();
            self.actuator.stand_down();
            let writer = self.new_writer(&plan, &scale).await;
            self.note(&plan, now(), "Suspended", &scale, writer);
            return Ok(Some(conditions::suspended(plan.spec.mode, self.actuator.floor.is_held())));
        }
        self.remove_unused_models(&plan);
        let gathered = self.observer(&plan).gather(&scale.selector).await;

        // Read after the queries, which may have been slow.
        let role = self.wait_for_role(&plan).await?;
        let scale = self.read_scale(&plan).await?;
        let writer = self.new_writer(&plan, &scale).await;
        if self.spec.is_outdated() {
            return Ok(None);
        }
        self.decide_and_report(&plan, role, (&scale, writer), gathered, due).await.map(Some)
    }

    async fn decide_and_report(
        &mut self,
        plan: &Arc<TargetPlan>,
        role: Role,
        (scale, writer): (&Scale, Option<String>),
        gathered: Gathered,
        due: Instant,
    ) -> Readiness {
        let (Some(workload), Some(observer)) = (&mut self.workload, &mut self.observer) else {
            return Err(Fault::passing("InternalError", "a decision came before its observation: please report it"));
        };
        let guard_readings = gathered.guards.clone();
        let paused = self.context.process.pause.current();
        let restraint = paused.as_ref().map(|it| it.restraint);
        let (outcome, faults) = observer.decide(gathered, scale, role.authority(), restraint);
        let applied = self.actuator.apply(&role, workload, scale, &outcome).await;
        match &applied {
            Ok(_) => observer.controller().applied(&outcome),
            Err(NotDone { may_be_zero: true, .. }) => observer.controller().may_have_reached_zero(),
            Err(_) => observer.controller().attempted(&outcome),
        }
        let remaining = |until: i64| Duration::from_secs((until - outcome.time).max(1).unsigned_abs());
        self.pause_ends = outcome.pause.map(|pause| Instant::now() + remaining(pause.until));
        if applied.is_err() {
            workload.distrust_last_scale();
        }
        let process = &self.context.process;
        process.telemetry.decisions.inc();
        match self.first_seen.take() {
            Some(seen) => process.telemetry.first_decisions.observe(seen.elapsed().as_secs_f64()),
            None => process.telemetry.lateness.observe(due.elapsed().as_secs_f64()),
        }

        let written = matches!(applied, Ok(Done::Written));
        let replicas = if written && role == Role::Scale { outcome.decision.replicas } else { scale.replicas };
        self.report.found(replicas);
        if written {
            self.report.scaled(outcome.time);
        }
        self.foresight.update(plan, &mut observer.controller(), &outcome);
        self.report.foresee(self.foresight.coming());
        self.report.decided(
            &outcome,
            &plan.rules,
            &observer.metrics().iter().map(Metric::progress).collect::<Vec<_>>(),
        );
        guards::condition(&outcome, &guard_readings).into_iter().for_each(|finding| self.report.add(finding));
        // With no pod, there is no cpu or memory to miss.
        let is_asleep = plan.rules.policy.sleeps_between_schedules() && scale.replicas == 0;
        let unavailable = conditions::metric_fault(&outcome, &faults).filter(|_| !is_asleep);
        self.report.add(conditions::availability(&outcome, unavailable.as_ref()));
        self.report.add(conditions::conflict(&role, self.actuator.overwriter(&outcome), outcome.pause));
        if !outcome.is_switched_off() {
            let percent = plan.spec.comparison.hpa_utilization;
            self.report.compared(self.score.record(observer.controller().policy(), percent, &outcome, replicas));
        }
        if process.options.live_view {
            let (mut recent, step) = (lock(&self.writer.state().recent), plan.rules.settings.step);
            recent.record(
                outcome.time,
                step,
                outcome.decision.replicas,
                self.score.comparison(),
                self.report.metrics(),
            );
            if role != Role::Scale {
                recent.record_actual(outcome.time, step, replicas);
            }
            observer.metrics().iter().for_each(|it| it.with_history(|history| recent.show_demand(it.name(), history)));
        }

        self.note(plan, outcome.time, role.name(restraint), scale, writer);

        let served =
            applied.map_err(|it| it.fault).and_then(|_| role.served(&plan.spec.scale_target_ref, paused.as_ref()))?;
        if outcome.is_switched_off() {
            return Ok(Served::new("SwitchedOff", "someone scaled the target to zero: scale it up to resume"));
        }
        unavailable.map_or(Ok(served), conditions::readiness_despite)
    }

    /// Who set the count, if it has changed since the journal's last word. Asked before any write of ours hides that.
    async fn new_writer(&mut self, plan: &TargetPlan, scale: &Scale) -> Option<String> {
        if !self.journal.is_news(&plan.spec.scale_target_ref.to_string(), scale.replicas) {
            return None;
        }
        let cluster = &self.context.cluster;
        Some(self.workload(plan).replicas_writer(cluster).await.unwrap_or_else(|| FIELD_MANAGER.to_owned()))
    }

    fn note(&mut self, plan: &TargetPlan, time: i64, role: &'static str, found: &Scale, writer: Option<String>) {
        let (interval, workload) = (plan.rules.policy.interval, plan.spec.scale_target_ref.to_string());
        let (found, writes, decision) = (found.replicas, self.actuator.take_writes(), &|| self.report.grounds());
        self.journal.note(Pass { time, interval, role, workload, found, writer, writes, decision });
    }

    /// It begins with what the stored status remembers.
    fn observer(&mut self, plan: &Arc<TargetPlan>) -> &mut Observer {
        self.observer.get_or_insert_with(|| {
            let mut memory = report::recall(&self.writer.latest(), &plan.spec.scale_target_ref);
            memory.lead_time.take_if(|_| plan.spec.lead_time.is_some());
            Observer::new(self.context, self.subject, plan.clone(), memory)
        })
    }

    fn workload(&mut self, plan: &TargetPlan) -> &mut Workload {
        let target = &plan.spec.scale_target_ref;
        if self.workload.take_if(|workload| workload.target != *target).is_some() {
            self.actuator.stand_down();
        }
        self.workload.get_or_insert_with(|| Workload::new(self.context, &self.subject.namespace, target))
    }

    async fn read_scale(&mut self, plan: &Arc<TargetPlan>) -> Result<Scale, Fault> {
        let context = self.context;
        let scale = self.workload(plan).current(context).await?;
        self.observer(plan).controller().found(scale.replicas);
        self.report.found(scale.replicas);
        Ok(scale)
    }

    /// Deletes the stored models of metrics that the last status had and the plan has not.
    fn remove_unused_models(&self, plan: &TargetPlan) {
        for gone in self.report.metrics().iter().filter(|old| plan.spec.metrics.iter().all(|new| new.name != old.name))
        {
            let (context, namespace) = (self.context.clone(), self.subject.namespace.clone());
            let model = model_name(&self.subject.name, &gone.name);
            tokio::spawn(async move { store::remove(&context.cluster, &namespace, &model).await });
        }
    }

    fn role(&mut self, plan: &TargetPlan) -> Result<Role, Fault> {
        let owners = &self.context.owners;
        let claims = owners.of(&self.workload(plan).key).map_err(|kind| {
            let message =
                format!("cannot watch {}s, so it is not known who else scales the target", kind.resource().kind);
            Fault::api_unavailable(message + ": see the operator's log")
        })?;
        Ok(Role::choose(plan.spec.mode, self.spec.object().created, &self.subject.name, claims))
    }

    async fn wait_for_role(&mut self, plan: &TargetPlan) -> Result<Role, Fault> {
        self.wait_for_watches(plan, Instant::now() + WATCH_WAIT).await;
        self.role(plan)
    }

    /// A large cluster takes a while to list. If every target reported that as a failure, their events and statuses
    /// would slow the lists further.
    pub(super) async fn wait_for_first_lists(&mut self) {
        if let Ok(plan) = self.spec.plan() {
            self.wait_for_watches(&plan, self.context.began + FIRST_LISTS_WAIT).await;
            let _ = timeout_at(self.context.began + EVENTS_WAIT, self.context.demand_events.first_answer()).await;
        }
    }

    async fn wait_for_watches(&mut self, plan: &TargetPlan, deadline: Instant) {
        let (pods, mut pause) = (&self.context.pods, FIRST_POLL);
        while Instant::now() < deadline
            && (pods.is_first_list_awaited(&self.subject.namespace) || self.role(plan).is_err())
        {
            tokio::time::sleep_until(deadline.min(Instant::now() + pause)).await;
            pause = LONGEST_POLL.min(pause * 2);
        }
    }

    /// Whether the replicas or the other owners differ from how the last pass left them. Our own writes wake us too.
    pub(super) async fn is_disturbed(&mut self) -> bool {
        let Ok(plan) = self.spec.plan() else { return false };
        let (cluster, workload) = (&self.context.cluster, self.workload(&plan));
        let before = workload.last_scale.as_ref().map(|scale| scale.replicas);
        let moved = workload.read(cluster).await.ok().map(|scale| scale.replicas) != before;
        moved || !plan.spec.suspend && self.role(&plan).is_ok_and(|role| self.actuator.role() != Some(&role))
    }
}
