//! A WorkloadForecast that was made from another autoscaler, with what a person must know about it.

use std::collections::HashSet;

use anyhow::ensure;
use serde_json::{Value, json};

use super::target::target;
use crate::{
    api::limits,
    cli::manifest,
    prometheus::{knows_pod_names, not_demand},
};

/// Labels by which another tool would take the new object for its own, and prune it.
const OWNERSHIP_LABELS: [&str; 6] = [
    "app.kubernetes.io/managed-by",
    "app.kubernetes.io/instance",
    "argocd.argoproj.io/",
    "helm.sh/",
    "toolkit.fluxcd.io/",
    "keda.sh/",
];
/// The ends of annotations that only record state.
const STATE_ANNOTATIONS: [&str; 3] = ["last-applied-configuration", "/conditions", "/current-metrics"];

/// What follows the words that name a target for the whole workload.
pub(super) const NO_CAPACITY: &str = "which says nothing of what one replica serves. \
    Put a latency or an error rate in guards, and a backlog in a metric with queue";

#[derive(Clone, Debug, Default)]
pub struct Converted {
    /// Name, namespace and labels.
    pub metadata: Value,
    /// `metrics` is always a list. It is empty if no metric could be carried over.
    pub spec: Value,
    /// What is lost or guessed, a sentence or two each.
    pub notes: Vec<String>,
    /// How many of the autoscaler's metrics or triggers are not carried over. Each has a note.
    pub lost_metrics: usize,
    /// The notes on the metrics and triggers that are not carried over.
    left_out: Vec<String>,
    /// The autoscaler's annotations that have been turned into fields.
    used_annotations: Vec<String>,
}

impl Converted {
    /// The start of every conversion: a name, a target and limits. A limit that is null is left out.
    pub(super) fn new(autoscaler: &Value, mode: &str, [min, max]: [&Value; 2]) -> anyhow::Result<Self> {
        let (metadata, target) = (&autoscaler["metadata"], target(autoscaler));
        ensure!(metadata["name"].is_string(), "it has no metadata.name");
        ensure!(
            target["name"].is_string(),
            "it has no spec.scaleTargetRef.name; if it is a patch, convert the output of `kubectl kustomize`"
        );
        let mut spec = json!({"scaleTargetRef": target, "mode": mode});
        for (key, limit) in [("minReplicas", min), ("maxReplicas", max)].into_iter().filter(|it| !it.1.is_null()) {
            spec[key] = limit.clone();
        }
        spec["metrics"] = json!([]);
        let metadata = json!({"name": metadata["name"], "namespace": metadata["namespace"]});
        Ok(Self { metadata, spec, ..Self::default() })
    }

    /// The steps that end every conversion.
    pub(super) fn finish(mut self, autoscaler: &Value) -> Self {
        if self.spec["minReplicas"] == 0 && !self.can_wake() {
            self.spec["minReplicas"] = 1.into();
            self.note("minReplicas is 1 and not 0, since nothing that is carried over could always start the first pod again.");
        }
        if self.has_metric("resource") {
            self.note_unknown_pod_names();
        }
        // Each capacity is the autoscaler's target, so a simulated HPA like the real one aims at all of it.
        self.spec["comparison"] = json!({"hpaUtilization": 100});
        self.carry_labels(&autoscaler["metadata"]);
        if let Some(owner) = autoscaler["metadata"]["ownerReferences"][0]["kind"].as_str() {
            let remedy = if owner == "ScaledObject" { "convert and remove" } else { "remove" };
            self.note(format!("A {owner} owns it and would make it again: {remedy} that in its place."));
        }
        self
    }

    /// Whether some metric has the field `key`.
    pub fn has_metric(&self, key: &str) -> bool {
        self.metrics().iter().any(|metric| !metric[key].is_null())
    }

    /// Whether some metric exists while no pod runs.
    pub(super) fn has_outside_metric(&self) -> bool {
        self.has_metric("query") || self.has_metric("queue")
    }

    /// Whether the workload would start again from zero. Schedules alone would leave a lost trigger's demand unserved.
    pub(super) fn can_wake(&self) -> bool {
        self.has_outside_metric() || self.spec["schedules"].is_array() && self.lost_metrics == 0
    }

    /// For a metric that finds the target's pods by their names.
    pub(super) fn note_unknown_pod_names(&mut self) {
        let [kind, name] = ["kind", "name"].map(|key| self.spec["scaleTargetRef"][key].as_str().unwrap_or_default());
        if !knows_pod_names(kind) {
            self.note(format!(
                "It is not known how a {kind} names its pods. They are found only if they are named like \
                 {name}-7d4b9c6f5d-x2k9q, {name}-x2k9q or {name}-0: if not, write a query that selects them."
            ));
        }
    }

