//! The state of one metric's forecast.

mod events;
mod summary;
mod training;

use std::sync::Arc;

use super::feedback::Feedback;
use super::filter::SampleFilter;
use super::learned::{LastSearch, Learned};
use super::peaks::Expected;
use super::reach::Reach;
use super::samples::Samples;
use super::{Arrivals, Forecast, Later, Member, Settings, cycles};
use crate::models::History;
use crate::models::file::{self, FileError};
use crate::series::duration::HOUR;
use crate::series::{Calendar, SeriesView, periods};

/// Backfilled samples from which the margin of the untrained forecast is learned.
const WARM_UP_SAMPLES: usize = 240;
/// Steps without a known sample after which the calendar is consulted, and after which a forecast has lapsed.
const BLIND_STEPS: i64 = 3;
const LAPSED_STEPS: i64 = 4;
/// A bound from the calendar widens to at most this share above what earlier cycles brought.
const WIDEST_MARGIN: f64 = 0.5;
/// The bound lies this share above a spike, of which no model knows anything.
const SPIKE_MARGIN: f64 = 0.1;
/// Seconds between searches for peaks that come by the calendar.
const PEAK_SEARCH: i64 = HOUR;

/// One metric's forecaster.
#[derive(Clone)]
pub struct Forecaster {
    settings: Settings,
    samples: Samples,
    filter: SampleFilter,
    learned: Learned,
    forecast: Option<Forecast>,
    arrivals: Option<Arc<Arrivals>>,
    /// The peaks that the calendar expects, with the time for which they were worked out.
    expected: Option<(i64, Expected)>,
    /// No training is due before this time.
    no_training_until: i64,
    /// The series' own periods, with the time of the newest known sample when they were found.
    periods: Option<(i64, Vec<usize>)>,
}

impl Forecaster {
    pub fn new(settings: Settings) -> Self {
        let samples = Samples::new(settings.step, settings.capacity());
        let (filter, learned, forecast, arrivals, expected, periods) = Default::default();
        Self { settings, samples, filter, learned, forecast, arrivals, expected, no_training_until: i64::MIN, periods }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Applies new settings. The model in use serves until a better fitting one is trained, unless the step changed.
    /// Returns true if the history was dropped and should be backfilled again.
    pub fn reconfigure(&mut self, settings: Settings) -> bool {
        let has_other_past = self.has_other_past_than(&settings.calendar);
        let old = std::mem::replace(&mut self.settings, settings);
        let new = &self.settings;
        if (&old.model, old.trials, &old.request, &old.inputs) != (&new.model, new.trials, &new.request, &new.inputs) {
            self.no_training_until = i64::MIN;
        }
        let reload = has_other_past
            || (old.step, old.history, &old.calendar.excluded, &old.inputs)
                != (new.step, new.history, &new.calendar.excluded, &new.inputs);
        // An event that comes or goes is no reason to search anew.
        if (Calendar { events: new.calendar.events.clone(), ..old.calendar }) != new.calendar {
            (self.learned.last_search, self.expected) = (LastSearch::NoneWithThisCalendar, None);
        }
        if reload {
            let learned = std::mem::take(&mut self.learned);
            // Peaks are times and heights, which mean the same at any step.
            let learned =
                if old.step == new.step { learned } else { Learned { peaks: learned.peaks, ..Learned::default() } };
            *self = Self { learned, ..Self::new(new.clone()) };
        }
        reload
    }

    /// The time of the newest sample, known or not.
    pub fn latest(&self) -> Option<i64> {
        self.samples.latest()
    }

    /// Halves the memory of the history. Until [`Self::expand`], only [`Self::latest`] may be called.
    pub fn compact(&mut self) {
        self.samples.compact();
    }

    pub fn expand(&mut self) {
        self.samples.expand();
    }

    /// The samples held. Outages, spikes, excluded periods and past events are unknown.
    pub fn samples(&self) -> SeriesView<'_> {
        self.samples.view()
    }

