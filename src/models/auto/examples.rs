//! Moments of a history whose outcome is known.

use super::inputs::{Encoder, Inputs};
use crate::models::sampling::spread_over;
use crate::models::{Goal, History};
use crate::series::stats;

/// Validation takes one of every so many blocks of neighbouring examples. Whole blocks keep overlapping outcomes on one
/// side, and spreading them keeps the newest day in training.
const VALIDATION_SHARE: usize = 7;
/// In steps. It is prime, so that the blocks fall on every time of day.
const LONGEST_BLOCK: usize = 97;
const MOST_VALIDATED: usize = 1500;

/// One moment to learn from.
#[derive(Clone, Debug)]
pub struct Example {
    pub inputs: Inputs,
    /// The goal's outcome and the peaks of the two later windows, encoded. Those are NaN where they are not known.
    pub targets: [f32; 3],
    /// How much an error counts here; the mean is 1.
    pub weight: f32,
    /// The steps since 1970.
    pub step: i64,
}

impl Example {
    /// The goal's outcome, encoded.
    pub fn target(&self) -> f32 {
        self.targets[0]
    }
}

/// Examples by their number.
pub struct Split {
    pub training: Vec<usize>,
    pub validation: Vec<usize>,
}

impl Split {
    /// The blocks go by the clock where they can, so that tomorrow's search is judged on mostly the same examples.
    pub fn of(examples: &[Example]) -> Self {
        let block = block_length(examples);
        let split = |place: &dyn Fn(usize) -> usize| -> (Vec<usize>, Vec<usize>) {
            (0..examples.len()).partition(|&at| place(at) / block % VALIDATION_SHARE == 3)
        };
        // Regular gaps could leave nearly all examples on one side.
        let is_fair =
            |(held, _): &(Vec<usize>, _)| (1..3).contains(&(2 * held.len() * VALIDATION_SHARE / examples.len().max(1)));
        let by_clock = Some(split(&|at| examples[at].step.unsigned_abs() as usize)).filter(is_fair);
        let (held, training) = by_clock.unwrap_or_else(|| split(&|at| at));
        Self { training, validation: spread_over(0..held.len(), MOST_VALIDATED).map(|at| held[at]).collect() }
    }
}

fn block_length(examples: &[Example]) -> usize {
    (examples.len() / (6 * VALIDATION_SHARE)).clamp(1, LONGEST_BLOCK)
}

/// At most `most` examples by their number, dealt out in blocks into parts that can each serve for validation in turn.
pub fn folds(examples: &[Example], most: usize) -> [Vec<usize>; VALIDATION_SHARE] {
    let block = block_length(examples);
    let chosen = || spread_over(0..examples.len(), most);
    std::array::from_fn(|fold| chosen().filter(|at| at / block % VALIDATION_SHARE == fold).collect())
}

/// The examples among the last `newest` samples, and about `older` more from before them. Oldest first.
pub fn collect(encoder: &Encoder, history: &History, newest: usize, older: usize) -> Vec<Example> {
    let values = history.target.values;
    let end = values.len().saturating_sub(encoder.goal.steps());
    let split = end.saturating_sub(newest);
    let example = |index: usize| {
        let outcome = encoder.goal.outcome(values, index).filter(|_| values[index].is_finite())?;
        let inputs = encoder.inputs(&history.first(index + 1))?;
        let peaks = encoder.later.map(|windows| windows.map(|steps| Goal::Peak(steps).outcome(values, index)));
        let [near, far] = peaks.unwrap_or_default();
        let targets = [Some(outcome), near, far].map(|it| it.map_or(f32::NAN, |amount| inputs.scale.encode(amount)));
        Some(Example { inputs, targets, weight: 1.0, step: history.target.time_at(index) / history.target.step })
    };
    let mut examples: Vec<Example> = spread_over(0..split, older).chain(split..end).filter_map(example).collect();

    // The same encoded error costs more replicas at a noisy moment than at a calm one.
    let importance = |example: &Example| example.inputs.scale.unit;
    let mean = stats::mean(examples.iter().map(importance)).unwrap_or(1.0);
    examples.iter_mut().for_each(|example| example.weight = (importance(example) / mean) as f32);
    examples
}
