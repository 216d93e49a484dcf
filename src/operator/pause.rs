//! The pause that this process last read from its Lease.

use std::sync::Mutex;

use super::{lock, now};
use crate::api::pause::{FleetPause, Restraint};

#[derive(Default)]
pub struct PauseSwitch(Mutex<Option<FleetPause>>);

/// A pause at one moment.
pub struct Paused {
    pub restraint: Restraint,
    pub message: String,
}

impl PauseSwitch {
    pub fn set(&self, pause: Option<FleetPause>) {
        let (before, now) = (std::mem::replace(&mut *lock(&self.0), pause.clone()), now());
        if let Some(pause) = pause.filter(|it| before.as_ref() != Some(it) && it.restraint(now).is_some()) {
            tracing::warn!("{}", pause.describe(now));
        }
    }

    /// `None` while everything is allowed. Otherwise at least removals are forbidden.
    pub fn current(&self) -> Option<Paused> {
        let (pause, now) = (lock(&self.0), now());
        let pause = pause.as_ref()?;
        Some(Paused { restraint: pause.restraint(now)?, message: pause.describe(now) })
    }
}
