//! Gaussian-process regression on the unit cube, with a Matérn 5/2 kernel of unit variance.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

const LENGTH_SCALES: [f64; 5] = [0.15, 0.3, 0.6, 1.2, 4.0];
/// Variances. Training is noisy: the same settings give another loss with another seed.
const NOISES: [f64; 4] = [1e-4, 0.01, 0.1, 0.5];

#[derive(Clone, Debug)]
struct Kernel {
    /// One for each dimension, so that a setting that hardly matters gets a long one.
    length_scales: Vec<f64>,
    noise: f64,
    /// A further variance for each of the first points.
    doubts: Vec<f64>,
}

impl Kernel {
    fn covariance(&self, a: &[f64], b: &[f64]) -> f64 {
        let squared: f64 =
            a.iter().zip(b).zip(&self.length_scales).map(|((a, b), scale)| ((a - b) / scale).powi(2)).sum();
        let distance = (5.0 * squared).sqrt();
        (1.0 + distance + distance * distance / 3.0) * (-distance).exp()
    }
}

/// A posterior over functions, given values of mean 0 and variance 1 at some points.
pub struct GaussianProcess {
    kernel: Kernel,
    points: Vec<Vec<f64>>,
    /// The lower Cholesky factor of the points' covariance.
    factor: DMatrix<f64>,
    /// The values, multiplied by the factor's inverse.
    whitened: DVector<f64>,
}

impl GaussianProcess {
    fn with_kernel(kernel: Kernel, points: &[Vec<f64>], values: &[f64]) -> Option<Self> {
        let covariance = DMatrix::from_fn(points.len(), points.len(), |row, column| {
            let noise = if row == column { kernel.noise + kernel.doubts.get(row).unwrap_or(&0.0) } else { 0.0 };
            kernel.covariance(&points[row], &points[column]) + noise
        });
        let factor = covariance.cholesky()?.unpack();
        let whitened = factor.solve_lower_triangular(&DVector::from_column_slice(values))?;
        Some(Self { kernel, points: points.to_vec(), factor, whitened })
    }

    /// Chooses the kernel by marginal likelihood: first the noise and a common length scale, then each dimension's own.
    /// `doubts` are variances that the values have beyond that noise, and `usual_scale` is the length scale to expect.
    pub fn fit(points: &[Vec<f64>], values: &[f64], doubts: &[f64], usual_scale: f64) -> Option<Self> {
        let dimensions = points.first()?.len();
        let likeliest = |kernels: Vec<Kernel>| {
            let fits = kernels.into_iter().filter_map(|kernel| Self::with_kernel(kernel, points, values));
            fits.max_by(|a, b| a.score(usual_scale).total_cmp(&b.score(usual_scale)))
        };
        let common = |noise| {
            LENGTH_SCALES.map(|scale| Kernel { length_scales: vec![scale; dimensions], noise, doubts: doubts.to_vec() })
        };
        let mut best = likeliest(NOISES.into_iter().flat_map(common).collect())?;
        for dimension in 0..dimensions {
            let varied = LENGTH_SCALES.map(|scale| {
                let mut kernel = best.kernel.clone();
                kernel.length_scales[dimension] = scale;
                kernel
            });
            best = likeliest(varied.into())?;
        }
        Some(best)
    }

    /// Without its constant term.
    fn log_likelihood(&self) -> f64 {
        -0.5 * self.whitened.norm_squared() - self.factor.diagonal().map(f64::ln).sum()
    }

    /// The likelihood with a weak prior for length scales near `usual`, which decides when there are few points.
    fn score(&self, usual: f64) -> f64 {
        self.log_likelihood()
            - self.kernel.length_scales.iter().map(|scale| (scale / usual).ln().powi(2) / 4.0).sum::<f64>()
    }

    /// The mean and standard deviation of the function at `point`.
    pub fn predict(&self, point: &[f64]) -> (f64, f64) {
        let covariances = self.points.iter().map(|known| self.kernel.covariance(known, point));
        let mut projected = DVector::from_iterator(self.points.len(), covariances);
        self.factor.solve_lower_triangular_mut(&mut projected);
        (projected.dot(&self.whitened), (1.0 - projected.norm_squared()).max(1e-12).sqrt())
    }

