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
    /// The most that an outcome lay above its guess, as a share of the level then. A rise out of a calm teaches a margin
    /// of many units and leaves a large unit behind, and the product of the two is far beyond that rise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    widest: Option<f64>,
}

impl Margins {
    /// From the latest of `examples`.
    pub fn fit(guess: Guess, examples: &[Example], confidence: f64) -> Self {
        Self::fit_to(guess, examples.iter().rev().take(EXAMPLES), confidence)
    }

    pub fn fit_to<'a>(guess: Guess, examples: impl Iterator<Item = &'a Example> + Clone, confidence: f64) -> Self {
        let errors =
            examples.map(|it| (it.inputs.scale.decode(it.target()) - guess.amount(&it.inputs), it.inputs.scale));
        let in_units = errors.clone().map(|(error, scale)| error / scale.unit);
        let margins = [0.5, confidence].map(|level| stats::quantile(in_units.clone(), level).unwrap_or(0.0));
        let widest = errors.map(|(error, scale)| error / scale.level.abs()).reduce(f64::max);
        Self { guess, margins, widest: widest.filter(|share| share.is_finite()) }
    }

    /// The median and the bound, encoded.
    pub fn quantiles(&self, inputs: &Inputs) -> [f32; 2] {
        let (scale, guess) = (inputs.scale, self.guess.amount(inputs));
        let most = self.widest.map_or(f64::INFINITY, |share| share.max(0.0) * scale.level.abs());
        self.margins.map(|margin| scale.encode(guess + (margin * scale.unit).min(most)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::auto::inputs::Encoder;
    use crate::models::auto::{Options, examples};
    use crate::models::{Goal, History, Task};
    use crate::series::SeriesView;

    #[test]
    fn the_calm_after_a_climb_gets_no_wider_margin_than_the_climb_needed() {
        let demand = |step: i32| match step {
            240..260 => f64::from(100 + 20 * (step - 240)),
            _ => 100.0 + f64::from(step * 7 % 5) / 10.0,
        };
        let values: Vec<f64> = (0..285).map(demand).collect();
        let target = SeriesView { start: 0, step: 120, values: &values };
        let history = History { target, others: &[], calendar: &Default::default() };
        let encoder = Encoder::new(&history, &Task::new(Goal::Peak(6), 0.95), &Options::default());
        let rule = Margins::fit(Guess::Last, &examples::collect(&encoder, &history, values.len(), 0), 0.95);
        let inputs = encoder.inputs(&history).unwrap();
        let bound = |rule: &Margins| inputs.scale.decode(rule.quantiles(&inputs)[1]);
        // Six steps of the climb added 120 to 100.
        assert!((150.0..225.0).contains(&bound(&rule)), "{}", bound(&rule));
        assert!(bound(&Margins { widest: None, ..rule }) > 300.0);
    }
}
