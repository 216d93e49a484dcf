//! Running a replay and putting its results where the flags say.

use std::path::{Path, PathBuf};

use crate::{
    cli::{output, progress::Progress},
    replay::backtest::{self, Backtest, Setup},
    report::Review,
    series::Trace,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ResultFlags {
    /// Write a report with charts, as one HTML file that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write every decision as timestamp,demand,forecast,upper,replicas, and for a queue backlog
    #[arg(long, value_name = "OUT.csv")]
    points: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// Replays `trace` under a progress bar.
pub fn replay(trace: &Trace, setup: &Setup) -> anyhow::Result<Backtest> {
    let bar = Progress::new("Training and replaying");
    Ok(backtest::run(trace, setup, &|share| bar.set(share))?)
}

impl ResultFlags {
    /// Refuses, before any long work, a file that has no folder to go in or that would replace one of `inputs`.
    /// `further` is one more file to be written.
    pub fn check(&self, further: Option<&Path>, inputs: &[&Path]) -> anyhow::Result<()> {
        let mut taken = inputs.to_vec();
        for path in [self.report.as_deref(), self.points.as_deref(), further].into_iter().flatten() {
            output::check_destination(path, &taken)?;
            taken.push(path);
        }
        Ok(())
    }

    /// Delivers each result, even if another cannot be.
    pub fn deliver(&self, review: &Review) -> anyhow::Result<()> {
        let points = self.points.as_ref().map_or(Ok(()), |path| output::write_file(path, review.points_csv()));
        let report = self.report.as_ref().map(|path| output::write_file(path, review.html()).map(|()| path));
        let printed =
            if self.json { output::print_json(&review.json()) } else { output::print(&review.text(output::palette())) };
        if let Some(path) = report.transpose()? {
            output::note(format_args!("\nThe charts are in {}; open it in a browser.", path.display()));
        }
        points.and(printed)
    }
}
