//! Telling an outage from a workload's ordinary falls.
//!
//! Through a rate, demand that vanishes at once slides down for the length of the window. So a steep fall is followed
//! until it comes to rest, and is set against what was usual and expected before it began.
//!
//! The watch reads nothing but the samples, so it finds the same outages in backfilled history as it did live, and a
//! restart in the middle of one keeps the hold.

use std::collections::VecDeque;

use super::Settings;
use super::samples::SampleAction;
use crate::series::duration::{DAY, MINUTE};
use crate::series::{SeriesView, stats};

/// Samples that define the recent low; and the fewest that will do, which define the level just before a fall.
const RECENT: usize = 60;
const FEWEST: usize = 10;
/// Demand has collapsed below this share of its recent low, and has recovered above the second.
const COLLAPSED: f64 = 0.4;
const RECOVERED: f64 = 0.7;
/// A fall begins with a drop of this many ordinary sample-to-sample changes, which noise on a quiet service is not.
const DEPTH_IN_CHANGES: f64 = 4.0;
/// Collapses are the workload's habit after this many in a day, or when one came at this time a day or a week ago.
const HABITUAL_PER_DAY: usize = 3;
const SAME_TIME: i64 = 15 * MINUTE;
/// The earlier days from which the usual level is taken.
const LIKE_DAYS: usize = 5;

/// An outage under way.
#[derive(Clone, Debug)]
pub struct Outage {
    pub since: i64,
    /// The highest demand shortly before it: what may come back.
    pub earlier_peak: f64,
    fall: Fall,
}

/// A run of steep drops.
#[derive(Clone, Debug)]
struct Fall {
    /// Demand before it: its low over the recent samples, and its lowest over the last few.
    low: f64,
    level: f64,
    /// A change of more than this from one sample to the next is part of the slide, down or back up.
    steep: f64,
    /// The forecast from before it, or else the sample.
    expected: f64,
    /// As (time, value).
    samples: Vec<(i64, f64)>,
}

impl Fall {
    fn change_to(&self, value: f64) -> f64 {
        self.samples.iter().rfind(|(_, earlier)| earlier.is_finite()).map_or(0.0, |(_, earlier)| value - earlier)
    }

    fn has_collapsed(&self, value: f64, from: f64) -> bool {
        value < COLLAPSED * from && from - value > 2.0 * self.steep
    }

    fn was_foreseen(&self, value: f64) -> bool {
        value >= COLLAPSED * self.expected
    }
}

/// When falls of one kind began, over the past week.
#[derive(Clone, Debug, Default)]
struct Habit(VecDeque<i64>);

impl Habit {
    fn note(&mut self, time: i64) {
        while self.0.pop_front_if(|then| *then < time - 8 * DAY).is_some() {}
        self.0.push_back(time);
    }

    fn explains(&self, settings: &Settings, time: i64) -> bool {
        let came_at = |then: i64| self.0.iter().any(|at| (at - then).abs() <= SAME_TIME.max(settings.step));
        self.0.iter().filter(|&&at| at > time - DAY).count() >= HABITUAL_PER_DAY
            || [1, 7].into_iter().any(|days| came_at(settings.calendar.days_before(time, days)))
    }
}

/// Watches one series for outages.
#[derive(Clone, Debug, Default)]
pub struct OutageWatch {
    /// Without the samples of the fall under way.
    recent: VecDeque<f64>,
    /// Collapses from the recent low, held or not; and from the level just before, as at the end of a surge.
    collapses: Habit,
    surge_ends: Habit,
    fall: Option<Fall>,
    outage: Option<Outage>,
}

impl OutageWatch {
    pub fn outage(&self) -> Option<&Outage> {
        self.outage.as_ref()
    }

    /// Whether demand is on its way down, and has yet to show if it ends in an outage.
    pub fn is_falling(&self) -> bool {
        self.fall.is_some()
    }

    /// The samples that are kept from the models, as (time, value).
    pub fn withheld(&self) -> impl Iterator<Item = &(i64, f64)> {
        self.outage.iter().flat_map(|outage| &outage.fall.samples)
    }

