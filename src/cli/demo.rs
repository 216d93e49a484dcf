//! `foresail demo`.

use super::{
    backtest::{ResultFlags, SimulationFlags, replay},
    model_flags::ModelFlags,
};
use crate::{
    control::Counts,
    forecast::Settings,
    replay::{DEMO_PER_REPLICA, backtest::Setup, demo_trace},
    report::Review,
    scaling::{DEFAULT_HPA_TARGET, DEFAULT_START_COST, Policy},
    series::duration::DAY,
};

/// Runs the operator's control loop at high speed on a generated workload, beside a simulated HPA
///
/// It needs no cluster and no network. The workload is a week of a shop's requests, with a daily swell, an import every
/// two hours and a morning newsletter. The last two days are replayed. With --max-wait they are messages for workers.
#[derive(clap::Args)]
#[command(mut_arg("report", |report| report.default_value("foresail-demo.html")))]
#[command(after_help = "Examples:
  foresail demo
  foresail demo --max-wait 2m
  foresail demo --model hbnn --seed 7 --report hbnn.html")]
pub struct Args {
    #[command(flatten)]
    simulation: SimulationFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    results: ResultFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    args.results.check(None, &[])?;
    let effort = args.model.effort();
    let trace = demo_trace(effort.seed);
    let settings =
        Settings { model: args.model.spec()?, trials: effort.trials, seed: effort.seed, ..Settings::default() };
    let start_cost = args.simulation.start_cost.unwrap_or(DEFAULT_START_COST);
    let policy = Policy { start_cost, ..Policy::up_to(100, settings.lead_time, settings.step) };
    let setup = Setup {
        settings,
        policy,
        per_replica: DEMO_PER_REPLICA,
        counts: args.simulation.counts.unwrap_or(Counts::Offered),
        max_wait: args.simulation.max_wait,
        train_until: trace.target.series.view().end() - 2 * DAY,
        hpa_target: DEFAULT_HPA_TARGET,
        threads: effort.threads,
    };
    let (result, metric) = (replay(&trace, &setup)?, &trace.target.name);
    args.results.deliver(&Review {
        title: "A generated shop",
        metric,
        setup: &setup,
        result: &result,
        manifest: None,
        costing: args.results.costing(),
    })
}
