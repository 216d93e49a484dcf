//! Running a replay and putting its results where the flags say.

use std::path::{Path, PathBuf};

use crate::{
    cli::{
        UsageError, output,
        price_flags::{self, PriceFlags},
        progress::Progress,
    },
    control::Requests,
    replay::backtest::{self, Backtest, Setup},
    report::{Costing, Review},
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
    /// What one pod requests, such as cpu=500m,memory=1Gi,gpu=1, to have the saving in those units too
    #[arg(long, value_name = "REQUESTS", value_parser = price_flags::requests, help_heading = "Money")]
    requests: Option<Requests>,
    #[command(flatten)]
    prices: PriceFlags,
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
        if self.prices.prices().is_some() && self.requests.is_none() {
            return Err(
                UsageError("a price needs a pod's size: add --requests, such as cpu=500m,memory=1Gi".into()).into()
            );
        }
        let mut taken = inputs.to_vec();
        for path in [self.report.as_deref(), self.points.as_deref(), further].into_iter().flatten() {
            output::check_destination(path, &taken)?;
            taken.push(path);
        }
        Ok(())
    }

    pub fn costing(&self) -> Option<Costing> {
        self.requests.map(|pod| Costing { pod, prices: self.prices.prices() })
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
