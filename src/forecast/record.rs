//! How recent forecasts turned out.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::models::packed::{Packed, PackedFloats, with_precision};
use crate::series::stats;

/// Outcomes kept: a day of minutes.
const KEPT: usize = 1440;
/// The pattern has changed when the loss over this many outcomes is so many times what it was before them.
const DRIFT_OUTCOMES: usize = 120;
const DRIFT_FACTOR: f64 = 3.0;
/// The bits that a rounded error and loss keep, which leaves them within 0.8% and 1.6%.
const ERROR_BITS: u32 = 6;
const LOSS_BITS: u32 = 5;

/// One forecast, judged. Padding would add 10 KiB to every forecaster.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed)]
pub struct Outcome {
    /// When the forecast was made.
    pub time: i64,
    /// The true peak less the forecast.
    pub error: f32,
    /// The quantile loss of the calibrated bound.
    pub loss: f32,
    pub held: bool,
}

impl Outcome {
    /// Precise enough to compare models and to notice drift, and half the size when stored.
    pub fn rounded(self) -> Self {
        Self { error: with_precision(self.error, ERROR_BITS), loss: with_precision(self.loss, LOSS_BITS), ..self }
    }
}

/// The latest outcomes, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Record(VecDeque<Outcome>);

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "its record of outcomes is not well-formed")]
enum Stored {
    Version1(Vec<(i64, f32, f32, bool)>),
    Columns { times: Packed, errors: Box<PackedFloats>, losses: Box<PackedFloats>, held: Packed },
}

impl From<Record> for Stored {
    fn from(Record(outcomes): Record) -> Self {
        Self::Columns {
            times: Packed::from_differences(outcomes.iter().map(|it| it.time)),
            errors: Box::new(outcomes.iter().map(|it| it.error).collect()),
            losses: Box::new(outcomes.iter().map(|it| it.loss).collect()),
            held: outcomes.iter().map(|it| it.held).collect(),
        }
    }
}

impl TryFrom<Stored> for Record {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        Ok(Self(match stored {
            Stored::Version1(rows) => {
                rows.iter().map(|&(time, error, loss, held)| Outcome { time, error, loss, held }).collect()
            }
            Stored::Columns { times, errors, losses, held } => {
                if [errors.iter().len(), losses.iter().len(), held.iter().len()] != [times.iter().len(); 3] {
                    return Err("the lists of its record differ in length");
                }
                let rows = times.running_sums().zip(errors.iter()).zip(losses.iter()).zip(held.iter());
                rows.map(|(((time, error), loss), held)| Outcome { time, error, loss, held: held != 0 }).collect()
            }
        }))
    }
}

impl Record {
    pub fn push(&mut self, outcome: Outcome) {
        while self.0.len() >= KEPT {
            self.0.pop_front();
        }
        if self.0.len() == self.0.capacity() {
            self.0.reserve_exact((KEPT / 8).min(KEPT - self.0.len()));
        }
        self.0.push_back(outcome);
    }

    pub fn newest_first(&self) -> impl Iterator<Item = Outcome> {
        self.0.iter().rev().copied()
    }

    /// The share of bounds that held.
    pub fn coverage(&self) -> Option<f64> {
        stats::mean(self.0.iter().map(|outcome| f64::from(outcome.held)))
    }

    /// The margin over the forecast that would have held at `confidence`.
    pub fn threshold(&self, confidence: f64) -> f64 {
        stats::quantile(self.0.iter().map(|outcome| outcome.error.into()), confidence).unwrap_or(0.0)
    }

    /// Whether this record has the lower loss on the forecasts that both hold, if there are any.
    pub fn beats(&self, other: &Self) -> Option<bool> {
        let differences = self.0.iter().filter_map(|own| {
            let index = other.0.binary_search_by_key(&{ own.time }, |outcome| outcome.time).ok()?;
            Some(f64::from(own.loss) - f64::from(other.0[index].loss))
        });
        stats::mean(differences).map(|difference| difference < 0.0)
    }

    /// Whether the loss has risen and stayed high.
    pub fn shows_drift(&self) -> bool {
        let Some(split) = self.0.len().checked_sub(DRIFT_OUTCOMES).filter(|&split| split >= 2 * DRIFT_OUTCOMES) else {
            return false;
        };
        let mean_loss = |from, count| stats::mean(self.0.range(from..from + count).map(|it| f64::from(it.loss)));
        let usual = mean_loss(0, split).unwrap_or(f64::INFINITY);
        // Each third must be bad by itself, which one spike cannot bring about.
        let third = DRIFT_OUTCOMES / 3;
        (0..3).all(|part| mean_loss(split + part * third, third).is_some_and(|loss| loss > DRIFT_FACTOR * usual))
    }
}
