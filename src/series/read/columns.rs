//! Choosing a table's value columns and reading them.

use super::{
    MAX_COLUMNS, ReadError, Rows, excerpt,
    layout::{Layout, SAMPLE_ROWS, is_time_name},
    number, stamp,
};

/// Columns that are looked at for values, unless `--column` names a later one.
const CANDIDATE_COLUMNS: usize = 1024;
/// How far outside the trace's own period a second time may lie: the length of a monthly interval.
const NEAR_MS: f64 = 31.0 * 86_400_000.0;
const ROW_NUMBER_NAMES: [&str; 9] = ["", "#", "index", "id", "row", "no", "no.", "nr", "unnamed: 0"];

/// What a file's format says that a column is.
#[derive(Clone, Copy, PartialEq)]
pub enum Declared {
    Nothing,
    Ignored,
    /// It tells series apart.
    Tag,
    /// It names what is measured.
    Quantity,
}

/// The rows of a table that hold samples. A sample is an index into `rows` and `times`.
pub struct Body<'a> {
    pub layout: Layout<'a>,
    pub names: Vec<String>,
    pub declared: Vec<Declared>,
    pub rows: Vec<usize>,
    /// Unix milliseconds.
    pub times: Vec<i64>,
    pub zone_assumed: bool,
}

