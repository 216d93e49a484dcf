//! The times at which a cron trigger is active, as starts with durations.
//!
//! KEDA keeps no state: a trigger is active whenever its next end comes no later than its next start. So a start that
//! another start follows has no effect, and an end that another end follows has none either. The windows are found by
//! walking some years of the wall clock, and then put together into as few cron expressions as will say the same.

use std::collections::BTreeMap;

use jiff::{ToSpan, civil::date};

use super::cron::{self, Cron, DAY, Fields, HOUR, MINUTE, MONTH, WEEKDAY};
use crate::api::limits;

/// The walk holds two leap days, and begins each month on most weekdays.
const FIRST_YEAR: i16 = 2023;
const DAYS: usize = 7 * 365;
const MINUTES_IN_DAY: u32 = 24 * 60;

pub struct Windows {
    /// Cron expressions, each with a duration in seconds.
    pub repeating: Vec<(String, i64)>,
    /// Some start or end has no effect.
    pub is_unpaired: bool,
    /// Starts that no expression can tell apart have different lengths, as in February, and all got the longest.
    pub is_lengthened: bool,
}

pub fn between(start: &Cron, end: &Cron) -> Result<Windows, String> {
    let (lengths, is_unpaired) = walk(start, end);
    let is_lengthened = lengths.values().any(|(shortest, longest)| shortest != longest);
    let windows = lengths.into_iter().map(|(fields, (_, longest))| (fields, longest));
    let mut windows: Vec<(Fields, i64)> = windows.filter(|(_, seconds)| *seconds > 0).collect();
    if windows.is_empty() {
        return Err("its start and end leave it always active or never".into());
    }
    if windows.iter().any(|(_, seconds)| *seconds > limits::SCHEDULE_DURATION.most) {
        return Err("it stays active for over a year".into());
    }
    for field in [WEEKDAY, MONTH, DAY, HOUR, MINUTE] {
        windows = merge_along(field, windows);
    }
    windows.sort_unstable();
    let repeating = windows.iter().map(|(fields, seconds)| (start.format(fields), *seconds)).collect();
    Ok(Windows { repeating, is_unpaired, is_lengthened })
}

/// The shortest and longest window, in seconds, of each smallest set of starts that an expression can name; and
/// whether any start or end had no effect.
fn walk(start: &Cron, end: &Cron) -> (BTreeMap<Fields, (i64, i64)>, bool) {
    let (mut lengths, mut is_unpaired) = (BTreeMap::new(), false);
    let times: Vec<u32> = (0..MINUTES_IN_DAY).filter(|&time| start.has_time(time) || end.has_time(time)).collect();
    // The latest start, its time, and the seconds from it to the latest end.
    let mut open: Option<(Fields, i64, i64)> = None;
    for (index, date) in (0..).zip(date(FIRST_YEAR, 1, 1).series(1.day()).take(DAYS)) {
        let (starts, ends, [day, month, weekday]) = (start.has_date(date), end.has_date(date), cron::date_fields(date));
        let mut fields = start.fields;
        match (start.is_any[DAY], start.is_any[WEEKDAY]) {
            // Every day starts, and the end's dates decide for how long.
            (true, true) if !end.is_any[DAY] => (fields[DAY], fields[MONTH]) = (day, month),
            (true, _) => (fields[WEEKDAY], fields[MONTH]) = (weekday, month),
            (false, true) => (fields[DAY], fields[MONTH]) = (day, month),
            (false, false) => {}
        }
        for &time in &times {
            let now = 60 * (index * i64::from(MINUTES_IN_DAY) + i64::from(time));
            if ends && end.has_time(time) {
                if let Some((_, since, length)) = &mut open {
                    is_unpaired |= *length > 0;
                    *length = now - *since;
                }
            } else if starts && start.has_time(time) {
                (fields[HOUR], fields[MINUTE]) = (1 << (time / 60), 1 << (time % 60));
                if let Some((earlier, _, length)) = open.replace((fields, now, 0)) {
                    is_unpaired |= length == 0;
                    let (shortest, longest) = lengths.entry(earlier).or_insert((length, length));
                    (*shortest, *longest) = (length.min(*shortest), length.max(*longest));
                }
            }
        }
    }
    (lengths, is_unpaired)
}

/// Joins the windows that differ only in `field`.
fn merge_along(field: usize, windows: Vec<(Fields, i64)>) -> Vec<(Fields, i64)> {
    let mut merged: BTreeMap<(Fields, i64), u64> = BTreeMap::new();
    for (mut fields, seconds) in windows {
        let values = std::mem::take(&mut fields[field]);
        *merged.entry((fields, seconds)).or_default() |= values;
    }
    let restore = |((mut fields, seconds), values): ((Fields, i64), u64)| {
        fields[field] = values;
        (fields, seconds)
    };
    merged.into_iter().map(restore).collect()
}

