//! The search for the ensemble's networks, and how long they train.

use std::sync::Mutex;

use rand::SeedableRng;

use super::examples::{Example, Split};
use super::margins::{Guess, Margins};
use super::network::{self, Network};
use super::recipe::{BATCH, L2, Recipe};
use super::shape::{Kind, Shape};
use crate::models::neural::training::{self, Training};
use crate::models::{Effort, FitError, Task};
use crate::nn::{Random, Schedule};
use crate::tune::TrialRecord;

/// The steps of the first candidate: one for so many examples, within limits.
const EXAMPLES_FOR_A_STEP: usize = 4;
const STEPS: (usize, usize) = (200, 800);
/// The most work of any candidate, as a multiple of the first one's.
const MOST_WORK: f64 = 1.3;
/// However little work is asked for, and however large the network.
const FEWEST_STEPS: usize = 30;
const REFRESH_STEPS: usize = 24;
const REFRESH_RATE: f32 = 1e-3;

/// The best network of each of the recipe's kinds that the effort finds, and all trials. A trial's loss is its bound's
/// over that of the last value with a margin.
pub fn tune(
    recipe: &Recipe,
    examples: &[Example],
    split: &Split,
    task: &Task,
    effort: &Effort,
) -> Result<(Vec<Network>, Vec<TrialRecord>), FitError> {
    let start = |&kind: &Kind| training::starting_point(effort, Recipe::first(kind), |it| recipe.kind(it) == kind);
    let first: Vec<_> = recipe.kinds.iter().map(start).collect();
    let (reference, signals) = (reference_loss(examples, split, task), examples[0].inputs.signals.len() as u8);
    let usual_steps = (split.training.len() / EXAMPLES_FOR_A_STEP).clamp(STEPS.0, STEPS.1) as f64 * recipe.work;
    // The loss, the place in the search and the network, so that a tie does not depend on which thread is first.
    let winners: Mutex<Vec<(f64, usize, Network)>> = Mutex::default();
    let tuned = training::search(&recipe.space, recipe.strategy, &first, effort, |trial| {
        let (shape, batch) = recipe.shape(&trial.candidate, task, signals);
        // A network that is much larger than the first gets fewer steps, and has to earn its size.
        let affordable =
            (MOST_WORK * Shape { signals, ..Shape::usual(shape.kind, task.confidence) }.cost() / shape.cost()).min(1.0);
        let steps =
            ((usual_steps * affordable * BATCH as f64 / batch.max(BATCH / 4) as f64) as usize).max(FEWEST_STEPS);
        let [rate, l2] = ["rate", "l2"].map(|name| trial.candidate.value(name) as f32);
        let schedule = Schedule { l2, checks: 6, patience: 3, ..Schedule::new(steps, rate) };
        let (batch, random) = (&[(batch, &split.training[..])], Random::seed_from_u64(trial.seed));
        let (loss, network) = Training { examples: &examples, batch, schedule, random, effort }.try_candidate(
            Network::new(shape, trial.seed)?,
            &split.validation,
            |loss| trial.keep_going(loss),
        )?;
        let mut winners = winners.lock().map_err(|_| FitError::Failed("another trial panicked".into()))?;
        winners.push((loss, trial.index, network));
        let rank = |(loss, index, network): &(f64, usize, Network)| {
            (network.architecture().kind as u8, loss.to_bits(), *index)
        };
        winners.sort_by_key(rank);
        winners.dedup_by_key(|(.., network)| network.architecture().kind);
        Ok((loss / reference, ()))
    })?;
    let winners = winners.into_inner().unwrap_or_default();
    Ok((winners.into_iter().map(|(.., network)| network).collect(), tuned.trials))
}

fn reference_loss(examples: &[Example], split: &Split, task: &Task) -> f64 {
    let rule = Margins::fit_to(Guess::Last, split.training.iter().map(|&at| &examples[at]), task.confidence);
    let bounds = split.validation.iter().map(|&at| (&examples[at], rule.quantiles(&examples[at].inputs)[1]));
    // On a constant series it has no loss at all.
    Some(network::bound_loss(bounds, task.confidence)).filter(|loss| loss.is_normal()).unwrap_or(1.0)
}

/// Takes a few small steps on `examples`.
pub fn refresh(network: &mut Network, examples: &[Example], effort: &Effort) -> Result<(), FitError> {
    let all: Vec<usize> = (0..examples.len()).collect();
    let schedule = Schedule { l2: L2, averaged_steps: REFRESH_STEPS / 2, ..Schedule::new(REFRESH_STEPS, REFRESH_RATE) };
    let (random, batch) = (Random::seed_from_u64(effort.seed), network.architecture().batch(BATCH));
    Training { examples: &examples, batch: &[(batch, &all)], schedule, random, effort }.fine_tune(network)
}
