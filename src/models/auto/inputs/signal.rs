//! Inputs from another series, such as a gateway's traffic.
//!
//! The series is moved by its lead and put into the target's units, so that its newest samples become the target's next
//! ones. A network is shown the peaks that this implies, and learns how far to believe them.

use serde::{Deserialize, Serialize};

use super::LocalScale;
use crate::models::History;
use crate::models::sampling::spread_over;
use crate::series::duration::HOUR;
use crate::series::stats;

pub const SIGNAL_WIDTH: usize = 11;
/// The latest samples over which the two series are matched, and the fewest of them that must be known in both.
const MATCHED: usize = 60;
const FEWEST_MATCHED: usize = 10;
/// Leads are sought up to an hour, but within these numbers of steps.
const LONGEST_LEAD: (usize, usize) = (12, 240);
/// The moments from which the relation is measured.
const MOMENTS: usize = 4000;
/// A value this many times beyond nearly all that were seen is a fault of the metric.
const ABSURD: f64 = 10.0;
/// The relation has broken when the two disagree this many times more than they nearly ever did.
const BROKEN: f64 = 1.5;
/// A value that implies less than this share of the target's recent low, by more than so many usual misses, is a fault too.
const COLLAPSE: f64 = 0.5;
const MISSES_BY_CHANCE: f64 = 3.0;
const NEARLY_ALL: f64 = 0.999;

/// How another series relates to the target.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Signal {
    /// Its place among [`History::others`].
    pub column: usize,
    /// The steps by which it moves first.
    pub lead: u16,
    /// The change of the target that goes with a unit of it.
    slope: f64,
    /// The lowest and the highest value that are believed.
    credible: [f64; 2],
    /// The largest [`Match::disagreement`] at which it is trusted.
    widest_disagreement: f64,
    /// The share of the validation error that it takes away.
    pub gain: f32,
}

/// A signal at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct SignalView {
    /// All 0 if it has long been missing.
    pub features: [f32; SIGNAL_WIDTH],
    /// False while its newest sample is missing or absurd, or it has stopped agreeing with the target.
    pub is_trusted: bool,
}

/// The two series over the latest samples.
struct Match {
    target_mean: f64,
    signal_mean: f64,
    target_low: f64,
    /// The mean distance between the target and what the signal implied.
    miss: f64,
}

impl Match {
    fn disagreement(&self) -> f64 {
        self.miss / self.target_mean.abs().max(f64::MIN_POSITIVE)
    }
}

impl Signal {
    /// `None` if the series has too few samples beside the target's, or never varies.
    pub fn measure(history: &History, column: usize) -> Option<Self> {
        let (target, series) = (history.target.values, Self::series(history, column));
        let [low, high] = [1.0 - NEARLY_ALL, NEARLY_ALL].map(|level| stats::quantile(series.iter().copied(), level));
        let (low, high) = (low?, high?);
        let credible = [low / ABSURD, low * ABSURD, high / ABSURD, high * ABSURD];
        let credible = [credible[0].min(credible[1]), credible[2].max(credible[3])];
        let mut signal = Self { column, lead: 0, slope: 0.0, credible, widest_disagreement: 0.0, gain: 0.0 };

        let believed: Vec<f64> = (0..series.len()).map(|at| signal.at(series, at).unwrap_or(f64::NAN)).collect();
        let longest = ((HOUR / history.target.step) as usize).clamp(LONGEST_LEAD.0, LONGEST_LEAD.1);
        signal.lead = best_lead(&changes(target)?, &changes(&believed)?, longest);

        let ends = || spread_over(1..target.len() + 1, MOMENTS);
        let deviations = ends().filter_map(|end| {
            let (means, (own, other)) =
                (signal.matched(&target[..end], series)?, signal.pair(target, series, end - 1)?);
            Some((own - means.target_mean, other - means.signal_mean))
        });
        let (product, square) = deviations.fold((0.0, 0.0), |sums, (y, x)| (sums.0 + x * y, sums.1 + x * x));
        signal.slope = Some(product / square).filter(|slope| slope.is_finite())?;
        let disagreements = ends().filter_map(|end| Some(signal.matched(&target[..end], series)?.disagreement()));
        signal.widest_disagreement = BROKEN * stats::quantile(disagreements, NEARLY_ALL)?;
        Some(signal)
    }

    pub fn with_gain(self, gain: f64) -> Self {
        Self { gain: gain as f32, ..self }
    }

    /// The same with no say of its own: its features hold only what the target's past has put into them.
    pub fn placebo(&self) -> Self {
        Self { slope: 0.0, widest_disagreement: f64::MAX, ..self.clone() }
    }

