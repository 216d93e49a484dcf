//! Flags that choose and read a trace.

use std::path::PathBuf;

use anyhow::Context;
use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::{UsageError, input, output, values};
use crate::series::{
    Trace,
    read::{self, DateOrder, Decimal, Merge, Missing, ReadOptions, RepeatedHour},
};

const MAX_FILE_BYTES: usize = 256 << 20;
const FORMAT: &str = "If the file leaves it open";

#[derive(clap::Args)]
#[command(next_help_heading = "Trace")]
pub struct TraceFlags {
    /// A CSV file with a time column and value columns, or JSON from Prometheus, CloudWatch, Datadog or Graphite; - is standard input
    #[arg(value_name = "TRACE", required = true, help_heading = None, value_hint = clap::ValueHint::FilePath)]
    pub trace: Option<PathBuf>,
    /// The column or series to forecast, by name, label or position [default: the first value column]
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// Time between samples; a step longer than the trace's takes the mean of each interval [default: the trace's]
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    pub step: Option<i64>,
    /// The workload's time zone, which is also that of times written without one [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = values::time_zone)]
    pub time_zone: Option<TimeZone>,
    /// The zone of the file's times, if it is not the workload's
    #[arg(long, value_name = "ZONE", value_parser = values::time_zone, help_heading = FORMAT)]
    trace_time_zone: Option<TimeZone>,
    /// The column with the times, by name or position
    #[arg(long, value_name = "NAME", help_heading = FORMAT)]
    time_column: Option<String>,
    /// A strptime pattern for the times, such as "%d %b %Y %Hh%M"
    #[arg(long, value_name = "PATTERN", help_heading = FORMAT)]
    time_format: Option<String>,
    /// The order of day, month and year in a date such as 01/02/2026
    #[arg(long, value_name = "ORDER", ignore_case = true, help_heading = FORMAT)]
    date_order: Option<DateOrder>,
    /// The decimal mark in a number such as 1,234
    #[arg(long, value_name = "MARK", ignore_case = true, help_heading = FORMAT)]
    decimal: Option<Decimal>,
    /// Which pass is meant through the hour that repeats when daylight saving ends
    #[arg(long, value_name = "PASS", ignore_case = true, help_heading = FORMAT)]
    repeated_hour: Option<RepeatedHour>,
    /// How to combine rows that have the same time, or series that have a row each
    #[arg(long, value_name = "HOW", ignore_case = true, help_heading = FORMAT)]
    repeated_times: Option<Merge>,
    /// What a step with no value means; CloudWatch and others leave out times with no requests [default: unknown]
    #[arg(long, value_name = "MEANING", ignore_case = true, help_heading = FORMAT)]
    missing: Option<Missing>,
    /// The file's encoding, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = FORMAT)]
    encoding: Option<&'static Encoding>,
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("give a name such as utf-16le, windows-1252 or shift_jis")
}

impl TraceFlags {
    /// The workload's time zone.
    pub fn time_zone(&self) -> TimeZone {
        self.time_zone.clone().unwrap_or(TimeZone::UTC)
    }

    /// Reads the trace, and prints the reader's warnings.
    pub fn load(&self) -> anyhow::Result<Trace> {
        let path = self.trace.as_deref().ok_or_else(|| UsageError("give a trace file".into()))?;
        let name = input::name(path);
        let options = ReadOptions {
            column: self.column.clone(),
            time_column: self.time_column.clone(),
            step: self.step,
            time_zone: self.trace_time_zone.clone().or_else(|| self.time_zone.clone()),
            time_format: self.time_format.clone(),
            date_order: self.date_order,
            decimal: self.decimal,
            encoding: self.encoding,
            repeated_hour: self.repeated_hour,
            repeated_times: self.repeated_times,
            missing: self.missing,
        };
        let bytes = input::read(path, MAX_FILE_BYTES)?;
        let loaded = read::read(&bytes, &options).with_context(|| format!("cannot read {name}"))?;
        loaded.warnings.iter().for_each(|warning| output::warn(format_args!("{name}: {warning}")));
        Ok(loaded.trace)
    }
}
