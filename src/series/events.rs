//! Periods in which a user expects a multiple of the usual demand.

use std::ops::Range;

/// One occurrence of an event of known size.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// The place of the schedule that announces it.
    pub schedule: usize,
    pub period: Range<i64>,
    pub factor: f64,
}

/// The events around the present, as far back as the history reaches.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Events {
    announced: Vec<Event>,
    /// The times at which any was or will be under way: in order, and apart.
    spans: Vec<Range<i64>>,
    /// The seconds after an event for which a rate still holds some of it.
    settling: i64,
}

/// The same times as `periods`, in order and apart.
pub fn merge_periods(mut periods: Vec<Range<i64>>) -> Vec<Range<i64>> {
    periods.retain(|period| !period.is_empty());
    periods.sort_by_key(|period| period.start);
    periods.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    periods
}

impl Events {
    /// `past` are the periods of events that may no longer be announced.
    pub fn new(announced: Vec<Event>, past: &[Range<i64>], settling: i64) -> Self {
        let spans = merge_periods(announced.iter().map(|event| &event.period).chain(past).cloned().collect());
        Self { announced, settling: if spans.is_empty() { 0 } else { settling }, spans }
    }

    /// Those that are under way at some time in `period`.
    pub fn during(&self, period: Range<i64>) -> impl Iterator<Item = &Event> {
        self.announced.iter().filter(move |event| event.period.start < period.end && period.start < event.period.end)
    }

    /// The latest unbroken span of events that has begun by `time`.
    pub fn latest_span(&self, time: i64) -> Option<&Range<i64>> {
        self.spans[..self.spans.partition_point(|span| span.start <= time)].last()
    }

    /// The spans that end after `after`, and by `until`.
    pub fn ending(&self, after: i64, until: i64) -> &[Range<i64>] {
        let [first, end] = [after, until].map(|time| self.spans.partition_point(|span| span.end <= time));
        &self.spans[first..end.max(first)]
    }

    pub fn spans(&self) -> &[Range<i64>] {
        &self.spans
    }

    /// The time from which samples hold nothing of `span`.
    pub fn settled_after(&self, span: &Range<i64>) -> i64 {
        span.end + self.settling
    }

    /// Whether the sample at `time` holds some of an event.
    pub fn mark(&self, time: i64) -> bool {
        self.latest_span(time).is_some_and(|span| time < self.settled_after(span))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_that_touch_are_one_span_which_marks_samples_until_it_has_settled() {
        let event = |period| Event { schedule: 0, period, factor: 2.0 };
        let events = Events::new(vec![event(200..300), event(100..200), event(120..150)], &[500..600, 7..7], 60);
        assert_eq!(events.spans(), [100..300, 500..600]);
        assert_eq!([99, 100, 359, 360, 659].map(|time| events.mark(time)), [false, true, true, false, true]);
        assert_eq!([(0, 299), (299, 300), (300, 900), (900, 0)].map(|(a, b)| events.ending(a, b).len()), [0, 1, 1, 0]);
        assert_eq!(events.during(150..201).count(), 2);
    }
}
