//! The slow work of a forecaster, packed so that it can run on another thread or in another pod.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::Settings;
use super::feedback::Feedback;
use super::horizons::HorizonModels;
use super::learned::{Fit, Searches};
use super::samples::Samples;
use crate::models::file::{self, FileError};
use crate::models::{self, Effort, FitError, History, Model, ModelKind, bayes};
use crate::tune::Logbook;

/// The most samples kept from a new model at first, to calibrate it and to compare it with the model in use.
const TRIAL_SAMPLES: usize = 360;
/// After a change of pattern the newest samples are the ones to learn from, so few are kept back.
const TRIAL_SAMPLES_AFTER_DRIFT: usize = 60;
/// Routine retraining has one in so many of a full search's trials.
const ROUTINE_SHARE: usize = 4;

/// Why there is training to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Cause {
    /// There is no model, or it is of another kind or bounds another window.
    NoModel,
    /// The inputs or the later windows have changed.
    NewSettings,
    /// Someone asked for a search.
    Requested,
    /// The settings allow more trials than at the last search.
    MoreTrials,
    /// The history has doubled, or the calendar by which it is read has changed.
    MoreHistory,
    /// The loss has risen and stayed high.
    Drift,
    /// `retrainEvery` has passed.
    Age,
    /// New samples for the model in use to learn from: far less work than the others.
    Refresh,
}

impl Cause {
    /// As a clause.
    pub fn describe(self) -> &'static str {
        match self {
            Self::NoModel => "there was no model for these settings",
            Self::NewSettings => "its inputs or startCost changed",
            Self::Requested => "a search was asked for",
            Self::MoreTrials => "tuning.trials was raised",
            Self::MoreHistory => "the history doubled or its calendar changed",
            Self::Drift => "the pattern changed",
            Self::Age => "retrainEvery passed",
            Self::Refresh => "there were new samples",
        }
    }
}

/// Samples between refreshes.
pub fn refresh_interval(kind: ModelKind) -> usize {
    if matches!(kind, ModelKind::Auto | ModelKind::Lstm | ModelKind::Hbnn | ModelKind::Lstmd) { 120 } else { 360 }
}

/// What a [`TrainingJob`] gives back.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Trained {
    pub(super) cause: Cause,
    pub(super) fit: Fit,
    /// How the model did on the samples kept from it. Empty after a refresh.
    #[serde(rename = "track")]
    pub(super) feedback: Feedback,
    /// Known samples in the history that it was given.
    pub(super) samples: usize,
    /// Mean demand over consecutive periods, as (time at which the period ends, mean).
    pub(super) outlook: Vec<(i64, f64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) horizons: Option<Arc<HorizonModels>>,
    /// With this training's trials.
    #[serde(default)]
    pub(super) searches: Searches,
}

impl Trained {
    pub fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        file::encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        file::decode(bytes)
    }
}

/// A copy of all that training needs.
pub struct TrainingJob {
    pub(super) cause: Cause,
    pub(super) settings: Settings,
    pub(super) samples: Samples,
    /// The model to refresh.
    pub(super) base: Option<Fit>,
    pub(super) fits_horizons: bool,
    /// The search that it goes on with.
    pub searches: Searches,
}

impl TrainingJob {
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// They include the last search's winners, one for each network, against which the new candidates are judged.
    fn trials(&self) -> usize {
        let (full, winners) = (self.settings.trials, self.settings.model.networks());
        match self.cause {
            Cause::Age => (full / ROUTINE_SHARE).max(winners + 1).min(full),
            Cause::MoreTrials => winners + full.saturating_sub(self.searches.trials.unwrap_or(0)),
            _ => full,
        }
    }

    /// Trains on up to `threads` threads. `progress` is told the share done.
    pub fn run(
        self,
        threads: usize,
        cancel: &AtomicBool,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Trained, FitError> {
        let now = self.samples.latest().unwrap_or(0);
        let (seed, earlier) = (self.settings.seed ^ now as u64, Some(&self.searches.logbook));
        let effort = Effort { seed, trials: self.trials().max(1), earlier, threads, cancel, progress };
        let (trials, request) = (Some(self.settings.trials), self.settings.request.clone());
        let mut searches = Searches { trials, request, ..self.searches.clone() };
        self.samples.with_history(&self.settings.calendar, |history| {
            let (fit, feedback) = match &self.base {
                Some(base) => (refresh(base, history, &effort, now)?, Feedback::default()),
                None => self.fit(history, &effort, now, &mut searches.logbook)?,
            };
            let own = fit.model.fitted().outlook(history);
            let periods = if own.is_empty() { bayes::outlook(history) } else { own };
            let outlook = periods.into_iter().map(|(end, mean)| (now + end, mean)).collect();
            let horizons =
                if self.fits_horizons { HorizonModels::fit(&self.settings, history, &effort)? } else { None };
            let (samples, horizons) = (history.target.known().count(), horizons.map(Arc::new));
            Ok(Trained { cause: self.cause, fit, feedback, samples, outlook, horizons, searches })
        })
    }

    /// Fits a model without the newest samples, then lives through those as if it had been in use.
    fn fit(
        &self,
        history: &History,
        effort: &Effort,
        now: i64,
        logbook: &mut Logbook,
    ) -> Result<(Fit, Feedback), FitError> {
        let Settings { model: spec, step, inputs, .. } = &self.settings;
        let task = self.settings.task();
        let held = history.target.known().count();
        let most = if self.cause == Cause::Drift { TRIAL_SAMPLES_AFTER_DRIFT } else { TRIAL_SAMPLES };
        let kept_back = (held / 5).min(most).min(held.saturating_sub(models::samples_needed(spec, &task)));
        let end = history.target.len();

        let mut model = models::fit(spec, &history.first(end - kept_back), &task, effort)?;
        logbook.add(model.fitted().trials());
        model.forget_trials();
        let mut feedback = Feedback::default();
        let quiet = Effort { progress: &|_| (), ..*effort };
        let interval = refresh_interval(spec.kind);
        for first in (end - kept_back..end).step_by(interval) {
            effort.check_cancelled()?;
            let known = history.first(first + interval);
            feedback.replay(Some(&model), &known, &task, first);
            model.fitted_mut().refresh(&known, known.target.len() - first, &quiet)?;
        }
        let (model, spec, inputs) = (model.into(), spec.clone(), Some(inputs.clone()));
        let fit = Fit { model, spec, task, step: *step, inputs, fitted_at: now, learned_until: now };
        Ok((fit, feedback))
    }
}

fn refresh(base: &Fit, history: &History, effort: &Effort, now: i64) -> Result<Fit, FitError> {
    let mut model = Model::clone(&base.model);
    let fresh = history.target.len() - history.target.count_before(base.learned_until.saturating_add(1));
    model.fitted_mut().refresh(history, fresh, effort)?;
    Ok(Fit { model: model.into(), learned_until: now, ..base.clone() })
}
