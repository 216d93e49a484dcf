//! The later windows of a model whose trees stand in for the networks, and of one that an earlier release stored.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::inputs::Encoder;
use super::trees::{Binned, Forest};
use super::{FEWEST_TO_LEARN, NEWEST_IN_FIT, Options, examples};
use crate::models::{Effort, FitError, Goal, History, LATER_LEVELS, Task};

const TREES: usize = 40;

/// Boosted trees on the inputs of the `auto` model, for one window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HorizonModel {
    encoder: Encoder,
    forests: [Forest; 2],
}

impl HorizonModel {
    /// For the peak of the next `steps` samples. `None` if the history has too few such windows.
    pub fn fit(options: &Options, history: &History, steps: usize, effort: &Effort) -> Result<Option<Self>, FitError> {
        let encoder = Encoder::new(history, &Task::new(Goal::Peak(steps), LATER_LEVELS[1].into()), options);
        let examples = examples::collect(&encoder, history, NEWEST_IN_FIT / 2, NEWEST_IN_FIT / 2);
        if examples.len() < FEWEST_TO_LEARN {
            return Ok(None);
        }
        let (table, mut random) = (Binned::new(&examples), ChaCha8Rng::seed_from_u64(effort.seed));
        let [median, high] = LATER_LEVELS.map(|level| Forest::fit(&table, level, TREES, &mut random, effort));
        Ok(Some(Self { encoder, forests: [median?, high?] }))
    }

    pub fn steps(&self) -> usize {
        self.encoder.goal.steps()
    }

    /// The median of the peak, and what it stays below four times in five.
    pub fn predict(&self, history: &History) -> Option<[f64; 2]> {
        let inputs = self.encoder.inputs(history)?;
        let [median, high] = self.forests.each_ref().map(|forest| inputs.scale.decode(forest.predict(&inputs.side)));
        (median.is_finite() && high.is_finite()).then_some([median, high])
    }
}
