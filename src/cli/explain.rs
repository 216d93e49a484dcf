//! `foresail explain`.

use serde::Deserialize;

use super::live_target::LiveTarget;
use super::output;
use crate::api::WorkloadForecastStatus;
use crate::report::explanation::Explanation;

/// Show why a live WorkloadForecast has the replicas that it has
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  foresail explain shop -n web\n  foresail explain shop --context staging --json")]
pub struct Args {
    #[command(flatten)]
    target: LiveTarget,
    /// Print its status as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let name = &args.target.name;
    let (namespace, object) = args.target.ask(async |api| api.get(name).await)?;
    let status = WorkloadForecastStatus::deserialize(&object.data["status"]).unwrap_or_default();
    anyhow::ensure!(
        !status.conditions.is_empty(),
        "no operator has reported on {name} yet: check that one is running, and that it serves namespace {namespace}"
    );
    if args.json {
        return output::print_json(&status);
    }
    let spec = &object.data["spec"];
    let explanation = Explanation {
        title: format!("{namespace}/{name}"),
        mode: spec["mode"].as_str().unwrap_or_default(),
        confidence: spec["confidence"].as_f64(),
        outdated: status.observed_generation != object.metadata.generation,
        status: &status,
        now: jiff::Timestamp::now().as_second(),
    };
    output::print(&explanation.render(output::palette()))
}
