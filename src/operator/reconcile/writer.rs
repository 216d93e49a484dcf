//! Writing a target's status. It runs beside the decisions, so a slow write delays none, and writes only the newest.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use kube::api::Patch;
use serde_json::json;
use tokio::sync::{Notify, watch};
use tokio::time::Instant;

use crate::api::WorkloadForecastStatus;
use crate::api::status::{Condition, MetricStatus};
use crate::operator::cluster::{ApiError, kinds, patching};
use crate::operator::context::Context;
use crate::operator::subject::Subject;
use crate::operator::telemetry::{Snapshot, TargetState};
use crate::operator::{TargetPlan, lock};

/// The longest that a write stands back for other targets' first decisions.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(90);
const RETRY: Duration = Duration::from_secs(2);
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(30);
const LISTS_LEFT_OUT_WHEN_EMPTY: [&str; 4] = ["guards", "coming", "pastEvents", "questionable"];
/// Reasons that come and go with noise while nothing that a person would act on changes.
const ROUTINE: &[&str] = &[
    "NotLimited",
    "Headroom",
    "ForecastNoise",
    "NotWorthAStart",
    "RisingAhead",
    "NeededAgain",
    "NotYetServed",
    "DemandUncertain",
    "Idle",
    "ArrivalLikely",
    "ExpectedPeak",
    "Tolerance",
    "ScaleUpStabilized",
    "ScaleDownStabilized",
    "MinReplicas",
    "MayWait",
    "Backlog",
    "Paused",
];

/// One target's way out to the cluster and to the HTTP server.
pub struct StatusWriter {
    context: Arc<Context>,
    state: Arc<TargetState>,
    fresh: Notify,
    /// A scale write is waiting for the next status, which therefore takes no turn.
    urgent: Notify,
    /// What the cluster holds, or `None` after a write with an unknown result.
    stored: watch::Sender<Option<Arc<WorkloadForecastStatus>>>,
}

impl StatusWriter {
    pub fn new(context: Arc<Context>, state: Arc<TargetState>, stored: WorkloadForecastStatus) -> Self {
        let stored = Arc::new(stored);
        lock(&state.snapshot).status = stored.clone();
        Self { context, state, fresh: Notify::new(), urgent: Notify::new(), stored: watch::Sender::new(Some(stored)) }
    }

    pub fn subject(&self) -> &Subject {
        &self.state.subject
    }

    pub fn state(&self) -> &TargetState {
        &self.state
    }

    pub fn latest(&self) -> Arc<WorkloadForecastStatus> {
        lock(&self.state.snapshot).status.clone()
    }

    pub fn publish(&self, status: WorkloadForecastStatus, plan: Option<Arc<TargetPlan>>, compared: Vec<u32>) {
        *lock(&self.state.snapshot) = Snapshot { status: status.into(), plan, compared };
        self.fresh.notify_one();
    }

    /// Stores that the coming zero of `target` is ours, and returns once the cluster holds that.
    pub async fn mark_zero(&self, target: String) {
        {
            let mut snapshot = lock(&self.state.snapshot);
            let status = Arc::make_mut(&mut snapshot.status);
            (status.scaled_to_zero, status.target) = (true, Some(target));
        }
        self.fresh.notify_one();
        self.urgent.notify_one();
        let _ = self.stored.subscribe().wait_for(|stored| stored.as_ref().is_some_and(|it| it.scaled_to_zero)).await;
    }

    /// Writes each status that is worth it, for ever.
    pub async fn run(&self) {
        let mut written_at = Instant::now();
        loop {
            self.fresh.notified().await;
            let process = &self.context.process;
            let refresh = written_at.elapsed() >= process.options.status_interval && process.status_pace.has_spare();
            if !self.is_worth_writing(refresh) {
                continue;
            }
            tokio::select! {
                () = self.wait_for_turn() => {}
                () = self.urgent.notified() => {}
            }
            // What changed may have changed back during the wait.
            if !self.is_worth_writing(refresh) {
                continue;
            }
            self.stored.send_replace(None);
            match Box::pin(self.write()).await {
                Ok(status) => {
                    self.stored.send_replace(Some(status));
                    written_at = Instant::now();
                    self.state.status_writes.fetch_add(1, Ordering::Relaxed);
                    process.telemetry.status_writes.inc();
                }
                Err(error) => {
                    let Subject { namespace, name, .. } = self.subject();
                    if !error.is_transient() && error.code() != Some(404) {
                        tracing::warn!(namespace, name, %error, "cannot write status");
                    }
                    process.telemetry.count_error("StatusNotWritten");
                    tokio::time::sleep(if error.is_transient() { RETRY } else { RETRY_AFTER_REFUSAL }).await;
                    self.fresh.notify_one();
                }
            }
        }
    }

