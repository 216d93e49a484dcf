//! What a scan asks about a workload's past.
//!
//! CPU is asked for by pod, from one selector. That costs Prometheus a fraction of what the controller's figures do,
//! and the rest is worked out from the answer.

use std::collections::BTreeMap;

use super::built_in::{CLUSTER_LABELS, Containers, by_pod};
use super::pod_names;
use crate::api::TargetRef;
use crate::control::Resource;
use crate::prometheus::promql::{escape_regex, quote};
use crate::scan::STEP;

const CPU: &str = "container_cpu_usage_seconds_total";
/// Pods that are stopped in this share of their scheduling periods are throttled much, as the usual alert has it.
const THROTTLED_PERIODS: f64 = 0.25;
const PROBED_NAMESPACES: usize = 10;

/// One workload, as its series name it.
pub struct Subject<'a> {
    pub namespace: &'a str,
    pub target: &'a TargetRef,
    /// The one container that counts, if not all do.
    pub container: Option<&'a str>,
    /// The HPA that scales it.
    pub hpa: Option<&'a str>,
}

pub struct WorkloadQueries<'a> {
    subject: &'a Subject<'a>,
    containers: Containers,
    /// Matchers for the namespace and the cluster.
    scope: String,
}

/// Gives a number if the kubelet's series of any of the first `namespaces` are there.
pub fn kubelet_probe(namespaces: &[&str]) -> String {
    let names: Vec<String> = namespaces.iter().take(PROBED_NAMESPACES).map(|name| escape_regex(name)).collect();
    format!("count(last_over_time({CPU}{{namespace=~{}}}[15m]))", quote(&names.join("|")))
}

impl<'a> WorkloadQueries<'a> {
    pub fn new(subject: &'a Subject<'a>, cluster: &BTreeMap<String, String>) -> Self {
        let containers = Containers::new(subject.namespace, subject.target, subject.container, cluster);
        let cluster: String = cluster.iter().map(|(label, value)| format!(",{label}={}", quote(value))).collect();
        Self { subject, containers, scope: format!("namespace={}{cluster}", quote(subject.namespace)) }
    }

    pub fn scrape_interval(&self) -> String {
        self.containers.scrape_interval(Resource::Cpu)
    }

    pub fn clusters(&self) -> String {
        format!("count(count by({CLUSTER_LABELS})(last_over_time({}[1h])))", self.containers.named(CPU))
    }

    /// The cores of each pod over about the last step. With a range of three scrapes, a pod has a value for as long as
    /// it ran, so the series can be counted.
    pub fn cpu(&self, scrape_interval: i64) -> String {
        let (series, function) = (self.containers.named(CPU), if scrape_interval < STEP { "rate" } else { "irate" });
        let (counting, whole_step) = (3 * scrape_interval - 1, STEP + scrape_interval - 1);
        let cores = format!("{function}({series}[{}s])", counting.max(whole_step));
        if whole_step <= counting {
            return by_pod(&cores);
        }
        // The longer range would let each pod outlast itself.
        by_pod(&format!("{cores} and last_over_time({series}[{}s])", 2 * scrape_interval - 1))
    }

    /// The pods of which a container started anew within `range` seconds: its counter fell, or it has a second series.
    pub fn restarts(&self, range: i64) -> String {
        format!("max by(pod)(sum without(id,name,image)(resets({}[{range}s])+1)>1)", self.containers.named(CPU))
    }

    /// Has a value if the pods were throttled much within `range` seconds.
    pub fn throttled(&self, range: i64) -> String {
        let rate = |name| format!("sum(rate({}[{range}s]))", self.containers.named(name));
        let (stopped, all) = ("container_cpu_cfs_throttled_periods_total", "container_cpu_cfs_periods_total");
        format!("{}/{}>{THROTTLED_PERIODS}", rate(stopped), rate(all))
    }

    /// The count by kube-state-metrics, if it knows the workload's kind or its HPA.
    pub fn replicas(&self) -> Option<String> {
        let Subject { target, hpa, .. } = self.subject;
        let count = |kind: &str, figure: &str, name: &str| {
            format!("max(kube_{kind}_{figure}{{{},{kind}={}}})", self.scope, quote(name))
        };
        let (kind, name) = (target.kind.to_lowercase(), &target.name);
        let asked = match (target.group(), kind.as_str()) {
            ("apps", "statefulset") => "replicas",
            ("apps", "deployment" | "replicaset") | ("", "replicationcontroller") => "spec_replicas",
            _ => return hpa.map(|hpa| count("horizontalpodautoscaler", "status_current_replicas", hpa)),
        };
        Some(format!("{} or {}", count(&kind, "status_replicas", name), count(&kind, asked, name)))
    }

    /// The CPU request of the median pod in cores, as an HPA counts it: the pod's own, or else that of its containers
    /// and native sidecars.
    pub fn request(&self) -> String {
        let with = |name: &str, matcher: &str| self.containers.named(name).replacen('{', &format!("{{{matcher},"), 1);
        let [main, init] = ["container", "init_container"]
            .map(|kind| with(&format!("kube_pod_{kind}_resource_requests"), r#"resource="cpu""#));
        let sidecars = with("kube_pod_init_container_info", r#"restart_policy="Always""#);
        let summed = by_pod(&format!("{main} or ({init} and on(pod,container) {sidecars})"));
        if self.subject.container.is_some() {
            return format!("quantile(0.5,{summed})");
        }
        // Only the scheduler reports a pod's own request. Its figure also covers what init containers and the runtime
        // take, so it is passed over where either could be what it shows.
        let pods = format!("{},pod=~{}", self.scope, quote(&pod_names(self.subject.target)));
        let whole = format!(r#"max by(pod)(kube_pod_resource_request{{resource="cpu",{pods}}})"#);
        let explained = format!("{whole}<=1.001*{} or kube_pod_overhead_cpu_cores{{{pods}}}", by_pod(&init));
        format!("quantile(0.5,({whole} unless on(pod) ({explained})) or {summed})")
    }

    /// The same, roughly, by the kubelet.
    pub fn rough_request(&self) -> String {
        format!("quantile(0.5,{})/1024", by_pod(&self.containers.named("container_spec_cpu_shares")))
    }
}
