//! The bounded history that a forecaster keeps.

use std::ops::Range;

use crate::models::History;
use crate::series::{Calendar, Series, SeriesView};

/// What to do with a sample.
pub enum SampleAction {
    Keep,
    /// Treat it as unknown, with the earlier ones from this time on.
    WithholdSince(i64),
    /// What was withheld has proved real: keep this sample and put these back, given as (time, value).
    Restore(Vec<(i64, f64)>),
    /// Keep it: it is the usual level again, after a surge.
    SurgeEnded,
}

/// The newest samples of a metric, and of the other series that its model reads, on one grid.
#[derive(Clone, Debug)]
pub struct Samples {
    target: Series,
    others: Vec<Vec<f64>>,
    capacity: usize,
    /// While [`Self::compact`] is in force, the older samples of the target and then of each other series.
    older: Vec<f32>,
}

/// Samples that are never held in single precision, so that the present level is exact.
const EXACT_SAMPLES: usize = 240;

/// Rounds towards zero, so that a demand which just fits its replicas still does.
fn single(value: f64) -> f32 {
    let nearest = value as f32;
    f32::from_bits(nearest.to_bits() - u32::from(f64::from(nearest).abs() > value.abs()))
}

impl Samples {
    pub fn new(step: i64, capacity: usize) -> Self {
        Self { target: Series::new(0, step, Vec::new()), others: Vec::new(), capacity, older: Vec::new() }
    }

    /// Halves the memory that the samples take. Until [`Self::expand`], only [`Self::latest`] may be called.
    pub fn compact(&mut self) {
        let count = self.target.values.len().saturating_sub(EXACT_SAMPLES);
        if count == 0 || !self.older.is_empty() {
            return;
        }
        // The space is kept, and grows in steps: thousands of blocks that move at every sample would fragment the heap.
        self.older.reserve_exact((count.next_multiple_of(1024)) * (1 + self.others.len()));
        for column in std::iter::once(&mut self.target.values).chain(&mut self.others) {
            self.older.extend(column[..count].iter().map(|&value| single(value)));
            *column = column[count..].to_vec();
        }
        self.target.start += count as i64 * self.target.step;
    }

    /// Undoes [`Self::compact`], but for the digits that it dropped.
    pub fn expand(&mut self) {
        let count = self.older.len() / (1 + self.others.len());
        let columns = std::iter::once(&mut self.target.values).chain(&mut self.others);
        for (column, older) in columns.zip(self.older.chunks(count.max(1))) {
            let mut whole = Vec::with_capacity(count + column.len() + 1);
            whole.extend(older.iter().map(|&value| f64::from(value)));
            whole.append(column);
            *column = whole;
        }
        self.target.start -= count as i64 * self.target.step;
        self.older.clear();
    }

    /// Old samples are dropped in batches, so a few more than the capacity may be held but not shown.
    fn hidden(&self) -> usize {
        self.target.values.len().saturating_sub(self.capacity)
    }

    pub fn view(&self) -> SeriesView<'_> {
        self.target.view().slice(self.hidden()..usize::MAX)
    }

    /// The time of the newest sample, known or not.
    pub fn latest(&self) -> Option<i64> {
        (!self.target.values.is_empty()).then(|| self.view().end() - self.target.step)
    }

    pub fn with_history<T>(&self, calendar: &Calendar, read: impl FnOnce(&History) -> T) -> T {
        let others: Vec<&[f64]> = self.others.iter().map(|values| &values[self.hidden()..]).collect();
        read(&History { target: self.view(), others: &others, calendar })
    }

    /// Appends a sample that is later than all those held. The steps skipped become unknown.
    pub fn push(&mut self, time: i64, value: f64, others: &[f64]) {
        let skipped = usize::try_from((time - self.view().end()) / self.target.step).unwrap_or(0);
        if self.target.values.is_empty() || skipped >= self.capacity {
            *self = Self::new(self.target.step, self.capacity);
            self.target.start = time;
        } else {
            (0..skipped).for_each(|_| self.append(f64::NAN, &[f64::NAN].repeat(others.len())));
        }
        self.append(value, others);
    }

    fn append(&mut self, value: f64, others: &[f64]) {
        let (held, most) = (self.target.values.len(), self.capacity + self.capacity / 64 + 1);
        self.others.resize_with(others.len(), || vec![f64::NAN; held]);
        let dropped = if held >= most { self.hidden() } else { 0 };
        self.target.start += dropped as i64 * self.target.step;
        let columns = std::iter::once(&mut self.target.values).chain(&mut self.others);
        for (column, &value) in columns.zip(std::iter::once(&value).chain(others)) {
            column.drain(..dropped);
            if column.len() == column.capacity() {
                // Doubling past the limit would waste up to half of the operator's memory.
                column.reserve_exact(column.len().max(64).min(most - column.len()));
            }
            column.push(value);
        }
    }

    /// Puts in what `others` have for `time` where that was unknown. Returns whether anything was.
    pub fn complete_others(&mut self, time: i64, others: &[f64]) -> bool {
        let Ok(index) = usize::try_from((time - self.target.start).div_euclid(self.target.step)) else { return false };
        let slots =
            self.others.iter_mut().zip(others).filter_map(|(column, &value)| Some((column.get_mut(index)?, value)));
        slots.filter(|(slot, value)| slot.is_nan() && value.is_finite()).map(|(slot, value)| *slot = value).count() > 0
    }

    /// Overwrites the target's samples in `period`.
    pub fn fill(&mut self, period: Range<i64>, value: f64) {
        let [first, end] = [period.start, period.end].map(|time| self.target.view().count_before(time));
        self.target.values[first..end.max(first)].fill(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_samples_come_back_in_place_to_seven_digits_and_never_larger() {
        let value = |index: i64| if index % 7 == 0 { f64::NAN } else { 0.1 * index as f64 };
        let mut samples = Samples::new(60, 1000);
        for index in 0..1500 {
            samples.expand();
            samples.push(60 * index, value(index), &[-value(index)]);
            samples.compact();
            assert_eq!(samples.latest(), Some(60 * index));
        }
        assert_eq!(samples.target.values.len(), EXACT_SAMPLES);
        samples.expand();
        samples.with_history(&Calendar::default(), |history| {
            assert_eq!((history.target.start, history.target.len()), (60 * 500, 1000));
            for (index, (held, other)) in (500..).zip(history.target.values.iter().zip(history.others[0])) {
                let lost = if index < 1500 - EXACT_SAMPLES as i64 { 2e-7 * value(index) } else { 0.0 };
                let is_close = (0.0..=lost).contains(&(value(index) - held)) && *other == -held;
                assert!(is_close || value(index).is_nan() && held.is_nan(), "{index}: {held}");
            }
        });
    }
}
