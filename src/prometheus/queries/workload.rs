//! What a scan asks about a workload's past.
//!
//! CPU is asked for by pod, from one selector. That costs Prometheus a fraction of what the controller's figures do,
//! and the rest is worked out from the answer.

use std::collections::BTreeMap;

use super::built_in::{CLUSTER_LABELS, Containers, by_pod};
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

    /// The CPU request of the median pod in cores, by kube-state-metrics.
    pub fn request(&self) -> String {
        let series =
            self.containers.named("kube_pod_container_resource_requests").replacen('{', r#"{resource="cpu","#, 1);
        format!("quantile(0.5,{})", by_pod(&series))
    }

    /// The same, roughly, by the kubelet.
    pub fn rough_request(&self) -> String {
        format!("quantile(0.5,{})/1024", by_pod(&self.containers.named("container_spec_cpu_shares")))
    }
}
