//! CPU as a stand-in for a query that cannot be answered, so that a rise in load still adds replicas.

use super::ceiling::is_throttled;
use crate::series::duration::{DAY, MINUTE};

/// Seconds between two looks at the pods' CPU while the query works, and for how long the last one serves.
const REFRESH: i64 = 5 * MINUTE;
const LONGEST_USE: i64 = DAY;
/// CPU may rise for other reasons than load, so it never stands for more than this many times the last demand.
const LARGEST_RISE: f64 = 4.0;
/// A smaller rise is noise in the CPU.
const SMALLEST_RISE: f64 = 1.1;
/// Throttled pods are taken to be offered this many times what they serve.
const HIDDEN_BY_A_LIMIT: f64 = 1.75;

#[derive(Clone, Copy)]
struct Pair {
    time: i64,
    demand: f64,
    cores: f64,
}

/// The last demand and CPU that were known together.
#[derive(Clone, Default)]
pub struct StandIn {
    pair: Option<Pair>,
    last_look: Option<i64>,
}

impl StandIn {
    pub fn wants_usage(&self, now: i64, failing: bool) -> bool {
        if failing { self.pair.is_some() } else { self.last_look.is_none_or(|last| now - last >= REFRESH) }
    }

    /// Takes a trusted demand, with the pods' CPU if the metrics API gave it.
    pub fn learn(&mut self, time: i64, demand: f64, cores: Option<f64>) {
        if cores.is_some() || self.wants_usage(time, false) {
            self.last_look = Some(time);
        }
        if let Some(cores) = cores.filter(|&cores| cores > 0.0) {
            self.pair = Some(Pair { time, demand, cores });
        }
    }

    /// The demand that `cores` suggest, if that is more than it was. `limit` is the most that the pods can use.
    pub fn estimate(&self, time: i64, cores: f64, limit: Option<f64>) -> Option<f64> {
        let pair = self.pair.filter(|pair| time - pair.time <= LONGEST_USE)?;
        let throttled = limit.is_some_and(|limit| is_throttled(cores, limit));
        let rise = cores / pair.cores * if throttled { HIDDEN_BY_A_LIMIT } else { 1.0 };
        (rise >= SMALLEST_RISE).then(|| pair.demand * rise.min(LARGEST_RISE))
    }
}
