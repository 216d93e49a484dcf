//! Cron expressions as KEDA reads them, which is not quite as a schedule does: `5/15` and `?` are allowed, and `L` is not.

use std::ops::RangeInclusive;

use jiff::civil::Date;

pub const MINUTE: usize = 0;
pub const HOUR: usize = 1;
pub const DAY: usize = 2;
pub const MONTH: usize = 3;
pub const WEEKDAY: usize = 4;
const TITLES: [&str; 5] = ["minute", "hour", "day", "month", "weekday"];
const RANGES: [RangeInclusive<u32>; 5] = [0..=59, 0..=23, 1..=31, 1..=12, 0..=6];
const NAMES: [&str; 5] = ["", "", "", "jan feb mar apr may jun jul aug sep oct nov dec", "sun mon tue wed thu fri sat"];

/// The values of each of the five fields, a bit for each.
pub type Fields = [u64; 5];

pub struct Cron {
    pub fields: Fields,
    /// Whether a field is `*`. If neither day nor weekday is, a date needs to match only one of them.
    pub is_any: [bool; 5],
    written: Vec<String>,
}

impl Cron {
    /// The error goes on from the expression's name.
    pub fn parse(text: &str) -> Result<Self, String> {
        let written: Vec<String> = text.split_whitespace().map(str::to_owned).collect();
        if written.len() != RANGES.len() {
            return Err(format!("{text:?} is not the five fields minute hour day month weekday"));
        }
        let (mut fields, mut is_any) = (Fields::default(), [false; 5]);
        for (field, list) in written.iter().enumerate() {
            for part in list.split(',') {
                fields[field] |= values(field, part).ok_or_else(|| format!("{text:?} {}", refusal(field, part)))?;
                is_any[field] |= matches!(part, "*" | "?" | "*/1" | "?/1");
            }
        }
        Ok(Self { fields, is_any, written })
    }

    pub fn has_date(&self, date: Date) -> bool {
        let [day, month, weekday] = date_fields(date);
        let (by_day, by_weekday) = (self.fields[DAY] & day != 0, self.fields[WEEKDAY] & weekday != 0);
        let by_both = self.is_any[DAY] || self.is_any[WEEKDAY];
        self.fields[MONTH] & month != 0 && if by_both { by_day && by_weekday } else { by_day || by_weekday }
    }

    /// `minute` counts from midnight.
    pub fn has_time(&self, minute: u32) -> bool {
        self.fields[HOUR] >> (minute / 60) & self.fields[MINUTE] >> (minute % 60) & 1 == 1
    }

    /// A schedule's expression for `fields`, in this one's words where they mean the same.
    pub fn format(&self, fields: &Fields) -> String {
        let texts = self.written.iter().enumerate().map(|(field, written)| {
            match (fields[field] == self.fields[field], self.is_any[field]) {
                (true, true) => "*".to_owned(),
                (true, false) if !written.contains('/') => written.clone(),
                _ => list(fields[field]),
            }
        });
        texts.collect::<Vec<_>>().join(" ")
    }
}

/// The bits of a date's day, month and weekday.
pub fn date_fields(date: Date) -> [u64; 3] {
    [date.day(), date.month(), date.weekday().to_sunday_zero_offset()].map(|value| 1 << value)
}

/// The bits of one item of a list, such as `mon-fri` or `*/15`.
fn values(field: usize, part: &str) -> Option<u64> {
    let (least, most) = RANGES[field].clone().into_inner();
    let number = |text: &str| {
        let named = NAMES[field].split_whitespace().zip(least..).find(|(name, _)| name.eq_ignore_ascii_case(text));
        named.map(|(_, value)| value).or_else(|| text.parse().ok()).filter(|value| (least..=most).contains(value))
    };
    let (range, step) = match part.split_once('/') {
        Some((range, step)) => (range, Some(step.parse::<usize>().ok().filter(|step| *step > 0)?)),
        None => (part, None),
    };
    let (first, last) = match range.split_once('-') {
        _ if matches!(range, "*" | "?") => (least, most),
        Some((first, last)) => (number(first)?, number(last)?),
        None => (number(range)?, if step.is_some() { most } else { number(range)? }),
    };
    (first <= last).then(|| (first..=last).step_by(step.unwrap_or(1)).map(|value| 1 << value).sum())
}

/// What is wrong with an item that has no [`values`].
fn refusal(field: usize, part: &str) -> String {
    let (least, most) = RANGES[field].clone().into_inner();
    let names = match field {
        MONTH => " or jan to dec",
        WEEKDAY => " or sun to sat, where Sunday is 0",
        _ => "",
    };
    let form = if part.contains(['-', '/']) { ", in ranges that rise and steps of 1 or more" } else { "" };
    format!("has the {} {part:?}, and KEDA takes only {least} to {most}{names}{form}", TITLES[field])
}

/// Bits as numbers and ranges, such as `1-4,6`.
fn list(bits: u64) -> String {
    let values: Vec<u32> = (0..u64::BITS).filter(|value| bits >> value & 1 == 1).collect();
    let runs = values.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(u32::to_string).collect(),
    });
    runs.collect::<Vec<_>>().join(",")
}
