//! Services that answer back: real pods with a readiness gate, and a real Prometheus that scrapes what they serve.
//!
//! Each service begins with a long, steady past. Without it, a test's one event would be most of the history, and the
//! margin that the forecast learns from it would outweigh what is being tested.

mod gates;
mod moment;
mod service;
mod traffic;

use std::fmt::Write;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::harness::{Namespace, Object, Operator, Prometheus, Server, now, respond, sleep, wait, wait_for};
pub use moment::{Moment, Timeline};
pub use service::{CAPACITY, COST, CPU_LIMIT, MEMORY_USE, Service, Signal, WARM_UP, WINDOW};
use traffic::Traffic;

const SCRAPE_SECONDS: usize = 2;
/// A model learns its margin from the newest fifth of the history, and a surge must spoil under 5% of that.
const PAST_STEPS: usize = 1000;
/// The past reaches this far ahead, to bridge the time until Prometheus first scrapes. It drops scrapes before then.
const BRIDGE_SECONDS: usize = 10;
const STEADY_SECONDS: f64 = 10.0;

/// The seconds between looks at the cluster. They add to a pod's start, but many tests that look often slow each other.
fn pause(namespace: &Namespace) -> f64 {
    if namespace.is_alone() { 0.25 } else { 1.0 }
}

/// `N` services in one namespace. What is said of each comes in the order in which they were given.
pub struct Rig<'a, const N: usize> {
    pub prometheus: Prometheus,
    namespace: &'a Namespace,
    services: [Service; N],
    traffic: Arc<Mutex<Vec<Traffic>>>,
    _exporter: Server,
}

impl<'a, const N: usize> Rig<'a, N> {
    /// Returns once the pods are ready and Prometheus scrapes them. Nothing scales them yet.
    pub fn start(namespace: &'a Namespace, services: [Service; N]) -> Self {
        let traffic = Arc::new(Mutex::new(Vec::from(services.clone().map(|service| Traffic::new(service, now())))));
        namespace.apply(&services.each_ref().map(Service::deployment));
        gates::keep(namespace, &traffic, pause(namespace));
        wait("the first pods are ready", || traffic.lock().unwrap().iter().all(|it| it.ready() == it.service.replicas));

        let labels = format!("namespace=\"{}\"", namespace.name);
        let past = past(&mut traffic.lock().unwrap(), &format!("{labels},job=\"pods\",instance=\"pods\""));
        let exporter = export(traffic.clone(), labels);
        let target = json!({"targets": [exporter.address], "labels": {"instance": "pods"}});
        let job =
            json!({"job_name": "pods", "scrape_interval": format!("{SCRAPE_SECONDS}s"), "static_configs": [target]});
        let prometheus = Prometheus::start_with_past(namespace, &[], json!({"scrape_configs": [job]}), &past);
        // On a busy machine the bridge is too short, and the gap has to leave the window first.
        let scrapes = format!("min(count_over_time(ingress_requests_total[{WINDOW}s])) and on() up{{job=\"pods\"}}");
        wait("a window is full of scrapes", || prometheus.value(&scrapes) >= Some(WINDOW / SCRAPE_SECONDS as f64));
        Self { prometheus, namespace, services, traffic, _exporter: exporter }
    }

    /// Starts an operator that reads the Prometheus at `url`, and gives it the services.
    pub fn start_operator(&self, url: &str) -> Operator {
        let operator = Operator::start(self.namespace, &["--prometheus-url", url, "--status-interval", "2s"]);
        self.namespace.apply(&self.services.each_ref().map(|service| service.forecast(json!({}))));
        operator
    }

    /// Waits until the operator has read each service rightly for a while, and has left it its first pods.
    pub fn wait_until_steady(&self) {
        let steady = |(service, moments): (&Service, &Vec<Moment>)| {
            let truth = service.reading((service.load)(now()));
            let calm = |moment: &Moment| {
                moment.demand().is_some_and(|demand| (demand / truth - 1.0).abs() < 0.05)
                    && moment.samples_held() > 0.0
                    && [moment.asked, moment.ready] == [service.replicas; 2]
            };
            let since = moments.end().seconds - STEADY_SECONDS;
            since > 0.0 && moments.since(since).iter().all(calm)
        };
        self.record_until(120.0, "every service is steady", |all| self.services.iter().zip(all).all(steady));
    }

    /// Both of those, with its own Prometheus.
    pub fn operate(&self) -> Operator {
        let operator = self.start_operator(&self.prometheus.url());
        self.wait_until_steady();
        operator
    }

    /// From now on, the service is offered `load` requests a second.
    pub fn offer(&self, name: &str, load: f64) {
        self.offer_shaped(name, move |_| load);
    }

    /// The same for a function of Unix time.
    pub fn offer_shaped(&self, name: &str, load: impl Fn(f64) -> f64 + Send + Sync + 'static) {
        self.change(name, |traffic| traffic.service.load = Arc::new(load));
    }

