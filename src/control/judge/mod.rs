//! What a reading says of demand and of a pod's ceiling. The judge estimates, and never names a count.
//!
//! The present and the history go through the same [`Judge`], each with one of its own, since they advance separately.
//! The only difference is what else is known: for recent readings the ready pods, and for old ones only the series.

mod ceiling;
mod coverage;
mod demand;
mod footprint;
mod noise;
mod shortages;
mod spread;
mod stand_in;
mod start_up;
mod usage;

use std::ops::Range;

pub use self::ceiling::{Ceiling, Load, Prior};
use self::coverage::Coverage;
pub use self::demand::{Demand, Doubt};
pub use self::footprint::Footprint;
pub use self::noise::Noise;
pub use self::shortages::Shortages;
pub use self::spread::Spread;
pub use self::stand_in::StandIn;
pub use self::usage::from_usage;
use super::pods::{Pods, ReadyRange};
use super::{Measure, Reading, Resource, Sampling};

/// How far back a gauge may look, in seconds: one scrape, at the usual longest interval.
const GAUGE_SPAN: i64 = 30;
/// The seconds between the kubelet's own measurements of a container.
const HOUSEKEEPING: i64 = 15;
/// A pod that became ready within this many seconds may not have been discovered and scraped yet.
const DISCOVERY: i64 = 45;
/// Series of this many times the pods that exist are not all theirs.
const SURPLUS_PODS: f64 = 1.1;

/// What a reading is set against.
#[derive(Clone, Copy)]
pub struct Circumstances<'a> {
    pub measure: &'a Measure,
    pub sampling: Sampling,
    /// What one replica can serve; NaN if that is not known.
    pub capacity: f64,
    pub pods: &'a Pods,
    /// Whose series the reading sums are the target's own pods.
    pub own_pods: bool,
    pub prior: Prior,
}

/// A reading, judged on all but saturation.
#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub demand: Demand,
    /// The least that demand was during the reading's newest part, and the seconds that this covers.
    pub newest: Option<(f64, i64)>,
    /// The load on a serving pod during that part, and the busiest one's over that.
    pub per_pod: Option<f64>,
    pub spread: Option<f64>,
    /// The ready pods during that part, if they are known.
    pub ready: Option<ReadyRange>,
}

impl Finding {
    pub fn unknown(doubt: Doubt) -> Self {
        Self { demand: Demand::unknown(doubt), newest: None, per_pod: None, spread: None, ready: None }
    }
}

/// Judges one metric's readings in the order of their times.
#[derive(Clone, Default)]
pub struct Judge {
    coverage: Coverage,
    last_trusted: Option<f64>,
}

impl Judge {
    /// Learns from `other` what a complete reading looks like, so that a first one in a gap does not pass for that.
    pub fn consult(&mut self, other: &Self) {
        other.coverage.usual_scrapes().into_iter().for_each(|usual| self.coverage.expect_scrapes(usual));
    }

    /// Judges a reading from Prometheus. `footprint` is the memory metric's count of the pods that matter.
    pub fn judge(&mut self, time: i64, reading: &Reading, around: Circumstances, footprint: &Footprint) -> Finding {
        let Circumstances { sampling, pods, .. } = around;
        let since = time - newest_span(reading, around);
        let is_resource = matches!(around.measure, Measure::Resource { .. });
        // The pods are known only for recent times.
        let running = pods.ready_during(since, time).filter(|ready| ready.most > 0);
        let existing = running.and(pods.existing_since(since - sampling.window));
        let surplus = reading
            .sources
            .zip(existing)
            .is_some_and(|(sources, existing)| is_resource && f64::from(sources) > SURPLUS_PODS * f64::from(existing));
        if reading.clusters > 1 || surplus && pods.were_watched_since(since - sampling.window) {
            return Finding::unknown(Doubt::MixedClusters);
        }
        if surplus {
            return Finding::unknown(Doubt::PodsUnaccounted);
        }
        let expected = pods.ready_during(since - DISCOVERY, time + 1).map(|ready| ready.fewest);
        let doubt = if reading.partial {
            Some(Doubt::SourceFailed)
        } else if is_resource && pods.took_over_since(time - sampling.window - HOUSEKEEPING) {
            Some(Doubt::Promoted)
        } else {
            (!self.coverage.is_complete(time, reading, expected, around)).then_some(Doubt::IncompleteScrapes)
        };
        self.weigh(since..time, reading, doubt, around, footprint)
    }