    /// As far as it is known at the end of `history`.
    fn series<'a>(history: &History<'a>, column: usize) -> &'a [f64] {
        let whole = history.others.get(column).copied().unwrap_or_default();
        &whole[..whole.len().min(history.target.len())]
    }

    fn at(&self, series: &[f64], index: usize) -> Option<f64> {
        series.get(index).copied().filter(|value| (self.credible[0]..=self.credible[1]).contains(value))
    }

    /// The target at `index`, and the signal a lead before.
    fn pair(&self, target: &[f64], series: &[f64], index: usize) -> Option<(f64, f64)> {
        Some((target[index], self.at(series, index.checked_sub(self.lead.into())?)?)).filter(|pair| pair.0.is_finite())
    }

    fn matched(&self, target: &[f64], series: &[f64]) -> Option<Match> {
        let pairs =
            || (target.len().saturating_sub(MATCHED)..target.len()).filter_map(|at| self.pair(target, series, at));
        let (count, own, other) = pairs().fold((0, 0.0, 0.0), |sums, (y, x)| (sums.0 + 1, sums.1 + y, sums.2 + x));
        let (target_mean, signal_mean) = (own / count as f64, other / count as f64);
        let misses = pairs().map(|(y, x)| (y - target_mean - self.slope * (x - signal_mean)).abs());
        let target_low = pairs().map(|(y, _)| y).fold(f64::INFINITY, f64::min);
        (count >= FEWEST_MATCHED).then(|| Match {
            target_mean,
            signal_mean,
            target_low,
            miss: misses.sum::<f64>() / count as f64,
        })
    }

    /// `windows` are the steps of the goal and of the later windows. Nothing below `floor`, the target's present level, is
    /// implied: a signal can say that no rise is coming, but a fault in it must not talk replicas away.
    pub fn view(&self, history: &History, scale: &LocalScale, floor: f64, windows: [usize; 3]) -> SignalView {
        let (target, series) = (history.target.values, Self::series(history, self.column));
        let Some(matched) = self.matched(target, series) else { return SignalView::default() };
        let implied = |value: f64| matched.target_mean + self.slope * (value - matched.signal_mean);
        let collapse = COLLAPSE * matched.target_low - MISSES_BY_CHANCE * matched.miss;
        let announced = |index: usize| self.at(series, index).map(implied).filter(|amount| *amount >= collapse);
        // A gap repeats what was implied before it.
        let mut last = floor;
        let coming: Vec<f64> = (target.len().saturating_sub(self.lead.max(1).into())..target.len())
            .map(|index| {
                last = announced(index).unwrap_or(last);
                last
            })
            .collect();
        let within = |steps: usize| coming.iter().copied().take(steps);
        let [goal, near, far] = windows.map(|steps| within(steps).fold(floor, f64::max));
        let [goal_mean, _, far_mean] = windows.map(|steps| stats::mean(within(steps)).unwrap_or(floor).max(floor));
        // The signal's error is mostly a share of its height.
        let margin = 2.0 * matched.miss.max(matched.disagreement().min(1.0) * goal);
        let surprise = self.pair(target, series, target.len() - 1).map_or(0.0, |(own, other)| own - implied(other));
        let amounts = [goal, goal + margin, goal_mean, near, far, far + margin, far_mean, last.max(floor)];
        let mut features = [1.0; SIGNAL_WIDTH];
        let values = amounts
            .map(|amount| scale.encode(amount))
            .into_iter()
            .chain([surprise, matched.miss].map(|it| scale.squash(it)));
        features.iter_mut().zip(values).for_each(|(feature, value)| *feature = value);
        if features.iter().any(|feature| !feature.is_finite()) {
            return SignalView::default();
        }
        let is_present = announced(target.len() - 1).is_some();
        SignalView { features, is_trusted: is_present && matched.disagreement() <= self.widest_disagreement }
    }
}

/// The changes between samples, 0 across a gap, compressed so that no single one decides. `None` if there are none.
fn changes(values: &[f64]) -> Option<Vec<f32>> {
    let raw = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let scale = LocalScale { level: 0.0, unit: stats::mean(raw().map(f64::abs)).filter(|mean| *mean > 0.0)? };
    Some(raw().map(|change| if change.is_finite() { scale.squash(change) } else { 0.0 }).collect())
}

/// The shift of the signal's changes at which they go most with the target's.
fn best_lead(target: &[f32], signal: &[f32], longest: usize) -> u16 {
    let agreement = |lead: usize| target.iter().skip(lead).zip(signal).map(|(a, b)| a * b).sum::<f32>().abs();
    let ranked = (0..=longest).map(|lead| (agreement(lead), lead));
    ranked.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, lead)| lead as u16)
}