    /// The posterior if each of `pending` were to give the mean. It is sure near them, which sends the search elsewhere.
    pub fn assuming(self, pending: &[Vec<f64>]) -> Option<Self> {
        let mut values: Vec<f64> = (&self.factor * &self.whitened).iter().copied().collect();
        values.extend(pending.iter().map(|point| self.predict(point).0));
        Self::with_kernel(self.kernel, &[&self.points, pending].concat(), &values)
    }

    /// The lowest mean at a known point: with noise, a fairer mark to beat than the lowest value seen.
    pub fn lowest_mean(&self) -> f64 {
        self.points.iter().map(|point| self.predict(point).0).fold(f64::INFINITY, f64::min)
    }

    /// How far the function is expected to fall below `mark` at `point`.
    pub fn expected_improvement(&self, point: &[f64], mark: f64) -> f64 {
        let (mean, deviation) = self.predict(point);
        let z = (mark - mean) / deviation;
        deviation * (z * Normal::standard().cdf(z) + Normal::standard().pdf(z))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> GaussianProcess {
        let points = [vec![0.1, 0.2], vec![0.5, 0.9], vec![0.8, 0.4], vec![0.3, 0.6]];
        let kernel = Kernel { length_scales: vec![0.3, 0.6], noise: 0.01, doubts: Vec::new() };
        GaussianProcess::with_kernel(kernel, &points, &[1.0, -0.5, 0.25, -0.75]).unwrap()
    }

    // GaussianProcessRegressor(Matern([0.3, 0.6], nu=2.5), alpha=0.01, optimizer=None), and the improvement by
    // scipy.integrate.quad.
    #[test]
    fn the_posterior_matches_scikit_learn() {
        let process = example();
        let (mean, deviation) = process.predict(&[0.45, 0.5]);
        let likelihood = process.log_likelihood() - 2.0 * std::f64::consts::TAU.ln();
        let found = [mean, deviation, likelihood, process.expected_improvement(&[0.45, 0.5], -0.75)];
        for (found, expected) in found.into_iter().zip([-0.572194709, 0.488026703, -5.023023233, 0.118572662]) {
            assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
        }
    }

    #[test]
    fn a_pending_point_loses_its_spread_and_keeps_its_mean() {
        let point = vec![0.9, 0.9];
        let (before, after) =
            (example().predict(&point), example().assuming(std::slice::from_ref(&point)).unwrap().predict(&point));
        assert!((before.0 - after.0).abs() < 1e-9 && after.1 < before.1 / 5.0, "{before:?} {after:?}");
    }

    #[test]
    fn a_doubted_value_gives_way_to_a_sure_one_at_the_same_point() {
        let mean = |doubts: [f64; 2]| {
            let kernel = Kernel { length_scales: vec![0.3], noise: 0.01, doubts: doubts.into() };
            GaussianProcess::with_kernel(kernel, &[vec![0.5], vec![0.5]], &[-1.0, 1.0]).unwrap().predict(&[0.5]).0
        };
        // The mean of the values and the prior's 0, each weighted by its precision.
        assert!(mean([0.0, 0.0]).abs() < 1e-9 && (mean([0.99, 0.0]) - 99.0 / 102.0).abs() < 1e-9);
    }

    #[test]
    fn a_dimension_that_does_not_matter_gets_a_long_scale() {
        let points: Vec<_> = (0..30).map(|i| vec![f64::from(i) / 30.0, f64::from(i * 13 % 30) / 30.0]).collect();
        let values: Vec<_> = points.iter().map(|point| 1.4 * (12.0 * point[0]).sin()).collect();
        let scales = GaussianProcess::fit(&points, &values, &[], 0.6).unwrap().kernel.length_scales;
        assert!(scales[1] > 4.0 * scales[0], "{scales:?}");
    }
}
