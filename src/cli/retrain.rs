//! `foresail retrain`.

use kube::api::{Patch, PatchParams};
use serde_json::json;

use super::live_target::LiveTarget;
use super::output;
use crate::api::RETRAIN_ANNOTATION;

/// Start a search for better models of a live WorkloadForecast
///
/// It goes on from the earlier searches, with forecast.tuning.trials candidates for each metric. The model in use serves
/// meanwhile, and gives way only to one that does better.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  foresail retrain shop -n web")]
pub struct Args {
    #[command(flatten)]
    target: LiveTarget,
}

pub fn run(Args { target }: Args) -> anyhow::Result<()> {
    let patch = Patch::Merge(json!({"metadata": {"annotations": {RETRAIN_ANNOTATION: jiff::Timestamp::now()}}}));
    let name = &target.name;
    let (namespace, object) = target.ask(async |api| api.patch(name, &PatchParams::default(), &patch).await)?;
    if object.data["spec"]["suspend"] == true {
        output::warn(format_args!("{name} is suspended, so the search waits until spec.suspend is unset"));
    }
    output::print(&format!("A search was asked for. `foresail explain {name} -n {namespace}` shows its progress.\n"))
}
