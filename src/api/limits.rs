//! The limits on a WorkloadForecast. The API server's rules and the operator's own checks are both made from them.

use std::ops::RangeInclusive;

use super::Span;
use crate::series::duration::{DAY, HOUR, MINUTE};

pub const METRICS: usize = 8;
pub const INPUTS: usize = 8;
pub const QUERY_LENGTH: usize = 8192;
/// A queue's own queries are also asked as parts of one, which must fit [`QUERY_LENGTH`].
pub const QUEUE_QUERY_LENGTH: usize = 1500;
pub const QUEUE_NAME_LENGTH: usize = 255;
pub const BROKER_LABELS: usize = 4;
pub const LABEL_LENGTH: usize = 128;
pub const GUARDS: usize = 8;
/// Samples kept for one metric. The default history at the shortest step is just under it.
pub const HISTORY_POINTS: i64 = 250_000;
pub const TRIALS: RangeInclusive<u32> = 1..=100;
pub const CONFIDENCE: RangeInclusive<f64> = 0.5..=0.999;
pub const SCHEDULES: usize = 64;
pub const DEMAND_FACTOR: RangeInclusive<f64> = 1.0..=100.0;
pub const LABEL_REQUIREMENTS: usize = 64;
pub const HOLIDAYS: usize = 512;
pub const EXCLUDED_PERIODS: usize = 128;

/// The range of a duration field, in seconds.
pub struct SpanLimit {
    pub least: i64,
    pub most: i64,
    example: &'static str,
}

pub const INTERVAL: SpanLimit = SpanLimit { least: 1, most: HOUR, example: "30s" };
pub const LEAD_TIME: SpanLimit = SpanLimit { least: 0, most: 6 * HOUR, example: "1m30s" };
pub const START_COST: SpanLimit = SpanLimit { least: 0, most: 6 * HOUR, example: "10m" };
pub const OUTAGE_HOLD: SpanLimit = SpanLimit { least: 0, most: 7 * DAY, example: "30m" };
pub const STEP: SpanLimit = SpanLimit { least: 5, most: HOUR, example: "1m" };
pub const HISTORY: SpanLimit = SpanLimit { least: MINUTE, most: 730 * DAY, example: "14d" };
pub const RETRAIN_EVERY: SpanLimit = SpanLimit { least: MINUTE, most: 365 * DAY, example: "24h" };
pub const SCHEDULE_DURATION: SpanLimit = SpanLimit { least: 1, most: 365 * DAY, example: "4h" };
pub const WINDOW: SpanLimit = SpanLimit { least: 5, most: HOUR, example: "2m" };
pub const MAX_WAIT: SpanLimit = SpanLimit { least: 1, most: DAY, example: "2m" };
pub const WARM_UP: SpanLimit = SpanLimit { least: 0, most: HOUR, example: "1m" };

impl SpanLimit {
    pub fn allows(&self, span: Span) -> bool {
        (self.least..=self.most).contains(&span.0)
    }

    /// What to tell someone whose value is refused.
    pub fn advice(&self) -> String {
        let (least, most, example) = (Span(self.least), Span(self.most), self.example);
        format!("write a duration from {least} to {most} in whole numbers, largest unit first, such as {example}")
    }
}
