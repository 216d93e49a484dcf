//! A scenario's load: a stretch of a real trace, with its past, scaled to what the machine can serve.

use std::path::Path;

use crate::harness::settings;

/// Minutes. `benches/duel/choose.py` judged the stretches by the same two.
pub const LENGTH: usize = 25;
pub const PAST: usize = 4 * 1440;
/// The highest minute of every stretch, in full pods.
pub const PEAK: f64 = 9.0;

pub struct Scenario {
    pub name: String,
    /// The trace and the time, for the report.
    pub origin: String,
    /// The past and then the stretch.
    minutes: Vec<f64>,
}

impl Scenario {
    /// Those of `benches/duel/stretches.tsv` that `names` has, or all.
    pub fn chosen(traces: &Path, names: Option<&str>) -> Vec<Self> {
        let table = std::fs::read_to_string(settings::repository("benches/duel/stretches.tsv")).unwrap();
        let row = |name: &str| {
            let row = table.lines().skip(1).find(|row| row.split('\t').next() == Some(name));
            row.unwrap_or_else(|| panic!("there is no scenario called '{name}'"))
        };
        let rows: Vec<_> = names.map_or(table.lines().skip(1).collect(), |names| names.split(',').map(row).collect());
        rows.into_iter().map(|row| Self::read(traces, row)).collect()
    }

    fn read(traces: &Path, row: &str) -> Self {
        let [name, trace, start, factors] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("bad row: {row}") };
        let path = traces.join(format!("{trace}.csv"));
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let minute = |time: &str| Some(time.parse::<jiff::Timestamp>().ok()?.as_second() / 60);
        let sample = |line: &str| {
            let mut cells = line.split(',');
            Some((minute(cells.next()?)?, cells.next()?.parse::<f64>().ok()?))
        };
        let samples: Vec<_> = text.lines().filter_map(sample).collect();
        let (first, last) = (minute(start).unwrap() - PAST as i64, minute(start).unwrap() + LENGTH as i64 - 1);
        let covered = samples.first().is_some_and(|it| it.0 <= first) && samples.last().is_some_and(|it| it.0 >= last);
        assert!(covered, "{} lacks the stretch at {start} or its past", path.display());

        // A missing minute repeats the one before.
        let at = |minute| samples[samples.partition_point(|it| it.0 <= minute) - 1].1;
        let mut minutes: Vec<f64> = (first..=last).map(at).collect();
        for (value, factor) in minutes[PAST..].iter_mut().zip(factors.split(',')) {
            *value *= factor.parse::<f64>().unwrap();
        }
        let scale = PEAK / minutes[PAST..].iter().copied().fold(0.0, f64::max);
        minutes.iter_mut().for_each(|value| *value *= scale);
        let overlay = if factors == "1" { String::new() } else { format!(", its first minutes times {factors}") };
        Self { name: name.to_owned(), origin: format!("`{trace}` from {start}{overlay}"), minutes }
    }

    /// The load in full pods, `second` seconds into the stretch. The past is negative.
    pub fn load(&self, second: f64) -> f64 {
        let minute = (second / 60.0 + PAST as f64) as usize;
        self.minutes[minute.min(self.minutes.len() - 1)]
    }

    pub fn highest_past_load(&self) -> f64 {
        self.minutes[..PAST].iter().copied().fold(0.0, f64::max)
    }
}
