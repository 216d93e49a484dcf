//! Checks of values and gradients, for tests.

use candle_core::{Result, Tensor};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use super::{Activation, Architecture, Builder, Dense, Network, Random, noise, values};

/// Weights that are checked in each matrix.
const PROBES: usize = 12;

/// Checks the gradient of `loss` against central differences, for some weights of every matrix. `loss` must use the same
/// batch and noise at every call.
///
/// All weights are first moved at random, so that no layer hides behind one that starts near zero. Several step sizes are
/// tried, since in `f32` a short step drowns in rounding and a long one may cross a rectifier's corner.
pub fn assert_gradients<A: Architecture>(network: &Network<A>, loss: impl Fn(&A::Layers) -> Result<Tensor>) {
    let mut random = Random::seed_from_u64(0);
    let weights: Vec<f32> = network.weights().unwrap().iter().map(|w| w + random.random_range(-0.4..0.4)).collect();
    let (value, gradient) = network.gradient(&weights, &loss).unwrap();
    let moved = |at: usize, by: f32| {
        let mut weights = weights.clone();
        weights[at] += by;
        let network = Network::with_weights(network.architecture().clone(), &weights).unwrap();
        loss(network.layers()).unwrap().to_scalar::<f32>().unwrap()
    };
    let mut first = 0;
    for (name, size) in network.sizes() {
        let steepest = (first..first + size).max_by(|&a, &b| gradient[a].abs().total_cmp(&gradient[b].abs())).unwrap();
        assert!(gradient[steepest] != 0.0, "{name} gets no gradient");
        let tolerance = 0.01 * gradient[steepest].abs() + 1e-5 * value.abs();
        for at in (0..PROBES).map(|_| first + random.random_range(0..size)).chain([steepest]) {
            let slopes = [3e-2, 1e-2, 2e-3, 4e-4].map(|step| (moved(at, step) - moved(at, -step)) / (2.0 * step));
            let agrees = slopes.iter().any(|slope| (slope - gradient[at]).abs() <= tolerance);
            assert!(agrees, "{name}[{}]: {} against differences of {slopes:?}", at - first, gradient[at]);
        }
        first += size;
    }
}

/// Checks that two tensors differ by no more than rounding.
#[track_caller]
pub fn assert_close(found: &Tensor, expected: &Tensor) {
    assert_eq!(found.dims(), expected.dims());
    let (found, expected) = (values(found).unwrap(), values(expected).unwrap());
    let scale = expected.iter().fold(1f32, |scale, value| scale.max(value.abs()));
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= 5e-5 * scale, "element {at} is {found}, not {expected}");
    }
}

/// Checks that two ways to compute one tensor agree, and so do their gradients for each of `variables`.
#[track_caller]
pub(super) fn assert_same_gradients(fused: &Tensor, plain: &Tensor, variables: &[&Tensor]) {
    assert_close(fused, plain);
    let direction = noise(&mut Random::seed_from_u64(0), plain.shape()).unwrap();
    let [fused, plain] =
        [fused, plain].map(|result| (result * &direction).unwrap().sum_all().unwrap().backward().unwrap());
    for variable in variables {
        assert_close(fused.get(variable).unwrap(), plain.get(variable).unwrap());
    }
}

/// The smallest network: one linear output of so many inputs.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line(pub usize);

impl Architecture for Line {
    type Layers = Dense;

    fn build(&self, builder: &mut Builder) -> Result<Dense> {
        Dense::new(builder, "line", self.0, 1, Activation::Linear)
    }
}

mod tests {
    use candle_nn::Module;

    use super::*;
    use crate::nn::{loss, tensor};

    fn output(line: &Dense) -> Result<Tensor> {
        line.forward(&noise(&mut Random::seed_from_u64(1), (6, 3))?)
    }

    #[test]
    fn every_loss_has_the_right_gradient() {
        let (network, target) = (Network::new(Line(3), 1).unwrap(), tensor(vec![0.3; 6], (6, 1)).unwrap());
        assert_gradients(&network, |line| loss::mean_squared(&output(line)?, &target));
        assert_gradients(&network, |line| loss::huber(&output(line)?, &target, 0.5));
        assert_gradients(&network, |line| loss::pinball(&output(line)?, &target, &[0.9]));
        assert_gradients(&network, |line| loss::gaussian(&output(line)?, &loss::softplus(&output(line)?)?, &target));
    }

    #[test]
    #[should_panic(expected = "against differences")]
    fn a_cut_gradient_is_noticed() {
        assert_gradients(&Network::new(Line(3), 1).unwrap(), |line| {
            (output(line)? * output(line)?.detach())?.mean_all()
        });
    }
}
