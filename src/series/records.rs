//! What is on record about a workload. Nothing here has been judged.

use std::ops::Range;

use super::Series;
use super::duration::MINUTE;

/// The seconds between a scan's samples.
pub const STEP: i64 = MINUTE;

/// One workload over one period.
pub struct Records {
    /// The count by kube-state-metrics, NaN where it has none. Its grid is the period's, with a step of [`STEP`].
    pub replicas: Series,
    pub pods: Vec<PodRecord>,
    /// Spans in which the pods were throttled much.
    pub throttled: Vec<Range<i64>>,
    /// A pod's CPU request in cores, on a coarser grid.
    pub request: Series,
    /// `request` is worked out from the containers' CPU shares, which show a change well but an amount only roughly.
    pub request_is_rough: bool,
}

/// The pods that have had one name.
#[derive(Default)]
pub struct PodRecord {
    /// The index on the period's grid and the cores used, in any order. Small types, since there are millions.
    pub cpu: Vec<(u32, f32)>,
    /// Spans within which one of its containers started anew.
    pub restarts: Vec<Range<i64>>,
}
