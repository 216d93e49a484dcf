//! How each scaler fared in the events that a replay held.

use std::ops::Range;

use serde_json::{Value, json};

use super::Review;
use crate::replay::backtest::Point;
use crate::report::number;
use crate::scaling::format_amount;
use crate::series::format_time;

/// The latest events that get a sentence. The JSON has all.
const MOST_TOLD: usize = 3;

/// One occurrence, with the figures of foresail and then of the HPA.
struct Replayed<'a> {
    name: &'a str,
    period: Range<i64>,
    factor: f64,
    most_replicas: [u32; 2],
    minutes_short: [f64; 2],
}

impl Review<'_> {
    fn events(&self) -> Vec<Replayed<'_>> {
        let ((first, end), points, mut events) = (self.period(), &self.result.points, Vec::new());
        for schedule in &self.setup.policy.schedules {
            let Some(factor) = schedule.demand_factor else { continue };
            for period in schedule.periods(first..end) {
                let [from, to] = [period.start, period.end].map(|time| points.partition_point(|it| it.time < time));
                let most = |count: fn(&Point) -> u32| points[from..to].iter().map(count).max().unwrap_or(0);
                let minutes = |is_short: fn(&&Point) -> bool| {
                    points[from..to].iter().filter(is_short).count() as f64 * self.setup.settings.step as f64 / 60.0
                };
                let most_replicas = [most(|it| it.replicas), most(|it| it.hpa_replicas)];
                let minutes_short = [minutes(|it| it.short), minutes(|it| it.hpa_short)];
                events.push(Replayed { name: &schedule.name, period, factor, most_replicas, minutes_short });
            }
        }
        events.sort_by_key(|event| event.period.start);
        events
    }

    pub(super) fn event_notes(&self) -> Vec<String> {
        let events = self.events();
        let note = |Replayed { name, period, factor, most_replicas: [ours, theirs], minutes_short }: &Replayed| {
            let (start, factor, short) = (format_time(period.start), format_amount(*factor), minutes_short.map(number));
            let at_maximum = if *ours == self.setup.policy.max_replicas { ", its maximum," } else { "" };
            format!(
                "In {} at {start}, with a factor of {factor}, foresail had up to {ours} replicas{at_maximum} and was short \
                 for {} minutes. The HPA had up to {theirs} and was short for {}.",
                name.replace(char::is_control, " "),
                short[0],
                short[1]
            )
        };
        events[events.len().saturating_sub(MOST_TOLD)..].iter().map(note).collect()
    }

    pub(super) fn events_json(&self) -> Value {
        let describe = |event: Replayed| {
            let [foresail, hpa] = [0, 1]
                .map(|at| json!({"mostReplicas": event.most_replicas[at], "minutesShort": event.minutes_short[at]}));
            let [from, to] = [event.period.start, event.period.end].map(format_time);
            json!({"name": event.name, "from": from, "to": to, "demandFactor": event.factor, "foresail": foresail, "hpa": hpa})
        };
        self.events().into_iter().map(describe).collect()
    }
}
