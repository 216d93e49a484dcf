//! What a service's pods serve and use, and the series that they, the kubelet and an ingress would export.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

use super::service::{CAPACITY, COST, CPU_LIMIT, MEMORY_REQUEST, MEMORY_USE, Service};
use crate::harness::Object;

/// The share by which the load varies. With none, the forecast would be calibrated on rounding errors.
const NOISE: f64 = 0.02;

/// A total that grows at a rate a second.
#[derive(Clone, Copy, Default)]
struct Counter {
    total: f64,
    rate: f64,
}

impl Counter {
    fn after(self, seconds: f64) -> f64 {
        self.total + self.rate * seconds
    }
}

/// A pod whose container runs.
#[derive(Default)]
pub struct Pod {
    /// Its gate is closed.
    pub failing: bool,
    /// None of its series is exported.
    pub unscraped: bool,
    name: String,
    /// The Unix time from which its gate may be open.
    opens: f64,
    ready: bool,
    /// Its [`COST`].
    cost: f64,
    requests: Counter,
    cpu: Counter,
}

/// One service as it runs. The load is spread evenly over the ready pods, and what they cannot serve is lost.
pub struct Traffic {
    pub service: Service,
    /// Oldest first.
    pub pods: Vec<Pod>,
    offered: Counter,
    /// The Unix time up to which the counters have counted.
    time: f64,
    has_past: bool,
}

impl Traffic {
    pub fn new(service: Service, time: f64) -> Self {
        Self { service, pods: Vec::new(), offered: Counter::default(), time, has_past: false }
    }

    pub fn ready(&self) -> u32 {
        self.pods.iter().filter(|pod| pod.ready).count() as u32
    }

    /// Counts up to `time`, and goes on at the rates of that moment.
    pub fn advance(&mut self, time: f64) {
        let seconds = (time - self.time).max(0.0);
        let counters = self.pods.iter_mut().flat_map(|pod| [&mut pod.requests, &mut pod.cpu]);
        counters.chain([&mut self.offered]).for_each(|counter| counter.total = counter.after(seconds));
        self.time += seconds;

        let noise = StdRng::seed_from_u64(time as u64 / 2).random_range(-NOISE..NOISE);
        self.offered.rate = (self.service.load)(time) * (1.0 + noise);
        let (share, idle) = (self.offered.rate / f64::from(self.ready().max(1)), self.service.idle_work);
        for pod in &mut self.pods {
            let most = if self.service.is_limited { (1.0 - idle) * CAPACITY / pod.cost } else { f64::INFINITY };
            pod.requests.rate = if pod.ready { share.min(most) } else { 0.0 };
            let starting = self.service.works_to_start && time < pod.opens;
            pod.cpu.rate = CPU_LIMIT * if starting { 1.0 } else { idle + pod.cost * pod.requests.rate / CAPACITY };
        }
    }

    /// Goes back to `time`, so that a past can be played with the present pods. From now on pods are slow to start.
    pub fn rewind(&mut self, time: f64) {
        self.time = time;
        self.has_past = true;
        self.pods.iter_mut().for_each(|pod| pod.opens = time);
    }

    /// Takes in the namespace's pods. Returns the name of each of its own, and whether its gate should be open.
    pub fn follow(&mut self, objects: &[Value], time: f64) -> Vec<(String, bool)> {
        let own = |object: &&Value| {
            object.text("/metadata/labels/app") == self.service.name && object.text("/status/phase") == "Running"
        };
        let running: Vec<&Value> = objects.iter().filter(own).collect();
        self.pods.retain(|pod| running.iter().any(|object| object.text("/metadata/name") == pod.name));
        for object in running {
            let name = object.text("/metadata/name");
            let index = self.pods.iter().position(|pod| pod.name == name).unwrap_or_else(|| {
                let created: jiff::Timestamp = object.text("/metadata/creationTimestamp").parse().unwrap();
                let start = if self.service.works_to_start { time } else { created.as_second() as f64 };
                let opens = start + if self.has_past { self.service.start_seconds } else { 0.0 };
                let annotated = object["metadata"]["annotations"][COST].as_str();
                let cost = annotated.map_or(self.service.cost, |cost| cost.parse().unwrap());
                self.pods.push(Pod { name: name.to_owned(), opens, cost, ..Pod::default() });
                self.pods.len() - 1
            });
            self.pods[index].ready = object.is("Ready");
        }
        self.advance(time);
        self.pods.iter().map(|pod| (pod.name.clone(), time >= pod.opens && !pod.failing)).collect()
    }

    /// Each series with its value at `time`, if the present rates last. All have the labels in `common`.
    pub fn samples(&self, common: &str, time: f64) -> Vec<(String, f64)> {
        let (service, ahead) = (self.service.name, time - self.time);
        let ingress = format!("ingress_requests_total{{{common},pod=\"ingress-0\",service=\"{service}\"}}");
        let mut samples = vec![(ingress, self.offered.after(ahead))];
        for pod in self.pods.iter().filter(|pod| !pod.unscraped) {
            let mut owners = vec![format!("{common},pod=\"{}\"", pod.name)];
            if self.service.has_namesake {
                // The same template gives the same hash there, and only the last five characters differ.
                let (revision, suffix) = pod.name.split_at(pod.name.len() - 5);
                let other = if suffix.starts_with('b') { 'c' } else { 'b' };
                owners[0] += ",cluster=\"a\"";
                owners.push(format!("{common},pod=\"{revision}{other}{}\",cluster=\"b\"", &suffix[1..]));
            }
            for owner in owners {
                let container = format!("{{{owner},container=\"app\"}}");
                samples.extend([
                    (format!("http_requests_total{{{owner},service=\"{service}\"}}"), pod.requests.after(ahead)),
                    (format!("container_cpu_usage_seconds_total{container}"), pod.cpu.after(ahead)),
                    (format!("container_memory_working_set_bytes{container}"), MEMORY_USE * MEMORY_REQUEST),
                ]);
            }
        }
        samples
    }
}
