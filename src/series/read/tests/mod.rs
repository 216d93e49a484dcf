//! Files as people save them, each with the samples or the refusal that it should give.

mod doubtful;
mod exports;
mod forms;
mod properties;
mod refusals;
mod series_in_rows;
mod steps;

use jiff::tz::TimeZone;

use super::{Loaded, Merge, Missing, ReadOptions, read};

/// 2026-01-31T09:00:00Z.
const NINE: i64 = 1_769_850_000;

/// The start, the step and the values of the column to forecast.
type Samples = (i64, i64, Vec<Option<f64>>);

fn samples(loaded: &Loaded) -> Samples {
    let series = &loaded.trace.target.series;
    (series.start, series.step, series.values.iter().map(|value| value.is_finite().then_some(*value)).collect())
}

#[track_caller]
fn load(text: &str, options: &ReadOptions) -> Loaded {
    match read(text.as_bytes(), options) {
        Ok(loaded) => loaded,
        Err(error) => panic!("{error}\n{text}"),
    }
}

#[track_caller]
fn plain(text: &str) -> Samples {
    samples(&load(text, &ReadOptions::default()))
}

#[track_caller]
fn assert_refused(text: &str, options: &ReadOptions, expected: &[&str]) {
    let message = read(text.as_bytes(), options).map(|loaded| samples(&loaded)).expect_err(text).to_string();
    assert!(expected.iter().all(|part| message.contains(part)), "{message}");
}

#[track_caller]
fn assert_warned(loaded: &Loaded, expected: &[&str]) {
    let is_it = |warning: &String| expected.iter().all(|part| warning.contains(part));
    assert!(loaded.warnings.iter().any(is_it), "{:?}", loaded.warnings);
}

/// The names of all columns, the one to forecast first.
fn names(loaded: &Loaded) -> Vec<&str> {
    std::iter::once(&loaded.trace.target).chain(&loaded.trace.others).map(|column| &*column.name).collect()
}

/// `count` samples from nine o'clock that rise by one from `first`.
fn rising(first: i64, step: i64, count: i64) -> Samples {
    (NINE, step, (first..first + count).map(|value| Some(value as f64)).collect())
}

/// The `heading`, and the text that `rows` gives for each index below `count`.
fn file(heading: &str, count: i64, rows: impl Fn(i64) -> String) -> String {
    std::iter::once(heading.to_owned()).chain((0..count).map(rows)).map(|row| row + "\n").collect()
}

fn column(name: &str) -> ReadOptions {
    ReadOptions { column: Some(name.into()), ..ReadOptions::default() }
}

fn summed() -> ReadOptions {
    ReadOptions { repeated_times: Some(Merge::Sum), ..ReadOptions::default() }
}

fn in_berlin() -> ReadOptions {
    ReadOptions { time_zone: TimeZone::get("Europe/Berlin").ok(), ..ReadOptions::default() }
}

/// A file with `cells` a minute apart from nine o'clock.
fn with_values(separator: char, cells: &[&str]) -> String {
    let rows = cells.iter().zip(0..).map(|(cell, minute)| format!("{}{separator}\"{cell}\"\n", NINE + 60 * minute));
    format!("time{separator}value\n{}", rows.collect::<String>())
}
