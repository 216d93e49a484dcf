//! Reading trace files as people save them.
//!
//! Bytes become text, text becomes a table or JSON, either becomes timed [`Rows`], and those go onto a grid. What a
//! file itself settles is never asked for, and what it leaves open is never guessed: the error names the line and the
//! flag that settles it.

mod align;
pub mod answer;
mod blocks;
mod cadence;
mod choice;
mod cloudwatch;
mod columns;
mod datadog;
mod gaps;
mod heading;
mod influx;
mod json;
mod k6;
mod labels;
mod layout;
mod number;
mod selection;
mod stacked;
mod stamp;
mod table;
mod tabular;
#[cfg(test)]
mod tests;
mod text;
mod timeline;
mod total;

use jiff::tz::TimeZone;

use super::{Column, Trace, duration};

/// The most value columns that are kept, the forecast one included.
const MAX_COLUMNS: usize = 32;
const MAX_POINTS: usize = 5_000_000;
/// Over all columns. Columns past it are dropped, the forecast one never.
const MAX_VALUES: usize = 20_000_000;

/// What a file may leave open.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The column to forecast, by name, by position from 1 or by its labels. The default is the first value column.
    pub column: Option<String>,
    pub time_column: Option<String>,
    /// Seconds between the samples of the result, if more than the file's own.
    pub step: Option<i64>,
    /// The zone of times that name none.
    pub time_zone: Option<TimeZone>,
    /// A `strptime` pattern.
    pub time_format: Option<String>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub repeated_hour: Option<RepeatedHour>,
    pub repeated_times: Option<Merge>,
    pub missing: Option<Missing>,
}

/// The order of a date's three numbers.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

/// Which pass through an hour that the clocks repeat is meant.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum RepeatedHour {
    Earlier,
    Later,
}

/// How rows with the same time become one.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Merge {
    Mean,
    Sum,
    Max,
}

/// What a step with no value means.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Missing {
    Unknown,
    Zero,
}

/// A trace, and what its reader should be told about it.
#[derive(Debug)]
pub struct Loaded {
    pub trace: Trace,
    pub warnings: Vec<String>,
}

/// Why a file is not a trace, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(String);

impl ReadError {
    fn at(line: usize, problem: impl std::fmt::Display) -> Self {
        Self(format!("line {line}: {problem}"))
    }
}

/// Samples in the file's order.
struct Rows {
    /// Unix milliseconds.
    times: Vec<i64>,
    /// The line of each row; empty for JSON.
    lines: Vec<usize>,
    /// Names and values, the column to forecast first.
    columns: Vec<(String, Vec<f64>)>,
    /// Further columns, whose times have no say in the grid.
    apart: Vec<Timed>,
    /// Whether times without a zone were taken for UTC.
    zone_assumed: bool,
}

/// A column with times of its own, in Unix milliseconds.
struct Timed {
    name: String,
    times: Vec<i64>,
    values: Vec<f64>,
}

/// Reads a CSV or JSON trace.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Loaded, ReadError> {
    let text = text::decode(bytes, options.encoding)?;
    let mut warnings = Vec::new();
    let rows = if json::is_json(&text) {
        json::read(&text, options, &mut warnings)?
    } else {
        tabular::read(&text, options, &mut warnings)?
    };
    let mut trace = align::to_grid(rows, options, &mut warnings)?;
    warnings.extend(doubts(&trace.target));
    warnings.extend(gaps::settle(&mut trace.target, options.missing));
    let own = trace.target.series.step;
    let step = options.step.unwrap_or(own);
    if step < own {
        let (step, own) = (duration::format(step), duration::format(own));
        return Err(ReadError(format!(
            "its samples are {own} apart, so a step of {step} is too short: use --step {own}"
        )));
    }
    coarsen(&mut trace, step);
    Ok(Loaded { trace, warnings })
}

/// Replaces samples that are less than `step` seconds apart by the mean of each interval.
pub fn coarsen(trace: &mut Trace, step: i64) {
    for column in std::iter::once(&mut trace.target).chain(&mut trace.others).filter(|it| it.series.step < step) {
        column.series = column.series.view().resample(step);
    }
}

/// A warning if the column does not look like demand.
pub fn doubts(column: &Column) -> Option<String> {
    let (name, known) = (&column.name, || column.series.view().known());
    let changes = || known().zip(known().skip(1));
    let rises = changes().filter(|(before, after)| after > before).count();
    let falls = || changes().filter(|(before, after)| after < before);
    // A counter falls only when a process restarts, and then it falls far.
    if rises >= 10 && falls().count() * 50 <= rises && falls().all(|(before, after)| after < 0.9 * before) {
        return Some(format!(
            "{name:?} keeps rising, like a raw counter: if it is one, export rate(...) of it instead"
        ));
    }
    known().any(|value| value < 0.0).then(|| format!("{name:?} has negative values, which no demand has"))
}

/// A file's own text as a message shows it: quoted, escaped and short.
fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
