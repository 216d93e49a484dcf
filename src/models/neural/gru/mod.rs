//! A GRU that reads several series and predicts several steps, made smaller by pruning and kept current online.
//!
//! After Setayesh, Hadian and Prodan, "An Efficient Online Prediction of Host Workloads Using Pruned GRU Neural Nets".

mod online;
mod options;

use rand::SeedableRng;
use serde::{Deserialize, Serialize};

use self::online::Online;
pub use self::options::Options;
use super::limits::choices;
use super::predictor::Predictor;
use super::stack::Stack;
use super::transform::{Transform, TransformOptions};
use super::tuning::Tuning;
use super::window::{LONGEST_PATH, Window};
use crate::models::{Effort, FitError, Fitted, Goal, History, InputUse, Prediction, Task};
use crate::nn::{Network, Random};
use crate::tune::{Candidate, Space, TrialRecord};

#[derive(Clone, Serialize, Deserialize)]
pub struct GruModel {
    predictor: Predictor<Stack>,
    online: Online,
}

pub fn fit(options: &Options, history: &History, task: &Task, effort: &Effort) -> Result<GruModel, FitError> {
    let path = task.goal.steps();
    if path > LONGEST_PATH {
        let problem =
            format!("gru predicts at most {LONGEST_PATH} steps, not {path}: use a longer step or another model");
        return Err(FitError::BadOption(problem));
    }
    let plain = options.plain.then_some((0.0, 1.0));
    let transform = Transform::new(
        history,
        task,
        TransformOptions { plain, proportional: false, other_series: options.multivariate },
    );
    let [length, units, layers]: [&[u16]; 3] = match task.goal {
        Goal::Peak(_) => [&[12, 24, 48, 96], &[16, 32], &[1]],
        Goal::Point(_) => [&[4, 8, 12], &[32, 64], &[1, 3, 5]],
    };
    let space = Space::default()
        .choice("length", choices(options.length.iter().copied(), length))
        .choice("units", choices(options.units.iter().copied(), units))
        .choice("layers", choices(options.layers.iter().copied(), layers))
        .choice("batch", choices(options.batch, &[64]));
    let first = Candidate::from([("length", 24.0), ("units", 32.0), ("layers", 1.0), ("batch", 64.0)]);
    let tuning = Tuning::new(history, effort, space, options.search, first, options.work)
        .converging(options.patience, options.rate);
    let mut predictor = tuning.run(|candidate| {
        let window = Window { transform: transform.clone(), task: *task, length: candidate.count("length"), path };
        Stack::new(window, options.cell, candidate.count("layers"), candidate.count("units"))
    })?;
    predictor.network = pruned(&predictor.network, options, effort.seed)?;
    tuning.finish(&mut predictor)?;
    Ok(GruModel { predictor, online: Online::new(options) })
}

impl GruModel {
    /// The same trained network, pruned and learning online as `options` say. So settings compare on one network.
    pub fn varied(&self, options: &Options, seed: u64) -> Result<Self, FitError> {
        options.check()?;
        let network = pruned(&self.predictor.network, options, seed)?;
        Ok(Self { predictor: Predictor { network, ..self.predictor.clone() }, online: Online::new(options) })
    }
}

fn pruned(network: &Network<Stack>, options: &Options, seed: u64) -> candle_core::Result<Network<Stack>> {
    let (design, layers) = (network.architecture(), network.layers());
    let units = ((design.units as f64 * (1.0 - options.prune)).round() as usize).max(1);
    let weights = options.prune_by.apply(&layers.recurrent, &layers.output, units, &mut Random::seed_from_u64(seed))?;
    Network::with_weights(Stack { units, ..design.clone() }, &weights)
}

impl Fitted for GruModel {
    fn predict(&self, history: &History) -> Option<Prediction> {
        self.predictor.predict(history)
    }

    fn refresh(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        self.online.learn(&mut self.predictor.network, history, fresh, effort)
    }

    fn describe(&self) -> String {
        let design = self.predictor.design();
        format!("{} of {} series", design.describe(), 1 + design.window.transform.others.len())
    }

    fn inputs(&self) -> Vec<InputUse> {
        (0..self.predictor.window().transform.others.len()).map(|column| InputUse { column, evidence: None }).collect()
    }

    fn trials(&self) -> &[TrialRecord] {
        &self.predictor.trials
    }

    fn facts(&self, _: &History) -> Vec<(&'static str, f64)> {
        self.predictor.facts()
    }

    fn path(&self, history: &History) -> Vec<f64> {
        self.predictor.forecast(history).map(|forecast| forecast.path).unwrap_or_default()
    }
}
