//! When a forecaster needs training, and what it makes of the result.

use super::Forecaster;
use crate::forecast::job::refresh_interval;
use crate::forecast::learned::{Fit, LastSearch};
use crate::forecast::{Cause, Searches, Settings, Trained, TrainingJob};
use crate::models;

/// Samples to wait after training that failed or never came back.
const RETRY_SAMPLES: i64 = 15;
/// The fewest samples between two fits for drift.
const DRIFT_SAMPLES: i64 = 240;

impl Forecaster {
    /// Why training is due, if it is. Cheap enough to ask after every sample.
    pub fn training_due(&self) -> Option<Cause> {
        let Settings { model: spec, step, retrain_every, trials, request, .. } = &self.settings;
        let now =
            self.latest().filter(|&now| now >= self.no_training_until && self.forecast.is_some_and(|it| !it.outage))?;
        let (task, held) = (self.settings.task(), self.samples().known().count());
        if held < models::samples_needed(spec, &task) {
            return None;
        }
        let Some(fit) = self.learned.fit.as_ref().filter(|fit| fit.bounds(spec, &task)) else {
            return Some(Cause::NoModel);
        };
        let LastSearch::Done { at: searched_at, samples: searched_samples } = self.learned.last_search else {
            return Some(Cause::MoreHistory);
        };
        let (age, searches) = (now.saturating_sub(searched_at), &self.learned.searches);
        let causes = [
            (Cause::NewSettings, self.is_for_other_settings(fit)),
            (Cause::Requested, request.is_some() && *request != searches.request),
            (Cause::MoreTrials, spec.networks() > 0 && searches.trials.is_some_and(|before| *trials > before)),
            (Cause::MoreHistory, held / 2 >= searched_samples),
            (Cause::Drift, age >= DRIFT_SAMPLES * step && self.learned.feedback.record.shows_drift()),
            (Cause::Age, age >= *retrain_every),
            (Cause::Refresh, now.saturating_sub(fit.learned_until) >= refresh_interval(spec.kind) as i64 * step),
        ];
        causes.into_iter().find(|(_, holds)| *holds).map(|(cause, _)| cause)
    }

    /// Whether it has no model yet, though its history is long enough for one.
    pub fn awaits_first_model(&self) -> bool {
        let needed = || models::samples_needed(&self.settings.model, &self.settings.task());
        self.learned.fit.is_none() && self.samples().known().count() >= needed()
    }

    fn is_for_other_settings(&self, fit: &Fit) -> bool {
        let of_trees = self.learned.horizons.as_ref().filter(|_| self.settings.start_cost > 0).map(|it| it.windows());
        let has_other_windows = fit.task.later.or(of_trees).is_some_and(|it| it != self.settings.further_windows());
        has_other_windows || fit.inputs.as_ref().is_some_and(|inputs| *inputs != self.settings.inputs)
    }

    /// The training that is due, with a copy of the history. Nothing is due for a while after it, unless it is adopted.
    pub fn training_job(&mut self) -> Option<TrainingJob> {
        self.training_due().map(|cause| self.job_for(cause))
    }

    /// The search that the next training goes on with. Another model's says nothing about this one.
    pub fn searches(&self) -> Searches {
        let is_own = self.learned.fit.as_ref().is_some_and(|fit| fit.spec == self.settings.model);
        if is_own { self.learned.searches.clone() } else { Searches::default() }
    }

    /// A job for `cause`, due or not: for a process that trains on another's behalf.
    pub fn job_for(&mut self, cause: Cause) -> TrainingJob {
        self.no_training_until = self.latest().map_or(i64::MIN, |now| now + RETRY_SAMPLES * self.settings.step);
        let mut samples = self.samples.clone();
        let calendar = &self.settings.calendar;
        calendar
            .excluded
            .iter()
            .chain(calendar.events.spans())
            .for_each(|period| samples.fill(period.clone(), f64::NAN));
        let base = self.learned.fit.clone().filter(|_| cause == Cause::Refresh);
        let fits_horizons = self.settings.grows_horizons() && (base.is_none() || self.learned.horizons.is_none());
        TrainingJob { cause, settings: self.settings.clone(), samples, base, fits_horizons, searches: self.searches() }
    }

    /// Takes the result of a job. A new model replaces one for the same task only if it did better on the same recent
    /// samples. Returns whether the model changed; [`Self::save`] is worth calling either way.
    pub fn adopt(&mut self, trained: Trained) -> bool {
        let Trained { cause, fit, feedback, samples, outlook, horizons, searches } = trained;
        if (&fit.spec, fit.step) != (&self.settings.model, self.settings.step) {
            return false;
        }
        self.no_training_until = i64::MIN;
        let learned = &mut self.learned;
        learned.outlook = outlook;
        learned.horizons = horizons.or(learned.horizons.take().filter(|_| cause == Cause::Refresh));
        let rival = learned.fit.as_ref().filter(|old| old.bounds(&fit.spec, &fit.task));
        if cause == Cause::Refresh {
            if rival.is_none_or(|old| old.fitted_at != fit.fitted_at) {
                return false;
            }
        } else {
            // A model that learned from another calendar, or for other windows or inputs, cannot be defended by its record.
            let stale = learned.last_search == LastSearch::NoneWithThisCalendar
                || rival.is_some_and(|old| (old.task, &old.inputs) != (fit.task, &fit.inputs));
            (learned.last_search, learned.searches) = (LastSearch::Done { at: fit.fitted_at, samples }, searches);
            if rival.is_none() {
                learned.feedback = feedback;
            } else if stale || feedback.record.beats(&learned.feedback.record) != Some(false) {
                learned.feedback.switch_model(feedback);
            } else {
                return false;
            }
        }
        learned.fit = Some(fit);
        self.update_forecast();
        true
    }
}
