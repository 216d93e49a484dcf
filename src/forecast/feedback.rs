//! Following a model sample by sample: blend its members, calibrate the bound, and judge each forecast when its time is up.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::blend::{self, Blend, Member};
use super::calibration::Calibration;
use super::reach::Reach;
use super::record::{Outcome, Record};
use crate::models::{History, Model, Prediction, Task};
use crate::series::stats;

/// With no known sample among this many, there is nothing to forecast from.
const LONGEST_GAP: usize = 60;

/// A forecast that waits for its outcome.
#[derive(Clone, Debug)]
pub struct Pending {
    pub time: i64,
    pub point: f64,
    pub upper: f64,
    /// The model's own forecast, before a climb has lifted it.
    own_point: f64,
    /// The bound of each member.
    bounds: Vec<Option<f64>>,
    has_own_bound: bool,
    /// What the peak is known to have been at least, though it could not be measured.
    exceeded: f64,
    /// Its own sample was unknown when it was made, whatever has been put in its place since.
    blind: bool,
}

/// All that is learned about a model by using it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Feedback {
    blend: Blend,
    calibration: Calibration,
    pub record: Record,
    #[serde(skip)]
    pending: VecDeque<Pending>,
    #[serde(skip)]
    pub members: Vec<Member>,
    /// The model's latest, before it was calibrated.
    #[serde(skip)]
    pub prediction: Option<Prediction>,
}

impl Feedback {
    /// Judges the forecasts that `history` settles, then forecasts from its end. With no model, or one that gives no
    /// answer, the prediction is the last known sample.
    pub fn advance(
        &mut self,
        model: Option<&Model>,
        history: &History,
        task: &Task,
        reach: &Reach,
    ) -> Option<&Pending> {
        let time = history.target.end() - history.target.step;
        self.pending.pop_back_if(|pending| pending.time >= time);
        self.settle(history, task, time);

        let recent = history.target.slice(history.target.len().saturating_sub(LONGEST_GAP)..usize::MAX);
        let last = recent.known().next_back()?;
        let mut predictions = model.map(|model| model.member_predictions(history)).unwrap_or_default();
        for member in &mut predictions {
            member.prediction.take_if(|it| !it.is_finite());
        }
        let weights = self.blend.weights(&predictions);
        let prediction = blend::combine(&predictions, &weights).unwrap_or(Prediction::new(last, None));
        self.members =
            predictions.iter().zip(weights).map(|(it, weight)| Member { name: it.name.to_owned(), weight }).collect();

        self.prediction = Some(prediction);

        let own = prediction.upper.unwrap_or_else(|| prediction.point + self.record.threshold(task.confidence));
        // A model that has kept up with a climb may also know where it ends.
        let climb = reach.climb.filter(|climb| self.pending.front().is_some_and(|then| climb.level > then.own_point));
        let lift = climb.map_or(0.0, |climb| (climb.after(task.goal.steps()) - prediction.point).max(0.0));
        let most = reach.most(task.goal.steps(), task.confidence);
        let upper = (self.calibration.correct(prediction.point, own) + lift).min(most).max(0.0);
        let bounds = predictions.iter().map(|member| member.prediction.and_then(|it| it.upper)).collect();
        let (point, blind) = ((prediction.point + lift).max(0.0).min(upper), history.target.at(time).is_none());
        let has_own_bound = prediction.upper.is_some();
        let own_point = prediction.point;
        self.pending.push_back(Pending { time, point, upper, own_point, bounds, has_own_bound, exceeded: 0.0, blind });
        self.pending.back()
    }

    /// Advances through the samples of `history` from index `first` on.
    pub fn replay(&mut self, model: Option<&Model>, history: &History, task: &Task, first: usize) {
        for count in first + 1..=history.target.len() {
            let known = history.first(count);
            self.advance(model, &known, task, &Reach::of(known.target));
        }
    }

    /// Notes that demand at `time` was more than `served`, which is a miss for each pending bound below that.
    pub fn exceeded(&mut self, time: i64, served: f64) {
        self.pending
            .iter_mut()
            .filter(|pending| pending.time < time)
            .for_each(|pending| pending.exceeded = pending.exceeded.max(served));
    }

    /// Passes to a retrained model with the same task. The calibration and the record carry on, so that coverage is
    /// kept and reported across the change.
    pub fn switch_model(&mut self, trial: Self) {
        self.blend = trial.blend;
        self.pending.iter_mut().for_each(|pending| pending.bounds.iter_mut().for_each(|bound| *bound = None));
    }

    fn settle(&mut self, history: &History, task: &Task, now: i64) {
        let series = history.target;
        let wait = task.goal.steps() as i64 * series.step;
        while let Some(pending) = self.pending.pop_front_if(|pending| pending.time + wait <= now) {
            let judged = !pending.blind
                && series.at(pending.time).is_some()
                && !history.calendar.is_excluded(pending.time)
                && !history.calendar.is_excluded(pending.time + wait);
            let outcome = task.goal.outcome(series.values, series.count_before(pending.time));
            let outcome = outcome.or((pending.exceeded > pending.upper).then_some(pending.exceeded));
            let Some(actual) = outcome.filter(|_| judged) else { continue };
            let loss = |bound| stats::pinball(actual, bound, task.confidence);
            let (error, held) = (actual - pending.point, actual <= pending.upper);
            self.blend.learn(&pending.bounds.iter().map(|bound| bound.map(loss)).collect::<Vec<_>>());
            self.calibration.learn(error, held, task.confidence);
            let outcome = Outcome { time: pending.time, error: error as f32, loss: loss(pending.upper) as f32, held };
            // The errors of a model with no bound of its own become its margin, so they are kept as they are.
            self.record.push(if pending.has_own_bound { outcome.rounded() } else { outcome });
        }
    }
}