    /// In a `refresh`, measurements alone count too.
    fn is_worth_writing(&self, refresh: bool) -> bool {
        let (status, stored) = (self.latest(), self.stored.borrow().clone());
        stored.is_none_or(|stored| if refresh { stored != status } else { differs_materially(&stored, &status) })
    }

    async fn wait_for_turn(&self) {
        let process = &self.context.process;
        // After a restart, every target has a new status. Those that have no decision yet come first.
        let _ = tokio::time::timeout(LONGEST_DEFERRAL, process.starts.drained()).await;
        process.status_pace.admit(&self.subject().namespace).await;
    }

    async fn write(&self) -> Result<Arc<WorkloadForecastStatus>, ApiError> {
        let (cluster, subject) = (&self.context.cluster, self.subject());
        let call = async {
            // Taken only now, since the wait for a turn may have been long. The uid guards against a namesake.
            let status = self.latest();
            let mut patch = json!({"metadata": {"uid": subject.uid}, "status": status});
            // A merge removes only what is null.
            for list in LISTS_LEFT_OUT_WHEN_EMPTY {
                patch["status"][list] = patch["status"][list].take();
            }
            let patch = Patch::Merge(patch);
            let api = cluster.api(&kinds::forecasts(), &subject.namespace);
            api.patch_status(&subject.name, &patching(), &patch).await.map(|_| status)
        };
        cluster.write(call).await
    }
}

/// Whether a count, the journal, a model, its search, an event or a condition differs. Measurements alone do not count.
fn differs_materially(old: &WorkloadForecastStatus, new: &WorkloadForecastStatus) -> bool {
    fn gist(condition: &Condition) -> Option<(&str, &str, &str)> {
        // A conflict's message names the other writer.
        let message = if condition.kind == "Conflict" { &condition.message } else { "" };
        (!ROUTINE.contains(&&*condition.reason)).then_some((&condition.kind, &condition.reason, message))
    }
    let counts = |it: &WorkloadForecastStatus| {
        (it.observed_generation, it.current_replicas, it.desired_replicas, it.scaled_to_zero, it.lead_time)
    };
    let quarters_done = |share: f64| (4.0 * share) as u8;
    let search = |it: &MetricStatus| it.search.as_ref().map(|it| (it.trials, it.progress.map(quarters_done)));
    let [old_models, new_models] =
        [old, new].map(|it| it.metrics.iter().map(|it| (&it.name, &it.model, &it.trained_at, search(it))));
    let [old_events, new_events] =
        [old, new].map(|it| it.coming.iter().map(|it| (&it.name, &it.to, it.demand_factor, it.replicas.is_some())));
    let [old_questions, new_questions] = [old, new].map(|it| it.questionable.iter().map(|it| &it.reason));
    counts(old) != counts(new)
        || old.journal != new.journal
        || (&old.lease, old.pod_requests.is_some()) != (&new.lease, new.pod_requests.is_some())
        || old_events.ne(new_events)
        || old.past_events != new.past_events
        || old_questions.ne(new_questions)
        || old_models.ne(new_models)
        || old.conditions.iter().filter_map(gist).ne(new.conditions.iter().filter_map(gist))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(desired: u32, demand: f64, limit: &str) -> WorkloadForecastStatus {
        let condition = json!({
            "type": "ScalingLimited", "status": "True", "reason": limit, "message": demand.to_string(), "lastTransitionTime": ""
        });
        let metric = json!({"name": "m", "model": "last", "current": demand});
        serde_json::from_value(json!({"desiredReplicas": desired, "metrics": [metric], "conditions": [condition]}))
            .unwrap()
    }

    #[test]
    fn noise_is_not_worth_a_write_but_a_new_count_or_a_real_limit_is() {
        let old = status(3, 250.0, "NotLimited");
        assert!(!differs_materially(&old, &status(3, 199.0, "ForecastNoise")));
        assert!(differs_materially(&old, &status(4, 250.0, "NotLimited")));
        assert!(differs_materially(&old, &status(3, 250.0, "MaxReplicas")));
    }
}
