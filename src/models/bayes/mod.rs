//! Di, Kondo and Cirne, "Host Load Prediction in a Google Compute Cloud with a Bayesian Model".
//!
//! Load is cut into states. A naive Bayes classifier goes from features of the recent samples to the state of what
//! follows. One classifier learns the task's goal, and five more the mean load that makes up the outlook.

pub mod classifier;
pub mod features;
mod options;
mod pattern;
pub mod predictor;

use serde::{Deserialize, Serialize};

use self::features::Feature;
pub use self::options::Options;
use self::pattern::Pattern;
use self::predictor::{Lesson, Predictor};
use super::{Effort, FitError, Fitted, Goal, History, Prediction, Task};

/// With the pattern's, they keep the largest model under 400 KiB.
const MOST_EXAMPLES: usize = 6000;
/// Fewer leave most states with none.
const FEWEST_EXAMPLES: usize = 100;

/// A fitted Bayes model.
#[derive(Clone, Serialize, Deserialize)]
pub struct BayesModel {
    options: Options,
    #[serde(deserialize_with = "super::file::read_goal")]
    goal: Goal,
    predictor: Predictor,
    pattern: Pattern,
}

fn window(options: &Options, goal: Goal) -> usize {
    options.window.map_or_else(|| predictor::usual_window(goal.steps()), usize::from)
}

pub fn samples_needed(options: &Options, task: &Task) -> usize {
    window(options, task.goal) + task.goal.steps() + FEWEST_EXAMPLES
}

fn fit_goal(options: &Options, history: &History, goal: Goal, features: &[Feature]) -> Option<Predictor> {
    let values = history.target.values;
    let outcome = |present| goal.outcome(values, present);
    let lesson = Lesson {
        values,
        steps: goal.steps(),
        window: window(options, goal),
        outcome: &outcome,
        most_examples: MOST_EXAMPLES,
    };
    Predictor::fit(&lesson, features, options)
}

pub fn fit(options: &Options, history: &History, task: &Task, effort: &Effort) -> Result<BayesModel, FitError> {
    let predictor = fit_goal(options, history, task.goal, &options.features)
        .ok_or(FitError::TooLittleHistory { needed: samples_needed(options, task), held: 0 })?;
    effort.check_cancelled()?;
    let pattern = Pattern::fit(history.target, options, &Pattern::default());
    (effort.progress)(1.0);
    Ok(BayesModel { options: options.clone(), goal: task.goal, predictor, pattern })
}

/// Fits the pattern to `history` and predicts it, as [`Fitted::outlook`] gives it. It reaches 16 hours from two days of
/// history on; before that a third as far as the history is long, and it is empty for less than three hours.
pub fn outlook(history: &History) -> Vec<(i64, f64)> {
    Pattern::fit(history.target, &Options::default(), &Pattern::default()).predict(history.target)
}

impl Fitted for BayesModel {
    fn predict(&self, history: &History) -> Option<Prediction> {
        Some(Prediction::new(self.predictor.predict(history.target.values)?, None))
    }

    /// Counts again, with the features already chosen.
    fn refresh(&mut self, history: &History, _fresh: usize, effort: &Effort) -> Result<(), FitError> {
        self.options.check()?;
        effort.check_cancelled()?;
        if let Some(predictor) = fit_goal(&self.options, history, self.goal, &self.predictor.features()) {
            self.predictor = predictor;
            self.pattern = Pattern::fit(history.target, &self.options, &self.pattern);
        }
        Ok(())
    }

    fn describe(&self) -> String {
        let features: Vec<String> = self.predictor.features().iter().map(Feature::to_string).collect();
        format!("{} states, {} of {} samples", self.options.states, features.join(" + "), self.predictor.window())
    }

