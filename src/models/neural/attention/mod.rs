//! An LSTM encoder-decoder with attention, and scroll prediction for long horizons.
//!
//! After Zhu, Zhang, Chen and Gao, "A novel approach to workload prediction using attention-based LSTM encoder-decoder
//! network in cloud environment".

mod network;
mod options;

use serde::{Deserialize, Serialize};

use self::network::EncoderDecoder;
pub use self::options::Options;
use super::limits::{choices, storable_units};
use super::predictor::{Forecast, Predictor};
use super::stack::describe_layers;
use super::transform::{Transform, TransformOptions};
use super::tuning::Tuning;
use super::window::Window;
use crate::models::{Effort, FitError, Fitted, Goal, History, Prediction, Task};
use crate::tune::{Candidate, Space, TrialRecord};

/// The paper's best length of a piece.
const PIECE: u16 = 12;

#[derive(Clone, Serialize, Deserialize)]
pub struct AttentionModel {
    predictor: Predictor<EncoderDecoder>,
    /// The steps in each piece; the last repeats.
    scroll: Vec<u16>,
}

pub fn fit(options: &Options, history: &History, task: &Task, effort: &Effort) -> Result<AttentionModel, FitError> {
    let wanted =
        TransformOptions { plain: options.plain.then_some((0.1, 0.9)), proportional: false, other_series: false };
    let transform = Transform::new(history, task, wanted);
    let (units, work): (&[u16], _) = match task.goal {
        Goal::Peak(_) => (&[16, 32], options.work),
        // The paper's networks are larger.
        Goal::Point(_) => (&[16, 32, 64, 128], 2.0 * options.work),
    };
    let space = Space::default()
        .choice("length", choices(options.length.iter().copied(), &[12, 18, 24, 30, 36, 42, 48]))
        .choice("units", choices(options.units.iter().copied(), units))
        .choice("layers", choices(options.layers.iter().copied(), &[1]))
        .choice("batch", choices(options.batch, &[32]));
    let first = Candidate::from([("length", 18.0), ("units", 16.0), ("layers", 1.0), ("batch", 32.0)]);
    let tuning =
        Tuning::new(history, effort, space, options.search, first, work).converging(options.patience, options.rate);

    let path = task.goal.steps().min(options.scroll.iter().copied().max().unwrap_or(PIECE).into());
    let Options { cell, attend, huber_delta, l2, .. } = *options;
    let mut predictor = tuning.run(|candidate| {
        let window = Window { transform: transform.clone(), task: *task, length: candidate.count("length"), path };
        let (layers, units) = (candidate.count("layers"), candidate.count("units"));
        let design = EncoderDecoder { window, cell, attend, layers, units, huber_delta, l2 };
        EncoderDecoder { units: storable_units(task, units, |units| design.parameters_with(units)), ..design }
    })?;
    tuning.finish(&mut predictor)?;
    Ok(AttentionModel { predictor, scroll: options.scroll.clone() })
}

impl AttentionModel {
    /// Every step up to the goal, piece by piece. The bound comes with the first piece, and covers them all.
    fn scroll(&self, history: &History) -> Option<Forecast> {
        let window = self.predictor.window();
        let piece =
            |index: usize| self.scroll.get(index).or(self.scroll.last()).map_or(PIECE, |&steps| steps.max(1)).into();
        let mut whole = self.predictor.forecast(history)?;
        whole.path.truncate(piece(0));

        let end = history.target.len();
        let mut extended = history.target.slice(end.saturating_sub(window.lookback())..end).to_series();
        extended.values.extend(&whole.path);
        for index in 1.. {
            let missing = window.task.goal.steps() - whole.path.len();
            if missing == 0 {
                break;
            }
            let mut next = self.predictor.forecast(&History { target: extended.view(), others: &[], ..*history })?.path;
            next.truncate(missing.min(piece(index)));
            extended.values.extend(&next);
            whole.path.extend(next);
        }
        Some(whole)
    }
}

impl Fitted for AttentionModel {
    fn predict(&self, history: &History) -> Option<Prediction> {
        self.scroll(history)?.prediction(self.predictor.window().task.goal)
    }

    fn refresh(&mut self, history: &History, fresh: usize, effort: &Effort) -> Result<(), FitError> {
        self.predictor.fine_tune(history, fresh, effort)
    }

    fn describe(&self) -> String {
        let EncoderDecoder { window, cell, attend, layers, units, .. } = self.predictor.design();
        let (layers, with) = (describe_layers(*cell, *layers, *units), if *attend { "with" } else { "without" });
        format!("{layers} {with} attention, {} samples", window.length)
    }

    fn trials(&self) -> &[TrialRecord] {
        &self.predictor.trials
    }

    fn facts(&self, _: &History) -> Vec<(&'static str, f64)> {
        self.predictor.facts()
    }

    fn path(&self, history: &History) -> Vec<f64> {
        self.scroll(history).map(|forecast| forecast.path).unwrap_or_default()
    }
}
