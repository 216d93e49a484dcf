//! A user's event in the forecast.
//!
//! Its factor multiplies the usual demand, which comes only from samples before it. The models go on forecasting from
//! what really arrives, and the larger of the two counts. So demand that has come is not multiplied again, and more than
//! was announced is still foreseen. When the event ends its samples are forgotten, with all that was concluded from them.

use std::ops::Range;

use super::Forecaster;
use crate::forecast::{EventPeak, Forecast, Horizon, Later, cycles};
use crate::series::duration::MINUTE;
use crate::series::{Calendar, Event};

/// The usual demand is the peak of a stretch this long. That gives it a margin for noise, and keeps the count still.
const STRETCH: i64 = 30 * MINUTE;
/// People may come this much before the start, so those samples are not taken for the usual.
const EARLY: i64 = 30 * MINUTE;
/// The steps within which the first ordinary sample after an event is expected to arrive.
const STEPS_TO_ARRIVE: i64 = 2;

impl Forecaster {
    /// The most demand that `event` is expected to bring within `period`. `None` with no ordinary sample before it.
    pub fn event_peak(&self, event: &Event, period: Range<i64>) -> Option<f64> {
        let Range { start, end } = event.period;
        let began = self.settings.calendar.events.latest_span(start).map_or(start, |span| span.start);
        let last_known = self.last_ordinary(began - EARLY).or_else(|| self.last_ordinary(began))?;
        let first = start + (period.start - start).max(0) / STRETCH * STRETCH;
        let stretches = (first..period.end.min(end)).step_by(STRETCH as usize);
        let peaks = stretches.filter_map(|from| self.usual_peak(from..end.min(from + STRETCH), last_known));
        peaks.reduce(f64::max).map(|usual| usual * event.factor)
    }

    /// The start and the height of the busiest stretch of `period`, going by earlier days.
    pub fn busiest_stretch(&self, period: Range<i64>) -> Option<(i64, f64)> {
        let last_known = self.last_ordinary(period.start)?;
        let starts = (period.start - period.start.rem_euclid(STRETCH)..period.end).step_by(STRETCH as usize);
        let peaks = starts.filter_map(|from| Some((from, self.precedent(from..from + STRETCH, last_known)?)));
        peaks.reduce(|highest, next| if next.1 > highest.1 { next } else { highest })
    }

    /// The periods of the samples held that events have marked.
    pub fn past_events(&self) -> Vec<Range<i64>> {
        let (events, series) = (&self.settings.calendar.events, self.samples());
        let periods = events.spans().iter().map(|span| span.start..events.settled_after(span));
        periods.filter(|period| period.start < series.end() && period.end > series.start).collect()
    }

    fn last_ordinary(&self, before: i64) -> Option<i64> {
        let series = self.samples();
        let mut times = (0..series.count_before(before)).rev().map(|index| series.time_at(index));
        times.find(|&time| series.at(time).is_some() && !self.settings.calendar.is_excluded(time))
    }

    /// What the same time of earlier days brought, at the level of the samples up to `last_known`.
    fn precedent(&self, period: Range<i64>, last_known: i64) -> Option<f64> {
        let steps = (period.end - period.start).unsigned_abs().div_ceil(self.settings.step.unsigned_abs()) as usize;
        self.samples.with_history(&self.settings.calendar, |history| {
            cycles::expected_peak(history, &[], last_known, period.start - 1, steps)
        })
    }

    /// The same or, with no such day, the peak of the last stretch that is known.
    fn usual_peak(&self, period: Range<i64>, last_known: i64) -> Option<f64> {
        let series = self.samples();
        let recent = series.slice(series.count_before(last_known - STRETCH + 1)..series.count_before(last_known + 1));
        self.precedent(period, last_known).or_else(|| recent.known().reduce(f64::max))
    }

    /// The models' `own` forecast for a decision at `time`, with what the events add to it.
    pub fn with_events(&self, time: i64, own: Option<Forecast>) -> Option<Forecast> {
        let (events, step) = (&self.settings.calendar.events, self.settings.step);
        let window = self.settings.task().goal.steps() as i64 * step;
        let span = events.latest_span(time).filter(|span| time < events.settled_after(span) + STEPS_TO_ARRIVE * step);
        let own = match span.filter(|span| time >= span.end) {
            Some(ended) => own.filter(|own| own.time >= events.settled_after(ended)).or_else(|| {
                let usual = self.usual_peak(time..time + window, self.last_ordinary(ended.start)?)?;
                Some(self.plain(time, usual, usual))
            }),
            None => own,
        };
        let highest_within = |seconds: i64| {
            let period = time..time + seconds + 1;
            let peaks = events.during(period.clone()).filter_map(|event| {
                let demand = self.event_peak(event, period.clone())?;
                Some(EventPeak { schedule: event.schedule, factor: event.factor, demand })
            });
            peaks.max_by(|a, b| a.demand.total_cmp(&b.demand))
        };
        let event = highest_within(window);
        let own = own.or_else(|| event.map(|_| self.plain(time, 0.0, 0.0)))?;
        let raise = |amount: f64, event: Option<EventPeak>| event.map_or(amount, |it| amount.max(it.demand));
        let [near, far] = [own.later.near, own.later.far].map(|horizon| Horizon {
            median: raise(horizon.median, event),
            high: raise(horizon.high, highest_within(horizon.seconds)),
            ..horizon
        });
        Some(Forecast {
            point: raise(own.point, event),
            upper: raise(own.upper, event),
            later: Later { near, far, ..own.later },
            event,
            extraordinary: event.is_some() || span.is_some(),
            ..own
        })
    }

    /// Forgets the events that have ended since the newest sample. Returns whether the sample at `time` may be learned,
    /// which it may not while it still holds some of one.
    pub(super) fn leave_events(&mut self, time: i64) -> bool {
        let events = &self.settings.calendar.events;
        for span in events.ending(self.samples.latest().unwrap_or(time), time) {
            self.samples.fill(span.clone(), f64::NAN);
            self.filter.forget_since(span.start, self.samples.view());
        }
        events.latest_span(time).is_none_or(|span| !(span.end..events.settled_after(span)).contains(&time))
    }

    /// Whether the samples held would be others, had their events been those of `calendar`.
    pub(super) fn has_other_past_than(&self, calendar: &Calendar) -> bool {
        let Some(latest) = self.latest() else { return false };
        let first = self.samples().start;
        let [own, other] = [&self.settings.calendar, calendar]
            .map(|calendar| calendar.events.ending(first, latest).iter().map(|span| span.start.max(first)..span.end));
        own.ne(other)
    }
}
