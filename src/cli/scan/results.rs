//! Where a scan's results go.

use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::cli::{output, price_flags::PriceFlags};
use crate::report::survey::{Row, Survey, Whole};

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
pub struct ResultFlags {
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Write one offline page, with a chart for each workload
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write a WorkloadForecast in mode Observe for each workload that should switch, as NAMESPACE.NAME.yaml
    #[arg(long, value_name = "FOLDER")]
    manifests: Option<PathBuf>,
    #[command(flatten)]
    prices: PriceFlags,
}

impl ResultFlags {
    /// Finds out before the scan, and not after it, that its results could not be written.
    pub fn prepare(&self, input: Option<&Path>) -> anyhow::Result<()> {
        if let Some(folder) = &self.manifests {
            std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
        }
        self.report.as_deref().map_or(Ok(()), |path| output::check_destination(path, input.as_slice()))
    }

    pub fn deliver(&self, scope: String, rows: Vec<Row>, whole: Option<Whole>) -> anyhow::Result<()> {
        let survey = Survey::new(scope, rows, whole, self.prices.prices());
        // Files first, since a closed pipe ends the command. A file that fails must not cost the table.
        let written = self.write_files(&survey);
        let printed =
            if self.json { output::print_json(&survey.json()) } else { output::print(&survey.text(output::palette())) };
        written.and(printed)
    }

    fn write_files(&self, survey: &Survey) -> anyhow::Result<()> {
        if let Some(path) = &self.report {
            output::write_file(path, survey.html())?;
            output::note(format_args!("The report is in {}.", path.display()));
        }
        let Some(folder) = &self.manifests else { return Ok(()) };
        for row in survey.rows() {
            let path = folder.join(format!("{}.{}.yaml", row.namespace, row.manifest_name));
            match &row.manifest {
                Some(manifest) => output::write_file(&path, manifest)?,
                None if path.exists() => output::warn(format_args!("{} is not from this scan", path.display())),
                None => {}
            }
        }
        let count = survey.rows().iter().filter(|row| row.manifest.is_some()).count();
        output::note(format_args!("Manifests written to {}: {count}.", folder.display()));
        Ok(())
    }
}
