//! `foresail train`.

use std::path::PathBuf;

use serde_json::json;

use super::model_flags::{ModelFlags, TaskFlags};
use super::output;
use super::trace_flags::TraceFlags;
use crate::models::standalone::Standalone;
use crate::models::{Goal, Task, file};

/// Fit a model to a whole trace and write it to a file, for `foresail predict`
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail train requests.csv --horizon 4 --peak --output requests.model
  foresail train host.csv --model gru --column memory --option gru.prune=0.05")]
pub struct Args {
    #[command(flatten)]
    trace: TraceFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    task: TaskFlags,
    /// Predict the largest sample up to the horizon, as the operator does, in place of the one at it
    #[arg(long)]
    peak: bool,
    /// Where to write the model
    #[arg(long, value_name = "FILE", default_value = "foresail.model", help_heading = "Output")]
    output: PathBuf,
    /// Print the result as JSON, with every trial
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let spec = args.model.spec()?;
    output::check_destination(&args.output, args.trace.trace.as_deref().as_slice())?;
    let trace = args.trace.load()?;
    let steps = args.task.horizon.into();
    let task = Task::new(if args.peak { Goal::Peak(steps) } else { Goal::Point(steps) }, args.task.confidence);
    let trained = args
        .model
        .with_progress("Training", |effort| Standalone::train(&trace, args.trace.time_zone(), &spec, task, effort))?;
    let bytes = file::encode(&trained)?;
    output::write_file(&args.output, &bytes)?;
    let (model, samples, path) =
        (trained.model.fitted(), trace.target.series.view().known().count(), args.output.display());
    if !args.json {
        return output::print(&format!(
            "Trained {} ({}) on {samples} samples of {}.\nWrote {path} ({} bytes).\n",
            spec.kind,
            model.describe(),
            trained.column,
            bytes.len()
        ));
    }
    output::print_json(&json!({
        "model": spec.kind,
        "description": model.describe(),
        "column": trained.column,
        "stepSeconds": trained.step,
        "horizon": steps,
        "trainSamples": samples,
        "file": path.to_string(),
        "bytes": bytes.len(),
        "trials": model.trials(),
    }))
}