    /// Merges older samples on this forecaster's step with those held; a known held sample wins. `others` are the
    /// target's other series, each with the start and length of `series`.
    pub fn backfill(&mut self, series: SeriesView, others: &[&[f64]]) {
        let mut held = std::mem::replace(&mut self.samples, Samples::new(self.settings.step, self.settings.capacity()));
        std::mem::take(&mut self.filter).release(&self.settings, &mut held);
        (self.periods, self.expected) = Default::default();
        let (step, calendar) = (self.settings.step, self.settings.calendar.clone());
        // Before what lies beyond `history` is dropped.
        self.learned.peaks.learn(series, &calendar);
        held.with_history(&calendar, |held| {
            let sources = [(held.target, held.others), (series, others)];
            let spans = sources.iter().map(|(view, _)| view).filter(|view| !view.is_empty());
            let (Some(first), Some(end)) = (spans.clone().map(|it| it.start).min(), spans.map(|it| it.end()).max())
            else {
                return;
            };
            let first = first.max(end - self.settings.capacity() as i64 * step);
            let width = others.len().max(held.others.len());
            for time in (first..end).step_by(step as usize) {
                let known = |column: Option<usize>| {
                    let mut values = sources.iter().filter_map(|(view, others)| {
                        let values = column.map_or(Some(view.values), |column| others.get(column).copied())?;
                        SeriesView { values, ..*view }.at(time)
                    });
                    values.next().unwrap_or(f64::NAN)
                };
                self.store(time, known(None), &(0..width).map(Some).map(known).collect::<Vec<_>>(), None);
            }
        });
        if self.learned.fit.is_none() {
            let (feedback, task) = (&mut self.learned.feedback, self.settings.task());
            *feedback = Feedback::default();
            self.samples.with_history(&calendar, |history| {
                feedback.replay(None, history, &task, history.target.len().saturating_sub(WARM_UP_SAMPLES));
            });
        }
        self.update_forecast();
    }

    /// Takes the sample at `time`, a point on the grid, with the target's other series (NaN where unknown). Steps that
    /// were skipped are unknown. A sample that is not newer than [`Self::latest`] is ignored.
    pub fn observe(&mut self, time: i64, value: Option<f64>, others: &[f64]) {
        if self.latest().is_some_and(|latest| time < latest + self.settings.step) {
            return;
        }
        let expected = self.forecast.filter(|forecast| forecast.trained).map(|forecast| forecast.point);
        self.store(time, value.unwrap_or(f64::NAN), others, expected);
        self.update_forecast();
    }

    /// Takes samples of the other series that have come after the one at `time` was given.
    pub fn complete_inputs(&mut self, time: i64, others: &[f64]) {
        if self.samples.complete_others(time, others) {
            self.update_forecast();
        }
    }

    /// Notes that the sample at `time`, which is about to be given as unknown, was more than `served`.
    pub fn exceeded(&mut self, time: i64, served: f64) {
        self.learned.feedback.exceeded(time, served);
    }

    /// Replaces earlier samples, given as (time, value). NaN makes one unknown.
    pub fn revise(&mut self, estimates: &[(i64, f64)]) {
        for &(time, value) in estimates.iter().filter(|(time, _)| !self.settings.calendar.is_excluded(*time)) {
            self.samples.fill(time..time + 1, value);
        }
    }

    fn store(&mut self, time: i64, value: f64, others: &[f64], expected: Option<f64>) {
        // Larger values are not demand, and would overflow the networks' single precision.
        let value = if self.leave_events(time) && value.abs() < 1e30 { value } else { f64::NAN };
        let previous = self.latest().unwrap_or(time);
        let others = &others[..others.len().min(self.settings.inputs.len())];
        self.filter.admit(&self.settings, &mut self.samples, (time, value), others, expected);
        // An excluded period is real demand while it lasts, and is forgotten when it ends.
        for period in self.settings.calendar.excluded.iter().filter(|it| previous < it.end && it.end <= time) {
            self.samples.fill(period.clone(), f64::NAN);
        }
    }

    /// A forecast with nothing known of what lies beyond its window.
    fn plain(&self, time: i64, point: f64, upper: f64) -> Forecast {
        let (trained, later) = (self.learned.fit.is_some(), Later::level_with(point, upper, &self.settings));
        Forecast { time, point, upper, trained, later, ..Forecast::default() }
    }

    fn update_forecast(&mut self) {
        let (task, reach) = (self.settings.task(), Reach::of(self.samples.view()));
        let Learned { fit, feedback, horizons, .. } = &mut self.learned;
        let made = self.samples.with_history(&self.settings.calendar, |history| {
            let others = fit.as_ref().map(|fit| fit.others(history, &self.settings.inputs)).unwrap_or_default();
            let history = &History { others: &others, ..*history };
            let pending = feedback.advance(fit.as_ref().map(|fit| fit.model.as_ref()), history, &task, &reach)?;
            let (time, point, upper) = (pending.time, pending.point, pending.upper);
            let of_network = || feedback.prediction?.later.zip(fit.as_ref()?.task.later);
            let of_trees = || horizons.as_ref().and_then(|it| Some((it.predict(history)?, it.windows())));
            let peaks = if self.settings.start_cost > 0 { of_network().or_else(of_trees) } else { None };
            let later =
                |(peaks, windows)| Later::of_model(peaks, windows, history.target.step, &reach, task.confidence);
            Some((time, point, upper, peaks.map(later)))
        });
        self.forecast = match (self.filter.outage(), self.filter.spike(), self.latest()) {
            (_, Some(height), Some(time)) => {
                Some(Forecast { spike: true, ..self.plain(time, height, height * (1.0 + SPIKE_MARGIN)) })
            }
            (Some(outage), _, Some(time)) => {
                Some(Forecast { outage: true, ..self.plain(time, outage.earlier_peak, outage.earlier_peak) })
            }
            _ => made.map(|(time, point, upper, later)| {
                let (plain, record) = (self.plain(time, point, upper), &self.learned.feedback.record);
                let later =
                    later.unwrap_or_else(|| plain.later.with_errors(record, self.samples(), &self.settings, &reach));
                let later = later.for_the_first_day(self.samples(), upper - point);
                Forecast { later, falling: self.filter.is_falling() && self.settings.outage_hold > 0, ..plain }
            }),
        };
        let arrivals = self.settings.may_sleep.then(|| Arrivals::estimate(self.samples.view(), &self.settings));
        self.arrivals = arrivals.flatten().map(Arc::new);
    }

