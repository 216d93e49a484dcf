//! What pods take from their nodes, in the units that are paid for.

use std::iter::Sum;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const GIB: f64 = (1u64 << 30) as f64;

/// Requested resources. What is not requested is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Requests {
    /// Cores.
    pub cores: f64,
    /// Memory, in GiB.
    pub gib: f64,
    /// Whole GPUs.
    pub gpus: f64,
}

impl Requests {
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { cores: change(self.cores), gib: change(self.gib), gpus: change(self.gpus) }
    }
}

impl Sum for Requests {
    fn sum<Parts: Iterator<Item = Self>>(parts: Parts) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            cores: sum.cores + part.cores,
            gib: sum.gib + part.gib,
            gpus: sum.gpus + part.gpus,
        })
    }
}