    /// Closes the gates of the service's `count` oldest pods, and of no others.
    pub fn fail(&self, name: &str, count: usize) {
        self.change(name, |it| it.pods.iter_mut().enumerate().for_each(|(index, pod)| pod.failing = index < count));
    }

    /// Leaves the service's `count` oldest pods out of the scrapes, and no others.
    pub fn leave_unscraped(&self, name: &str, count: usize) {
        self.change(name, |it| it.pods.iter_mut().enumerate().for_each(|(index, pod)| pod.unscraped = index < count));
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut Traffic)) {
        let mut all = self.traffic.lock().unwrap();
        let traffic = all.iter_mut().find(|it| it.service.name == name).unwrap();
        change(traffic);
        traffic.advance(now());
    }

    /// Whether the window that ends at `time` lacks more than one scrape, as it can on a busy machine.
    pub fn missed_scrapes(&self, time: f64) -> bool {
        let scrapes = format!("min(count_over_time(ingress_requests_total[{WINDOW}s] @ {time})) or vector(0)");
        self.answer(&scrapes) + 1.0 < WINDOW / SCRAPE_SECONDS as f64
    }

    /// The value of `query`, which is asked again if Prometheus is too slow.
    pub fn answer(&self, query: &str) -> f64 {
        self.prometheus.value(query).unwrap_or_else(|| wait_for(query, || self.prometheus.value(query)))
    }

    /// Each service's moments over the next `seconds`.
    pub fn record(&self, seconds: f64) -> [Vec<Moment>; N] {
        self.record_until(f64::INFINITY, "time has passed", |all| all[0].end().seconds >= seconds)
    }

    /// Each service's moments until they satisfy `done`, which they must within `seconds`. Changes are printed, so a
    /// test that fails shows what happened.
    #[track_caller]
    pub fn record_until(&self, seconds: f64, what: &str, done: impl Fn(&[Vec<Moment>; N]) -> bool) -> [Vec<Moment>; N] {
        let start = now();
        let mut all: [Vec<Moment>; N] = std::array::from_fn(|_| Vec::new());
        loop {
            for ((service, moments), moment) in self.services.iter().zip(&mut all).zip(self.look(start)) {
                if moments.last().map(Moment::state) != Some(moment.state()) {
                    let reason = moment.forecast.text("/status/reason");
                    println!("{:4.0} s {}: {}. {reason}", moment.seconds, service.name, moment.state());
                }
                moments.push(moment);
            }
            if done(&all) {
                println!("{:.0}: {what}, after {:.1} s", now(), now() - start);
                return all;
            }
            assert!(now() - start < seconds, "waited {seconds} s in vain for: {what}");
            sleep(pause(self.namespace));
        }
    }

    fn look(&self, start: f64) -> Vec<Moment> {
        let list = |kind: &str| {
            let read = || Some(self.namespace.get(kind)).filter(|list| !list.is_null());
            read().unwrap_or_else(|| wait_for(&format!("each {kind} can be read"), read))
        };
        let (deployments, forecasts) = (list("deployment"), list("wf"));
        let moment = |traffic: &Traffic| {
            let own = |list: &Value| {
                list.list("/items").iter().find(|it| it["metadata"]["name"] == traffic.service.name).unwrap().clone()
            };
            Moment {
                seconds: now() - start,
                asked: own(&deployments).number("/spec/replicas") as u32,
                running: traffic.pods.len() as u32,
                ready: traffic.ready(),
                forecast: own(&forecasts),
            }
        };
        self.traffic.lock().unwrap().iter().map(moment).collect()
    }
}

/// The scrapes of a past with the present pods and load, as OpenMetrics text.
fn past(traffic: &mut [Traffic], labels: &str) -> String {
    let (present, mut text) = (now() as usize, String::new());
    for traffic in traffic {
        let start = present - PAST_STEPS * traffic.service.step_seconds as usize;
        traffic.rewind(start as f64);
        for time in (start..=present + BRIDGE_SECONDS).step_by(SCRAPE_SECONDS) {
            traffic.advance(time as f64);
            for (series, value) in traffic.samples(labels, time as f64) {
                writeln!(text, "{series} {value} {time}").unwrap();
            }
        }
    }
    text
}

fn export(traffic: Arc<Mutex<Vec<Traffic>>>, labels: String) -> Server {
    Server::start(move |request, stream| {
        // As of the request's arrival, which is nearest to the time that Prometheus gives the samples.
        let samples: Vec<_> = traffic.lock().unwrap().iter().flat_map(|it| it.samples(&labels, request.time)).collect();
        let body: String = samples.iter().map(|(series, value)| format!("{series} {value}\n")).collect();
        respond(stream, 200, "content-type: text/plain; version=0.0.4\r\n", &body)
    })
}
