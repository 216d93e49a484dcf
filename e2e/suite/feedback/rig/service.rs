//! A service as a test describes it, and the objects that stand for it.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::harness::{manifests, merged};

/// The requests a second that one pod can serve. A pod that serves so many is at its CPU limit.
pub const CAPACITY: f64 = 100.0;
/// Both the request and the limit, in cores. It is small because all tests share one node.
pub const CPU_LIMIT: f64 = 0.02;
/// Bytes.
pub const MEMORY_REQUEST: f64 = 4_000_000.0;
/// The share of its memory request that every pod uses, whatever the load.
pub const MEMORY_USE: f64 = 0.77;
/// The seconds that a reading covers.
pub const WINDOW: f64 = 20.0;
/// The seconds for which the operator takes a new container's use for start-up work.
pub const WARM_UP: f64 = 15.0;
/// The pod condition that the rig sets.
pub const GATE: &str = "e2e.foresail.dev/serving";
/// The annotation that says how many times the usual CPU a pod spends on a request.
pub const COST: &str = "e2e.foresail.dev/cost";

/// What a service is scaled by.
#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    /// A counter in each pod of the requests that it served.
    Served,
    /// A counter at an ingress of the requests that arrived.
    Offered,
    /// The counter in each pod, with a capacity that is learned from their CPU.
    Learned {
        utilization: u32,
    },
    Cpu {
        utilization: u32,
    },
    Memory {
        utilization: u32,
    },
}

#[derive(Clone)]
pub struct Service {
    pub name: &'static str,
    pub signal: Signal,
    /// The pods that it has had throughout its past.
    pub replicas: u32,
    /// The requests a second that are offered, by Unix time.
    pub load: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    /// The time from the creation of each further pod until its gate opens.
    pub start_seconds: f64,
    /// Whether a pod spends that time at its CPU limit. It then counts from the start of its container.
    pub works_to_start: bool,
    /// The share of its CPU limit that a pod uses with no load.
    pub idle_work: f64,
    /// How many times the usual CPU a request takes, in a pod without the annotation [`COST`].
    pub cost: f64,
    /// Whether a pod stops at [`CAPACITY`]. If not, it has no CPU limit and serves all that it is offered.
    pub is_limited: bool,
    /// What the spec says that a pod's counter can reach.
    pub per_replica: f64,
    /// Whether the model, the planner and the outage hold are the default ones.
    pub has_defaults: bool,
    /// The time between two samples of the operator's history.
    pub step_seconds: f64,
    /// Whether another cluster has a workload of the same name, whose series are in the same Prometheus.
    pub has_namesake: bool,
}

impl Service {
    pub fn new(name: &'static str, signal: Signal, replicas: u32, load: f64) -> Self {
        let load = Arc::new(move |_| load);
        Self {
            name,
            signal,
            replicas,
            load,
            start_seconds: 5.0,
            works_to_start: false,
            idle_work: 0.0,
            cost: 1.0,
            is_limited: true,
            per_replica: CAPACITY,
            has_defaults: false,
            step_seconds: 5.0,
            has_namesake: false,
        }
    }

    /// What the metric reads while its first pods serve `load`.
    pub fn reading(&self, load: f64) -> f64 {
        match self.signal {
            Signal::Served | Signal::Offered | Signal::Learned { .. } => load,
            Signal::Cpu { .. } => load / CAPACITY * CPU_LIMIT,
            Signal::Memory { .. } => f64::from(self.replicas) * MEMORY_USE * MEMORY_REQUEST,
        }
    }

    pub fn deployment(&self) -> Value {
        let mut resources = json!({"requests": {"memory": MEMORY_REQUEST.to_string()}});
        let cpu = json!({"cpu": CPU_LIMIT.to_string()});
        match self.signal {
            // Only where it is read, since so low a limit slows the start of a real container.
            Signal::Cpu { .. } if self.is_limited => {
                resources = merged(resources, json!({"requests": cpu, "limits": cpu}))
            }
            Signal::Cpu { .. } | Signal::Learned { .. } => resources = merged(resources, json!({"requests": cpu})),
            _ => {}
        }
        merged(
            manifests::deployment_running(self.name, self.replicas, json!({"resources": resources})),
            json!({"spec": {"template": {"spec": {"readinessGates": [{"conditionType": GATE}]}}}}),
        )
    }

    /// Its WorkloadForecast. Unless it has the defaults, no plan and no outage hold can hide a wrong reading.
    pub fn forecast(&self, spec: Value) -> Value {
        let rate = |name: &str| {
            let query = format!("sum(rate({name}{{service=\"{}\"}}[{WINDOW}s]))", self.name);
            json!({"name": "requests", "query": query})
        };
        let (window, warm_up) = (format!("{WINDOW}s"), format!("{WARM_UP}s"));
        let share = |utilization: u32| json!({"utilization": utilization, "window": window, "warmUp": warm_up});
        let counter = |name: &str| merged(rate(name), json!({"perReplica": self.per_replica.to_string()}));
        let resource = |name: &str, utilization| merged(json!({"name": name, "resource": name}), share(utilization));
        let metric = match self.signal {
            Signal::Served => counter("http_requests_total"),
            Signal::Offered => counter("ingress_requests_total"),
            Signal::Learned { utilization } => merged(rate("http_requests_total"), share(utilization)),
            Signal::Cpu { utilization } => resource("cpu", utilization),
            Signal::Memory { utilization } => resource("memory", utilization),
        };
        let own = json!({
            "metrics": [metric],
            // Far above every need, so that it hides no excess.
            "maxReplicas": 32,
            "interval": "2s",
            "leadTime": format!("{}s", self.start_seconds + 5.0),
            // Longer than the past, so that `samplesHeld` grows with each sample that is learned.
            "forecast": {"step": format!("{}s", self.step_seconds), "history": "6h"},
        });
        let forecast = manifests::forecast(self.name, merged(own, spec));
        let defaults = json!({"spec": {"behavior": null, "outageHold": null, "forecast": {"model": null}}});
        if self.has_defaults { merged(forecast, defaults) } else { forecast }
    }
}
