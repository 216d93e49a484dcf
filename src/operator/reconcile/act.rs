//! Carrying a decision out, in each role.

use std::time::Duration;

use tokio::time::Instant;

use super::conditions::overwritten_by;
use super::floor::Floor;
use super::journal::Write;
use super::role::Role;
use super::workload::{Scale, Workload, last_writer};
use super::writer::StatusWriter;
use crate::control::{Authority, Outcome};
use crate::operator::cluster::kinds;
use crate::operator::cluster::owners::Claim;
use crate::operator::context::Context;
use crate::operator::fault::Fault;

/// Seconds for which a writer that changed our count stays named in `Conflict`.
const OVERWRITE_MEMORY: i64 = 600;
const MARKER_WAIT: Duration = Duration::from_secs(10);

/// A decision that was carried out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Done {
    NothingToWrite,
    Written,
}

/// A decision that was not.
pub struct NotDone {
    pub fault: Fault,
    /// It was a zero, and may have arrived all the same.
    pub may_be_zero: bool,
}

impl<T: Into<Fault>> From<T> for NotDone {
    fn from(fault: T) -> Self {
        Self { fault: fault.into(), may_be_zero: false }
    }
}

/// One target's writes.
pub struct Actuator<'a> {
    context: &'a Context,
    writer: &'a StatusWriter,
    pub floor: Floor,
    /// The role of the last decision, with the HPA as that left it.
    role: Option<Role>,
    /// When someone last changed our count, and their field manager.
    overwritten: Option<(i64, String)>,
    last_restore: Option<Instant>,
    /// Our writes, and others' over an HPA's minimum of ours, until the journal takes them.
    writes: Vec<Write>,
}

impl<'a> Actuator<'a> {
    pub fn new(context: &'a Context, writer: &'a StatusWriter) -> Self {
        Self {
            context,
            writer,
            floor: Floor::default(),
            role: None,
            overwritten: None,
            last_restore: None,
            writes: Vec::new(),
        }
    }

    pub fn role(&self) -> Option<&Role> {
        self.role.as_ref()
    }

    /// The other writer of the count, while it is still of concern.
    pub fn overwriter(&self, outcome: &Outcome) -> Option<&str> {
        let matters = |time: i64| outcome.pause.is_some() || outcome.time - time < OVERWRITE_MEMORY;
        self.overwritten.as_ref().filter(|(time, _)| matters(*time)).map(|(_, manager)| manager.as_str())
    }

    /// When a count that someone else had changed was last set again.
    pub fn last_restore(&self) -> Option<Instant> {
        self.last_restore
    }

    pub fn take_writes(&mut self) -> Vec<Write> {
        std::mem::take(&mut self.floor.given_back).into_iter().chain(std::mem::take(&mut self.writes)).collect()
    }

    /// Forgets the role and other writers, as when no decisions are being made.
    pub fn stand_down(&mut self) {
        (self.role, self.overwritten) = (None, None);
    }

    pub async fn apply(
        &mut self,
        role: &Role,
        workload: &mut Workload,
        scale: &Scale,
        outcome: &Outcome,
    ) -> Result<Done, NotDone> {
        if self.role.as_ref().map(std::mem::discriminant) != Some(std::mem::discriminant(role)) {
            self.stand_down();
        }
        self.role = Some(role.clone());
        match role {
            // The operator is paused.
            Role::Scale | Role::Floor(_) if outcome.authority == Authority::Advise => Ok(Done::NothingToWrite),
            Role::Scale => self.set_replicas(workload, scale, outcome).await,
            Role::Floor(hpa) => self.set_floor(hpa, outcome).await,
            Role::Observe(_) | Role::Yield(_) | Role::NoHpa => {
                self.floor.release(self.context, self.writer.subject()).await?;
                Ok(Done::NothingToWrite)
            }
        }
    }

    async fn set_replicas(
        &mut self,
        workload: &mut Workload,
        scale: &Scale,
        outcome: &Outcome,
    ) -> Result<Done, NotDone> {
        let (cluster, subject) = (&self.context.cluster, self.writer.subject());
        if outcome.overwritten {
            self.note_overwrite(workload.replicas_writer(cluster).await, outcome);
        }
        let (from, to) = (scale.replicas, outcome.decision.replicas);
        if to == from || outcome.pause.is_some() {
            return Ok(Done::NothingToWrite);
        }
        // Stored first: after a crash, a zero without the marker would be taken for a person's and never end.
        if to == 0
            && tokio::time::timeout(MARKER_WAIT, self.writer.mark_zero(workload.target.to_string())).await.is_err()
        {
            return Err(Fault::api_unavailable("status cannot be written, which a scale to zero needs").into());
        }
        if let Err(fault) = workload.write(cluster, scale, to).await {
            // A write that failed may still have arrived, unless it lost to someone else's zero.
            let forestalled = workload.last_scale.as_ref().is_some_and(|scale| scale.replicas == 0);
            return Err(NotDone { fault, may_be_zero: to == 0 && !forestalled });
        }
        let reason = outcome.decision.reason();
        tracing::info!(namespace = subject.namespace, name = subject.name, from, to, reason, "scaled");
        self.context.events.record(subject, "Normal", "Scaled", &format!("From {from} to {to}. {reason}"));
        Ok(self.count_write(Write::own(workload.target.to_string(), from, to)))
    }

    async fn set_floor(&mut self, hpa: &Claim, outcome: &Outcome) -> Result<Done, NotDone> {
        let (context, subject) = (self.context, self.writer.subject());
        if outcome.overwritten {
            let api = context.cluster.api(&kinds::hpas(), &subject.namespace);
            let manager = last_writer(&context.cluster, &api, &hpa.name, "minReplicas").await;
            if let Some((writer, note)) = manager.clone().zip(hpa.note.as_ref()) {
                self.writes.push(Write { writer, ..Write::of_floor(&hpa.name, note.applied, hpa.min_replicas) });
            }
            self.note_overwrite(manager, outcome);
        }
        if outcome.pause.is_some() {
            return Ok(Done::NothingToWrite);
        }
        let (before, raised) = self.floor.raise(context, subject, hpa, outcome.decision.replicas).await?;
        let after = raised.min_replicas;
        self.role = Some(Role::Floor(raised));
        if before == after {
            return Ok(Done::NothingToWrite);
        }
        let note = format!("minReplicas of HPA {} from {before} to {after}. {}", hpa.name, outcome.decision.reason());
        context.events.normal(subject, "FloorChanged", &note);
        Ok(self.count_write(Write::of_floor(&hpa.name, before, after)))
    }

    fn count_write(&mut self, write: Write) -> Done {
        let direction = if write.to > write.from { "up" } else { "down" };
        self.context.process.telemetry.scale_writes.get_or_create(&[("direction", direction)]).inc();
        self.writes.push(write);
        Done::Written
    }

    /// `manager` is `None` if the change was ours after all: a write whose answer was lost.
    fn note_overwrite(&mut self, manager: Option<String>, outcome: &Outcome) {
        let Some(manager) = manager else { return };
        if self.overwriter(outcome) != Some(&manager) {
            self.context.events.warning(self.writer.subject(), "ReplicasOverwritten", &overwritten_by(&manager, None));
        }
        (self.overwritten, self.last_restore) = (Some((outcome.time, manager)), Some(Instant::now()));
    }
}