    /// The demand in a reading whose newest part covers `span`. `doubt` is why it may lack something.
    pub fn weigh(
        &mut self,
        span: Range<i64>,
        reading: &Reading,
        doubt: Option<Doubt>,
        around: Circumstances,
        footprint: &Footprint,
    ) -> Finding {
        let mut ready = around.pods.ready_during(span.start, span.end);
        if let Some((ready, census)) = ready.as_mut().zip(around.pods.census()).filter(|_| around.own_pods) {
            // A pod that has gone stays in a reading until its series is found to have ended.
            let standby = if matches!(around.measure, Measure::Query { .. }) { around.pods.standby() } else { 0 };
            let gone = reading.sources.unwrap_or(0).saturating_sub(census.running + standby);
            ready.most = ready.most.max(if gone > 0 { census.ready + gone } else { 0 });
        }
        let (demand, newest, per_pod) = match around.measure {
            Measure::Query { .. } => {
                let serving = ready.map(|ready| ready.most).or(reading.sources.filter(|_| around.own_pods));
                let latest = reading.latest.unwrap_or(reading.total);
                let demand = Demand::exactly(reading.total).up_to(latest * unseen_factor(&span, reading, around));
                (Some(demand), Some(latest), serving.filter(|&pods| pods > 0).map(|pods| latest / f64::from(pods)))
            }
            Measure::Resource { resource: Resource::Cpu, .. } => {
                let per_pod = start_up::load_of_a_warm_pod(reading, ready);
                let newest = per_pod.map(|per_pod| start_up::newest(reading, per_pod, ready));
                (start_up::demand(reading, newest, self.last_trusted), newest.map(|[least, _]| least), per_pod)
            }
            Measure::Resource { resource: Resource::Memory, .. } => {
                let per_pod = start_up::load_of_a_warm_pod(reading, None);
                // Pods that do not count towards demand still hold memory, which the rest would have to take.
                let held = per_pod.unwrap_or(0.0) * f64::from(around.pods.census().map_or(0, |census| census.ready));
                (footprint.demand(reading).map(|value| Demand::exactly(value).up_to(held)), None, per_pod)
            }
        };
        let demand = demand.map_or(Demand::unknown(doubt.unwrap_or(Doubt::PodsStarting)), |it| it.in_doubt(doubt));
        self.last_trusted = demand.trusted().or(self.last_trusted);
        let spread = per_pod.filter(|&mean| mean > 0.0 && reading.largest > 0.0).map(|mean| reading.largest / mean);
        Finding { demand, newest: newest.map(|least| (least, span.end - span.start)), per_pod, spread, ready }
    }
}

/// How many times a query's newest part demand may be, since the pods changed while that was counted. New ones may have
/// no series yet, and it does not show whether the rest keep up without those that went.
fn unseen_factor(span: &Range<i64>, reading: &Reading, around: Circumstances) -> f64 {
    let ready = around.pods.census().map_or(0, |census| census.ready);
    let undiscovered = around.own_pods && reading.sources.is_some_and(|sources| sources < ready);
    let during = around.pods.ready_during(span.start - if undiscovered { DISCOVERY } else { 0 }, span.end + 1);
    let during = during.filter(|ready| ready.fewest > 0 && around.prior != Prior::Offered);
    during.map_or(1.0, |ready| f64::from(ready.most) / f64::from(ready.fewest))
}

/// The seconds that [`Reading::latest`] looks back: two scrapes, of which the newer may be one interval old.
fn newest_span(reading: &Reading, around: Circumstances) -> i64 {
    let Sampling { window, scrape_interval, .. } = around.sampling;
    match (around.measure, reading.latest, reading.scrapes) {
        (Measure::Resource { .. }, ..) => window.min(2 * scrape_interval + HOUSEKEEPING),
        _ if window == 0 => GAUGE_SPAN,
        (_, Some(_), Some(scrapes)) => window.min(2 * (window - 1) / i64::from(scrapes.max(1)) + 1),
        _ => window,
    }
}
