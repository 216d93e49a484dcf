//! Cuts a history into a network's inputs and targets.

use candle_core::{Result, Tensor, bail};
use serde::{Deserialize, Serialize};

use super::networks::Inputs;
use super::transform::{self, LAGS, LARGEST, LEVEL_SAMPLES, Scale, Transform};
use crate::models::{Goal, History, LATER_LEVELS, Task};
use crate::nn::tensor;

/// The most samples that a network reads.
pub const LONGEST: usize = 1024;
/// The most steps that a network predicts one by one.
pub const LONGEST_PATH: usize = 1000;

/// What a network is shown and what it is asked.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Window {
    #[serde(rename = "coding")]
    pub transform: Transform,
    pub task: Task,
    /// Samples read.
    pub length: usize,
    /// Steps predicted one by one; 0 for a network that predicts only the goal.
    pub path: usize,
}

impl Window {
    /// Refuses a window, read from a file, that no fit would have made.
    pub fn check(&self) -> Result<()> {
        let sound = self.transform.is_sound()
            && (1..=LONGEST).contains(&self.length)
            && (1..=1 << 20).contains(&self.task.goal.steps())
            && self.path <= LONGEST_PATH.min(self.task.goal.steps())
            && (0.01..1.0).contains(&self.task.confidence);
        if !sound {
            bail!("the network's window or scale is out of range");
        }
        Ok(())
    }

    /// The samples up to the present that an input depends on.
    pub fn lookback(&self) -> usize {
        self.length.max(LEVEL_SAMPLES)
    }

    /// Whether a point network has one more output, for the upper bound.
    pub fn has_bound(&self) -> bool {
        matches!(self.task.goal, Goal::Peak(_))
    }

    /// The outputs that a point network has beyond its path: the bound, and the quantiles of the later windows.
    pub fn quantiles(&self) -> usize {
        if self.has_bound() { 1 + self.later().count() * LATER_LEVELS.len() } else { 0 }
    }

    /// The steps of each later window.
    pub fn later(&self) -> impl Iterator<Item = usize> + use<> {
        self.task.later.into_iter().flatten()
    }

    /// Whether the sample at `present` and all that is to be predicted from it are known.
    pub fn is_example(&self, values: &[f64], present: usize) -> bool {
        self.task.goal.outcome(values, present).is_some()
            && values[present..=present + self.path].iter().all(|value| value.is_finite())
    }
}

/// Inputs with their targets.
pub struct Batch {
    pub inputs: Inputs,
    /// `(batch, 1)`.
    pub outcome: Tensor,
    /// `(batch, steps)`, or the same as `outcome` for a network with no path.
    pub path: Tensor,
    /// `(batch, 1)` for each later window: its peak, as far as the history reaches.
    pub later: Vec<Tensor>,
}

/// The end of a history, encoded. A gap repeats the sample before it, as does the time before the first sample.
pub struct ScaledHistory<'a> {
    window: &'a Window,
    history: History<'a>,
    /// The index of the earliest present that it serves. The encoded series start a lookback before that.
    first: usize,
    target: Vec<f64>,
    others: Vec<Vec<f64>>,
}

impl<'a> ScaledHistory<'a> {
    /// For presents from index `first` on.
    pub fn new(window: &'a Window, history: &History<'a>, first: usize) -> Self {
        let (end, lookback) = (history.target.len(), window.lookback());
        let code = |values: &[f64], scale: &Scale| {
            let values = &values[..end.min(values.len())];
            let (before, after) = values.split_at((first + 1).min(values.len()));
            let (earlier, recent) = before.split_at(before.len().saturating_sub(lookback));
            let known = earlier.iter().rev().chain(recent).find(|value| value.is_finite());
            let mut last = known.map_or(0.0, |&value| scale.encode(value));
            let mut encoded = vec![last; lookback - recent.len()];
            for &value in recent.iter().chain(after) {
                last = if value.is_finite() { scale.encode(value) } else { last };
                encoded.push(last);
            }
            encoded.resize(lookback + end.saturating_sub(first + 1), last);
            encoded
        };
        // A series that has gone missing since training reads as constant.
        let other = |(index, scale)| code(history.others.get(index).copied().unwrap_or_default(), scale);
        let others = window.transform.others.iter().enumerate().map(other).collect();
        Self { window, history: *history, first, target: code(history.target.values, &window.transform.target), others }
    }

    /// The inputs at the end of `history`, if a sample within the lookback is known.
    pub fn latest(window: &Window, history: &History) -> Option<Inputs> {
        let present = history.target.len().checked_sub(1)?;
        history.target.values.iter().rev().take(window.lookback()).find(|value| value.is_finite())?;
        ScaledHistory::new(window, history, present).inputs(&[present]).ok()
    }

