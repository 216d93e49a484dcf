//! Simple forecasters that need almost no history.
//!
//! All but `seasonal` are the comparisons in Di, Kondo and Cirne, "Host Load Prediction in a Google Compute Cloud with a
//! Bayesian Model". A setting that the user leaves out is chosen by its error on the history.

mod autoregression;
mod average;
mod options;
mod seasonal;

use serde::{Deserialize, Serialize};

use self::autoregression::Autoregression;
use self::average::Average;
pub use self::options::Options;
use self::seasonal::Season;
use super::levels::Levels;
use super::sampling::spread_over;
use super::{Effort, FitError, Fitted, Goal, History, ModelKind, Prediction, Task};
use crate::series::stats;

/// Moments of the history at which settings are compared. More would slow the fit and rarely change the choice.
const AUDITIONS: usize = 400;

/// A fitted baseline.
#[derive(Clone, Serialize, Deserialize)]
pub struct Baseline {
    #[serde(deserialize_with = "super::file::read_goal")]
    goal: Goal,
    rule: Rule,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Rule {
    Last,
    Seasonal(Season),
    Average(Average),
    Autoregression(Autoregression),
    Prior { levels: u16, value: f64 },
}

impl Rule {
    fn predict(&self, history: &History, goal: Goal) -> Option<f64> {
        let last = || history.target.known().next_back();
        let point = match self {
            Self::Last => None,
            Self::Seasonal(season) => season.predict(history, goal),
            Self::Average(average) => average.of(history.target),
            Self::Autoregression(model) => model.path(history.target, goal.steps()).and_then(|path| match goal {
                Goal::Peak(_) => stats::peak(&path),
                Goal::Point(_) => path.last().copied(),
            }),
            Self::Prior { value, .. } => Some(*value),
        };
        point.filter(|point| point.is_finite()).or_else(last)
    }

    /// The rule whose absolute error in the later half of `history` is least; the first, if nothing tells them apart.
    fn best(rules: impl IntoIterator<Item = Self>, history: &History, goal: Goal) -> Self {
        let values = history.target.values;
        let error = |rule: &Self| {
            let miss = |present| {
                Some((goal.outcome(values, present)? - rule.predict(&history.first(present + 1), goal)?).abs())
            };
            stats::mean(spread_over(values.len() / 2..values.len(), AUDITIONS).filter_map(miss))
                .unwrap_or(f64::INFINITY)
        };
        let scored = rules.into_iter().map(|rule| (error(&rule), rule));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Self::Last, |(_, rule)| rule)
    }

    /// The most frequent level of the goal, whatever the present load.
    fn prior(levels: u16, history: &History, goal: Goal) -> Self {
        let values = history.target.values;
        let outcomes: Vec<f64> = (0..values.len()).filter_map(|present| goal.outcome(values, present)).collect();
        let seen = if outcomes.is_empty() { history.target.known().collect() } else { outcomes };
        let value = Levels::spanning(&seen, levels).and_then(|scale| {
            let mut members = vec![Vec::new(); scale.count()];
            seen.iter().for_each(|&value| members[scale.of(value)].push(value));
            stats::mean(members.into_iter().max_by_key(Vec::len)?)
        });
        value.map_or(Self::Last, |value| Self::Prior { levels, value })
    }
}

pub fn fit(kind: ModelKind, options: &Options, history: &History, task: &Task) -> Result<Baseline, FitError> {
    let goal = task.goal;
    let best = |averages: Vec<Average>| Rule::best(averages.into_iter().map(Rule::Average), history, goal);
    let rule = match kind {
        ModelKind::Last => Rule::Last,
        ModelKind::Seasonal => Rule::best(
            Season::candidates(options.period()?, history.target).into_iter().map(Rule::Seasonal),
            history,
            goal,
        ),
        ModelKind::Sma => best(average::windows(options.window).map(Average::Simple).collect()),
        ModelKind::Wma => best(average::windows(options.window).map(Average::Weighted).collect()),
        ModelKind::Ema => best(average::weights(options.alpha).map(Average::Exponential).collect()),
        ModelKind::Ar => Rule::Autoregression(Autoregression::fit(options.order, history.target)),
        ModelKind::Prior => Rule::prior(options.levels, history, goal),
        other => return Err(FitError::BadOption(format!("{other} is not a baseline"))),
    };
    Ok(Baseline { goal, rule })
}

impl Fitted for Baseline {
    fn predict(&self, history: &History) -> Option<Prediction> {
        Some(Prediction::new(self.rule.predict(history, self.goal)?, None))
    }

    fn path(&self, history: &History) -> Vec<f64> {
        let (steps, at) = (self.goal.steps(), |ahead| self.rule.predict(history, Goal::Point(ahead)));
        let path = match &self.rule {
            Rule::Seasonal(_) => (1..=steps).map(at).collect(),
            Rule::Autoregression(model) => model.path(history.target, steps),
            _ => None,
        };
        path.or_else(|| Some(vec![at(1)?; steps])).unwrap_or_default()
    }

    fn refresh(&mut self, history: &History, _: usize, _: &Effort) -> Result<(), FitError> {
        match &mut self.rule {
            Rule::Autoregression(model) => model.refit(history.target),
            Rule::Prior { levels, .. } if history.target.known().next().is_some() => {
                self.rule = Rule::prior(*levels, history, self.goal);
            }
            _ => {}
        }
        Ok(())
    }

