//! Who won, in plain words.

use serde::Serialize;

use super::{
    Review, percent,
    queue::{Words, failures, words},
};
use crate::{
    replay::{HpaSetting, Tally, backtest::ALWAYS_ALLOWED_SHORT},
    series::duration,
};

/// Costs that differ by less than this share are called equal.
const EVEN: f64 = 0.01;

/// The cheaper of foresail and the best HPA in hindsight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Winner {
    Foresail,
    Hpa,
    Tie,
}

pub struct Verdict {
    pub winner: Winner,
    pub headline: String,
    /// How foresail did beside the user's HPA.
    pub beside_hpa: String,
    /// What the best HPA is.
    pub best_hpa: Option<String>,
}

/// What scalers are compared by.
#[derive(Clone, Copy)]
pub enum Basis {
    Replicas,
    /// Replicas and starts, each of which counts as a replica for so many seconds.
    Cost(i64),
}

impl Basis {
    /// foresail's amount over the other's, less one.
    fn excess(self, ours: &Tally, theirs: &Tally) -> f64 {
        let [ours, theirs] =
            [ours, theirs].map(|tally| tally.cost(if let Self::Cost(start) = self { start } else { 0 }));
        if theirs > 0.0 { ours / theirs - 1.0 } else { 0.0 }
    }

    /// The words between "foresail" and its rival.
    fn compare(self, excess: f64) -> String {
        let (size, even) = (percent(excess.abs(), 0), excess.abs() < EVEN);
        match self {
            Self::Replicas if even => "used as many replicas as".to_owned(),
            Self::Replicas => format!("used {size} {} replicas than", if excess < 0.0 { "fewer" } else { "more" }),
            Self::Cost(_) if even => "cost as much as".to_owned(),
            Self::Cost(_) => format!("cost {size} {} than", if excess < 0.0 { "less" } else { "more" }),
        }
    }
}

fn headline(basis: Basis, ours: &Tally, best: Option<&Tally>) -> (Winner, String) {
    let Words { rival, subject, failing, .. } = words(ours);
    let Some(best) = best else {
        return (Winner::Foresail, format!("No {rival} setting was {failing} as rarely as foresail."));
    };
    let excess = basis.excess(ours, best);
    let fact = format!("foresail {} the best-tuned {rival}.", basis.compare(excess));
    match excess {
        _ if excess.abs() < EVEN => (Winner::Tie, format!("A tie: {fact}")),
        _ if excess < 0.0 => (Winner::Foresail, fact),
        _ => (Winner::Hpa, format!("{subject} wins: {fact}")),
    }
}

fn beside(basis: Basis, ours: &Tally, hpa: &Tally, name: &str) -> String {
    let excess = basis.excess(ours, hpa);
    if ours.lateness.is_some() {
        let ([our_share, _], [its_share, _]) = (failures(ours), failures(hpa));
        let rival = "KEDA at its best with a trigger on the backlog alone";
        return format!("foresail {} {rival}. Messages late: {our_share} against {its_share}.", basis.compare(excess));
    }
    let (our_minutes, its_minutes) = (ours.minutes_short(), hpa.minutes_short());
    let judgement = match ours.short_seconds.cmp(&hpa.short_seconds) {
        shortage if shortage.is_gt() && excess > -EVEN || shortage.is_eq() && excess >= EVEN => " That HPA did better.",
        shortage if shortage.is_gt() => " A higher --confidence trades replicas for fewer short minutes.",
        _ => "",
    };
    format!(
        "foresail {} an {name}. Minutes short: {our_minutes:.0} against {its_minutes:.0}.{judgement}",
        basis.compare(excess)
    )
}

