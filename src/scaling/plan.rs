//! The plan is two numbers: a count to add up to, and a count to keep.
//!
//! Each source asks for its own, with a reason. The largest of each wins, so the order of the sources cannot matter.

use super::Limit;

/// A count, and why it is asked for. Of equal counts, the reason that [`Limit`] lists first is given.
#[derive(Clone, Debug)]
struct Ask {
    replicas: u32,
    reason: Option<Limit>,
}

impl Ask {
    fn raise(&mut self, replicas: u32, reason: Option<Limit>) {
        let explains_better = reason.is_some() && (self.reason.is_none() || reason < self.reason);
        if replicas > self.replicas || replicas == self.replicas && explains_better {
            *self = Self { replicas, reason };
        }
    }
}

/// What the sources have asked for.
#[derive(Clone, Debug)]
pub struct Plan {
    add_to: Ask,
    keep_to: Ask,
}

impl Plan {
    pub fn empty() -> Self {
        let nothing = Ask { replicas: 0, reason: None };
        Self { add_to: nothing.clone(), keep_to: nothing }
    }

    /// Asks for at least so many replicas.
    pub fn add_to(&mut self, replicas: u32, reason: Limit) {
        self.add_to.raise(replicas, Some(reason));
    }

    /// Asks that none be removed below so many.
    pub fn keep_to(&mut self, replicas: u32, reason: Limit) {
        self.keep_to.raise(replicas, Some(reason));
    }

    /// Asks that none be removed at all.
    pub fn hold(&mut self, reason: Limit) {
        self.keep_to(u32::MAX, reason);
    }

    /// The count that would be added up to.
    pub fn wanted(&self) -> u32 {
        self.add_to.replicas
    }

    /// Turns counts of pods that serve into replicas, of which `lost` have failed. They are made up for with at most
    /// as many again, since new pods may fail for the same reason.
    pub fn allow_for(&mut self, lost: u32) {
        for ask in [&mut self.add_to, &mut self.keep_to] {
            ask.raise(ask.replicas.saturating_add(lost.min(ask.replicas)), (lost > 0).then_some(Limit::PodsUnready));
        }
    }

    /// The count to go to from `current`, with the reason of the source that decided it.
    pub fn count_from(self, current: u32) -> (u32, Option<Limit>) {
        let kept = current.min(self.keep_to.replicas);
        if self.add_to.replicas >= kept {
            (self.add_to.replicas, self.add_to.reason)
        } else {
            (kept, self.keep_to.reason)
        }
    }
}