    fn describe(&self) -> String {
        match &self.rule {
            Rule::Last => "the last sample".to_owned(),
            Rule::Seasonal(season) => season.to_string(),
            Rule::Average(average) => average.to_string(),
            Rule::Autoregression(model) => model.to_string(),
            Rule::Prior { levels, .. } => format!("the most frequent of {levels} levels"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::duration::{DAY, HOUR};
    use crate::series::{Calendar, Series};

    const KINDS: [ModelKind; 7] = [
        ModelKind::Last,
        ModelKind::Seasonal,
        ModelKind::Sma,
        ModelKind::Wma,
        ModelKind::Ema,
        ModelKind::Ar,
        ModelKind::Prior,
    ];

    fn forecast_in(
        calendar: &Calendar,
        kind: ModelKind,
        options: &Options,
        series: &Series,
        goal: Goal,
    ) -> (f64, String) {
        let history = History { target: series.view(), others: &[], calendar };
        let model = fit(kind, options, &history, &Task::new(goal, 0.95)).unwrap();
        (model.predict(&history).unwrap().point, model.describe())
    }

    fn forecast(kind: ModelKind, options: &Options, values: &[f64], goal: Goal) -> f64 {
        forecast_in(&Calendar::default(), kind, options, &Series::new(0, 60, values.to_vec()), goal).0
    }

    #[test]
    fn one_sample_or_a_constant_of_any_size_is_repeated() {
        for kind in KINDS {
            for (value, count) in [(3.0, 1), (0.0, 50), (1e-6, 50), (1e12, 50)] {
                let mut values = vec![value; count];
                values.push(f64::NAN);
                let point = forecast(kind, &Options::default(), &values, Goal::Peak(4));
                assert!((point - value).abs() <= value * 1e-9, "{kind}: {point} for {value}");
            }
        }
    }

    #[test]
    fn moving_averages_follow_their_formulas_across_a_gap() {
        let options = Options { window: Some(3), alpha: Some(0.5), ..Options::default() };
        let values = [16.0, 2.0, 4.0, f64::NAN, 12.0];
        let points = [ModelKind::Sma, ModelKind::Wma, ModelKind::Ema]
            .map(|kind| forecast(kind, &options, &values, Goal::Point(1)));
        assert_eq!(points, [6.0, 46.0 / 6.0, 9.25]);
    }

    #[test]
    fn the_window_is_long_for_noise_and_short_for_a_ramp() {
        let window = |values| {
            forecast_in(
                &Calendar::default(),
                ModelKind::Sma,
                &Options::default(),
                &Series::new(0, 60, values),
                Goal::Point(1),
            )
            .1
        };
        assert_eq!(window((0..300).map(f64::from).collect()), "the mean of 2 samples");
        let noise = (0..3000u32).map(|i| f64::from(crc32fast::hash(i.pow(2).to_string().as_bytes()) % 100));
        assert!(window(noise.collect()).len() > "the mean of 2 samples".len());
    }

    #[test]
    fn the_prior_is_the_most_frequent_level_not_the_latest() {
        assert_eq!(
            forecast(ModelKind::Prior, &Options::default(), &[1.0, 5.0, 5.0, 0.0, 5.0, 9.0, 9.0], Goal::Point(1)),
            5.0
        );
    }

    #[test]
    fn an_autoregression_continues_a_wave_to_its_peak() {
        let wave = |index: i32| 10.0 + (f64::from(index) * std::f64::consts::TAU / 20.0).sin();
        let mut values: Vec<f64> = (0..200).map(wave).collect();
        values[90] = f64::NAN;
        for (goal, expected) in [(Goal::Point(9), wave(208)), (Goal::Peak(9), 11.0)] {
            let point = forecast(ModelKind::Ar, &Options::default(), &values, goal);
            assert!((point - expected).abs() < 1e-3, "{point} for {goal:?}");
        }
    }

    #[test]
    fn seasonal_finds_a_short_period_and_reaches_past_a_gap_in_it() {
        let mut values: Vec<f64> = (0..238).map(|minute| if minute % 20 < 3 { 50.0 } else { 5.0 }).collect();
        values[219..224].fill(f64::NAN);
        assert_eq!(forecast(ModelKind::Seasonal, &Options::default(), &values, Goal::Peak(4)), 50.0);
        assert_eq!(forecast(ModelKind::Seasonal, &Options::default(), &values, Goal::Point(30)), 5.0);
    }

    #[test]
    fn seasonal_expects_the_morning_rush_at_the_same_wall_time_after_a_clock_change() {
        let calendar = Calendar { time_zone: jiff::tz::TimeZone::get("Europe/Berlin").unwrap(), ..Calendar::default() };
        let nine = "2026-03-29T09:00:00+02:00".parse::<jiff::Timestamp>().unwrap().as_second();
        let load = |time| if calendar.local(time).second_of_day == 9 * HOUR { 100.0 } else { 1.0 };
        let series =
            Series::new(nine - 3 * DAY, HOUR, (0..72).map(|hour| load(nine - 3 * DAY + hour * HOUR)).collect());
        let options = Options { period: Some("1d".into()), ..Options::default() };
        assert_eq!(forecast_in(&calendar, ModelKind::Seasonal, &options, &series, Goal::Point(1)).0, 100.0);
    }
}
