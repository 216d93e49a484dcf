//! A workload's local time, its holidays, and the periods that it must not learn from.

use std::ops::Range;

use jiff::{Timestamp, civil::Date, tz::TimeZone};

use super::Events;
use super::duration::DAY;

/// What is known about time beyond the samples themselves.
#[derive(Clone, Debug, PartialEq)]
pub struct Calendar {
    pub time_zone: TimeZone,
    /// Local dates.
    pub holidays: Vec<Date>,
    /// Periods left out of training.
    pub excluded: Vec<Range<i64>>,
    /// These are left out too.
    pub events: Events,
}

/// A moment as the workload's users see it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalTime {
    pub second_of_day: i64,
    /// 0 is Monday.
    pub weekday: u8,
    pub holiday: bool,
}

impl LocalTime {
    pub fn is_day_off(self) -> bool {
        self.holiday || self.weekday >= 5
    }
}

impl Default for Calendar {
    fn default() -> Self {
        Self { time_zone: TimeZone::UTC, holidays: Vec::new(), excluded: Vec::new(), events: Events::default() }
    }
}

impl Calendar {
    fn offset(&self, time: i64) -> i64 {
        Timestamp::from_second(time).map_or(0, |stamp| self.time_zone.to_offset(stamp).seconds().into())
    }

    pub fn date(&self, time: i64) -> Option<Date> {
        Timestamp::from_second(time).ok().map(|at| self.time_zone.to_datetime(at).date())
    }

    pub fn local(&self, time: i64) -> LocalTime {
        let wall = time + self.offset(time);
        let holiday = !self.holidays.is_empty() && self.date(time).is_some_and(|date| self.holidays.contains(&date));
        // 1 January 1970 was a Thursday.
        let weekday = (wall.div_euclid(DAY) + 3).rem_euclid(7) as u8;
        LocalTime { second_of_day: wall.rem_euclid(DAY), weekday, holiday }
    }

    /// When the wall clock showed the same time `days` days before: not a multiple of 24 hours ago if it has changed.
    pub fn days_before(&self, time: i64, days: i64) -> i64 {
        let then = time - days * DAY;
        then + self.offset(time) - self.offset(then)
    }

    pub fn is_excluded(&self, time: i64) -> bool {
        self.excluded.iter().any(|period| period.contains(&time)) || self.events.mark(time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::duration::HOUR;

    #[test]
    fn the_same_time_yesterday_follows_a_clock_change() {
        let time_zone = TimeZone::get("Europe/Berlin").unwrap();
        let calendar = Calendar { time_zone, holidays: vec![jiff::civil::date(2026, 3, 29)], ..Calendar::default() };
        let nine = "2026-03-29T09:00:00+02:00".parse::<Timestamp>().unwrap().as_second();
        assert_eq!(calendar.local(nine), LocalTime { second_of_day: 9 * HOUR, weekday: 6, holiday: true });
        assert_eq!(nine - calendar.days_before(nine, 1), 23 * HOUR);
        assert!(!calendar.local(nine + 15 * HOUR).holiday);
    }
}