    /// Where the sample after `present` is in the encoded series.
    fn after(&self, present: usize) -> usize {
        present - self.first + self.window.lookback()
    }

    pub fn inputs(&self, presents: &[usize]) -> Result<Inputs> {
        let Window { transform, length, .. } = self.window;
        let bounded = |encoded: f64| encoded.clamp(-LARGEST, LARGEST) as f32;
        let mut sequence = Vec::with_capacity(presents.len() * length * transform.channels());
        let (mut side, mut levels) = (Vec::with_capacity(presents.len() * transform.side_inputs()), Vec::new());
        for &present in presents {
            let end = self.after(present);
            let level =
                transform.change.as_ref().map_or(0.0, |change| transform::level(&self.target[..end], change.smoothing));
            for at in end - length..end {
                sequence.push(transform.relative(level, self.target[at]));
                if transform.change.is_some() {
                    sequence.push(bounded(self.target[at]));
                }
                sequence.extend(self.others.iter().map(|other| bounded(other[at])));
            }
            if let Some(change) = &transform.change {
                // A level far outside the training range must not drag the predicted change with it.
                side.push(level.clamp(-4.0, 4.0) as f32);
                side.extend(
                    self.target[end - LAGS..end].iter().map(|&encoded| transform.relative(level, encoded) / 2.0),
                );
                side.extend(
                    change.phases(self.history.calendar.local(self.history.target.time_at(present)).second_of_day),
                );
            }
            levels.push(level);
        }
        let side =
            transform.change.is_some().then(|| tensor(side, (presents.len(), transform.side_inputs()))).transpose()?;
        Ok(Inputs { sequence: tensor(sequence, (presents.len(), *length, transform.channels()))?, side, levels })
    }

    /// Each of `presents` must be an example, by [`Window::is_example`].
    pub fn batch(&self, presents: &[usize]) -> Result<Batch> {
        let (Window { transform, task, path: steps, .. }, inputs) = (self.window, self.inputs(presents)?);
        let (mut outcomes, mut paths) = (Vec::new(), Vec::new());
        for (&present, &level) in presents.iter().zip(&inputs.levels) {
            let end = self.after(present);
            outcomes.push(transform.relative(level, task.goal.outcome(&self.target, end - 1).unwrap_or(level)));
            paths.extend(self.target[end..end + steps].iter().map(|&encoded| transform.relative(level, encoded)));
        }
        let outcome = tensor(outcomes, (presents.len(), 1))?;
        let path = if *steps == 0 { outcome.clone() } else { tensor(paths, (presents.len(), *steps))? };
        let peaks = |steps: usize| {
            let peak = |(&present, &level): (&usize, &f64)| {
                let samples = self.target[self.after(present)..].iter().copied().take(steps);
                transform.relative(level, samples.reduce(f64::max).unwrap_or(level))
            };
            tensor(presents.iter().zip(&inputs.levels).map(peak).collect(), (presents.len(), 1))
        };
        let later = self.window.later().map(peaks).collect::<Result<_>>()?;
        Ok(Batch { inputs, outcome, path, later })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::neural::tests::{PEAK, wave, window, with_history};
    use crate::nn::values;

    #[test]
    fn training_and_prediction_see_the_same_inputs_and_nothing_later() {
        let mut samples = wave(300);
        samples[100..160].fill(f64::NAN);
        let (window, other) = (window(PEAK, 40, 2, false), wave(400));
        with_history(&samples, |history| {
            let history = History { others: &[&other[7..]], ..*history };
            let scaled = ScaledHistory::new(&window, &history, 0);
            for present in [0, 5, 110, 160, 170, 299] {
                let flat = |inputs: Inputs| (values(&inputs.sequence).unwrap(), values(&inputs.side.unwrap()).unwrap());
                let live = ScaledHistory::latest(&window, &history.first(present + 1)).unwrap();
                assert_eq!(flat(scaled.inputs(&[present]).unwrap()), flat(live), "{present}");
            }
            assert!(ScaledHistory::latest(&window, &history.first(150)).is_none());
        });
    }

    #[test]
    fn targets_are_the_following_samples_and_never_span_a_gap() {
        let mut samples = wave(100);
        samples[60] = f64::NAN;
        let window = window(PEAK, 8, 2, false);
        assert!((55..62).filter(|&present| window.is_example(&samples, present)).eq([55, 61]));
        let batch = with_history(&samples, |history| ScaledHistory::new(&window, history, 30).batch(&[47]).unwrap());
        let encoded = [values(&batch.path).unwrap(), values(&batch.outcome).unwrap()].concat();
        for (encoded, expected) in encoded.into_iter().zip([samples[48], samples[49], samples[51]]) {
            assert!((window.transform.decode(batch.inputs.levels[0], encoded.into()) - expected).abs() < 1e-3);
        }
    }
}
