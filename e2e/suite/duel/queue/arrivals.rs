//! A scenario of the duel as a queue's arrivals, and the series that its past would have left in Prometheus.

use std::fmt::Write;

use serde_json::Value;

use super::{Clock, Lane, WORK};
use crate::duel::monitoring::SCRAPE_SECONDS;
use crate::duel::scenario::{self, PAST, Scenario};
use crate::harness::Object;

/// Minutes.
pub const LENGTH: u64 = 16;
/// The highest minute, in busy workers. The pods of all arms must fit on one node.
pub const PEAK: f64 = 7.0;
const DAY: f64 = 86_400.0;

pub struct Arrivals {
    pub scenario: Scenario,
    /// The minutes of the duel's stretch that are left out at its start.
    pub skipped: u64,
}

/// When a burst is to be expected, in minutes of the stretch, and the workers that it needs.
#[derive(Clone, Copy, PartialEq)]
pub struct Timetable {
    pub from: u64,
    pub to: u64,
    pub workers: u32,
}

impl Arrivals {
    pub fn new(scenario: Scenario) -> Self {
        // That leaves calm minutes on both sides of the burst. The surge comes in the second minute as it is.
        let skipped = if scenario.name == "burst" { 7 } else { 0 };
        Self { scenario, skipped }
    }

    /// In busy workers, `second` seconds into the stretch. The past is negative.
    pub fn load(&self, second: f64) -> f64 {
        self.scenario.load(second + 60.0 * self.skipped as f64) * PEAK / scenario::PEAK
    }

    /// The load of each minute, `days` before the stretch.
    pub fn minutes(&self, days: f64) -> impl Iterator<Item = f64> {
        (0..LENGTH).map(move |minute| self.load(60.0 * minute as f64 - days * DAY))
    }

    /// What a person would read from the three days before. `None` if their mean does not double.
    pub fn timetable(&self) -> Option<Timetable> {
        let mut usual = [0.0; LENGTH as usize];
        for days in [1.0, 2.0, 3.0] {
            usual.iter_mut().zip(self.minutes(days)).for_each(|(mean, load)| *mean += load / 3.0);
        }
        let (least, most) = (usual.into_iter().fold(f64::MAX, f64::min), usual.into_iter().fold(0.0, f64::max));
        let is_high = |load: &f64| *load > least.midpoint(most);
        let (from, to) = (usual.iter().position(is_high)? as u64, usual.iter().rposition(is_high)? as u64 + 1);
        (most >= 2.0 * least).then_some(Timetable { from, to, workers: most.round() as u32 })
    }
}

/// OpenMetrics samples up to the join, with the labels that `scrape` adds. No message ever had to wait.
pub fn past(lanes: &[&Lane], scrape: &Value, Clock { join, start, .. }: Clock) -> String {
    let mut text = String::new();
    let (job, instance) = (scrape.text("/job_name"), scrape.text("/static_configs/0/targets/0"));
    let first = join - 60 * PAST as u64;
    for Lane { name, arrivals, .. } in lanes {
        let load = |time: u64| arrivals.load(time as f64 - start as f64 - SCRAPE_SECONDS as f64 / 2.0);
        let mut write = |series: &str, labels: &str, value: &mut dyn FnMut(f64) -> f64| {
            let series = format!(r#"rabbitmq_{series}{{job="{job}",instance="{instance}",queue="{name}",{labels}}}"#);
            for time in (first..=join).step_by(SCRAPE_SECONDS as usize) {
                writeln!(text, "{series} {:.0} {time}", value(load(time))).unwrap();
            }
        };
        let counter = || {
            let mut total = 0.0;
            move |load| {
                total += load / WORK * SCRAPE_SECONDS as f64;
                total
            }
        };
        write("queue_messages", r#"vhost="/""#, &mut |load| load);
        write("queue_messages_ready", r#"vhost="/""#, &mut |_| 0.0);
        write("queue_messages_unacked", r#"vhost="/""#, &mut |load| load);
        write("queue_messages_published_total", r#"queue_vhost="/",channel="publisher""#, &mut counter());
        write("channel_messages_acked_total", r#"vhost="/",channel="workers""#, &mut counter());
    }
    text
}
