//! The WorkloadForecast that a scan replays, and writes once it knows the capacity.

use serde_json::{Value, json};

use crate::api::{MetricSpec, WorkloadForecastSpec};
use crate::cli::{manifest, translate};
use crate::cluster::inventory::{Found, Scaler};
use crate::control::Resource;
use crate::forecast::Settings;
use crate::prometheus::DEFAULT_SOURCE;
use crate::scan::{Advice, Finding};
use crate::series::duration;

/// The fewest replicas that are advised in place of a fixed count.
const LEAST_IN_PLACE_OF_FIXED: u32 = 2;

pub struct Draft {
    metadata: Value,
    spec: Value,
    notes: Vec<String>,
    /// The spec as it reads, before the capacity is known.
    pub checked: WorkloadForecastSpec,
    /// The place of the metric whose capacity is measured, and whether the present autoscaler has it.
    cpu: usize,
    had_cpu: bool,
    /// What of the present autoscaler could not be carried over or replayed, and would change the count, as a sentence.
    pub loss: Option<String>,
}

impl Draft {
    /// `name` is the WorkloadForecast's own, and `source` the Prometheus's.
    pub fn new(found: &Found, name: &str, source: &str) -> anyhow::Result<Self> {
        let (mut metadata, mut notes, mut loss) = (json!({}), Vec::new(), None);
        let mut spec = match &found.scaler {
            Scaler::Autoscaler { object, .. } => {
                let converted = translate::autoscaler(object, "Observe", &Default::default())?;
                loss = loss_of(&converted).map(str::to_owned);
                notes.extend(converted.note_lines());
                metadata = converted.metadata;
                converted.spec
            }
            &Scaler::Fixed { replicas, needed } => {
                let least = needed.max(LEAST_IN_PLACE_OF_FIXED);
                notes.push(format!(
                    "It has a fixed count of {replicas}. If that is for availability or quorum, raise minReplicas. \
                     Before mode Scale, take `replicas` out of its own manifest."
                ));
                // With no room above today's count, a peak could only ever be served as well as today or worse.
                let most = replicas.saturating_mul(2).max(least);
                json!({"scaleTargetRef": null, "mode": "Observe", "minReplicas": least, "maxReplicas": most, "metrics": []})
            }
            Scaler::Foresail => anyhow::bail!("foresail scales it already"),
        };
        (metadata["name"], metadata["namespace"]) = (name.into(), found.namespace.as_str().into());
        spec["scaleTargetRef"] = json!(found.target);
        spec["leadTime"] = duration::format(found.lead_time.unwrap_or(Settings::default().lead_time)).into();
        if found.lead_time.is_none() {
            notes.push("No pod showed how long a start takes, so leadTime is assumed.".into());
        }
        if found.starts_in_turn {
            notes.push("Its pods start in turn, and were replayed as starting together. Remove leadTime to have it cover a whole rise.".into());
        }
        if source != DEFAULT_SOURCE {
            spec["source"] = source.into();
        }

        let mut metrics = spec["metrics"].as_array().cloned().unwrap_or_default();
        let present = metrics.iter().position(|metric| metric["resource"] == "cpu");
        if present.is_none() {
            let name = if metrics.iter().any(|metric| metric["name"] == "cpu") { "pods-cpu" } else { "cpu" };
            metrics.insert(0, json!({"name": name, "resource": "cpu", "utilization": 100}));
        }
        spec["metrics"] = metrics.into();
        let checked = WorkloadForecastSpec::read(&spec)?;
        Ok(Self { metadata, spec, notes, checked, cpu: present.unwrap_or(0), had_cpu: present.is_some(), loss })
    }

    pub fn cpu_metric(&self) -> &MetricSpec {
        &self.checked.metrics[self.cpu]
    }

    pub fn other_metrics(&self) -> impl Iterator<Item = &MetricSpec> {
        self.checked.metrics.iter().filter(|metric| metric.name != self.cpu_metric().name)
    }

    /// YAML with what `finding` replayed, if that is worth a switch.
    pub fn render(&self, found: &Found, finding: &Finding) -> anyhow::Result<Option<String>> {
        let Some(cores) = finding.per_replica.filter(|_| finding.advice == Advice::Switch) else { return Ok(None) };
        let mut spec = self.spec.clone();
        spec["confidence"] = finding.confidence.unwrap_or(self.checked.confidence).into();
        if let Some(metric) = spec["metrics"][self.cpu].as_object_mut() {
            metric.shift_remove("utilization");
            metric.insert("perReplica".into(), cores.to_string().into());
        }
        // The simulated HPA in status then aims where the real one does. Its one target would lower that of the other
        // metrics too, and show a saving that is not there.
        let cpu_alone = self.had_cpu && self.other_metrics().next().is_none();
        if let Some(target) = per_replica(self.cpu_metric(), found).filter(|_| cpu_alone) {
            spec["comparison"]["hpaUtilization"] = ((100.0 * target / cores).round().clamp(1.0, 100.0) as u32).into();
        }
        let opening = [finding.reason.as_str(), "Observe changes nothing. Set mode to Scale when you trust it."];
        let comments = opening.into_iter().chain(self.notes.iter().map(String::as_str));
        // A name from the cluster must not be able to end a comment and start a field.
        let one_line = |text: &str| text.replace(|it: char| it.is_control() || it.is_whitespace(), " ");
        let comments: String = comments.map(|text| format!("# {}\n", one_line(text))).collect();
        Ok(Some(comments + &manifest::render(&self.metadata, &spec)?))
    }
}

fn loss_of(converted: &translate::Converted) -> Option<&'static str> {
    if converted.lost_metrics > 0 {
        Some(
            "Not all of its metrics can be carried over, and those may decide the count: `foresail convert` says which.",
        )
    } else if converted.has_metric("queue") {
        Some(
            "It scales on a queue, and a scan replays no waiting messages. \
             `foresail convert --mode Observe` writes a WorkloadForecast that shows what foresail would do.",
        )
    } else {
        None
    }
}

/// What `metric` lets one replica serve. `None` for a share of a request that is not set.
pub fn per_replica(metric: &MetricSpec, found: &Found) -> Option<f64> {
    let request = || found.resources.request(metric.resource.unwrap_or(Resource::Cpu), metric.container.as_deref());
    let stated = metric.per_replica.as_ref().map(|amount| amount.value());
    stated.or_else(|| Some(request()? * f64::from(metric.utilization?) / 100.0))
}