    fn carry_labels(&mut self, metadata: &Value) {
        let entries = |key: &str| metadata[key].as_object().into_iter().flatten();
        let (owned, labels): (Vec<_>, Vec<_>) =
            entries("labels").partition(|(key, _)| OWNERSHIP_LABELS.iter().any(|mark| key.contains(mark)));
        let annotations = entries("annotations").filter(|(key, _)| {
            !self.used_annotations.contains(key) && !STATE_ANNOTATIONS.iter().any(|end| key.ends_with(end))
        });
        let lost: Vec<&str> = owned.into_iter().chain(annotations).map(|(key, _)| key.as_str()).collect();
        if !lost.is_empty() {
            self.note(format!("These labels and annotations are not carried over: {}.", lost.join(", ")));
        }
        if !labels.is_empty() {
            self.metadata["labels"] = labels.into_iter().map(|(key, value)| (key, value.clone())).collect();
        }
    }

    /// The text of one of the autoscaler's annotations, which then no longer counts as lost.
    pub(super) fn use_annotation(&mut self, autoscaler: &Value, key: &str) -> Option<String> {
        let value = text(&autoscaler["metadata"]["annotations"][key])?;
        self.used_annotations.push(key.to_owned());
        Some(value)
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub fn metrics(&self) -> &[Value] {
        self.spec["metrics"].as_array().map_or(&[], Vec::as_slice)
    }

    /// Adds an entry to the list `metrics` or `schedules`, under a name that no other there has.
    pub(super) fn push(&mut self, list: &str, mut entry: Value) {
        let mut entries = self.spec[list].as_array().cloned().unwrap_or_default();
        let name = dns_label(entry["name"].as_str().unwrap_or_default());
        let numbered = (entries.len() + 1..).map(|number| format!("{name}-{number}"));
        let mut names = std::iter::once(name.clone()).chain(numbered);
        entry["name"] = names.find(|name| entries.iter().all(|earlier| earlier["name"] != *name)).into();
        entries.push(entry);
        self.spec[list] = entries.into();
    }

    /// Adds the metric that `origin` became, or says why there is none.
    pub(super) fn carry(&mut self, origin: &str, metric: Result<Value, String>) {
        match metric {
            Ok(_) if self.metrics().len() == limits::METRICS => {
                self.lose(origin, &format!("a WorkloadForecast has at most {} metrics", limits::METRICS));
            }
            Ok(metric) => {
                if let Some(flaw) = metric["query"].as_str().and_then(not_demand) {
                    self.note(format!("The query of {origin} {flaw}."));
                }
                self.push("metrics", metric);
            }
            Err(why) => self.lose(origin, &why),
        }
    }

    pub(super) fn lose(&mut self, origin: &str, why: &str) {
        self.lost_metrics += 1;
        self.leave_out(origin, why);
    }

    /// As [`Self::lose`], for a trigger that could never add a replica.
    pub(super) fn leave_out(&mut self, origin: &str, why: &str) {
        let note = format!("{origin} is not carried over: {why}.");
        self.left_out.push(note.clone());
        self.note(note);
    }

    /// The notes, each once and as one line.
    pub fn note_lines(&self) -> impl Iterator<Item = String> {
        let mut seen = HashSet::new();
        self.notes.iter().filter(move |note| seen.insert(*note)).map(|note| one_line(note))
    }

    /// YAML with the notes as comments, if a cluster would accept it.
    pub fn render(&self) -> anyhow::Result<String> {
        ensure!(
            !self.metrics().is_empty(),
            "none of its metrics can be carried over. {} Mend that, or write a query for its total demand",
            one_line(&self.left_out.join(" "))
        );
        let comments: String = self.note_lines().map(|note| format!("# {note}\n")).collect();
        Ok(comments + &manifest::render(&self.metadata, &self.spec)?)
    }
}

/// A name from a file must not be able to end a comment and start a field.
fn one_line(text: &str) -> String {
    text.replace(|it: char| it.is_control() || it.is_whitespace(), " ")
}

/// A scalar as text. Files in Git often leave out the quotes round a number or a boolean.
pub(super) fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// A name as a DNS label, with room for a number after it.
pub(super) fn dns_label(name: &str) -> String {
    let words = name.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let label: String = words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(56).collect();
    if label.is_empty() { "demand".to_owned() } else { label.trim_end_matches('-').to_owned() }
}

/// A query in brackets, as a part of another.
pub(super) fn bracketed(query: &str) -> String {
    // A comment would swallow the closing bracket.
    let end = if query.contains('#') { "\n" } else { "" };
    format!("({query}{end})")
}
