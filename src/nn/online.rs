//! Learning from one small batch in full, by gradient descent or by L-BFGS.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use candle_core::{Result, Tensor};

use super::adam::clip;
use super::kernels::FlushDenormals;
use super::{Architecture, Network};

/// The steps from which L-BFGS estimates the curvature.
const MEMORY: usize = 7;
/// A line search nearly always needs one or two; this ends one that does not settle.
const EVALUATIONS_PER_STEP: usize = 4;

/// Remembers the best weights that it was asked about, and the last answer, since argmin asks for the loss and the
/// gradient apart.
struct Objective<'a, A: Architecture, L> {
    network: &'a Network<A>,
    loss: L,
    last: RefCell<(Vec<f32>, f32, Vec<f32>)>,
    best: RefCell<(f32, Option<Vec<f32>>)>,
    evaluations_left: std::cell::Cell<usize>,
}

impl<'a, A: Architecture, L: Fn(&A::Layers) -> Result<Tensor>> Objective<'a, A, L> {
    fn new(network: &'a Network<A>, loss: L, evaluations: usize) -> Self {
        let best = RefCell::new((f32::INFINITY, None));
        Self { network, loss, last: RefCell::default(), best, evaluations_left: evaluations.into() }
    }

    /// The loss and its gradient. `None` once the evaluations are used up or the loss is not a number.
    fn at(&self, weights: &[f32]) -> Result<Option<(f32, Vec<f32>)>> {
        let mut last = self.last.borrow_mut();
        if last.0 != weights {
            let Some(left) = self.evaluations_left.get().checked_sub(1) else { return Ok(None) };
            self.evaluations_left.set(left);
            let (loss, gradient) = self.network.gradient(weights, &self.loss)?;
            if !loss.is_finite() || !gradient.iter().chain(weights).all(|value| value.is_finite()) {
                return Ok(None);
            }
            if loss < self.best.borrow().0 {
                self.best.replace((loss, Some(weights.to_vec())));
            }
            *last = (weights.to_vec(), loss, gradient);
        }
        Ok(Some((last.1, last.2.clone())))
    }

    fn into_best(self) -> Result<Network<A>> {
        match self.best.into_inner().1 {
            Some(weights) => Network::with_weights(self.network.architecture().clone(), &weights),
            None => Ok(self.network.clone()),
        }
    }
}

impl<A: Architecture, L: Fn(&A::Layers) -> Result<Tensor>> CostFunction for &Objective<'_, A, L> {
    type Param = Vec<f32>;
    type Output = f32;

    fn cost(&self, weights: &Vec<f32>) -> std::result::Result<f32, Error> {
        Ok(self.at(weights)?.ok_or_else(|| Error::msg("stopped"))?.0)
    }
}

impl<A: Architecture, L: Fn(&A::Layers) -> Result<Tensor>> Gradient for &Objective<'_, A, L> {
    type Param = Vec<f32>;
    type Gradient = Vec<f32>;

    fn gradient(&self, weights: &Vec<f32>) -> std::result::Result<Vec<f32>, Error> {
        Ok(self.at(weights)?.ok_or_else(|| Error::msg("stopped"))?.1)
    }
}

/// Both methods need `loss` to be the same function at every call, and never give a network that does worse on it.
impl<A: Architecture> Network<A> {
    /// The network after `steps` of gradient descent, with the gradient clipped to a length of 1.
    pub fn descended(&self, steps: usize, rate: f32, loss: impl Fn(&A::Layers) -> Result<Tensor>) -> Result<Self> {
        let _flush = FlushDenormals::new();
        let (objective, mut weights) = (Objective::new(self, loss, steps + 1), self.weights()?);
        for _ in 0..=steps {
            let Some((_, mut gradient)) = objective.at(&weights)? else { break };
            clip(&mut gradient, 1.0);
            weights.iter_mut().zip(gradient).for_each(|(weight, slope)| *weight -= rate * slope);
        }
        objective.into_best()
    }

    /// The network after `steps` of L-BFGS.
    pub fn descended_by_lbfgs(&self, steps: usize, loss: impl Fn(&A::Layers) -> Result<Tensor>) -> Result<Self> {
        let _flush = FlushDenormals::new();
        let (objective, weights) = (Objective::new(self, loss, 1 + steps * EVALUATIONS_PER_STEP), self.weights()?);
        // A fault in `loss` shows here. Whatever ends the solver after that, the best weights so far stand.
        if objective.at(&weights)?.is_some() {
            let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
            let executor = Executor::new(&objective, solver).timer(false).ctrlc(false);
            executor.configure(|state| state.param(weights).max_iters(steps as u64)).run().ok();
        }
        objective.into_best()
    }
}

#[cfg(test)]
mod tests {
    use candle_nn::Module;

    use super::*;
    use crate::nn::check::{Line, assert_close};
    use crate::nn::{Dense, loss, tensor};

    /// The error against the line 0.2x + 0.1.
    fn error(line: &Dense) -> Result<Tensor> {
        loss::mean_squared(&line.forward(&tensor(vec![0.0, 1.0], (2, 1))?)?, &tensor(vec![0.1, 0.3], (2, 1))?)
    }

    #[test]
    fn descent_takes_the_step_worked_by_hand_and_lbfgs_finds_the_line() -> Result<()> {
        let flat = Network::with_weights(Line(1), &[0.0, 0.0])?;
        assert_close(&tensor(flat.descended(1, 0.1, error)?.weights()?, 2)?, &tensor(vec![0.03, 0.04], 2)?);
        assert_close(&tensor(flat.descended_by_lbfgs(10, error)?.weights()?, 2)?, &tensor(vec![0.2, 0.1], 2)?);
        Ok(())
    }

    #[test]
    fn a_wild_rate_or_loss_leaves_the_weights_as_they_were() -> Result<()> {
        let flat = Network::with_weights(Line(1), &[0.0, 0.0])?;
        assert_eq!(flat.descended(5, 1e6, error)?.weights()?, [0.0, 0.0]);
        assert_eq!(flat.descended_by_lbfgs(5, |line| error(line)? * f64::NAN)?.weights()?, [0.0, 0.0]);
        Ok(())
    }
}
