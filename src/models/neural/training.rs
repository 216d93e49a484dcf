//! The search, the training and the fine-tuning of every network, whether it stands alone or is a member of `auto`.
//!
//! A caller says what the examples are, which of them validate, and how long to train.

use candle_core::{Result, Tensor};
use rand::seq::IndexedRandom;

use crate::models::{Effort, FitError};
use crate::nn::{Architecture, Check, Network, Random, Schedule};
use crate::tune::{Candidate, Search, Space, Strategy, Trial, Tuned};

/// Numbered examples for the networks of an architecture.
pub trait Examples<A: Architecture> {
    /// The loss to minimise on `batch`, which was drawn from so many as `population`.
    fn loss(&self, layers: &A::Layers, batch: &[usize], population: usize, random: &mut Random) -> Result<Tensor>;

    /// The loss by which candidates are compared.
    fn validation_loss(&self, layers: &A::Layers, held_out: &[usize]) -> Result<f64>;
}

/// Runs `try_one` on the candidates that the effort allows, and at least on the `first` ones.
pub fn search<T: Send>(
    space: &Space,
    strategy: Strategy,
    first: &[Candidate],
    effort: &Effort,
    try_one: impl Fn(&mut Trial) -> std::result::Result<(f64, T), FitError> + Sync,
) -> std::result::Result<Tuned<T>, FitError> {
    let Effort { seed, trials, earlier, threads, cancel, progress } = *effort;
    let trials = trials.max(first.len());
    Ok(Search { space, strategy, trials, threads, seed, cancel, progress, first, earlier }.run(try_one)?)
}

/// The `eligible` candidate that won the last search, or else the `usual` one.
pub fn starting_point(effort: &Effort, usual: Candidate, eligible: impl Fn(&Candidate) -> bool) -> Candidate {
    effort.earlier.and_then(|log| log.winner(eligible)).map_or(usual, |winner| winner.candidate)
}

/// One run of training.
pub struct Training<'a, E> {
    pub examples: &'a E,
    /// Each batch has so many examples at random from each of these lists. The last holds all that are learned from.
    pub batch: &'a [(usize, &'a [usize])],
    pub schedule: Schedule,
    /// Draws the batches, and the weights of Bayesian layers.
    pub random: Random,
    pub effort: &'a Effort<'a>,
}

impl<E> Training<'_, E> {
    /// Trains `network` for a trial, and gives it with its lowest loss on the examples `held_out`. `keep_going` is told
    /// that loss at each check.
    pub fn try_candidate<A: Architecture>(
        mut self,
        mut network: Network<A>,
        held_out: &[usize],
        mut keep_going: impl FnMut(f64) -> bool,
    ) -> std::result::Result<(f64, Network<A>), FitError>
    where
        E: Examples<A>,
    {
        let (examples, schedule, cancel) = (self.examples, self.schedule, self.effort.cancel);
        let validate = |layers: &A::Layers| {
            let loss = examples.validation_loss(layers, held_out)?;
            Ok(Check { loss, keep_going: keep_going(loss) })
        };
        Ok((network.train(&schedule, cancel, |layers| self.next_loss::<A>(layers), validate)?, network))
    }

    /// Trains `network` further for all of the schedule's steps. On failure it is as it was.
    pub fn fine_tune<A: Architecture>(mut self, network: &mut Network<A>) -> std::result::Result<(), FitError>
    where
        E: Examples<A>,
    {
        let (schedule, cancel) = (self.schedule, self.effort.cancel);
        Ok(network.fine_tune(&schedule, cancel, |layers| self.next_loss::<A>(layers))?)
    }

    fn next_loss<A: Architecture>(&mut self, layers: &A::Layers) -> Result<Tensor>
    where
        E: Examples<A>,
    {
        let mut batch = Vec::new();
        for &(count, list) in self.batch {
            batch.extend((0..count).filter_map(|_| list.choose(&mut self.random)));
        }
        let population = self.batch.last().map_or(0, |(_, all)| all.len());
        self.examples.loss(layers, &batch, population, &mut self.random)
    }
}
