//! Peaks that come back by the calendar: when the office opens, at the weekend, at the month's end.
//!
//! They are too rare for a model to learn, and the last one may lie beyond `history`. So each steep rise is remembered as
//! three numbers, for months, and is expected again once it has come at about one time of day on three like days out of four.

use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Serialize};

use crate::models::packed::{Packed, PackedFloats};
use crate::series::duration::{DAY, HOUR, MINUTE};
use crate::series::{Calendar, SeriesView};

/// A peak begins above this many times the highest sample of a calm stretch, which ends about a pod's start earlier.
/// A slower rise is left to the models, which climb it in steps.
const RISE: f64 = 1.5;
const CALM: i64 = 2 * HOUR;
const RISING: i64 = 4 * MINUTE;
/// Only its beginning is described, since the models follow a peak that has come.
const BEGINNING: i64 = 20 * MINUTE;
/// Four months and some days.
const REMEMBERED_DAYS: i64 = 130;
const MOST_PEAKS: usize = 400;
/// Starts this close together are one peak's. When it may come is judged by the starts of so many like days.
const SAME_TIME: i64 = 25 * MINUTE;
const DAYS_OF_STARTS: usize = 14;

/// (start, end of its beginning, height).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Peak(i64, i64, f32);

/// What makes two days alike.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Any,
    WorkingOrNot,
    Weekday,
    DayOfMonth,
    DaysToMonthEnd,
    WorkingDayOfMonth,
    WorkingDaysToMonthEnd,
    /// Such as the second Tuesday.
    WeekdayOfMonth,
}

impl Likeness {
    const WEEKLY: [Self; 3] = [Self::Any, Self::WorkingOrNot, Self::Weekday];
    const MONTHLY: [Self; 5] = [
        Self::DayOfMonth,
        Self::DaysToMonthEnd,
        Self::WorkingDayOfMonth,
        Self::WorkingDaysToMonthEnd,
        Self::WeekdayOfMonth,
    ];

    /// On how many of the last so many like days a peak must have come. Only a whole week shows that any day will do.
    fn quorum(self) -> (usize, usize) {
        if self == Self::Any { (7, 7) } else { (3, 4) }
    }

    /// Like days have the same key. A day with none is like no other.
    fn key(self, date: Date, calendar: &Calendar) -> Option<usize> {
        let weekday = |date: Date| date.weekday().to_monday_zero_offset() as usize;
        let works = |date: &Date| weekday(*date) < 5 && !calendar.holidays.contains(date);
        let working = |from: Date, to: Date| from.series(1.day()).take_while(|it| *it <= to).filter(works).count();
        match self {
            Self::Any => Some(0),
            Self::WorkingOrNot => Some(works(&date).into()),
            Self::Weekday => (!calendar.holidays.contains(&date)).then(|| weekday(date)),
            Self::DayOfMonth => Some(date.day() as usize),
            Self::DaysToMonthEnd => Some((date.days_in_month() - date.day()) as usize),
            Self::WorkingDayOfMonth => works(&date).then(|| working(date.first_of_month(), date)),
            Self::WorkingDaysToMonthEnd => works(&date).then(|| working(date, date.last_of_month())),
            Self::WeekdayOfMonth => Some((date.day() as usize - 1) / 7 * 7 + weekday(date)),
        }
    }
}

/// The steep rises of the past months, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Peaks(Vec<Peak>);

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "its list of peaks is not well-formed")]
enum Stored {
    Version1(Vec<Peak>),
    Columns { starts: Packed, lengths: Packed, heights: PackedFloats },
}

impl From<Peaks> for Stored {
    fn from(Peaks(peaks): Peaks) -> Self {
        Self::Columns {
            starts: Packed::from_differences(peaks.iter().map(|peak| peak.0)),
            lengths: peaks.iter().map(|peak| peak.1 - peak.0).collect(),
            heights: peaks.iter().map(|peak| peak.2).collect(),
        }
    }
}

impl TryFrom<Stored> for Peaks {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let peaks: Vec<Peak> = match stored {
            Stored::Version1(peaks) => peaks,
            Stored::Columns { starts, lengths, heights } => {
                if [lengths.iter().len(), heights.iter().len()] != [starts.iter().len(); 2] {
                    return Err("the lists of its peaks differ in length");
                }
                let rows = starts.running_sums().zip(lengths.iter()).zip(heights.iter());
                rows.map(|((start, length), height)| Peak(start, start.saturating_add(length), height)).collect()
            }
        };
        // Times are added and subtracted without further checks.
        let possible = |peak: &Peak| [peak.0, peak.1].iter().all(|&time| Timestamp::from_second(time).is_ok());
        peaks.iter().all(possible).then_some(Self(peaks)).ok_or("the time of a peak is impossible")
    }
}

