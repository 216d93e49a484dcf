//! `foresail convert`.

mod measured;
mod neighbours;

use std::path::PathBuf;

use anyhow::Context;
use serde_json::Value;

use self::{
    measured::{Gauge, ServerFlags},
    neighbours::{Neighbours, title},
};
use super::{
    manifest, output,
    translate::{self, AdapterRules, Converted},
    values,
};

const KINDS: [&str; 3] = ["HorizontalPodAutoscaler", "ScaledObject", "ScaledJob"];

/// Turns HPAs and KEDA ScaledObjects into WorkloadForecasts, and names what cannot be carried over
///
/// The result goes to standard output, with a comment for everything that needs a look. While the old autoscaler exists,
/// a WorkloadForecast in mode Scale writes nothing, so apply it first and delete the other once its model is trained.
///
/// An HPA's target leaves room for surges, and so does foresail's bound. With the target as its capacity, foresail
/// therefore costs more than the HPA. Given a Prometheus, it measures the capacity for cpu as scan does.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail convert hpa.yaml > forecast.yaml
  foresail convert hpa.yaml --prometheus-url http://localhost:9090
  helm template shop ./chart | foresail convert - -n web
  kubectl get hpa -n web -o yaml | foresail convert - --mode Observe | kubectl apply -f -")]
pub struct Args {
    /// YAML or JSON with HPAs of any version, or ScaledObjects, and prometheus-adapter's rules if they use it; - is standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Scale replaces the HPA, Observe only reports, and HpaFloor raises the HPA's minReplicas
    #[arg(long, default_value = "Scale", value_parser = ["Scale", "Observe", "HpaFloor"])]
    mode: String,
    /// The namespace of the objects that name none
    #[arg(long, short = 'n', value_parser = values::namespace)]
    namespace: Option<String>,
    #[command(flatten)]
    server: ServerFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let gauge = args.server.gauge()?;
    let is_autoscaler = |object: &Value| KINDS.iter().any(|kind| object["kind"] == *kind);
    let (mut objects, others): (Vec<_>, Vec<_>) = manifest::read_all(&args.file)?.into_iter().partition(is_autoscaler);
    anyhow::ensure!(!objects.is_empty(), manifest::lack(&args.file, &others, &KINDS));
    if let Some(namespace) = &args.namespace {
        let metadata = objects.iter_mut().filter_map(|object| object.get_mut("metadata")).filter(|it| it.is_object());
        for metadata in metadata.filter(|it| it["namespace"].as_str().is_none_or(str::is_empty)) {
            metadata["namespace"] = namespace.as_str().into();
        }
    }
    let (adapter, neighbours) = (AdapterRules::among(&others), Neighbours::new(&objects));
    adapter.problems().iter().for_each(output::warn);
    let mut failures: Vec<String> = others.iter().filter_map(|other| manifest::wrapped(other, &KINDS)).collect();
    let mut documents = Vec::new();
    for object in &objects {
        let title = title(object);
        if let Some(why) = neighbours.reason_to_pass_over(object) {
            output::warn(format_args!("{title} is passed over: {why}."));
            continue;
        }
        let yaml = translate::autoscaler(object, &args.mode, &adapter).and_then(|mut converted| {
            converted.notes.extend(neighbours.note_on_rivals(object));
            render(converted, &title, gauge.as_ref())
        });
        match yaml.with_context(|| format!("cannot convert {title}")) {
            Ok(yaml) => documents.push(yaml),
            Err(error) => failures.push(format!("{error:#}")),
        }
    }
    if !documents.is_empty() {
        output::print(&documents.join("---\n"))?;
    }
    anyhow::ensure!(failures.is_empty(), failures.join("\n"));
    anyhow::ensure!(!documents.is_empty(), "nothing was converted: give an HPA or a ScaledObject");
    Ok(())
}

/// One object's YAML. Its notes are warnings too, since the YAML may go straight to kubectl.
fn render(mut converted: Converted, title: &str, gauge: Option<&Gauge>) -> anyhow::Result<String> {
    let measured = gauge.map(|gauge| gauge.measure(&mut converted)).transpose()?.unwrap_or_default();
    note_cost(&mut converted, &measured, gauge.is_some());
    let yaml = converted.render()?;
    converted.note_lines().for_each(|note| output::warn(format!("{title}: {note}")));
    Ok(yaml)
}

/// Says which capacities are still the old autoscaler's targets, and what follows from that.
fn note_cost(converted: &mut Converted, measured: &[String], could_measure: bool) {
    let is_target = |metric: &&Value| {
        let is_learned = metric["queue"].is_object() && metric["perReplica"].is_null();
        !is_learned && metric["query"] != translate::NO_DEMAND && measured.iter().all(|it| metric["name"] != *it)
    };
    let targets: Vec<&Value> = converted.metrics().iter().filter(is_target).collect();
    if targets.is_empty() {
        return;
    }
    let names: Vec<&str> = targets.iter().filter_map(|metric| metric["name"].as_str()).collect();
    let when = if measured.is_empty() { "" } else { " whenever another metric than cpu decides" };
    let has_cpu = targets.iter().any(|metric| metric["resource"] == "cpu");
    let offer = if has_cpu && !could_measure { " With --prometheus-url, that is done for cpu." } else { "" };
    let note = format!(
        "This will cost more replicas than the HPA{when}: its target for {} is taken as all that a replica can serve, \
         and foresail adds a margin of its own. To save, set what a replica really serves, and lower \
         comparison.hpaUtilization in proportion.{offer}",
        names.join(", ")
    );
    converted.notes.insert(0, note);
}
