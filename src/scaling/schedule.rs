//! Events that are known in advance.

use std::ops::Range;

use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};
use jiff::{Timestamp, tz::TimeZone};

/// A least count, or a multiple of the usual demand, that holds for a while from each start.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub name: String,
    pub min_replicas: u32,
    pub demand_factor: Option<f64>,
    /// Seconds.
    duration: i64,
    start: Start,
}

#[derive(Clone, Debug)]
enum Start {
    Once(i64),
    Repeating(Box<Cron>, TimeZone),
}

/// A cron expression that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error(
    "schedule {name:?} has the cron expression {cron:?}, which {problem}: write five fields, \
     minute hour day month weekday, such as \"0 9 * * 5\""
)]
pub struct CronError {
    name: String,
    cron: String,
    problem: String,
}

impl Schedule {
    pub fn once(name: &str, start: i64, duration: i64, min_replicas: u32) -> Self {
        Self { name: name.to_owned(), min_replicas, demand_factor: None, duration, start: Start::Once(start) }
    }

    /// Starts whenever the wall clock in `zone` matches `cron`.
    pub fn repeating(
        name: &str,
        cron: &str,
        zone: TimeZone,
        duration: i64,
        min_replicas: u32,
    ) -> Result<Self, CronError> {
        let refuse = |problem| CronError { name: name.to_owned(), cron: cron.to_owned(), problem };
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let parsed = parser.parse(cron).map_err(|error| refuse(format!("cannot be read ({error})")))?;
        // Found here once, rather than by a search through the centuries in every decision.
        parsed
            .find_next_occurrence(&Timestamp::UNIX_EPOCH.to_zoned(TimeZone::UTC), true)
            .map_err(|_| refuse("matches no date".to_owned()))?;
        Ok(Self {
            name: name.to_owned(),
            min_replicas,
            demand_factor: None,
            duration,
            start: Start::Repeating(parsed.into(), zone),
        })
    }

    pub fn with_demand_factor(self, demand_factor: Option<f64>) -> Self {
        Self { demand_factor, ..self }
    }

    /// Whether the event is under way at `now`, or starts within `notice` seconds.
    pub fn applies(&self, now: i64, notice: i64) -> bool {
        self.periods(now..now + notice + 1).next().is_some()
    }

    /// Its occurrences that are under way at some time `within`, the earliest first.
    pub fn periods(&self, within: Range<i64>) -> impl Iterator<Item = Range<i64>> {
        let mut earliest = within.start - self.duration + 1;
        std::iter::from_fn(move || {
            let start = self.first_start(earliest).filter(|start| (earliest..within.end).contains(start))?;
            earliest = start + 1;
            Some(start..start + self.duration)
        })
    }

    /// When it is over for good. `None` if it repeats.
    pub fn end(&self) -> Option<i64> {
        if let Start::Once(start) = self.start { Some(start + self.duration) } else { None }
    }

    /// The one start, or the first of many that is not before `earliest`.
    fn first_start(&self, earliest: i64) -> Option<i64> {
        match &self.start {
            Start::Once(start) => Some(*start),
            Start::Repeating(cron, zone) => Timestamp::from_second(earliest)
                .ok()
                .and_then(|from| cron.find_next_occurrence(&from.to_zoned(zone.clone()), true).ok())
                .map(|start| start.timestamp().as_second()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::duration::HOUR;

    fn at(text: &str) -> i64 {
        text.parse::<Timestamp>().unwrap().as_second()
    }

    #[test]
    fn a_cron_floor_starts_early_and_follows_the_wall_clock() {
        let sale =
            Schedule::repeating("sale", "0 9 * * 5", TimeZone::get("Europe/Berlin").unwrap(), 4 * HOUR, 40).unwrap();
        for start in [at("2026-03-27T09:00:00+01:00"), at("2026-04-03T09:00:00+02:00")] {
            let applies = [-181, -180, 0, 4 * HOUR - 1, 4 * HOUR].map(|offset| sale.applies(start + offset, 180));
            assert_eq!(applies, [false, true, true, true, false]);
        }
    }

    #[test]
    fn a_daily_event_occurs_once_on_each_day_of_a_clock_change() {
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        let nightly = Schedule::repeating("nightly", "30 2 * * *", zone, HOUR, 1).unwrap();
        for from in [at("2026-03-27T12:00:00Z"), at("2026-10-23T12:00:00Z")] {
            assert_eq!(nightly.periods(from..from + 96 * HOUR).count(), 4);
        }
    }

    #[test]
    fn a_single_date_applies_once() {
        let launch = Schedule::once("launch", 10_000, 600, 9);
        assert_eq!([9_939, 9_940, 10_599, 10_600].map(|now| launch.applies(now, 60)), [false, true, true, false]);
    }

    #[test]
    fn unusable_cron_expressions_are_refused() {
        for cron in ["", "often", "0 0 9 * * 5", "61 * * * *", "*/0 * * * *", "0 0 30 2 *"] {
            assert!(Schedule::repeating("sale", cron, TimeZone::UTC, HOUR, 1).is_err(), "{cron}");
        }
    }
}