    /// Judges the sample that follows `series`. `expected` is the forecast that covered it, if there was one.
    pub fn judge(
        &mut self,
        settings: &Settings,
        series: SeriesView,
        time: i64,
        value: f64,
        expected: Option<f64>,
    ) -> SampleAction {
        if let Some(outage) = self.outage.take() {
            return self.go_on(outage, settings, time, value);
        }
        if !value.is_finite() {
            return SampleAction::Keep;
        }
        let Some(mut fall) = self.fall.take().or_else(|| self.fall_to(value, expected)) else {
            self.remember(value);
            return SampleAction::Keep;
        };
        let change = fall.change_to(value);
        // A recording rule sags into a gap in the scrapes, and climbs back out of it.
        let follows = fall.samples.last().is_some_and(|&(then, _)| time - then <= settings.step);
        let slides = !follows || change < -fall.steep || change > fall.steep && value < fall.level;
        fall.samples.push((time, value));
        let (began, collapsed) = (fall.samples[0].0, fall.has_collapsed(value, fall.low));
        let is_usual = || usual_level(settings, series, time).is_some_and(|usual| value >= RECOVERED * usual);
        let surprises = |habit: &Habit| !fall.was_foreseen(value) && !habit.explains(settings, began);
        if collapsed && settings.outage_hold > 0 && surprises(&self.collapses) && !is_usual() {
            self.collapses.note(began);
            let earlier_peak = self.recent.iter().rev().take(FEWEST).copied().fold(fall.low, f64::max);
            self.outage = Some(Outage { since: time, earlier_peak, fall });
            return SampleAction::WithholdSince(began);
        }
        if slides {
            self.fall = Some(fall);
            return SampleAction::Keep;
        }
        let has_ended = fall.has_collapsed(value, fall.level);
        let was_surge = has_ended && surprises(&self.surge_ends) && is_usual();
        [(&mut self.collapses, collapsed), (&mut self.surge_ends, has_ended)]
            .into_iter()
            .filter(|(_, came)| *came)
            .for_each(|(habit, _)| habit.note(began));
        if was_surge {
            self.recent.clear();
        } else {
            fall.samples.iter().for_each(|&(_, value)| self.remember(value));
        }
        // An idle workload's visits are what it must learn from.
        if was_surge && value > 0.0 { SampleAction::SurgeEnded } else { SampleAction::Keep }
    }

    fn go_on(&mut self, mut outage: Outage, settings: &Settings, time: i64, value: f64) -> SampleAction {
        let fall = &mut outage.fall;
        // A rate climbs back as slowly as it fell.
        let recovered = value >= fall.low || value >= RECOVERED * fall.low && fall.change_to(value) <= fall.steep;
        if recovered {
            self.remember(value);
            return SampleAction::Keep;
        }
        fall.samples.push((time, value));
        if time - outage.since < settings.outage_hold {
            self.outage = Some(outage);
            return SampleAction::WithholdSince(time);
        }
        self.recent.clear();
        SampleAction::Restore(outage.fall.samples)
    }

    /// Forgets the falls from `time` on, and the level that a fall would be measured from.
    pub fn forget_since(&mut self, time: i64) {
        (self.recent, self.fall, self.outage) = Default::default();
        [&mut self.collapses, &mut self.surge_ends].into_iter().for_each(|habit| habit.0.retain(|&began| began < time));
    }

    fn remember(&mut self, value: f64) {
        self.recent.drain(..(self.recent.len() + 1).saturating_sub(RECENT));
        self.recent.push_back(value);
    }

    /// The fall that begins with `value`, if one does. The end of a short burst is none.
    fn fall_to(&self, value: f64, expected: Option<f64>) -> Option<Fall> {
        let level = self.recent.iter().rev().take(FEWEST).copied().fold(f64::INFINITY, f64::min);
        // Nearly every sample is cleared here, without the cost of a quantile.
        let last = self.recent.back().filter(|_| self.recent.len() >= FEWEST && value < level)?;
        let changes = self.recent.iter().zip(self.recent.iter().skip(1)).map(|(a, b)| (b - a).abs());
        // Under a hundredth, even a rate over an hour would show more of an outage.
        let depth = (DEPTH_IN_CHANGES * stats::quantile(changes, 0.5)?).max(level / 100.0);
        let low = stats::quantile(self.recent.iter().copied(), 0.1)?;
        let expected = expected.unwrap_or(*last);
        (last - value > depth).then(|| Fall { low, level, steep: depth / 2.0, expected, samples: Vec::new() })
    }
}

/// The median at this time on earlier days of the same kind or, with none, of all of `series`.
fn usual_level(settings: &Settings, series: SeriesView, time: i64) -> Option<f64> {
    let calendar = &settings.calendar;
    let earlier = (1..).map(|days| calendar.days_before(time, days)).take_while(|then| *then >= series.start);
    let alike = earlier.filter(|then| calendar.local(*then).is_day_off() == calendar.local(time).is_day_off());
    let level = |then: i64| {
        let end = series.count_before(then + SAME_TIME.max(series.step));
        stats::mean(series.slice(series.count_before(then)..end).known())
    };
    stats::quantile(alike.filter_map(level).take(LIKE_DAYS), 0.5).or_else(|| stats::quantile(series.known(), 0.5))
}
