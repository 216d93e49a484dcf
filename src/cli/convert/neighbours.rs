//! What the autoscalers of one input mean for one another.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use crate::cli::translate;

/// The most rivals that one note names.
const NAMED_RIVALS: usize = 4;

pub struct Neighbours<'a> {
    /// By namespace and name.
    scaled_objects: HashSet<[&'a Value; 2]>,
    /// The autoscalers that are converted, by [`workload`].
    by_workload: HashMap<String, Vec<&'a Value>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(autoscalers: &'a [Value]) -> Self {
        let scaled_objects = autoscalers.iter().filter(|it| it["kind"] == "ScaledObject");
        let scaled_objects = scaled_objects.map(|it| [&it["metadata"]["namespace"], &it["metadata"]["name"]]).collect();
        let mut neighbours = Self { scaled_objects, by_workload: HashMap::new() };
        for autoscaler in autoscalers {
            if neighbours.reason_to_pass_over(autoscaler).is_none() {
                neighbours.by_workload.entry(workload(autoscaler)).or_default().push(autoscaler);
            }
        }
        neighbours
    }

    pub fn reason_to_pass_over(&self, autoscaler: &Value) -> Option<&'static str> {
        let (metadata, owner) = (&autoscaler["metadata"], &autoscaler["metadata"]["ownerReferences"][0]);
        if autoscaler["kind"] == "ScaledJob" {
            return Some("foresail sets a workload's replicas, and starts no Jobs");
        }
        let has_owner =
            owner["kind"] == "ScaledObject" && self.scaled_objects.contains(&[&metadata["namespace"], &owner["name"]]);
        has_owner.then_some("its ScaledObject is converted in its place")
    }

    /// `None` if no other autoscaler has the same target. They are not merged, since their limits may disagree.
    pub fn note_on_rivals(&self, autoscaler: &Value) -> Option<String> {
        let all = self.by_workload.get(&workload(autoscaler)).filter(|all| all.len() > 1)?;
        let rivals = all.iter().filter(|other| !std::ptr::eq(**other, autoscaler)).take(NAMED_RIVALS);
        let mut rivals: Vec<String> = rivals.map(|other| title(other)).collect();
        if all.len() - 1 > NAMED_RIVALS {
            rivals.push(format!("{} more", all.len() - 1 - NAMED_RIVALS));
        }
        Some(format!(
            "{} has the same target as {}. Of several WorkloadForecasts only the oldest writes: \
             move the metrics and schedules of all into one, and apply only that.",
            title(autoscaler),
            rivals.join(", ")
        ))
    }
}

/// What messages call an autoscaler.
pub fn title(autoscaler: &Value) -> String {
    let kind = autoscaler["kind"].as_str().filter(|kind| *kind != "HorizontalPodAutoscaler").unwrap_or("HPA");
    format!("{kind} {}", autoscaler["metadata"]["name"])
}

/// The same for all autoscalers of one workload, however they spell its kind and version.
fn workload(autoscaler: &Value) -> String {
    let target = translate::target(autoscaler);
    let group =
        target["apiVersion"].as_str().and_then(|version| version.split_once('/')).map_or("", |(group, _)| group);
    let namespace = autoscaler["metadata"]["namespace"].as_str().unwrap_or_default();
    format!("{namespace} {group} {} {}", target["kind"], target["name"])
}
