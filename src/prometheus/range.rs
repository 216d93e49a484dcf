//! History: a span of time fetched in chunks, so that no answer is large and one failure loses little.

use std::ops::Range;

use super::{
    Client, QueryError,
    client::{When, demand, several},
};
use crate::series::{Series, read::answer::Stream};

/// The most points in one call: a year of minutes, with room to spare.
pub const MAX_RANGE_POINTS: usize = 600_000;
/// Two days of minutes. Servers refuse more than 11,000, and a smaller query is less likely to run out of time.
const CHUNK_POINTS: usize = 2880;
/// A chunk that may have been too large is cut to a quarter, down to this many points.
const FEWEST_POINTS: usize = 10;
/// After so many failed chunks in a row the server is taken to be down, which bounds the wait.
const FAILURES_IN_A_ROW: usize = 3;

/// What a range query gave.
#[derive(Debug)]
pub struct Fetched<T = Series> {
    /// A sample at each multiple of the step in the span; NaN or `None` where none is known.
    pub series: T,
    /// The spans that could not be fetched, newest first. Asking again may fill them.
    pub failed: Vec<Range<i64>>,
    /// The newest failure or, if there was none and no sample is known, why not.
    pub error: Option<QueryError>,
}

/// The multiples of `step` in a span.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub start: i64,
    pub step: i64,
    pub points: usize,
}

impl Grid {
    /// One with too many points has none, and an error.
    pub fn over(span: Range<i64>, step: i64) -> (Self, Option<QueryError>) {
        let step = step.max(1);
        let start = span.start.saturating_add(span.start.saturating_neg().rem_euclid(step));
        let points = span.end.saturating_sub(start).max(0).unsigned_abs().div_ceil(step.unsigned_abs()) as usize;
        if points > MAX_RANGE_POINTS {
            let remedy = format!("its history has over {MAX_RANGE_POINTS} points, so shorten it or lengthen the step");
            return (Self { start, step, points: 0 }, Some(QueryError::InvalidQuery(remedy)));
        }
        (Self { start, step, points }, None)
    }

    pub fn time_at(&self, index: usize) -> i64 {
        self.start + index as i64 * self.step
    }
}

impl Client {
    /// The values of `query` at the multiples of `step` in `span`.
    pub async fn range(&self, query: &str, span: Range<i64>, step: i64) -> Fetched {
        let (grid, too_long) = Grid::over(span, step);
        let (mut values, mut unusable) = (vec![f64::NAN; grid.points], None);
        let take = |streams: &[Stream], chunk: Range<usize>| {
            unusable = unusable.take().or(place(streams, grid.time_at(chunk.start), grid.step, &mut values[chunk]));
        };
        let (failed, mut error) = self.in_chunks(query, grid, take).await;
        if grid.points > 0 && values.iter().all(|value| value.is_nan()) {
            error = error.or(unusable).or(Some(QueryError::Empty));
        }
        Fetched { series: Series::new(grid.start, grid.step, values), failed, error: too_long.or(error) }
    }

    /// Gives `take` the answer for each chunk of `grid`. The newest, which matters most, comes first. Returns the spans
    /// that failed, and the newest failure.
    pub(super) async fn in_chunks(
        &self,
        query: &str,
        grid: Grid,
        mut take: impl FnMut(&[Stream], Range<usize>),
    ) -> (Vec<Range<i64>>, Option<QueryError>) {
        let (mut failed, mut error) = (Vec::new(), None);
        let (mut end, mut size, mut failures) = (grid.points, CHUNK_POINTS, 0);
        while end > 0 {
            let mut first = end.saturating_sub(size);
            // VictoriaMetrics looks back only one step if a range ends where it starts, and so misses slower scrapes.
            let last = grid.time_at(end - 1).max(grid.time_at(first) + 1);
            let when = When::Every { first: grid.time_at(first), last, step: grid.step };
            match self.ask(query, when).await.and_then(|answer| answer.warning.map_or(Ok(answer.streams), Err)) {
                Ok(streams) => {
                    failures = 0;
                    take(&streams, first..end);
                }
                Err(cause) if cause.may_be_from_size() && (end - first) / 4 >= FEWEST_POINTS => {
                    size = (end - first) / 4;
                    continue;
                }
                Err(cause) => {
                    // Size was not the cause, so a whole chunk is given up: small ones would soon end the fetch.
                    (size, failures) = (CHUNK_POINTS, failures + 1);
                    first = if failures == FAILURES_IN_A_ROW { 0 } else { end.saturating_sub(size) };
                    error.get_or_insert(cause);
                    failed.push(grid.time_at(first)..grid.time_at(end));
                }
            }
            end = first;
        }
        (failed, error)
    }
}

/// Writes each time's value to `chunk` if it has exactly one. Series may follow one another, as when a label changes.
/// Returns why some samples were left out, if any were.
pub(super) fn place(streams: &[Stream], first: i64, step: i64, chunk: &mut [f64]) -> Option<QueryError> {
    let mut taken = vec![false; chunk.len()];
    let (mut overlap, mut invalid) = (false, None);
    for (time, value) in streams.iter().flat_map(Stream::samples) {
        // Rounding up means that a sample off the grid is never known before its time.
        let slot = ((time - first as f64) / step as f64 - 0.01).ceil();
        if !(0.0..chunk.len() as f64).contains(&slot) {
            continue;
        }
        let repeated = std::mem::replace(&mut taken[slot as usize], true);
        overlap |= repeated;
        let value = demand(value).map_err(|cause| invalid = Some(cause));
        chunk[slot as usize] = value.ok().filter(|_| !repeated).unwrap_or(f64::NAN);
    }
    if overlap { Some(several(streams)) } else { invalid }
}
