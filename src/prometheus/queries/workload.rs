//! What a scan asks about a workload's past.
//!
//! CPU is asked for by pod, from one selector. That costs Prometheus a fraction of what the controller's figures do,
//! and the rest is worked out from the answer.

use std::collections::BTreeMap;

use super::Containers;
use crate::api::TargetRef;
use crate::control::Resource;
use crate::prometheus::Scheme;
use crate::prometheus::promql::quote;
use crate::series::records::STEP;

/// Pods that are stopped in this share of their scheduling periods are throttled much, as the usual alert has it.
const THROTTLED_PERIODS: f64 = 0.25;
/// The labels in which a restarted container differs from the one before it: the kubelet's, and OpenTelemetry's.
const RUN_LABELS: [&str; 3] = ["id", "name", "image"];
const OTHER_RUN_LABELS: [&str; 2] = ["container_id", "container.id"];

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
    scheme: &'a Scheme,
    cluster: &'a BTreeMap<String, String>,
    pub containers: Containers<'a>,
}

impl<'a> WorkloadQueries<'a> {
    pub fn new(subject: &'a Subject<'a>, scheme: &'a Scheme, cluster: &'a BTreeMap<String, String>) -> Self {
        let containers = Containers::new(scheme, subject.namespace, Some(subject.target), subject.container, cluster);
        Self { subject, scheme, cluster, containers }
    }

    pub fn scrape_interval(&self) -> String {
        self.containers.scrape_interval(Resource::Cpu)
    }

    pub fn clusters(&self) -> String {
        self.containers.clusters(&format!("last_over_time({}[1h])", self.containers.series(Resource::Cpu)))
    }

    /// The cores of each pod over about the last step. With a range of three scrapes, a pod has a value for as long as
    /// it ran, so the series can be counted.
    pub fn cpu(&self, scrape_interval: i64) -> String {
        let (series, function) =
            (self.containers.series(Resource::Cpu), if scrape_interval < STEP { "rate" } else { "irate" });
        let (counting, whole_step) = (3 * scrape_interval - 1, STEP + scrape_interval - 1);
        let cores = format!("{function}({series}[{}s])", counting.max(whole_step));
        if whole_step <= counting {
            return self.containers.by_pod(&cores);
        }
        // The longer range would let each pod outlast itself.
        self.containers.by_pod(&format!("{cores} and last_over_time({series}[{}s])", 2 * scrape_interval - 1))
    }

    /// The pods of which a container started anew within `range` seconds: its counter fell, or it has a second series.
    pub fn restarts(&self, range: i64) -> String {
        let (pod, series) = (self.containers.pod(), self.containers.series(Resource::Cpu));
        let is_dotted = self.scheme.pod_label.contains('.');
        let other = Some(OTHER_RUN_LABELS[usize::from(is_dotted)]).filter(|_| *self.scheme != Scheme::default());
        let run = self.scheme.list(RUN_LABELS.into_iter().chain(other));
        format!("max by({pod})(sum without({run})(resets({series}[{range}s])+1)>1)")
    }

    /// Has a value if the pods were throttled much within `range` seconds.
    pub fn throttled(&self, range: i64) -> String {
        let rate = |name| format!("sum(rate({}[{range}s]))", self.containers.named(name));
        let (stopped, all) = ("container_cpu_cfs_throttled_periods_total", "container_cpu_cfs_periods_total");
        format!("{}/{}>{THROTTLED_PERIODS}", rate(stopped), rate(all))
    }

    /// The count by kube-state-metrics, if it knows the workload's kind or its HPA.
    pub fn replicas(&self) -> Option<String> {
        let Subject { namespace, target, hpa, .. } = self.subject;
        let count = |kind: &str, figure: &str, name: &str| {
            self.of_state_metrics(|scheme| {
                let (label, cluster) = (scheme.spell(&scheme.namespace_label), scheme.matchers(self.cluster));
                format!("max(kube_{kind}_{figure}{{{label}={}{cluster},{kind}={}}})", quote(namespace), quote(name))
            })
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
        let Subject { namespace, target, container, .. } = *self.subject;
        self.of_state_metrics(|scheme| {
            let containers = Containers::new(scheme, namespace, Some(target), container, self.cluster);
            let with =
                |of: &Containers, name: &str, matcher: &str| of.named(name).replacen('{', &format!("{{{matcher},"), 1);
            let [main, init] = ["container", "init_container"]
                .map(|kind| with(&containers, &format!("kube_pod_{kind}_resource_requests"), r#"resource="cpu""#));
            let sidecars = with(&containers, "kube_pod_init_container_info", r#"restart_policy="Always""#);
            let summed =
                containers.by_pod(&format!("{main} or ({init} and on({}) {sidecars})", containers.container()));
            if container.is_some() {
                return format!("quantile(0.5,{summed})");
            }
            // Only the scheduler reports a pod's own request. Its figure also covers what init containers and the
            // runtime take, so it is passed over where either could be what it shows.
            let of_pods = Scheme { container_label: String::new(), ..scheme.clone() };
            let (pods, pod) =
                (Containers::new(&of_pods, namespace, Some(target), None, self.cluster), containers.pod());
            let whole = format!("max by({pod})({})", with(&pods, "kube_pod_resource_request", r#"resource="cpu""#));
            let overhead = pods.named("kube_pod_overhead_cpu_cores");
            let explained = format!("{whole}<=1.001*{} or {overhead}", containers.by_pod(&init));
            format!("quantile(0.5,({whole} unless on({pod}) ({explained})) or {summed})")
        })
    }

    /// The same, roughly, by the kubelet.
    pub fn rough_request(&self) -> String {
        format!("quantile(0.5,{})/1024", self.containers.by_pod(&self.containers.named("container_spec_cpu_shares")))
    }

    fn of_state_metrics(&self, query: impl Fn(&Scheme) -> String) -> String {
        self.scheme.of_state_metrics().iter().map(query).collect::<Vec<_>>().join(" or ")
    }
}
