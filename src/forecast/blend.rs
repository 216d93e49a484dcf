//! Weighting an ensemble's members by their recent loss.

use serde::{Deserialize, Serialize};

use crate::models::{MemberPrediction, Prediction};

/// The weight of the newest outcome in a member's long and short memory of its loss.
const SLOW_RATE: f64 = 1.0 / 720.0;
const FAST_RATE: f64 = 1.0 / 20.0;
/// A member's weight is (best loss / its loss) to this power: 15% more loss halves it.
const SHARPNESS: f64 = 5.0;
/// A member has fallen behind when its short-memory loss is this many times the best.
const FALLEN_BEHIND: f64 = 5.0;

/// A model's part in the latest forecast.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Member {
    pub name: String,
    /// From 0 to 1; the weights of all members sum to 1.
    pub weight: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct RecentLoss {
    slow: f64,
    fast: f64,
    outcomes: u32,
}

/// The members' records, in the model's order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Blend(Vec<RecentLoss>);

impl Blend {
    /// A weight for each of `members`. A member that gave no prediction has weight 0.
    pub fn weights(&self, members: &[MemberPrediction]) -> Vec<f64> {
        let recent =
            |index: usize| self.0.get(index).filter(|it| it.outcomes > 0 && members[index].prediction.is_some());
        let indices = 0..members.len();
        let best_fast = indices.clone().filter_map(recent).map(|it| it.fast).fold(f64::INFINITY, f64::min);
        let contender = |index| recent(index).filter(|it| it.fast <= FALLEN_BEHIND * best_fast);
        let best = indices.clone().filter_map(contender).map(|it| it.slow).fold(f64::INFINITY, f64::min);
        let mut weights: Vec<f64> = indices
            .map(|index| match contender(index) {
                Some(it) if it.slow > best => (best / it.slow).powf(SHARPNESS),
                Some(_) => 1.0,
                None => f64::from(best.is_infinite() && members[index].prediction.is_some()),
            })
            .zip(members)
            .map(|(earned, member)| earned * member.prior_weight)
            .collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().filter(|weight| **weight > 0.0).for_each(|weight| *weight /= total);
        weights
    }

    /// Takes each member's loss on one outcome.
    pub fn learn(&mut self, losses: &[Option<f64>]) {
        self.0.resize_with(losses.len().max(self.0.len()), RecentLoss::default);
        for (recent, loss) in self.0.iter_mut().zip(losses) {
            let Some(loss) = loss else { continue };
            recent.outcomes = recent.outcomes.saturating_add(1);
            let plain_mean = 1.0 / f64::from(recent.outcomes);
            recent.slow += SLOW_RATE.max(plain_mean) * (loss - recent.slow);
            recent.fast += FAST_RATE.max(plain_mean) * (loss - recent.fast);
        }
    }
}

/// The weighted mean of the predictions. It has a bound only if all of them do, and the later windows if any that has
/// them has weight.
pub fn combine(members: &[MemberPrediction], weights: &[f64]) -> Option<Prediction> {
    let weighted = || members.iter().zip(weights).filter_map(|(member, &weight)| Some((member.prediction?, weight)));
    let point = weighted().map(|(it, weight)| it.point * weight).reduce(|a, b| a + b)?;
    let upper = weighted().map(|(it, weight)| Some(it.upper? * weight)).sum();
    let with_later = || weighted().filter_map(|(it, weight)| Some((it.later?, weight)));
    let total: f64 = with_later().map(|(_, weight)| weight).sum();
    let peak = |window: usize, level: usize| with_later().map(|(it, weight)| it[window][level] * weight / total).sum();
    let later = (total > 0.0).then(|| [0, 1].map(|window| [0, 1].map(|level| peak(window, level))));
    Some(Prediction { point, upper, later, spreads: weighted().find_map(|(it, _)| it.spreads) })
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANY: MemberPrediction =
        MemberPrediction { name: "any", prior_weight: 1.0, prediction: Some(Prediction::new(1.0, Some(2.0))) };

    fn after(losses: [f64; 3], outcomes: usize, mut blend: Blend) -> Blend {
        (0..outcomes).for_each(|_| blend.learn(&losses.map(Some)));
        blend
    }

    #[test]
    fn lower_loss_earns_more_weight() {
        let weights = after([1.0, 1.1, 2.0], 500, Blend::default()).weights(&[ANY; 3]);
        assert!(weights[0] > 0.6 && weights[1] > 0.2 && weights[2] < 0.03, "{weights:?}");
    }

    #[test]
    fn a_member_that_fails_has_no_weight() {
        let weights = after([1.0, 2.0, 2.0], 500, Blend::default()).weights(&[
            MemberPrediction { prediction: None, ..ANY },
            ANY,
            ANY,
        ]);
        assert_eq!(weights, [0.0, 0.5, 0.5]);
    }

    #[test]
    fn a_long_lead_is_lost_within_a_few_bad_outcomes() {
        let leading = after([1.0, 2.0, 2.0], 2000, Blend::default());
        assert_eq!(after([100.0, 2.0, 2.0], 3, leading).weights(&[ANY; 3])[0], 0.0);
    }
}
