//! One target in the fleet's table.

use serde::Serialize;

use super::record::Record;
use super::verdict::{self, Verdict};
use crate::api::status::MetricStatus;
use crate::api::{Mode, WorkloadForecastStatus};
use crate::control::Requests;
use crate::report::concerns::{Concern, Weight, concerns};
use crate::report::liveness::Liveness;
use crate::report::money::{ONCE_NODES_GO, Prices, Saving};
use crate::report::terminal::{number, roughly};

/// The reasons of a `Ready` that is True although a person has stopped the scaling.
const STOPPED: [&str; 3] = ["Paused", "Suspended", "SwitchedOff"];

/// What is known of a target.
pub struct Sighting<'a> {
    pub namespace: &'a str,
    pub name: &'a str,
    /// `None` if its spec has not been read, or cannot be.
    pub mode: Option<Mode>,
    pub status: &'a WorkloadForecastStatus,
    pub liveness: Liveness,
    /// What its workload asks for now.
    pub replicas: Option<u32>,
}

pub struct Row {
    pub(super) namespace: String,
    pub(super) name: String,
    pub(super) mode: Option<Mode>,
    pub(super) replicas: Option<u32>,
    pub(super) desired: Option<u32>,
    pub(super) record: Option<Record>,
    pub(super) pod: Option<Requests>,
    pub(super) verdict: Verdict,
    /// Why it has that verdict, in a few words. Empty if that needs none.
    pub(super) reason: String,
    pub(super) problems: Vec<Concern>,
    pub(super) notes: Vec<Concern>,
    pub(super) queues: Vec<Backlog>,
}

/// A queue metric at the last decision.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Backlog {
    metric: String,
    backlog: f64,
    expected_wait_seconds: Option<i64>,
}

impl Backlog {
    fn of(metric: &MetricStatus) -> Option<Self> {
        let expected_wait_seconds = metric.expected_wait.map(|span| span.0);
        Some(Self { metric: metric.name.clone(), backlog: metric.backlog?, expected_wait_seconds })
    }

    fn in_words(&self) -> String {
        let wait = self.expected_wait_seconds.map_or(String::new(), |wait| format!(", wait {}", roughly(wait)));
        format!("{}: backlog {}{wait}", self.metric, number(self.backlog))
    }
}

impl Row {
    pub fn new(sighting: &Sighting, now: i64) -> Self {
        let Sighting { mode, status, replicas, .. } = *sighting;
        let is_scaling = mode == Some(Mode::Scale);
        let (record, silence) = (mode.and(Record::of(status, is_scaling)), sighting.liveness.silence(status, now));
        let desired = status.desired_replicas.filter(|_| silence.is_none());
        let queues = status.metrics.iter().filter(|_| silence.is_none()).filter_map(Backlog::of).collect();
        // Conditions that nobody keeps up say nothing of the present.
        let (problems, notes): (Vec<_>, _) = match silence {
            Some(silence) => (vec![silence], Vec::new()),
            None => (concerns(status, Weight::Problem).collect(), concerns(status, Weight::Note).collect()),
        };
        let stopped = status.condition("Ready").filter(|ready| STOPPED.contains(&ready.reason.as_str()));
        let (verdict, reason) = match stopped {
            _ if !problems.is_empty() => {
                (Verdict::Attention, problems.iter().map(|it| it.reason.as_str()).collect::<Vec<_>>().join(", "))
            }
            Some(ready) => (Verdict::Paused, ready.reason.clone()),
            None if mode.is_none() => (Verdict::TooEarly, "its first decision is awaited".to_owned()),
            None if is_scaling => (Verdict::Scaling, String::new()),
            None => verdict::advise(record.as_ref()),
        };
        let (namespace, name, pod) = (sighting.namespace.to_owned(), sighting.name.to_owned(), status.pod_requests);
        Self { namespace, name, mode, replicas, desired, record, pod, verdict, reason, problems, notes, queues }
    }

    pub fn verdict(&self) -> &'static str {
        self.verdict.name()
    }

    /// `None` until there is a record, and a pod has shown its requests.
    pub fn saving(&self) -> Option<Saving> {
        Some(Saving::of(self.record?.replicas_saved(), self.pod?))
    }

    /// The verdict and the saving, for a page or a text about this target alone.
    pub fn in_words(&self, prices: Option<Prices>) -> String {
        let why = if self.reason.is_empty() { String::new() } else { format!(" ({})", self.reason) };
        let saving = self.record.zip(self.saving()).map_or(String::new(), |(record, saving)| {
            let (days, rival, saving) = (record.days_shown(), record.rival.in_words(), saving.in_words(prices));
            format!(" Over {days} days beside {rival}, foresail {saving}. {ONCE_NODES_GO}")
        });
        format!("Verdict: {}{why}.{saving}", self.verdict.in_words())
    }

    pub(super) fn title(&self) -> String {
        format!("{}/{}", self.namespace, self.name)
    }

    pub(super) fn mode_name(&self) -> String {
        self.mode.map_or_else(|| "-".to_owned(), |mode| format!("{mode:?}"))
    }

    /// What else is going on.
    pub(super) fn asides(&self) -> impl Iterator<Item = String> {
        let notes = self.notes.iter().map(Concern::label).filter(|label| *label != self.reason);
        notes.map(str::to_owned).chain(self.queues.iter().map(Backlog::in_words))
    }

    pub(super) fn remarks(&self) -> String {
        let all = [self.reason.clone()].into_iter().chain(self.asides());
        all.filter(|text| !text.is_empty()).collect::<Vec<_>>().join("; ")
    }
}
