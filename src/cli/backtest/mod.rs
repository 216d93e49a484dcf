//! `foresail backtest`.

mod event;
mod flags;
mod inputs;
mod results;
mod server;
mod workload;

use std::path::{Path, PathBuf};

use anyhow::Context;
pub use flags::SimulationFlags;
pub use results::{ResultFlags, replay};

use super::{UsageError, input, model_flags::ModelFlags, output, trace_flags::TraceFlags};
use crate::{
    forecast::Settings,
    report::Review,
    series::{Trace, read},
};
use flags::ScalingFlags;
use server::ServerFlags;
use workload::{Workload, WorkloadFlags};

/// Replays a workload's history through the operator's decision code, beside a simulated HPA
///
/// The history is a file, or comes from Prometheus. Models learn from its first part, and the rest is replayed step by
/// step, each decision knowing nothing later. The summary ends with a WorkloadForecast that has the same settings.
#[derive(clap::Args)]
#[command(mut_arg("trace", |trace| trace.required(false)))]
#[command(after_help = "Examples:
  foresail backtest export.csv --per-replica 120 --report report.html
  foresail backtest export.csv --time-zone Europe/Berlin --holidays 2026-12-25 --hpa-target 60
  foresail backtest arrivals.csv --max-wait 2m --per-replica 4
  foresail backtest export.csv --column orders --input gateway
  foresail backtest --prometheus-url http://localhost:9090 --since 14d --per-replica 120 \\
      --query 'sum(rate(http_requests_total{service=\"shop\"}[2m]))' --name shop --manifest shop.yaml
  foresail backtest -f shop.yaml --prometheus-url http://localhost:9090
  foresail backtest export.csv -f shop.yaml --rehearse black-friday")]
pub struct Args {
    #[command(flatten)]
    scaling: ScalingFlags,
    #[command(flatten)]
    results: ResultFlags,
    /// Write the WorkloadForecast to a file as well
    #[arg(long, value_name = "OUT.yaml")]
    manifest: Option<PathBuf>,
    /// A schedule or DemandEvent of the manifest to try out: it is moved to a like day of the replay, whose demand is
    /// multiplied by its demandFactor
    #[arg(long, value_name = "EVENT", requires = "filename", help_heading = "Workload")]
    rehearse: Option<String>,
    /// A column of the trace that the model may read beside the demand, such as a gateway's traffic; may be repeated
    #[arg(long = "input", value_name = "COLUMN", requires = "trace", help_heading = "Trace")]
    inputs: Vec<String>,
    #[command(flatten)]
    server: ServerFlags,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    trace: TraceFlags,
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    let inputs = [&args.trace.trace, &args.workload.filename, &args.server.sources];
    let inputs: Vec<&Path> = inputs.into_iter().flatten().map(PathBuf::as_path).collect();
    args.results.check(args.manifest.as_deref(), &inputs)?;
    let workload = args.workload.load(args.server.source.as_deref(), args.trace.time_zone.as_ref())?;
    let (spec, effort, lead_time) = (&workload.spec, args.model.effort(), Settings::default().lead_time);
    let (mut settings, mut policy) = (spec.settings(lead_time)?, spec.policy(lead_time)?);
    policy.schedules.extend(workload.demand_events(&settings.calendar.time_zone)?);
    settings.model = args.model.spec_over(settings.model)?;
    settings.trials = args.model.trials.map_or(settings.trials, usize::from);
    settings.step = args.trace.step.unwrap_or(settings.step);
    settings.seed = effort.seed;
    args.scaling.apply(&mut settings, &mut policy)?;
    let metric = workload.metric();
    if metric.utilization.is_some() && args.scaling.per_replica.is_none() {
        let remedy = match metric.query {
            Some(_) => "give --per-replica as the demand that one replica serves, which status shows as perReplica",
            None => "give --per-replica as that share of one pod's requests, in cores or bytes",
        };
        return Err(
            UsageError(format!("metric {} has a utilization, and no pod is at hand: {remedy}", metric.name)).into()
        );
    }
    if spec.metrics.len() > 1 {
        output::warn(format_args!("only metric {} is replayed; choose another with --metric", metric.name));
    }

    let (title, mut trace) = match args.trace.trace.as_deref().map(file_name) {
        Some(name) => (name, read_trace(&mut args.trace, &args.inputs, &workload, &settings)?),
        None => (
            metric.query.clone().unwrap_or_else(|| spec.scale_target_ref.to_string()),
            args.server.fetch(&workload, &settings)?,
        ),
    };
    let mut setup = args.scaling.setup(&trace, settings, policy, &workload, effort.threads)?;
    if let Some(name) = &args.rehearse {
        event::rehearse(name, &mut trace, &mut setup)?;
    }
    let result = replay(&trace, &setup)?;
    let manifest = workload.manifest(&setup, &result).context("no WorkloadForecast can have these settings");
    let review = Review {
        title: &title,
        metric: &trace.target.name,
        setup: &setup,
        result: &result,
        manifest: manifest.as_deref().ok(),
        costing: args.results.costing(),
    };
    let delivered = args.results.deliver(&review);
    match (&args.manifest, manifest) {
        (Some(path), manifest) => output::write_file(path, manifest?)?,
        (None, Err(error)) => output::warn(format_args!("{error:#}")),
        (None, Ok(_)) => {}
    }
    delivered
}

/// A report gets passed around, so it names no folder.
fn file_name(path: &Path) -> String {
    input::name(path.file_name().map_or(path, Path::new))
}

/// The trace, read in a manifest's time zone and brought to its step unless flags say otherwise.
fn read_trace(
    flags: &mut TraceFlags,
    named: &[String],
    workload: &Workload,
    settings: &Settings,
) -> anyhow::Result<Trace> {
    if settings.calendar.time_zone.iana_name() != Some("UTC") {
        flags.time_zone = Some(settings.calendar.time_zone.clone());
    }
    let mut trace = flags.load()?;
    let unnamed = trace.others.iter().find(|other| !named.iter().any(|name| name.eq_ignore_ascii_case(&other.name)));
    if let (None, Some(other)) = (&flags.column, unnamed) {
        let (used, other) = (&trace.target.name, &other.name);
        output::note(format_args!("Column {used:?} is replayed; for another, such as {other:?}, give --column."));
    }
    inputs::choose(&mut trace, named, workload, &settings.model)?;
    if workload.from_file {
        read::coarsen(&mut trace, settings.step);
    }
    Ok(trace)
}
