//! The simple rules: a guess, plus the quantiles of how far recent outcomes lay above such guesses.

use serde::{Deserialize, Serialize};

use super::examples::Example;
use super::inputs::Inputs;
use crate::series::stats;

/// The latest examples that the margins are measured on.
const EXAMPLES: usize = 1440;

/// What a rule starts from.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Guess {
    /// The last sample.
    Last,
    /// The recent level, plus the rise that followed this moment in earlier cycles.
    Seasonal,
}

impl Guess {
    fn amount(self, inputs: &Inputs) -> f64 {
        inputs.scale.decode(match self {
            Self::Last => inputs.sequence[inputs.sequence.len() - 1],
            Self::Seasonal => inputs.seasonal,
        })
    }
}

/// A guess with its margins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Margins {
    pub guess: Guess,
    /// At the median and at the confidence, in the units of each moment.
    margins: [f64; 2],
}

impl Margins {
    /// From the latest of `examples`.
    pub fn fit(guess: Guess, examples: &[Example], confidence: f64) -> Self {
        Self::fit_to(guess, examples.iter().rev().take(EXAMPLES), confidence)
    }

    pub fn fit_to<'a>(guess: Guess, examples: impl Iterator<Item = &'a Example> + Clone, confidence: f64) -> Self {
        let errors =
            examples.map(|it| (it.inputs.scale.decode(it.target()) - guess.amount(&it.inputs)) / it.inputs.scale.unit);
        Self { guess, margins: [0.5, confidence].map(|level| stats::quantile(errors.clone(), level).unwrap_or(0.0)) }
    }

    /// The median and the bound, encoded.
    pub fn quantiles(&self, inputs: &Inputs) -> [f32; 2] {
        self.margins.map(|margin| inputs.scale.encode(self.guess.amount(inputs) + margin * inputs.scale.unit))
    }
}
