//! Keeping a few absurd samples, as from a false counter reset, out of the history.
//!
//! Nobody can tell the first of them from the start of a real surge. So the forecast follows them at once, and they enter
//! the history only when they have lasted, or have become a habit.

use std::collections::VecDeque;

use super::Settings;
use super::samples::SampleAction;
use crate::series::SeriesView;
use crate::series::duration::{DAY, MINUTE};

/// A spike is this many times the highest sample of the recent days.
const FACTOR: f64 = 4.0;
const RECENT: i64 = 8 * DAY;
/// Samples before which nothing is known to be unusual.
const FEWEST_SAMPLES: usize = 60;
/// A false reset stays in a rate for the length of its window, which is seldom longer.
const LONGEST_SPIKE: i64 = 6 * MINUTE;
/// Spikes are the workload's habit once this many have come before, or one at this time on an earlier day.
const HABITUAL: usize = 2;
const SAME_TIME: i64 = 5 * MINUTE;

/// Samples as (time, value).
type Spike = Vec<(i64, f64)>;

/// Watches one series for spikes.
#[derive(Clone, Debug, Default)]
pub struct SpikeWatch {
    seen: usize,
    /// The samples that are or can become the highest of the recent days: oldest first, with falling values.
    highs: VecDeque<(i64, f64)>,
    open: Spike,
    /// Those of the recent days that ended, and were left out.
    dropped: Vec<Spike>,
}

impl SpikeWatch {
    /// The newest sample of a spike that is under way.
    pub fn height(&self) -> Option<f64> {
        self.open.last().map(|&(_, value)| value)
    }

    /// The samples that are kept from the models, as (time, value).
    pub fn withheld(&self) -> impl Iterator<Item = &(i64, f64)> {
        self.dropped.iter().flatten().chain(&self.open)
    }

    /// The highest sample of the recent days, once there are enough to judge by.
    fn highest(&self) -> Option<f64> {
        self.highs.front().map(|&(_, value)| value).filter(|_| self.seen >= FEWEST_SAMPLES)
    }

    pub fn judge(&mut self, settings: &Settings, time: i64, value: f64) -> SampleAction {
        while self.highs.pop_front_if(|(then, _)| *then < time - RECENT).is_some() {}
        self.dropped.retain(|spike| spike[0].0 >= time - RECENT);
        if !self.highest().is_some_and(|highest| highest > 0.0 && value > FACTOR * highest) {
            self.dropped.extend(Some(std::mem::take(&mut self.open)).filter(|spike| !spike.is_empty()));
            self.keep(time, value);
            return SampleAction::Keep;
        }
        self.open.push((time, value));
        let alike = |spike: &Spike| spike.iter().any(|(_, other)| (value / FACTOR..value * FACTOR).contains(other));
        let on_time = |spike: &Spike| {
            (1..=7).any(|days| (spike[0].0 - settings.calendar.days_before(time, days)).abs() <= SAME_TIME)
        };
        let precedents = || self.dropped.iter().filter(|spike| alike(spike));
        let habitual = precedents().count() >= HABITUAL || precedents().any(on_time);
        if !habitual && time - self.open[0].0 < LONGEST_SPIKE {
            return SampleAction::WithholdSince(time);
        }
        let mut restored: Spike = self.dropped.extract_if(.., |spike| habitual && alike(spike)).flatten().collect();
        restored.append(&mut self.open);
        restored.iter().for_each(|&(_, value)| self.keep(time, value));
        SampleAction::Restore(restored)
    }

    /// Forgets the spikes from `time` on, and takes its highs anew from `series`.
    pub fn forget_since(&mut self, time: i64, series: SeriesView) {
        self.dropped.retain(|spike| spike[0].0 < time);
        *self = Self { dropped: std::mem::take(&mut self.dropped), ..Self::default() };
        for index in series.count_before(time - RECENT)..series.len() {
            self.keep(series.time_at(index), series.values[index]);
        }
    }

    fn keep(&mut self, time: i64, value: f64) {
        if value.is_finite() {
            self.seen += 1;
            // Within a hundredth counts as equal, so that a slow fall does not store every sample.
            while self.highs.pop_back_if(|(_, earlier)| *earlier <= value).is_some() {}
            match self.highs.back_mut() {
                Some((then, earlier)) if *earlier < 1.01 * value => *then = time,
                _ => self.highs.push_back((time, value)),
            }
        }
    }
}