impl Peaks {
    /// Takes the peaks of `series`, in place of what was remembered of the same time.
    pub fn learn(&mut self, series: SeriesView, calendar: &Calendar) {
        let samples = |span: i64| (span / series.step) as usize;
        let (calm, rising) = (samples(CALM).max(2), samples(RISING));
        let mut found = Vec::new();
        let mut index = calm + rising;
        while let Some(&value) = series.values.get(index) {
            let before = series.slice(index - rising - calm..index - rising);
            // The newest is tried first, which clears nearly every sample.
            let steep = value > 0.0 && before.known().rev().all(|earlier| value > RISE * earlier);
            if steep && 2 * before.known().count() >= calm {
                let (threshold, start) = (RISE * before.known().fold(0.0, f64::max), series.time_at(index));
                let beginning = series.slice(index..index + samples(BEGINNING).max(1));
                let above = || beginning.values.iter().take_while(|value| **value > threshold);
                let height = above().fold(value, |height, &value| height.max(value));
                found.push(Peak(start, start + above().count() as i64 * series.step, height as f32));
                index += rising + beginning.len();
            } else {
                index += 1;
            }
        }
        let searched = series.time_at(calm + rising)..series.end();
        // A time whose samples are unknown, as while the history loads, keeps its peaks.
        self.0.retain(|peak| !(searched.contains(&peak.0) && series.at(peak.0).is_some()));
        self.merge(Self(found));
        self.0.retain(|peak| peak.0 > series.end() - REMEMBERED_DAYS * DAY && !calendar.is_excluded(peak.0));
    }

    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
        self.0.sort_by_key(|peak| peak.0);
        self.0.dedup_by(|later, earlier| later.0 - earlier.0 <= RISING + BEGINNING);
        if self.0.len() > MOST_PEAKS {
            let size = |peak: &Peak| (peak.1 - peak.0) as f32 * peak.2;
            self.0.sort_by(|a, b| size(b).total_cmp(&size(a)).then(b.0.cmp(&a.0)));
            self.0.truncate(MOST_PEAKS);
            self.0.sort_by_key(|peak| peak.0);
        }
    }

    /// The peaks to expect from a little before `now` until a day after it.
    pub fn expected(&self, calendar: &Calendar, now: i64) -> Expected {
        let mut expected = Vec::new();
        if !self.0.is_empty() {
            let noon = now - calendar.local(now).second_of_day + DAY / 2;
            for noon in [-1, 0, 1].map(|days| noon + days * DAY) {
                for likeness in Likeness::WEEKLY.into_iter().chain(Likeness::MONTHLY) {
                    let earlier = self.on_like_days(calendar, noon, likeness);
                    // Until it has come after a change of the clocks, it is open whether it follows them.
                    expected.extend(recurring(&earlier, likeness, |start, days| calendar.days_before(start, -days)));
                    expected.extend(recurring(&earlier, likeness, |start, days| start + days * DAY));
                }
            }
        }
        expected.retain(|peak| peak.1 >= now);
        Expected(expected)
    }

    /// The peaks of the days that are like the one whose noon is `noon`: the latest first, each with the days since.
    fn on_like_days(&self, calendar: &Calendar, noon: i64, likeness: Likeness) -> Vec<(i64, Vec<Peak>)> {
        let key = |days: i64| likeness.key(calendar.date(noon - days * DAY)?, calendar);
        let Some(own) = key(0) else { return Vec::new() };
        // What also came a week before is not monthly, though it falls on three firsts of a month out of four.
        let counts = |peak: &Peak| {
            Likeness::WEEKLY.contains(&likeness) || self.near(calendar.days_before(peak.0, 7), SAME_TIME).is_empty()
        };
        let peaks =
            |days| self.near(calendar.days_before(noon, days), DAY / 2).iter().copied().filter(counts).collect();
        let like_days = (1..=REMEMBERED_DAYS).filter(|&days| key(days) == Some(own));
        like_days.take(DAYS_OF_STARTS).map(|days| (days, peaks(days))).collect()
    }

    fn near(&self, time: i64, within: i64) -> &[Peak] {
        let [first, end] = [time - within, time + within].map(|time| self.0.partition_point(|peak| peak.0 < time));
        &self.0[first..end]
    }
}

/// The peaks that `earlier` days suggest. `later` gives the same time so many days on.
fn recurring(earlier: &[(i64, Vec<Peak>)], likeness: Likeness, later: impl Fn(i64, i64) -> i64) -> Vec<Peak> {
    let moved = |count: usize| {
        let peaks = earlier.iter().take(count).flat_map(|(days, peaks)| peaks.iter().map(move |peak| (*days, peak)));
        let moved =
            |(days, &Peak(start, end, height))| Peak(later(start, days), later(start, days) + end - start, height);
        let mut peaks: Vec<Peak> = peaks.map(moved).collect();
        peaks.sort_by_key(|peak| peak.0);
        peaks
    };
    let (needed, of_days) = likeness.quorum();
    let (lately, all) = (moved(of_days), moved(DAYS_OF_STARTS));
    let merged = |peaks: &[Peak]| {
        let mut heights: Vec<f32> = peaks.iter().map(|peak| peak.2).collect();
        heights.sort_by(f32::total_cmp);
        let starts: Vec<i64> =
            all.iter().map(|it| it.0).filter(|it| (it - peaks[needed / 2].0).abs() <= SAME_TIME).collect();
        let (first, last) = (*starts.first()?, *starts.last()?);
        // The next may well fall outside of those seen, by about the distance between two of them.
        let beyond = 2 * (last - first) / starts.len() as i64;
        let end = peaks.iter().map(|peak| peak.1).min()?.max(last + beyond + 1);
        Some(Peak(first - beyond, end, heights[needed / 2]))
    };
    lately.windows(needed).filter(|peaks| peaks[needed - 1].0 - peaks[0].0 <= SAME_TIME).filter_map(merged).collect()
}

/// Peaks that the calendar says are coming.
#[derive(Clone, Debug, Default)]
pub struct Expected(Vec<Peak>);

impl Expected {
    /// The highest that is expected after `now` and up to `until`, or 0.
    pub fn highest(&self, now: i64, until: i64) -> f64 {
        self.0.iter().filter(|peak| peak.0 <= until && peak.1 > now).map(|peak| f64::from(peak.2)).fold(0.0, f64::max)
    }
}