impl<'a> Body<'a> {
    pub fn cell(&self, sample: usize, column: usize) -> &'a str {
        self.layout.table.cell(self.rows[sample], column)
    }

    pub fn line(&self, sample: usize) -> usize {
        self.layout.table.line(self.rows[sample])
    }

    /// All samples, oldest first.
    pub fn in_order(&self) -> Vec<usize> {
        let mut samples: Vec<usize> = (0..self.rows.len()).collect();
        samples.sort_by_key(|&sample| self.times[sample]);
        samples
    }

    /// Whether most of the column's filled cells are numbers, and they do not merely count the rows.
    pub fn is_value_column(&self, column: usize) -> bool {
        let cells = || (0..self.rows.len()).map(|sample| self.cell(sample, column));
        let filled: Vec<&str> = cells().filter(|cell| !number::is_missing(cell)).take(SAMPLE_ROWS).collect();
        let numbers = filled.iter().filter(|cell| number::is_number(cell)).count();
        let name = self.names[column].to_lowercase();
        let counts_rows = (ROW_NUMBER_NAMES.contains(&name.as_str()) || name == "column 1")
            && column < self.layout.time.index
            && filled.windows(2).filter(|pair| are_neighbours(pair[0], pair[1])).count() * 2
                >= filled.len().saturating_sub(1);
        let repeats_time = (is_time_name(&name) || matches!(&*name, "start" | "end"))
            && filled.iter().all(|cell| stamp::parse(cell, None).is_some_and(|stamp| stamp.is_plausible()));
        self.is_open(column)
            && numbers * 2 >= filled.len().max(1)
            && !counts_rows
            && !repeats_time
            && !self.holds_unix_times(column)
    }

    /// Whether the column holds a time near each row's own, such as the end of its interval. A large value may happen to
    /// lie there too, so it must also keep pace with the rows' times, or have a time in its name.
    fn holds_unix_times(&self, column: usize) -> bool {
        let samples = (0..self.rows.len()).step_by(self.rows.len().div_ceil(SAMPLE_ROWS).max(1));
        let filled = samples.filter(|&sample| !number::is_missing(self.cell(sample, column)));
        let pair = |sample: usize| Some((self.times[sample] as f64, self.cell(sample, column).parse::<f64>().ok()?));
        let pairs: Vec<(f64, f64)> = filled.map(pair).collect::<Option<_>>().unwrap_or_default();
        let span = spread(pairs.iter().map(|(time, _)| *time));
        let is_named = self.names[column].to_lowercase().contains("time");
        let is_in_unit = |milliseconds: f64| {
            let offsets = || pairs.iter().map(|(time, value)| value * milliseconds - time);
            pairs.iter().all(|(_, value)| *value >= 1e8)
                && offsets().all(|offset| offset.abs() <= span + NEAR_MS)
                && (is_named || spread(offsets()) < span / 2.0)
        };
        !pairs.is_empty() && [1e3, 1.0, 1e-3, 1e-6].into_iter().any(is_in_unit)
    }

    /// Whether only its cells can show what the column is.
    pub fn is_open(&self, column: usize) -> bool {
        !self.layout.is_time(column) && self.declared[column] == Declared::Nothing
    }

    pub fn value_columns(&self) -> Vec<usize> {
        let columns = 0..self.names.len().min(CANDIDATE_COLUMNS);
        columns.filter(|&column| self.is_value_column(column)).take(MAX_COLUMNS).collect()
    }

    /// The column to forecast: the `chosen` one, or the first of the `candidates`.
    pub fn target(
        &self,
        chosen: Option<usize>,
        candidates: &[usize],
        warnings: &mut Vec<String>,
    ) -> Result<usize, ReadError> {
        let names = &self.names;
        let target = chosen.or(candidates.first().copied());
        let target = target.ok_or_else(|| ReadError("no column beside the time holds numbers".into()))?;
        if self.layout.is_time(target) {
            return Err(ReadError(format!("{} is the time column: give --column another", excerpt(&names[target]))));
        }
        let is_empty = |column| (0..self.rows.len()).all(|sample| number::is_missing(self.cell(sample, column)));
        let is_passed = |&column: &usize| self.is_open(column) && !names[column].is_empty() && is_empty(column);
        if let Some(column) = (0..target).filter(|_| chosen.is_none()).find(is_passed) {
            warnings.push(format!("{} is empty, so {} is used", excerpt(&names[column]), excerpt(&names[target])));
        }
        Ok(target)
    }

    /// How numbers are written, as far as the value `columns` show it.
    pub fn style(&self, columns: &[usize]) -> number::Style {
        let samples = || 0..self.rows.len().min(SAMPLE_ROWS);
        let cells = columns.iter().flat_map(|&column| samples().map(move |sample| (0, self.cell(sample, column))));
        let (stated, separator) = (self.layout.options.decimal, self.layout.table.separator);
        number::Style { stated, elsewhere: number::decimal_shown(cells), separator }
    }

    pub fn numbers(
        &self,
        samples: impl Iterator<Item = usize> + Clone,
        column: usize,
        style: number::Style,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f64>, ReadError> {
        number::read_column(samples.map(|sample| (self.line(sample), self.cell(sample, column))), style, warnings)
    }

    /// The table with each value column as one series.
    pub fn into_rows(self, chosen: Option<usize>, warnings: &mut Vec<String>) -> Result<Rows, ReadError> {
        let (names, samples, candidates) = (&self.names, 0..self.rows.len(), self.value_columns());
        let (target, style) = (self.target(chosen, &candidates, warnings)?, self.style(&candidates));
        let mut columns = vec![(names[target].clone(), self.numbers(samples.clone(), target, style, warnings)?)];
        for &column in candidates.iter().filter(|&&column| column != target).take(MAX_COLUMNS - 1) {
            match self.numbers(samples.clone(), column, style, &mut Vec::new()) {
                Ok(values) => columns.push((names[column].clone(), values)),
                Err(error) => warnings.push(format!("column {} was left out: {error}", excerpt(&names[column]))),
            }
        }
        let lines = samples.map(|sample| self.line(sample)).collect();
        Ok(Rows { times: self.times, lines, columns, apart: Vec::new(), zone_assumed: self.zone_assumed })
    }
}

/// The largest less the smallest.
fn spread(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// Whether two cells are whole numbers at most one apart.
fn are_neighbours(first: &str, second: &str) -> bool {
    matches!((first.parse::<u64>(), second.parse::<u64>()), (Ok(first), Ok(second)) if first.abs_diff(second) <= 1)
}