#[cfg(test)]
mod tests {
    use jiff::{Timestamp, tz::TimeZone};

    use super::*;
    use crate::{scaling::Schedule, series::duration};

    fn windows(start: &str, end: &str) -> Result<Windows, String> {
        between(&Cron::parse(start)?, &Cron::parse(end)?)
    }

    fn written(start: &str, end: &str) -> String {
        let repeating = windows(start, end).unwrap().repeating.into_iter();
        let texts = repeating.map(|(cron, seconds)| format!("{cron} for {}", duration::format(seconds)));
        texts.collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn a_window_lasts_from_its_start_to_the_next_end() {
        let cases = [
            ("0 8 * * 1-5", "0 18 * * 1-5", "0 8 * * 1-5 for 10h"),
            ("30 22 * * *", "15 6 * * *", "30 22 * * * for 7h45m"),
            ("0 22 * * Mon-Fri", "0 2 * * TUE-SAT", "0 22 * * Mon-Fri for 4h"),
            ("0 18 * * 5", "0 6 * * 1", "0 18 * * 5 for 2d12h"),
            ("0 22 * * 1-5", "0 6 * * 1-5", "0 22 * * 1-4 for 8h; 0 22 * * 5 for 2d8h"),
            ("0 8,14 * * *", "0 12,20 * * *", "0 8 * * * for 4h; 0 14 * * * for 6h"),
            ("5/30 * ? * *", "15,45 * * * *", "5,35 * * * * for 10m"),
            ("0 0 24 dec *", "0 0 2 jan *", "0 0 24 dec * for 9d"),
        ];
        for (start, end, expected) in cases {
            assert_eq!(written(start, end), expected);
            assert!(windows(start, end).is_ok_and(|it| !it.is_unpaired && !it.is_lengthened), "{start}");
        }
    }

    #[test]
    fn of_two_starts_or_ends_in_a_row_the_later_counts() {
        assert_eq!(written("0 8 * * *", "0 18 * * 1-5"), "0 8 * * 1-5 for 10h");
        assert_eq!(written("0 8 * * 1-5", "0 18 * * *"), "0 8 * * 1-4 for 10h; 0 8 * * 5 for 2d10h");
        assert!(windows("0 8 * * 1-5", "0 18 * * *").unwrap().is_unpaired);
    }

    #[test]
    fn a_window_over_the_end_of_a_month_follows_its_length_and_takes_february_as_long() {
        let expected = "0 0 25 2 * for 5d; 0 0 25 4,6,9,11 * for 6d; 0 0 25 1,3,5,7-8,10,12 * for 7d";
        assert_eq!(written("0 0 25 * *", "0 0 1 * *"), expected);
        assert!(windows("0 0 25 * *", "0 0 1 * *").unwrap().is_lengthened);
    }

    #[test]
    fn what_keda_would_refuse_or_never_change_is_refused() {
        for start in
            ["", "@daily", "0 0 8 * * *", "60 * * * *", "*/0 * * * *", "0 8 L * *", "0 8 * * 5-1", "0 0 30 2 *"]
        {
            assert!(windows(start, "0 18 * * *").is_err(), "{start}");
        }
        assert!(windows("0 8 * * *", "0 8 * * *").is_err());
    }

    /// The reference is KEDA's rule on the scheduler's own cron library, which shares no code with the walk.
    #[test]
    fn the_schedules_hold_exactly_while_an_end_comes_next() {
        let expressions = ["0 8 * * 1-5", "0 20 * * *", "0 */6 * * 0,6", "0 3 1,15 * *", "0 12 10 * 3", "0 23 * 3 5"];
        let hours = (0..24 * 70).step_by(5).map(|hour| 1_770_000_000 + 3600 * hour);
        for (start, end) in expressions.iter().flat_map(|start| expressions.map(|end| (*start, end))) {
            let Ok(found) = windows(start, end) else {
                assert_eq!(start, end);
                continue;
            };
            let schedule = |(cron, seconds): &(String, i64)| Schedule::repeating("", cron, TimeZone::UTC, *seconds, 1);
            let schedules: Vec<Schedule> = found.repeating.iter().map(|it| schedule(it).unwrap()).collect();
            let crons = [start, end].map(|text| text.parse::<croner::Cron>().unwrap());
            for now in hours.clone() {
                let time = Timestamp::from_second(now).unwrap().to_zoned(TimeZone::UTC);
                let [next_start, next_end] = crons.each_ref().map(|it| it.find_next_occurrence(&time, false).unwrap());
                let (active, held) = (next_end <= next_start, schedules.iter().any(|it| it.applies(now, 0)));
                assert!(held == active || held && found.is_lengthened, "{start} to {end} at {time}");
            }
        }
    }
}
