//! `foresail explain`.

use serde::Deserialize;

use super::explain_past::{PastFlags, Subject};
use super::live_target::LiveTarget;
use super::output;
use super::sightings::Found;
use crate::api::WorkloadForecastStatus;
use crate::report::explanation::Explanation;
use crate::report::fleet::Row;

/// Show why a live WorkloadForecast has the replicas that it has, or had within the last week
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail explain shop -n web
  foresail explain shop -n web --at 03:12
  foresail explain shop -n web --since 6h
  foresail explain shop --context staging --json")]
pub struct Args {
    #[command(flatten)]
    target: LiveTarget,
    /// Print its status, or its past, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    past: PastFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (name, looks_back) = (&args.target.name, args.past.are_given()?);
    let (namespace, object) = args.target.ask(async |api| api.get(name).await)?;
    let status = WorkloadForecastStatus::deserialize(&object.data["status"]).unwrap_or_default();
    anyhow::ensure!(
        !status.conditions.is_empty(),
        "no operator has reported on {name} yet: check that one is running, and that it serves namespace {namespace}"
    );
    let now = jiff::Timestamp::now().as_second();
    let found = Found::verified(args.target.context.clone(), &object, now)?;
    let status = WorkloadForecastStatus { current_replicas: found.replicas, ..found.status.clone() };
    if looks_back {
        let (context, liveness) = (args.target.context.clone(), found.liveness);
        return args.past.run(Subject { context, namespace: &namespace, name, status: &status, liveness }, args.json);
    }
    if args.json {
        let mut shown = serde_json::to_value(&status)?;
        shown["operator"] = found.liveness.json(&status, now);
        return output::print_json(&shown);
    }
    let spec = &object.data["spec"];
    let explanation = Explanation {
        title: format!("{namespace}/{name}"),
        mode: spec["mode"].as_str().unwrap_or_default(),
        confidence: spec["confidence"].as_f64(),
        outdated: status.observed_generation != object.metadata.generation,
        status: &status,
        liveness: found.liveness,
        advice: Row::new(&found.sighting(), now).in_words(None),
        now,
    };
    output::print(&explanation.render(output::palette()))
}
