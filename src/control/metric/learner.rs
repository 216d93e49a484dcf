//! A metric's forecaster, the history that it still lacks, and what happens when it panics.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::forecast::{Forecaster, Settings};

/// The seconds for which a forecaster that panicked is left alone before it starts anew.
const QUARANTINE: i64 = 300;
/// The seconds after a history has come for which its first model is waited for.
const FIRST_MODEL_WAIT: i64 = 60;
/// Stands for the whole history, whatever its length is by the time it is fetched.
pub const ALL_TIME: Range<i64> = i64::MIN..i64::MAX;

#[derive(Clone)]
pub struct Learner {
    settings: Settings,
    forecaster: Forecaster,
    now: i64,
    /// Counts the calls that may have changed it, so that a copy is known to be current.
    uses: u64,
    quarantined_until: Option<i64>,
    /// The history that has yet to be fetched.
    pub missing: Option<Range<i64>>,
    /// So much is missing that a low forecast means nothing.
    pub loading: bool,
    /// The last decision found it so, and the time of the first that did not.
    was_loading: bool,
    loaded_at: Option<i64>,
    /// The text of the forecaster's last panic, until a new model is in use.
    pub failure: Option<String>,
}

impl Learner {
    pub fn new(settings: Settings) -> Self {
        let forecaster = Forecaster::new(settings.clone());
        let missing = Some(ALL_TIME);
        Self {
            settings,
            forecaster,
            now: 0,
            uses: 0,
            quarantined_until: None,
            missing,
            loading: true,
            was_loading: false,
            loaded_at: None,
            failure: None,
        }
    }

    pub fn reconfigure(&mut self, settings: Settings) {
        self.uses += 1;
        if settings != self.settings {
            self.settings = settings.clone();
            if self.forecaster(|forecaster| forecaster.reconfigure(settings)) == Some(true) {
                (self.missing, self.loading) = (Some(ALL_TIME), true);
            }
        }
    }

    pub(super) fn set_time(&mut self, now: i64) {
        (self.now, self.uses) = (now, self.uses + 1);
        if self.quarantined_until.take_if(|end| now >= *end).is_some() {
            *self = Self { now, uses: self.uses, failure: self.failure.take(), ..Self::new(self.settings.clone()) };
        }
    }

    /// Whether a decision must not remove replicas by the forecast yet. A quick model follows its history within moments,
    /// and may want back what the untrained forecast gave up.
    pub(super) fn is_provisional(&mut self) -> bool {
        if std::mem::replace(&mut self.was_loading, self.loading) {
            self.loaded_at = Some(self.now);
        }
        let is_fresh = self.loaded_at.is_some_and(|time| self.now - time < FIRST_MODEL_WAIT);
        self.loading || is_fresh && self.forecaster(|forecaster| forecaster.awaits_first_model()) == Some(true)
    }

    /// The only way to the forecaster. If it panics, on a stored model for example, it is thrown away and gives `None`
    /// for a while, in which the target is scaled by present demand alone.
    pub fn forecaster<T>(&mut self, action: impl FnOnce(&mut Forecaster) -> T) -> Option<T> {
        if self.quarantined_until.is_some() {
            return None;
        }
        self.uses += 1;
        self.forecaster.expand();
        let result = catch_unwind(AssertUnwindSafe(|| action(&mut self.forecaster)));
        if let Err(panic) = &result {
            self.failure = Some(panic_text(&**panic).to_owned());
            (self.quarantined_until, self.missing, self.loading) = (Some(self.now + QUARANTINE), None, false);
        }
        result.ok()
    }

    /// Differs after anything that may have changed the metric.
    pub fn revision(&self) -> u64 {
        self.uses
    }

    /// Frees memory until the forecaster is next used, at the price of the older samples' eighth digit.
    pub fn compact(&mut self) {
        if self.quarantined_until.is_none() {
            self.forecaster.compact();
        }
    }

    /// The time of the newest sample, if there is one. `None` while the forecaster is set aside.
    pub fn latest(&self) -> Option<Option<i64>> {
        self.quarantined_until.is_none().then(|| self.forecaster.latest())
    }

    /// Adds `span` to what must be fetched.
    pub fn miss(&mut self, span: Range<i64>) {
        let held = self.missing.take().unwrap_or(span.clone());
        self.missing = Some(held.start.min(span.start)..held.end.max(span.end));
    }
}

/// The text of a caught panic.
pub fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = || panic.downcast_ref::<String>().map(String::as_str);
    panic.downcast_ref::<&str>().copied().or_else(owned).unwrap_or("no message")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecaster_that_panics_is_set_aside_without_holding_the_replicas_and_later_starts_anew() {
        let mut learner = Learner::new(Settings::default());
        learner.forecaster(|forecaster| forecaster.observe(60, Some(1.0), &[]));

        assert_eq!(learner.forecaster(|_| panic!("bad weights")), None::<()>);
        assert_eq!(learner.failure.as_deref(), Some("bad weights"));
        assert_eq!((learner.forecaster(|it| it.latest()), learner.loading), (None, false));

        learner.set_time(QUARANTINE);
        assert_eq!((learner.forecaster(|it| it.latest()), learner.missing), (Some(None), Some(ALL_TIME)));
    }
}
