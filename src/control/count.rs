//! The count that a decision goes on from, and the changes made to it.

use std::mem::{Discriminant, discriminant};

use super::rival::{Pause, Rival};
use super::{Authority, Observation};
use crate::scaling::{Policy, Scaler, Target};

/// Seconds beyond two intervals after which a pause between decisions is a hole in the scale-down window.
const LONGEST_PAUSE: i64 = 15;
const CHANGES_KEPT: usize = 10;

/// A change that was carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScaleChange {
    pub time: i64,
    pub from: u32,
    pub to: u32,
}

/// One target's count over time.
#[derive(Default)]
pub struct Count {
    run: Run,
    /// The workload is at zero by our choice. Any other zero is a person's, and stays.
    pub scaled_to_zero: bool,
    /// The latest, oldest first. Rate policies count them after a pause or a restart.
    pub changes: Vec<ScaleChange>,
}

/// The memory of one unbroken run of decisions with one authority.
#[derive(Default)]
struct Run {
    scaler: Scaler,
    authority: Option<Discriminant<Authority>>,
    last_decision: i64,
    /// The count that we left the workload with or, without the authority to set it, last decided on.
    replicas: Option<u32>,
    /// A count whose write failed, and may have arrived all the same.
    attempted: Option<u32>,
    rival: Rival,
    /// What we would write over, as of the last observation: the workload's count, or the HPA's minimum.
    found: u32,
    /// That observation was the first to show another writer's change.
    overwritten: bool,
}

impl Run {
    fn notice_other_writer(&mut self, observation: &Observation, switched_off: bool) {
        let (found, own) = match observation.authority {
            Authority::Scale => (observation.replicas, self.replicas),
            Authority::Floor { min_replicas, applied, .. } => (min_replicas, applied),
            Authority::Advise => (observation.replicas, None),
        };
        let own = own.filter(|&own| own != found && self.attempted != Some(found) && !switched_off);
        // The other writer may take back what it had added.
        if observation.authority == Authority::Scale && own.is_some_and(|own| self.rival.is_author_of(own)) {
            self.replicas = Some(found);
        }
        self.found = found;
        self.overwritten = own.is_some_and(|own| self.rival.overwrote(observation.time, found, own));
    }
}

impl Count {
    pub fn resume(scaled_to_zero: bool, changes: Vec<ScaleChange>) -> Self {
        Self { run: Run::default(), scaled_to_zero, changes }
    }

    pub fn end_run(&mut self) {
        self.run = Run::default();
    }

    /// Forgets what the metric `name` showed.
    pub fn forget(&mut self, name: &str) {
        self.run.scaler.forget(name);
    }

    /// Takes the count that the workload asks for.
    pub fn found(&mut self, replicas: u32) {
        self.scaled_to_zero &= replicas == 0;
    }

    /// The scaler for this decision, and the target as it should see it.
    pub fn begin(&mut self, policy: &Policy, observation: &Observation) -> (&mut Scaler, Target<'static>) {
        let (now, found, authority) = (observation.time, observation.replicas, observation.authority);
        self.found(found);
        if self.run.authority != Some(discriminant(&authority)) {
            self.run = Run { authority: Some(discriminant(&authority)), ..Run::default() };
        }
        let run = &mut self.run;
        // A new scaler holds the count that it finds for a whole window, which is right whenever decisions were missed.
        if !(0..=2 * policy.interval + LONGEST_PAUSE).contains(&(now - run.last_decision)) {
            run.scaler = Scaler::default();
            self.changes.iter().for_each(|change| run.scaler.record_scale(change.time, change.from, change.to));
        }
        run.last_decision = now;
        let zeroed_by_another = authority == Authority::Scale && found == 0 && !self.scaled_to_zero;
        run.notice_other_writer(observation, zeroed_by_another);
        let (replicas, switched_off) = match authority {
            Authority::Scale if zeroed_by_another => (0, true),
            // Going on from our own count undoes a reset at once, with no rate limit and even while demand is unknown.
            Authority::Scale => (found.max(run.replicas.unwrap_or(0)), false),
            // The HPA leaves a zero alone, unless its own minimum allowed it.
            Authority::Floor { min_replicas, applied, .. } => {
                (run.replicas.or(applied).unwrap_or(policy.min_replicas), found == 0 && min_replicas > 0)
            }
            Authority::Advise => (run.replicas.unwrap_or(found), false),
        };
        // What is really there: a count that a person has lowered meanwhile is not raised again for the pause's sake.
        let paused_at = match authority {
            Authority::Scale if observation.removals_paused => found,
            Authority::Floor { min_replicas, applied: Some(own), .. } if observation.removals_paused => {
                own.min(min_replicas)
            }
            _ => 0,
        };
        (&mut run.scaler, Target { switched_off, paused_at, ..Target::running(replicas) })
    }

    /// Whether the last observation was the first to show that someone else has changed what we set.
    pub fn is_overwritten(&self) -> bool {
        self.run.overwritten
    }

    /// Why `wanted` must not be written now.
    pub fn pause(&self, now: i64, authority: Authority, wanted: u32) -> Option<Pause> {
        // An HPA's minimum that someone else has raised is never lowered anyway.
        self.run.rival.pause(now, self.run.found, wanted).filter(|it| authority == Authority::Scale || !it.keeps_larger)
    }

    /// Takes a count whose write failed, so that it is not taken for someone else's if it did arrive.
    pub fn attempted(&mut self, replicas: u32) {
        self.run.attempted = Some(replicas);
    }

    /// Takes a decision that was carried out.
    pub fn applied(&mut self, authority: Authority, change: ScaleChange, switched_off: bool) {
        self.run.attempted = None;
        if change.from != change.to {
            self.run.scaler.record_scale(change.time, change.from, change.to);
            if authority != Authority::Advise {
                self.changes.push(change);
                self.changes.drain(..self.changes.len().saturating_sub(CHANGES_KEPT));
            }
        }
        if change.to > self.run.found || authority == Authority::Scale && change.to < self.run.found {
            self.run.rival.answered(change.time);
        }
        if authority == Authority::Scale {
            self.scaled_to_zero = change.to == 0 && !switched_off;
        }
        self.run.replicas = Some(change.to).filter(|_| !switched_off || authority != Authority::Scale);
    }
}