    /// The chance that anything arrives, while a workload that may sleep is idle.
    pub fn arrivals(&self) -> Option<Arc<Arrivals>> {
        self.arrivals.clone()
    }

    /// The forecast from the newest sample. `None` with no recent known sample.
    pub fn forecast(&self) -> Option<Forecast> {
        self.forecast
    }

    /// The forecast for a decision at `time`.
    pub fn forecast_at(&mut self, time: i64) -> Option<Forecast> {
        let own = self.latest_or_blind(time);
        let forecast = self.with_events(time, own)?;
        let Settings { calendar, step, .. } = &self.settings;
        self.expected.take_if(|(made_for, _)| !(0..PEAK_SEARCH).contains(&(time - *made_for)));
        let (_, expected) = self.expected.get_or_insert_with(|| {
            self.learned.peaks.learn(self.samples.view(), calendar);
            (time, self.learned.peaks.expected(calendar, time))
        });
        let until = forecast.time + self.settings.task().goal.steps() as i64 * step;
        Some(Forecast { calendar_peak: expected.highest(forecast.time, until), ..forecast })
    }

    /// When samples have stopped, the forecast goes on from what the same moment brought in earlier cycles, with a
    /// margin that grows with the gap.
    fn latest_or_blind(&mut self, time: i64) -> Option<Forecast> {
        let (step, task) = (self.settings.step, self.settings.task());
        let own = self.forecast().filter(|forecast| forecast.time > time - LAPSED_STEPS * step);
        let series = self.samples.view();
        let last_known = series.values.iter().rposition(|value| value.is_finite()).map(|last| series.time_at(last));
        let Some(last_known) = last_known.filter(|last| time - last >= BLIND_STEPS * step) else { return own };
        if own.is_some_and(|forecast| forecast.outage || forecast.spike) {
            return own;
        }
        self.periods.take_if(|(found_at, _)| *found_at != last_known);
        let (_, periods) = self.periods.get_or_insert_with(|| (last_known, periods::find(series)));
        let (time, steps) = (time - (time - series.start).rem_euclid(step), task.goal.steps());
        let expected = self.samples.with_history(&self.settings.calendar, |history| {
            cycles::expected_peak(history, periods, last_known, time, steps)
        });
        let Some(point) = expected else { return own };
        let windows_missed = (time - last_known) as f64 / (steps as i64 * step) as f64;
        let margin = self.learned.feedback.record.threshold(task.confidence).max(0.0) * (1.0 + windows_missed).sqrt();
        let upper = (point + margin.min(WIDEST_MARGIN * point)).min(Reach::of(series).most(steps, task.confidence));
        let blind = self.plain(time, point.min(upper), upper);
        Some(own.filter(|own| own.upper > upper).unwrap_or(blind))
    }

    /// The model, its calibration and its record, in the versioned stored form.
    pub fn save(&self) -> Result<Vec<u8>, FileError> {
        file::encode(&self.learned)
    }

    /// Takes back what [`Self::save`] gave. Returns false, and takes only its peaks, if it was learned at another step.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<bool, FileError> {
        let mut learned: Learned = file::decode(bytes)?;
        // What an earlier release did not store is taken to be unchanged, so that an upgrade starts no training.
        learned.searches.trials.get_or_insert(self.settings.trials);
        learned.fit.iter_mut().for_each(|fit| _ = fit.inputs.get_or_insert_with(|| self.settings.inputs.clone()));
        self.expected = None;
        if learned.fit.as_ref().is_none_or(|fit| fit.step != self.settings.step) {
            self.learned.peaks.merge(learned.peaks);
            return Ok(false);
        }
        let found = std::mem::replace(&mut self.learned, learned).peaks;
        self.learned.peaks.merge(found);
        self.update_forecast();
        Ok(true)
    }

    /// The weight of each of the model's members in the latest forecast.
    pub fn members(&self) -> &[Member] {
        &self.learned.feedback.members
    }
}
