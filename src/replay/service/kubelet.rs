//! The simulated service as the kubelet's series and the metrics API show it. A core is one unit of load.

use super::{Service, SimulatedPod, sum};
use crate::control::{Amounts, PodState, PodUsage, Reading, Resource, Sampling};

impl Service {
    /// The built-in query for `resource` at the time `at`. Each pod holds `memory` bytes.
    pub fn resource(&self, resource: Resource, memory: f64, at: i64, sampling: Sampling) -> Option<Reading> {
        let Sampling { window, scrape_interval, warm_up } = sampling;
        let older_than = |seconds: i64| move |pod: &&SimulatedPod| pod.seen.started <= at - seconds;
        let latest = |pod: &SimulatedPod| {
            pod.cpu.newest(at).filter(|&time| at - time < sampling.oldest_current_sample())?;
            if resource == Resource::Cpu { pod.cpu.latest_rate(at, window) } else { Some(memory) }
        };
        let rate = |pod: &SimulatedPod| if resource == Resource::Cpu { pod.cpu.rate(at, window) } else { latest(pod) };
        let warm = || self.pods.iter().filter(older_than(warm_up + scrape_interval)).filter_map(latest);
        Some(Reading {
            latest: sum(self.pods.iter().filter_map(latest)),
            sources: Some(self.pods.iter().filter_map(latest).count() as u32),
            scrapes: self.pods.iter().map(|pod| pod.cpu.samples_in(at, window) as u32).max(),
            clusters: 1,
            settled: self.pods.iter().filter(older_than(warm_up + window)).filter_map(rate).sum(),
            warm: warm().sum(),
            warm_pods: warm().count() as u32,
            largest: warm().fold(0.0, f64::max),
            ..Reading::of(sum(self.pods.iter().filter_map(rate))?)
        })
    }

    /// The CPU and the number of the pods that an HPA counts: those that were ready throughout their sample. That is a
    /// rate over `window`, or else the last two scrapes.
    pub fn cpu_of_ready_pods(&self, at: i64, window: Option<i64>) -> (f64, u32) {
        let interval = self.build.scrape_interval;
        let cores = |pod: &SimulatedPod| {
            let since = window.map_or(pod.cpu.newest(at)? - interval, |window| at - window);
            let cores = window.map_or_else(|| pod.cpu.latest_rate(at, 2 * interval), |window| pod.cpu.rate(at, window));
            cores.filter(|_| pod.seen.state == PodState::Ready && pod.seen.changed <= since)
        };
        self.live().filter_map(cores).fold((0.0, 0), |(total, pods), cores| (total + cores, pods + 1))
    }

    /// What metrics-server says, if it measures as often as Prometheus scrapes.
    pub fn usage(&self, memory: f64) -> Vec<PodUsage> {
        let interval = self.build.scrape_interval;
        let usage = |pod: &SimulatedPod| {
            let amounts = Amounts { cpu: Some(pod.cpu.latest_rate(self.now, 2 * interval)?), memory: Some(memory) };
            let since = pod.cpu.newest(self.now)? - interval;
            Some(PodUsage { pod: pod.seen.name.to_string(), since, containers: vec![("app".to_owned(), amounts)] })
        };
        self.live().filter_map(usage).collect()
    }
}