impl Review<'_> {
    /// A rival's settings in a few words.
    pub(super) fn describe(&self, setting: &HpaSetting) -> String {
        let target = self.triggers(setting).unwrap_or_else(|| format!("target {}", percent(setting.target, 0)));
        let (tolerance, window) = (percent(setting.tolerance, 0), duration::format(setting.down_window));
        format!("{target}, tolerance {tolerance}, minReplicas {}, scale-down window {window}", setting.min_replicas)
    }

    /// The verdict with starts paid for.
    pub(super) fn verdict(&self) -> Verdict {
        self.judge(Basis::Cost(self.setup.policy.start_cost))
    }

    /// The comparison by replicas alone, with the HPA that is tuned for that.
    pub(super) fn starts_aside(&self) -> Option<String> {
        let excess = Basis::Replicas.excess(&self.result.foresail, &self.result.leanest_hpa?.tally);
        Some(format!(
            "Starts aside, foresail {} the best-tuned {}.",
            Basis::Replicas.compare(excess),
            self.words().rival
        ))
    }

    /// Why the best HPA can cost more than the user's.
    pub(super) fn why_best_is_dearer(&self) -> Option<String> {
        let (hpa, best) = (&self.result.hpa, self.result.best_hpa?.tally);
        let [its_share, best_share] = [hpa, &best].map(|tally| percent(tally.failed_share(), 2));
        let (words, name) = (self.words(), self.hpa_name());
        (self.cost(&best) > self.cost(hpa)).then(|| {
            format!(
                "The best {} is the cheapest that serves about as well as foresail, not the cheapest of all. The {name} \
                 costs less than it by being {} more often: {its_share} against {best_share}.",
                words.rival, words.failing
            )
        })
    }

    pub(super) fn judge(&self, basis: Basis) -> Verdict {
        let best = match basis {
            Basis::Replicas => self.result.leanest_hpa.as_ref(),
            Basis::Cost(_) => self.result.best_hpa.as_ref(),
        };
        let ours = &self.result.foresail;
        let (winner, headline) = headline(basis, ours, best.map(|best| &best.tally));
        let allowed = percent(ours.failed_share().max(ALWAYS_ALLOWED_SHORT), 2);
        let best_hpa = best.map(|best| {
            let fairness = match ours.lateness {
                Some(_) => format!("ScaledObject, in hindsight, with at most {allowed} of messages late"),
                None => format!("HPA, in hindsight, that is short at most {allowed} of the time"),
            };
            format!("That is the cheapest {fairness}: {}.", self.describe(best))
        });
        Verdict { winner, headline, beside_hpa: beside(basis, ours, &self.result.hpa, &self.hpa_name()), best_hpa }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally(replica_seconds: f64, minutes_short: i64) -> Tally {
        Tally { replica_seconds, short_seconds: minutes_short * 60, ..Tally::default() }
    }

    #[test]
    fn the_headline_says_plainly_who_wins() {
        let against = |cost| headline(Basis::Replicas, &tally(cost, 0), Some(&tally(100.0, 0)));
        assert_eq!(
            against(80.0),
            (Winner::Foresail, "foresail used 20% fewer replicas than the best-tuned HPA.".into())
        );
        assert_eq!(
            against(103.0),
            (Winner::Hpa, "The HPA wins: foresail used 3% more replicas than the best-tuned HPA.".into())
        );
        assert_eq!(against(99.5).0, Winner::Tie);
    }

    #[test]
    fn starts_can_turn_a_win_into_a_loss() {
        let (ours, hpa) = (Tally { starts: 3, ..tally(9000.0, 0) }, tally(10_000.0, 0));
        assert_eq!(headline(Basis::Replicas, &ours, Some(&hpa)).0, Winner::Foresail);
        let expected = "The HPA wins: foresail cost 8% more than the best-tuned HPA.";
        assert_eq!(headline(Basis::Cost(600), &ours, Some(&hpa)), (Winner::Hpa, expected.into()));
    }

    #[test]
    fn the_users_hpa_did_better_only_if_it_is_no_worse_on_either_count() {
        let cases = [(110.0, 9), (110.0, 5), (100.0, 9), (110.0, 1), (90.0, 9), (100.0, 5)];
        let better = cases.map(|(cost, short)| {
            beside(Basis::Replicas, &tally(cost, short), &tally(100.0, 5), "HPA").contains("did better")
        });
        assert_eq!(better, [true, true, true, false, false, false]);
    }
}
