//! Leaving start-up work out of CPU demand, and keeping the load that young pods serve in it.
//!
//! Requests are spread over the ready pods, so a young pod that serves does about as much for them as a warm one.
//! Whatever it uses beyond that, and all that it uses before it is ready, is start-up work.

use super::Demand;
use crate::control::Reading;
use crate::control::pods::ReadyRange;

/// A total that is within this factor of what is known to be demand holds no start-up work worth removing.
const TRUSTED_EXCESS: f64 = 1.05;

/// The mean use of the pods that are past their warm-up. Those beyond the ready ones serve nothing, and are left out.
pub fn load_of_a_warm_pod(reading: &Reading, ready: Option<ReadyRange>) -> Option<f64> {
    let serving = ready.map(|ready| ready.most).filter(|&most| most > 0).unwrap_or(u32::MAX).min(reading.warm_pods);
    (serving > 0).then(|| reading.warm / f64::from(serving))
}

/// The least and the most that demand was in the newest part of `reading`. It is open how many of the young pods served.
pub fn newest(reading: &Reading, per_pod: f64, ready: Option<ReadyRange>) -> [f64; 2] {
    let (fewest, most) = ready.map_or((0, reading.sources.unwrap_or(0)), |ready| (ready.fewest, ready.most));
    // All pods together may show less than they serve, since a young one is measured late.
    let least = (per_pod * f64::from(fewest)).min(reading.latest.unwrap_or(reading.total));
    // The warm ones may show more, since one that has gone stays in the reading beside those that took over its load.
    [if ready.is_some() { least } else { reading.warm }, (per_pod * f64::from(most)).max(reading.warm)]
}

/// The demand in `reading`, unless there is no warm pod to go by. `previous` is the last demand that was trusted.
pub fn demand(reading: &Reading, newest: Option<[f64; 2]>, previous: Option<f64>) -> Option<Demand> {
    let holds_no_start_up = |known: f64| reading.total <= TRUSTED_EXCESS * known;
    let value = match newest {
        _ if holds_no_start_up(reading.settled) => reading.total,
        // Within what is open, demand is taken to have changed as little as it can have.
        Some([least, most]) => {
            previous.unwrap_or(least).min(most).min(reading.latest.unwrap_or(reading.total)).max(least)
        }
        None => previous.filter(|&previous| holds_no_start_up(previous)).map(|_| reading.total)?,
    };
    Some(Demand::exactly(value).up_to(newest.map_or(0.0, |[_, most]| most)))
}
