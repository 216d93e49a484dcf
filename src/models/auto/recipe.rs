//! The networks that a search may try, for each model that scales on the ensemble's inputs.

use super::Options;
use super::shape::{Hybrid, Kind, Shape};
use crate::models::neural::limits::storable_units;
use crate::models::neural::networks::Head;
use crate::models::neural::{hbnn, lstm};
use crate::models::{Goal, ModelKind, Task};
use crate::nn::Correlated;
use crate::tune::{Candidate, Space, Strategy};

/// Examples in a step, where that is not searched.
pub const BATCH: usize = 128;
/// The weight penalty of the first candidate, and of refreshes.
pub const L2: f32 = 2e-5;
const RATE: f64 = 5e-3;

pub struct Recipe {
    /// The best network of each is kept.
    pub kinds: Vec<Kind>,
    pub space: Space,
    pub strategy: Strategy,
    /// How long a candidate trains, as a multiple of the usual.
    pub work: f64,
    hybrid: Hybrid,
}

impl Recipe {
    /// `None` if the options leave out every network. One search serves all, so that what it learns of one helps the other.
    pub fn ensemble(options: &Options) -> Option<Self> {
        let kinds: Vec<Kind> = options.networks().collect();
        let sizes = Space::default().choice("length", [8.0, 16.0, 32.0]).choice("units", [8.0, 16.0]);
        let space = sizes.choice("bayesian", kinds.iter().map(|&kind| f64::from(kind == Kind::Hbnn)));
        (!kinds.is_empty()).then(|| Self::new(kinds, space, Strategy::Bayesian, 1.0, Hybrid::default()))
    }

    /// `None` for the paper's plain form.
    pub fn lstm(options: &lstm::Options, samples: usize) -> Option<Self> {
        let space = options.space(Goal::Peak(1), samples);
        (!options.plain).then(|| Self::new(vec![Kind::Lstm], space, options.search, options.work, Hybrid::default()))
    }

    /// `None` for the paper's plain form and for the point model.
    pub fn hybrid(model: ModelKind, options: &hbnn::Options) -> Option<Self> {
        let head = Some(options.head(model)).filter(|head| *head != Head::Point && !options.plain)?;
        let hybrid =
            Hybrid { head, kernel: options.kernel(), dense_units: options.dense_units(head), ..Hybrid::default() };
        Some(Self::new(vec![Kind::Hbnn], options.space(), options.search, options.work, hybrid))
    }

    fn new(kinds: Vec<Kind>, sizes: Space, strategy: Strategy, work: f64, hybrid: Hybrid) -> Self {
        // The mixing layer has most of the weights, and with more units the stored model would be too large.
        let space = sizes.choice("hidden", [32.0, 40.0, 48.0]).log("rate", 2e-3, 2e-2).log("l2", 2e-6, 3e-4);
        Self { kinds, space, strategy, work, hybrid }
    }

    /// Where a search with no earlier winner begins. The space takes the dimensions that it has.
    pub fn first(kind: Kind) -> Candidate {
        let Shape { length, units, hidden, layers, hybrid, .. } = Shape::usual(kind, 0.0);
        let sizes = [("length", length), ("units", units), ("hidden", hidden), ("layers", layers)];
        let more = [("filters", hybrid.filters), ("batch", BATCH), ("bayesian", usize::from(kind == Kind::Hbnn))];
        let counts = sizes.into_iter().chain(more).map(|(name, count)| (name, count as f64));
        counts.chain([("rate", RATE), ("l2", L2.into())]).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub fn kind(&self, candidate: &Candidate) -> Kind {
        match self.kinds[..] {
            [only] => only,
            _ if candidate.count("bayesian") == 1 => Kind::Hbnn,
            _ => Kind::Lstm,
        }
    }

    /// The network that `candidate` stands for, with fewer units if it could not be stored, and the size of its batches.
    pub fn shape(&self, candidate: &Candidate, task: &Task, signals: u8) -> (Shape, usize) {
        let count = |name, usual: usize| if candidate.value(name).is_nan() { usual } else { candidate.count(name) };
        let usual = Shape::usual(self.kind(candidate), task.confidence);
        let hybrid = Hybrid { filters: count("filters", self.hybrid.filters), ..self.hybrid };
        let widest = match hybrid.head {
            Head::Full => Correlated::MOST_WEIGHTS / hybrid.dense_units - 1,
            _ => usize::MAX,
        };
        let shape = Shape {
            length: count("length", usual.length),
            hidden: count("hidden", usual.hidden).min(widest),
            layers: count("layers", usual.layers),
            later: task.later.is_some(),
            hybrid,
            signals,
            ..usual
        };
        let parameters = |units| Shape { units, ..shape }.recurrent_parameters();
        let units = storable_units(task, count("units", usual.units), parameters);
        let shape = Shape { units, ..shape };
        (shape, shape.batch(count("batch", BATCH)))
    }
}
