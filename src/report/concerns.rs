//! What in a status a person should know of. A kind of condition that is not named here counts as a problem while it
//! is True, so that none can go unseen.

use serde::Serialize;

use crate::api::WorkloadForecastStatus;
use crate::api::status::{Condition, WAITING_FOR_DATA};

/// The kinds of condition that are True when all is well.
const WELL_IF_TRUE: [&str; 5] = ["Ready", "MetricsAvailable", "ForecastReady", "CapacityLearned", "GuardsHold"];
/// Reasons that pass with no help.
const PASSING: [&str; 6] = ["LoadingHistory", "InsufficientHistory", "Training", "Learning", "PodsFull", "GuardBroken"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Weight {
    /// It passes by itself, or a person chose it.
    Note,
    Problem,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Concern {
    /// The kind of condition that it comes from, if any.
    pub condition: Option<String>,
    pub reason: String,
    pub message: String,
}

impl Concern {
    pub(super) fn new(reason: &str, message: String) -> Self {
        Self { condition: None, reason: reason.to_owned(), message }
    }

    /// One word for it. The reasons of a pause say only how far it goes.
    pub(super) fn label(&self) -> &str {
        self.condition.as_deref().filter(|kind| *kind == "Paused").unwrap_or(&self.reason)
    }
}

/// `None` if all is well.
pub(super) fn weigh(condition: &Condition) -> Option<Weight> {
    let (kind, reason) = (condition.kind.as_str(), condition.reason.as_str());
    let is_amiss = condition.is_true() != WELL_IF_TRUE.contains(&kind);
    match kind {
        // These two repeat Ready.
        "Stalled" | "Reconciling" => None,
        "ScalingLimited" => (reason == "MaxReplicas").then_some(Weight::Problem),
        "Ready" if reason == WAITING_FOR_DATA => Some(Weight::Problem),
        "MetricsAvailable" if !is_amiss => (reason != "Available").then_some(Weight::Note),
        _ if kind == "Paused" || PASSING.contains(&reason) => is_amiss.then_some(Weight::Note),
        _ => is_amiss.then_some(Weight::Problem),
    }
}

/// Those of one weight. Of two conditions that say the same, the one with the more telling reason is kept.
pub(super) fn concerns(status: &WorkloadForecastStatus, weight: Weight) -> impl Iterator<Item = Concern> {
    let failure = status.condition("Ready").filter(|ready| !ready.is_true());
    let is_repeat = move |it: &Condition| match it.kind.as_str() {
        "Ready" => it.reason == WAITING_FOR_DATA && status.condition("MetricsAvailable").is_some(),
        _ => failure.is_some_and(|ready| ready.message.ends_with(&it.message)),
    };
    let own = status.conditions.iter().filter(move |it| weigh(it) == Some(weight) && !is_repeat(it));
    let own =
        own.map(|it| Concern { condition: Some(it.kind.clone()), ..Concern::new(&it.reason, it.message.clone()) });
    // The condition has only the first question.
    let further = status.questionable.iter().skip(1).filter(move |_| weight == Weight::Problem);
    own.chain(
        further.map(|it| Concern {
            condition: Some("Questionable".into()),
            ..Concern::new(&it.reason, it.message.clone())
        }),
    )
}
