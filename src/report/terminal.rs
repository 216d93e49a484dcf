//! Colours, tables and small charts for a terminal.

use crate::series::duration::{self, HOUR, MINUTE};
use crate::series::stats;

const BLOCKS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Styles that do nothing where colour is not wanted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Palette {
    coloured: bool,
}

impl Palette {
    pub fn new(coloured: bool) -> Self {
        Self { coloured }
    }

    fn paint(self, code: &str, text: &str) -> String {
        if self.coloured { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
    }

    pub fn bold(self, text: &str) -> String {
        self.paint("1", text)
    }

    pub fn dim(self, text: &str) -> String {
        self.paint("2", text)
    }

    pub fn good(self, text: &str) -> String {
        self.paint("1;32", text)
    }

    pub fn bad(self, text: &str) -> String {
        self.paint("1;31", text)
    }

    pub fn accent(self, text: &str) -> String {
        self.paint("36", text)
    }
}

/// A number to three figures, with k, M, G or T if it is large.
pub fn number(value: f64) -> String {
    if !value.is_finite() {
        return "-".to_owned();
    }
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-3..1e15).contains(&rounded.abs()) {
        return format!("{rounded:e}");
    }
    let scales = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = scales.into_iter().find(|(scale, _)| rounded.abs() >= *scale).unwrap_or((1.0, ""));
    format!("{}{prefix}", rounded / scale)
}

/// A share as a percentage.
pub(super) fn percent(share: f64, decimals: usize) -> String {
    format!("{:.decimals$}%", share * 100.0)
}

/// A span to the precision that a person would give.
pub(super) fn roughly(seconds: i64) -> String {
    let unit = if seconds >= 2 * HOUR {
        HOUR
    } else if seconds >= 2 * MINUTE {
        MINUTE
    } else {
        1
    };
    duration::format((seconds.max(0) + unit / 2) / unit * unit)
}

/// The peak of the known values in each of at most `width` columns.
fn peaks(values: &[f64], width: usize) -> Vec<Option<f64>> {
    let columns = width.min(values.len());
    let peak = |column: usize| {
        let part = &values[column * values.len() / columns..(column + 1) * values.len() / columns];
        stats::quantile(part.iter().copied(), 1.0)
    };
    (0..columns).map(peak).collect()
}

/// Bars from zero to `top`, the highest row first. An unknown value is blank; any other shows at least a sliver.
fn bars(peaks: &[Option<f64>], top: f64, height: usize) -> Vec<String> {
    let eighths = |peak: f64| ((peak / top * (height * 8) as f64).round() as usize).max(1);
    let block = |peak: &Option<f64>, row: usize| BLOCKS[peak.map_or(0, eighths).saturating_sub(row * 8).min(8)];
    (0..height).rev().map(|row| peaks.iter().map(|peak| block(peak, row)).collect()).collect()
}

fn highest(peaks: &[Option<f64>]) -> f64 {
    peaks.iter().flatten().copied().fold(0.0, f64::max)
}

/// One line of at most `width` bars.
pub fn sparkline(values: &[f64], width: usize) -> String {
    let peaks = peaks(values, width);
    bars(&peaks, highest(&peaks), 1).concat()
}

/// `height` lines of at most `width` bars, beside a scale.
pub fn chart(values: &[f64], width: usize, height: usize) -> String {
    let peaks = peaks(values, width);
    let top = highest(&peaks);
    let label = number(top);
    let lines = bars(&peaks, top, height).into_iter().enumerate().map(|(row, bars)| {
        let (mark, axis) = match row {
            0 => (label.as_str(), '┤'),
            _ if row + 1 == height => ("0", '┤'),
            _ => ("", '│'),
        };
        format!("{mark:>0$} {axis}{1}\n", label.len(), bars.trim_end())
    });
    lines.collect()
}

/// Aligned columns, the first row being the header. A column of numbers is aligned to the right.
pub fn table(rows: &[Vec<String>]) -> String {
    let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column));
    let is_figure = |cell: &String| {
        cell.is_empty() || cell.starts_with(|first: char| first.is_ascii_digit() || "+-".contains(first))
    };
    let columns: Vec<(usize, bool)> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(|column| {
            (
                cells(column).map(|cell| width(cell)).max().unwrap_or(0),
                column > 0 && cells(column).skip(1).all(is_figure),
            )
        })
        .collect();
    let line = |row: &Vec<String>| {
        let padded = row.iter().zip(&columns).map(|(cell, &(full, right))| {
            let padding = " ".repeat(full - width(cell));
            if right { padding + cell } else { format!("{cell}{padding}") }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Text from the cluster, without anything that a terminal would obey.
pub fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The characters that show, which colour codes do not.
fn width(cell: &str) -> usize {
    let mut parts = cell.split('\x1b');
    let first = parts.next().unwrap_or_default();
    parts
        .map(|part| part.split_once('m').map_or(part, |(_, text)| text))
        .chain([first])
        .map(|text| text.chars().count())
        .sum()
}

/// `text` broken between words into lines of at most `width` characters.
pub(super) fn wrap(text: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < width) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_figures() {
        let numbers = [0.0, 0.012345, 12.0, 999.6, 1234.5, -2.5e9, 1.234e-6, f64::NAN].map(number);
        assert_eq!(numbers, ["0", "0.0123", "12", "1k", "1.23k", "-2.5G", "1.23e-6", "-"]);
    }

    #[test]
    fn a_chart_shows_peaks_and_leaves_unknown_values_blank() {
        assert_eq!(sparkline(&[0.0, 0.0, 1.0, 8.0, f64::NAN, f64::NAN, 4.0, f64::NAN], 4), "▁█ ▄");
        assert_eq!(chart(&[10.0, 20.0, 15.0], 40, 2), "20 ┤ █▄\n 0 ┤███\n");
        assert_eq!((sparkline(&[], 5), sparkline(&[0.0], 5)), (String::new(), "▁".to_owned()));
    }

    #[test]
    fn a_table_aligns_numbers_to_the_right_whatever_their_colour() {
        let rows = [["name", "count"].map(String::from), [Palette::new(true).bold("é"), "7".to_owned()]].map(Vec::from);
        assert_eq!(table(&rows), "name  count\n\x1b[1mé\x1b[0m         7\n");
    }
}
