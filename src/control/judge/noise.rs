//! How much a reading changes by chance from one decision to the next.

/// The smallest change that is not put down to chance, as a share, and in ordinary changes.
pub const LEAST_CHANGE: f64 = 0.03;
const SIGNIFICANT: f64 = 3.0;
/// In ordinary changes.
const FLAT: f64 = 0.15;
/// A reading that changes by less than this share has not moved.
const FAINTEST: f64 = 0.002;
/// The weight of the newest change, once there have been enough.
const RATE: f64 = 0.05;
/// Readings closer together than this many seconds often repeat a scrape, and say nothing about noise.
const SPACING: i64 = 15;
/// A change counts for no more than what is significant, or than this: one real step must not pass for a noisy service.
const LEAST_CAP: f64 = 0.1;
/// The estimate starts as if there had been so many readings without a change.
const CALM_START: f64 = 2.0;
/// The room for noise, in ordinary changes and at most as a share.
const ROOM: f64 = 2.0;
const MOST_ROOM: f64 = 0.2;

#[derive(Clone, Default)]
pub struct Noise {
    ordinary: f64,
    /// The share of the latest readings that moved. Unlike `ordinary`, it is not raised by one large step.
    restless: f64,
    changes: f64,
    /// The time and the value of the last reading that counted.
    basis: Option<(i64, f64)>,
}

impl Noise {
    pub fn learn(&mut self, time: i64, value: f64) {
        let (then, before) = *self.basis.get_or_insert((time, value));
        if time - then >= SPACING {
            let change = (value - before).abs() / value.max(before);
            let capped = if change.is_finite() { change.min(self.significant().max(LEAST_CAP)) } else { 0.0 };
            self.changes += 1.0;
            let weight = RATE.max(1.0 / (self.changes + CALM_START));
            self.ordinary += weight * (capped - self.ordinary);
            self.restless += weight * (f64::from(capped > FAINTEST) - self.restless);
            self.basis = Some((time, value));
        }
    }

    /// The share by which a reading over `newest` seconds may lie above a sample, which stands for `window`. The forecast knows
    /// only the second, and pods look full by the first.
    pub fn room(&self, newest: i64, window: i64) -> f64 {
        let smoothed = (1.0 - newest as f64 / window.max(1) as f64).max(0.0).sqrt();
        (ROOM * self.ordinary * smoothed).min(MOST_ROOM)
    }

    /// Readings that stay this close together, as a share, are being held there.
    pub fn flat(&self) -> f64 {
        FLAT * self.ordinary
    }

    /// Whether there is enough noise for a flat reading to mean anything.
    pub fn can_be_missed(&self) -> bool {
        self.is_notable() || self.restless > 0.5
    }

    /// Whether chance alone moves the reading by the least change that could count.
    pub fn is_notable(&self) -> bool {
        self.significant() > LEAST_CHANGE
    }

    /// The smallest relative change that is not chance.
    pub fn significant(&self) -> f64 {
        LEAST_CHANGE.max(SIGNIFICANT * self.ordinary)
    }
}
