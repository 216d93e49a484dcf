//! A backtest's difference in replicas, as requests and money.

use serde_json::Value;

use super::Review;
use crate::control::Requests;
use crate::replay::Tally;
use crate::report::money::{ONCE_NODES_GO, Prices, Saving};

/// What one replica takes, and at which prices.
#[derive(Clone, Copy)]
pub struct Costing {
    pub pod: Requests,
    pub prices: Option<Prices>,
}

impl Costing {
    fn saving(self, ours: &Tally, theirs: &Tally) -> Saving {
        Saving::of(theirs.mean_replicas() - ours.mean_replicas(), self.pod)
    }

    pub fn json(self, ours: &Tally, theirs: &Tally) -> Value {
        self.saving(ours, theirs).json(self.prices)
    }

    /// A sentence for each of `rivals`, which are named as they follow "Beside", and what a saving depends on.
    pub fn in_words(self, ours: &Tally, rivals: &[(String, Tally)]) -> String {
        let beside = |(name, theirs): &(String, Tally)| {
            format!("Beside {name}, foresail {}. ", self.saving(ours, theirs).in_words(self.prices))
        };
        rivals.iter().map(beside).collect::<String>() + ONCE_NODES_GO
    }
}

impl Review<'_> {
    pub(super) fn worth(&self) -> Option<String> {
        let best = self.result.best_hpa.map(|best| (format!("the best {}", self.words().rival), best.tally));
        let rivals: Vec<_> = [(format!("the {}", self.hpa_name()), self.result.hpa)].into_iter().chain(best).collect();
        Some(self.costing?.in_words(&self.result.foresail, &rivals))
    }
}
