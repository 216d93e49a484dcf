//! The command line: one file per command.

mod backtest;
mod backup;
mod completions;
mod convert;
mod crds;
mod demo;
mod doctor;
mod evaluate;
mod explain;
mod explain_past;
mod input;
mod live_target;
mod manifest;
mod model_flags;
mod operator;
mod output;
mod pause;
mod predict;
mod price_flags;
mod progress;
mod restore_hpas;
mod retrain;
mod scan;
mod service_flags;
mod sightings;
mod status;
mod trace_flags;
mod train;
mod train_job;
mod translate;
mod values;

use std::process::ExitCode;

use clap::Parser;

/// Scales Kubernetes workloads before their load arrives
#[derive(Parser)]
#[command(name = "foresail", version, max_term_width = 110)]
#[command(after_help = "Examples:
  foresail demo                      see it beside an HPA, with no cluster
  foresail doctor                    check your cluster and its Prometheus
  foresail scan -A                   see what it would save in your cluster
  foresail backtest export.csv       see what it would have done for your workload
  foresail convert hpa.yaml          turn an HPA into a WorkloadForecast
  foresail status -A                 see which live workloads to switch, and which need you
  foresail explain shop -n web       see why a live workload has its replicas

Each command has its own --help, with examples.")]
enum Command {
    Demo(demo::Args),
    Doctor(doctor::Args),
    Scan(Box<scan::Args>),
    Backtest(Box<backtest::Args>),
    Operator(operator::Args),
    Status(status::Args),
    Explain(explain::Args),
    Pause(pause::PauseArgs),
    Resume(pause::ResumeArgs),
    Retrain(retrain::Args),
    Backup(backup::Args),
    Convert(convert::Args),
    Crds(crds::Args),
    RestoreHpas(restore_hpas::Args),
    Evaluate(evaluate::Args),
    Train(train::Args),
    Predict(predict::Args),
    TrainJob(train_job::Args),
    Completions(completions::Args),
}

/// A call that cannot work whatever the input holds. It ends the process with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UsageError(String);

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    crate::nn::use_one_thread();
    // Installing fails only when a provider is already installed, which serves as well.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let result = match Command::parse() {
        Command::Demo(args) => demo::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::Scan(args) => scan::run(*args),
        Command::Backtest(args) => backtest::run(*args),
        Command::Operator(args) => operator::run(args),
        Command::Status(args) => status::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Pause(args) => pause::pause(args),
        Command::Resume(args) => pause::resume(args),
        Command::Retrain(args) => retrain::run(args),
        Command::Backup(args) => backup::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Crds(args) => crds::run(args),
        Command::RestoreHpas(args) => restore_hpas::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Train(args) => train::run(args),
        Command::Predict(args) => predict::run(args),
        Command::TrainJob(args) => train_job::run(args),
        Command::Completions(args) => completions::run(args),
    };
    match result {
        Err(error) if !error.is::<output::ClosedPipe>() => {
            output::note(format_args!("error: {error:#}"));
            ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
        }
        _ => ExitCode::SUCCESS,
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_is_consistent_and_has_help_with_examples() {
        Command::command().debug_assert();
        for command in Command::command().get_subcommands().filter(|command| !command.is_hide_set()) {
            let help = command.clone().render_long_help().to_string();
            assert!(help.contains(&format!("foresail {command}")) && help.contains("Example"), "{command}");
            assert!(command.get_arguments().all(|flag| flag.get_help().is_some()), "{command}");
        }
    }
}
