//! The latest state of every target. An entry lasts as long as the target's task, so a deleted one leaves no series.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, Weak};

use super::RecentSeries;
use crate::api::WorkloadForecastStatus;
use crate::operator::subject::Subject;
use crate::operator::{TargetPlan, lock, now};
use crate::report::Liveness;
use crate::report::fleet::{Row, Sighting};

/// A target after one pass. Its status is that of this very pass, written to the cluster or not.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub status: Arc<WorkloadForecastStatus>,
    pub plan: Option<Arc<TargetPlan>>,
    /// The counts of foresail, of the simulated HPA and of the workload, or none.
    pub compared: Vec<u32>,
}

/// One target's entry.
pub struct TargetState {
    pub subject: Subject,
    pub snapshot: Mutex<Snapshot>,
    pub status_writes: AtomicU64,
    /// Empty unless the live view is on.
    pub recent: Mutex<RecentSeries>,
}

impl TargetState {
    /// The target after the pass of `snapshot`, as the fleet's table has it.
    pub fn row(&self, snapshot: &Snapshot) -> Row {
        let (Subject { namespace, name, .. }, status) = (&self.subject, &snapshot.status);
        let (mode, replicas) = (snapshot.plan.as_ref().map(|plan| plan.spec.mode), status.current_replicas);
        Row::new(&Sighting { namespace, name, mode, status, liveness: Liveness::Held, replicas }, now())
    }
}

/// The targets, by namespace and name.
#[derive(Default)]
pub struct TargetIndex(Mutex<BTreeMap<(String, String), Weak<TargetState>>>);

impl TargetIndex {
    /// An entry that is shown for as long as it is kept.
    pub fn add(&self, subject: Subject) -> Arc<TargetState> {
        let key = (subject.namespace.clone(), subject.name.clone());
        let (snapshot, status_writes, recent) = Default::default();
        let state = Arc::new(TargetState { subject, snapshot, status_writes, recent });
        let mut states = lock(&self.0);
        if states.len().is_multiple_of(64) {
            states.retain(|_, state| state.strong_count() > 0);
        }
        states.insert(key, Arc::downgrade(&state));
        state
    }

    pub fn all(&self) -> Vec<Arc<TargetState>> {
        lock(&self.0).values().filter_map(Weak::upgrade).collect()
    }

    pub fn get(&self, namespace: String, name: String) -> Option<Arc<TargetState>> {
        lock(&self.0).get(&(namespace, name))?.upgrade()
    }
}
