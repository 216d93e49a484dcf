//! Steps with no value, which may be a failed scrape or a time with no demand.

use super::{Missing, excerpt};
use crate::series::Column;

/// Fewer missing steps than these, or a smaller share, change no result enough for a warning.
const FEWEST_STEPS: usize = 10;
const LEAST_PERCENT: usize = 5;

/// Gives the missing values their `meaning`. If none is stated they stay unknown, with a warning if they are many.
pub fn settle(column: &mut Column, meaning: Option<Missing>) -> Option<String> {
    let steps = column.series.values.len();
    let missing = column.series.values.iter_mut().filter(|value| !value.is_finite());
    if meaning == Some(Missing::Zero) {
        missing.for_each(|value| *value = 0.0);
        return None;
    }
    let missing = missing.count();
    (meaning.is_none() && missing >= FEWEST_STEPS && 100 * missing >= LEAST_PERCENT * steps).then(|| {
        format!(
            "{} has no value at {:.0}% of its steps. They count as unknown, and no replica is removed then. They may \
             mean zero, since CloudWatch and others leave out times with no requests: give --missing zero if so, \
             or else --missing unknown",
            excerpt(&column.name),
            100.0 * missing as f64 / steps as f64
        )
    })
}
