//! Which point to try next.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use super::gaussian_process::GaussianProcess;
use super::logbook::Entry;
use super::{Candidate, Logbook, Search, Space};

/// Points that compete for the highest expected improvement; half are drawn near the best trials.
const CONTENDERS: usize = 600;
/// The regression's cost is cubic, so a long search keeps only this many of its best trials in it.
const MOST_OBSERVATIONS: usize = 128;
/// Fewer results than this say nothing about the shape of the loss.
const FEWEST_OBSERVATIONS: usize = 3;
/// The variance that a result gains with each later search, where all results together have 1. After a fortnight, when
/// a default history has no sample left of its examples, it says little.
const FADING: f64 = 0.07;
/// The length scale that is expected of the loss, and that of a search that goes on. With a trial or two a day, each on
/// other examples, only broad trends can be told from chance.
const USUAL_SCALE: f64 = 0.6;
const BROAD_SCALE: f64 = 1.5;
/// Points this close are the same, whatever digits storing them has lost.
const SAME: f64 = 1e-5;

/// How hyperparameters are searched: `bayesian` optimisation, `random` draws or an even `grid`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Strategy {
    #[default]
    Bayesian,
    Random,
    Grid,
}

/// A source of points, none of them twice.
pub struct Proposer<'a> {
    space: &'a Space,
    strategy: Strategy,
    rng: ChaCha8Rng,
    /// The points of [`Search::first`], and then others that are fixed before any result is known.
    first: std::vec::IntoIter<Vec<f64>>,
    planned: std::vec::IntoIter<Vec<f64>>,
    proposed: Vec<Vec<f64>>,
    earlier: Vec<Observation>,
}

#[derive(Clone)]
struct Observation {
    point: Vec<f64>,
    loss: f64,
    age: u16,
}

impl<'a> Proposer<'a> {
    pub fn new(search: &Search<'a>, trials: usize) -> Self {
        let Search { space, strategy, first, seed, .. } = *search;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let observation = |Entry { candidate, loss, age }| Observation { point: space.point(&candidate), loss, age };
        let earlier: Vec<_> = search.earlier.into_iter().flat_map(Logbook::entries).map(observation).collect();
        let planned = match strategy {
            Strategy::Bayesian => {
                let opening = (trials / 4).clamp(FEWEST_OBSERVATIONS + 1, 10);
                latin_hypercube(space.dimensions(), opening.saturating_sub(first.len().max(earlier.len())), &mut rng)
            }
            Strategy::Random => Vec::new(),
            Strategy::Grid => grid(&space.grid_levels(trials + earlier.len()), trials + earlier.len(), &mut rng),
        };
        let first: Vec<_> = first.iter().map(|candidate| space.point(candidate)).collect();
        let (first, planned) = (first.into_iter(), planned.into_iter());
        Self { space, strategy, rng, first, planned, proposed: Vec::new(), earlier }
    }

    /// The next candidate and whether the Gaussian process chose it, given the losses of the earliest ones (infinite
    /// for a failure). `None` if all have been tried.
    pub fn next(&mut self, losses: &[f64]) -> Option<(Candidate, bool)> {
        let (point, guided) = match (self.planned(), self.strategy) {
            (Some(point), _) => (point, false),
            (None, Strategy::Grid) => return None,
            (None, Strategy::Random) => (self.random()?, false),
            (None, Strategy::Bayesian) => match self.most_promising(losses) {
                Some(point) => (point, true),
                None => (self.random()?, false),
            },
        };
        let candidate = self.space.candidate(&point);
        self.proposed.push(point);
        Some((candidate, guided))
    }

    fn planned(&mut self) -> Option<Vec<f64>> {
        let mut point =
            self.first.by_ref().map(|point| self.space.snap(point)).find(|point| !self.proposed.contains(point));
        while point.is_none() {
            point = Some(self.space.snap(self.planned.next()?)).filter(|point| self.is_untried(point));
        }
        point
    }

    fn is_untried(&self, point: &[f64]) -> bool {
        let mut tried = self.proposed.iter().chain(self.earlier.iter().map(|it| &it.point));
        tried.all(|other| other.iter().zip(point).any(|(a, b)| (a - b).abs() > SAME))
    }

    fn uniform(&mut self) -> Vec<f64> {
        self.space.snap(std::iter::repeat_with(|| self.rng.random()))
    }

    fn random(&mut self) -> Option<Vec<f64>> {
        (0..CONTENDERS).find_map(|_| Some(self.uniform()).filter(|point| self.is_untried(point)))
    }

    fn near(&mut self, centres: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (centre, reach) = (centres.choose(&mut self.rng)?, self.rng.random_range(0.02..0.2));
        Some(self.space.snap(centre.iter().map(|at| at + reach * self.rng.sample::<f64, _>(StandardNormal))))
    }

    fn most_promising(&mut self, losses: &[f64]) -> Option<Vec<f64>> {
        let own =
            self.proposed.iter().zip(losses).map(|(point, &loss)| Observation { point: point.clone(), loss, age: 0 });
        let mut known: Vec<Observation> = own.chain(self.earlier.iter().cloned()).collect();
        if known.len() < FEWEST_OBSERVATIONS {
            return None;
        }
        known.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        known.truncate(MOST_OBSERVATIONS);
        let points: Vec<_> = known.iter().map(|it| it.point.clone()).collect();
        let scores = normal_scores(&known.iter().map(|it| it.loss).collect::<Vec<_>>());
        let faded: Vec<_> = known.iter().map(|it| FADING * f64::from(it.age)).collect();
        let scale = if self.earlier.is_empty() { USUAL_SCALE } else { BROAD_SCALE };
        let process =
            GaussianProcess::fit(&points, &scores, &faded, scale)?.assuming(&self.proposed[losses.len()..])?;
        let mark = process.lowest_mean();
        let mut contenders: Vec<_> = (0..CONTENDERS / 2).map(|_| self.uniform()).collect();
        contenders.extend((0..CONTENDERS / 2).filter_map(|_| self.near(&points[..FEWEST_OBSERVATIONS])));
        let untried = contenders.into_iter().filter(|point| self.is_untried(point));
        let scored = untried.map(|point| (process.expected_improvement(&point, mark), point));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    }
}

/// Replaces sorted losses by the normal quantiles of their ranks, so that one diverged trial does not flatten the rest.
fn normal_scores(sorted: &[f64]) -> Vec<f64> {
    let score = |loss: &f64| {
        let rank =
            (sorted.partition_point(|other| other < loss) + sorted.partition_point(|other| other <= loss)) as f64 / 2.0;
        Normal::standard().inverse_cdf(rank / sorted.len() as f64)
    };
    sorted.iter().map(score).collect()
}

/// `count` points that fall into different slices of every dimension.
fn latin_hypercube(dimensions: usize, count: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); count];
    for _ in 0..dimensions {
        points.shuffle(rng);
        for (slice, point) in points.iter_mut().enumerate() {
            point.push((slice as f64 + rng.random::<f64>()) / count as f64);
        }
    }
    points
}

/// The centres of a grid's cells, or a sample of them if there are more than `most`. They come in random order, so that
/// the early trials are a fair standard for the later ones.
fn grid(levels: &[usize], most: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
    let size = levels.iter().fold(1usize, |size, &count| size.saturating_mul(count));
    let centre = |mut cell: usize| {
        let along = |&count: &usize| {
            let level = cell % count;
            cell /= count;
            (level as f64 + 0.5) / count as f64
        };
        levels.iter().map(along).collect()
    };
    rand::seq::index::sample(rng, size, most.min(size)).into_iter().map(centre).collect()
}