    fn outlook(&self, history: &History) -> Vec<(i64, f64)> {
        self.pattern.predict(history.target)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::models::file;
    use crate::series::duration::{DAY, HOUR};
    use crate::series::{Calendar, Series, stats};

    fn with_history<T>(step: i64, values: Vec<f64>, work: impl FnOnce(&History) -> T) -> T {
        work(&History { target: Series::new(0, step, values).view(), others: &[], calendar: &Calendar::default() })
    }

    fn fitted(options: &Options, history: &History, goal: Goal) -> BayesModel {
        fit(options, history, &Task::new(goal, 0.95), &Effort::new(0, 1)).unwrap()
    }

    fn daily(minute: i64) -> f64 {
        100.0 + 50.0 * (minute as f64 * 60.0 / DAY as f64 * std::f64::consts::TAU).sin()
    }

    #[test]
    fn the_outlook_follows_a_daily_wave_for_16_hours() {
        let now = 8 * 1440 + 180;
        let outlook = with_history(60, (0..now).map(daily).collect(), outlook);
        assert_eq!(outlook.iter().map(|(end, _)| end / HOUR).collect::<Vec<_>>(), [1, 2, 4, 8, 16]);
        let mut start = 0;
        for (end, mean) in outlook {
            let actual = stats::mean((now + start / 60..now + end / 60).map(daily)).unwrap();
            assert!((mean - actual).abs() < 8.0, "{mean} for {actual} until {end}");
            start = end;
        }
    }

    #[test]
    fn a_short_history_has_a_short_outlook_or_none() {
        let reach =
            |minutes| with_history(60, (0..minutes).map(daily).collect(), outlook).last().map(|(end, _)| end / HOUR);
        assert_eq!([0, 120, 180, 1440, 2880].map(reach), [None, None, Some(1), Some(8), Some(16)]);
    }

    #[test]
    fn it_predicts_the_point_and_the_peak_of_a_sawtooth_with_gaps() {
        let values = (0..1007).map(|index| if index % 97 == 0 { f64::NAN } else { f64::from(index % 10) }).collect();
        with_history(60, values, |history| {
            for (goal, expected) in [(Goal::Point(5), 1.0), (Goal::Peak(5), 9.0)] {
                let point = fitted(&Options::default(), history, goal).predict(history).unwrap().point;
                assert!((point - expected).abs() < 0.2, "{point} for {goal:?}");
            }
        });
    }

    #[test]
    fn a_constant_of_any_size_stays_constant() {
        for value in [0.0, 1e-6, 1e12] {
            with_history(300, vec![value; 600], |history| {
                let model = fitted(&Options::default(), history, Goal::Peak(4));
                let means = model.outlook(history).into_iter().map(|(_, mean)| mean);
                assert!(
                    means
                        .chain(model.predict(history).map(|next| next.point))
                        .filter(|mean| (mean - value).abs() <= value * 1e-9)
                        .count()
                        == 6
                );
            });
        }
    }

    #[test]
    fn refreshing_learns_a_new_rhythm() {
        let values = (0..1200).map(|index| if index < 200 { 5.0 } else { f64::from(index % 2) * 10.0 }).collect();
        with_history(60, values, |history| {
            let options = Options { features: vec![Feature::FirstLast], ..Options::default() };
            let mut model = fitted(&options, &history.first(200), Goal::Point(1));
            model.refresh(history, 1000, &Effort::new(0, 1)).unwrap();
            assert!(model.predict(history).unwrap().point < 0.1);
        });
    }

    #[test]
    fn the_largest_model_can_be_stored() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let features = vec![Feature::FourSegments, Feature::Fairness, Feature::TypeState, Feature::FirstLast];
        with_history(300, (0..30_000).map(|_| rng.random()).collect(), |history| {
            let model = fitted(&Options { states: 100, features, ..Options::default() }, history, Goal::Point(40));
            let bytes = file::encode(&model).unwrap();
            assert!(bytes.len() < 400 * 1024, "{}", bytes.len());
            assert_eq!(file::decode::<BayesModel>(&bytes).unwrap().outlook(history), model.outlook(history));
        });
    }
}
