//! One target's state, and when it decides.

mod pass;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::Object;
use super::act::Actuator;
use super::floor::remove_finalizer;
use super::foresight::Foresight;
use super::journal::Journal;
use super::observe::Observer;
use super::report::Report;
use super::score::Score;
use super::spec::Spec;
use super::workload::Workload;
use super::writer::StatusWriter;
use crate::operator::context::Context;
use crate::operator::queue::Turn;
use crate::operator::subject::Subject;

/// The interval of a target whose spec cannot be read.
const IDLE_INTERVAL: i64 = 300;
/// The wait before a pass that the API server cut short is tried again, if the interval is longer.
const RETRY: Duration = Duration::from_secs(3);
/// The least time between two reactions to other writers, so that a fight with one cannot spin.
const CALM: Duration = Duration::from_secs(1);
/// How long a first pass may keep other targets from starting, so that a query that hangs delays them little.
const LONGEST_TURN: Duration = Duration::from_millis(250);

/// The parts that serve one target.
pub struct Worker<'a> {
    context: &'a Arc<Context>,
    subject: &'a Subject,
    writer: &'a StatusWriter,
    journal: &'a Journal,
    spec: Spec,
    /// These two exist once a spec could be read.
    workload: Option<Workload>,
    observer: Option<Observer>,
    actuator: Actuator<'a>,
    score: Score,
    foresight: Foresight,
    report: Report,
    /// When the target was first seen, until its first decision.
    first_seen: Option<Instant>,
    /// When the last decision, which stood back for another writer, may be carried out.
    pause_ends: Option<Instant>,
}

impl<'a> Worker<'a> {
    pub fn new(
        context: &'a Arc<Context>,
        writer: &'a StatusWriter,
        journal: &'a Journal,
        objects: watch::Receiver<Arc<Object>>,
    ) -> Self {
        let (subject, status) = (writer.subject(), writer.latest());
        let spec = Spec::new(objects, &context.process, subject);
        Self {
            context,
            subject,
            writer,
            journal,
            workload: None,
            observer: None,
            actuator: Actuator::new(context, writer),
            score: Score::resume(status.timed_comparison().as_ref()),
            foresight: Foresight::default(),
            report: Report::resume(&status),
            pause_ends: None,
            first_seen: Some(Instant::now()),
            spec,
        }
    }

    /// Decides at every interval, and at once when there is cause, until the object is being deleted.
    pub async fn run(mut self) {
        self.wait_for_first_lists().await;
        let mut turn = Some(self.context.process.starts.turn(&self.subject.namespace).await);
        let mut due = Instant::now();
        loop {
            self.spec.take_newest(self.context, self.subject);
            if self.spec.object().deleting {
                break;
            }
            self.observer.iter_mut().for_each(Observer::propagate_panic);
            // After a pass, it would conflict with the write of that pass's status, every time.
            if self.spec.object().has_finalizer {
                Box::pin(remove_finalizer(self.context, self.subject)).await;
            }
            // Boxed so that a thousand idle targets do not each hold the space for a pass.
            let retry = briefly_holding(turn.take(), Box::pin(self.pass(due))).await;
            // A target that waited for a person, or for its workload, says nothing about the operator's speed.
            self.first_seen.take_if(|_| !retry);
            let next = Instant::now() + until_next_slot(&self.subject.uid, self.interval(), now_in_millis());
            let next = self.pause_ends.take().map_or(next, |end| next.min(end));
            due = self.wait(if retry { next.min(Instant::now() + RETRY) } else { next }).await;
        }
        drop(turn);
        self.observer = None;
        // The leader's sweep gives a raised HPA its minimum back.
        while self.spec.object().has_finalizer && !Box::pin(remove_finalizer(self.context, self.subject)).await {
            sleep(RETRY).await;
        }
    }

    fn interval(&self) -> i64 {
        self.spec.plan().map_or(IDLE_INTERVAL, |plan| plan.rules.policy.interval)
    }

    /// Waits for `next` or for an earlier cause, and returns when the decision fell due.
    async fn wait(&mut self, next: Instant) -> Instant {
        let mut calm_until = self.actuator.last_restore().map_or_else(Instant::now, |time| time + CALM);
        loop {
            let changed = self.workload.as_ref().map(|workload| workload.changed.clone());
            let disturbance = async {
                sleep_until(calm_until).await;
                match &changed {
                    Some(changed) => changed.notified().await,
                    None => std::future::pending().await,
                }
            };
            let news = async {
                match &self.observer {
                    Some(observer) => observer.news().await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                () = sleep_until(next) => return next,
                Ok(()) = self.spec.changed() => return Instant::now(),
                () = news => return Instant::now(),
                () = disturbance => {}
            }
            if Box::pin(self.is_disturbed()).await {
                return next.min(Instant::now());
            }
            calm_until = Instant::now() + CALM;
        }
    }
}

/// Runs `work`, and gives `turn` back when that ends or after [`LONGEST_TURN`].
async fn briefly_holding<T>(turn: Option<Turn>, mut work: impl Future<Output = T> + Unpin) -> T {
    if let Some(_turn) = turn
        && let Ok(result) = timeout(LONGEST_TURN, &mut work).await
    {
        return result;
    }
    work.await
}

fn now_in_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// Each target has its own fixed moment within the interval, so that a fleet's queries are spread evenly.
fn until_next_slot(uid: &str, interval: i64, now_millis: i64) -> Duration {
    let period = interval * 1000;
    let wait = (i64::from(crc32fast::hash(uid.as_bytes())) - now_millis).rem_euclid(period);
    // A slot that is all but here is the one just served, seen by a clock that differs a little.
    Duration::from_millis(if wait < period / 10 { wait + period } else { wait }.unsigned_abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_are_spread_over_the_interval_and_each_keeps_its_moment() {
        let mut per_second = [0; 30];
        for target in 0..3000 {
            let uid = format!("uid-{target}");
            let slot = until_next_slot(&uid, 30, 0).as_millis() as i64;
            assert_eq!(until_next_slot(&uid, 30, slot + 700), Duration::from_millis(29_300));
            per_second[(slot / 1000 % 30) as usize] += 1;
        }
        assert!(per_second.iter().all(|count| (60..140).contains(count)), "{per_second:?}");
    }
}
