//! Whether Prometheus has the series of the queues that foresail scales on, or that KEDA does and foresail could.

use std::collections::BTreeMap;

use futures::{StreamExt, stream};
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde_json::json;

use super::findings::Findings;
use crate::api::{MetricSpec, TargetRef, WorkloadForecastSpec};
use crate::cli::{scan::Server, translate};
use crate::cluster::kinds;
use crate::cluster::listing::Listing;
use crate::control::Sampling;
use crate::prometheus::{Queries, QueryError, queue_window};

/// A fleet's queues are on few brokers, so this many show what is missing.
const MOST_CHECKED: usize = 100;
const AT_ONCE: usize = 4;

struct Queue {
    /// The kind, namespace and name of its autoscaler.
    owner: String,
    is_kedas: bool,
    namespace: String,
    target: TargetRef,
    metric: MetricSpec,
}

pub async fn check(
    cluster: &kube::Client,
    namespace: Option<&str>,
    server: &Server,
    now: i64,
    findings: &mut Findings,
) {
    let listing = Listing { client: cluster, namespace, selector: None };
    let of_forecast = |object: DynamicObject| {
        let (spec, _) = WorkloadForecastSpec::salvage(&object.data["spec"]).ok()?;
        (spec.source == server.name).then(|| queues_of(&object, false, spec))
    };
    let of_scaled_object = |object: DynamicObject| {
        let whole =
            json!({"kind": "ScaledObject", "metadata": {"name": object.name_any()}, "spec": object.data["spec"]});
        let converted = translate::autoscaler(&whole, "Observe", &Default::default()).ok()?;
        Some(queues_of(&object, true, WorkloadForecastSpec::read(&converted.spec).ok()?))
    };
    // Neither kind need be installed, and the check of rights says if one cannot be read.
    let own = listing.of(&kinds::forecasts(), of_forecast).await.unwrap_or_default();
    let kedas = listing.of(&kinds::scaled_objects(), of_scaled_object).await.unwrap_or_default();
    let queues: Vec<Queue> = own.into_iter().chain(kedas).flatten().collect();
    let checked = &queues[..queues.len().min(MOST_CHECKED)];
    let answers: Vec<_> = stream::iter(checked).map(|it| it.read(server, now)).buffered(AT_ONCE).collect().await;

    let mut by_reason = BTreeMap::new();
    for (queue, error) in checked.iter().zip(answers).filter_map(|(queue, answer)| Some((queue, answer.err()?))) {
        by_reason.entry((queue.is_kedas, error.reason())).or_insert((0, queue, error)).0 += 1;
    }
    let more = if checked.len() < queues.len() { format!(", of {} in all", queues.len()) } else { String::new() };
    let all = format!("{} checked{more}", checked.len());
    if by_reason.is_empty() && !checked.is_empty() {
        findings.pass("queues", format!("each has its backlog and arrivals ({all})"));
    }
    for ((is_kedas, reason), (count, Queue { owner, metric, .. }, error)) in by_reason {
        let finding = format!("{count} with {reason} ({all}), such as {} of {owner}", metric.name);
        if is_kedas {
            findings.warn("queues", finding + ", which foresail could not take over", error.to_string());
        } else {
            findings.fail("queues", finding, error.to_string());
        }
    }
}

fn queues_of(object: &DynamicObject, is_kedas: bool, spec: WorkloadForecastSpec) -> Vec<Queue> {
    let (kind, namespace) =
        (if is_kedas { "ScaledObject" } else { "WorkloadForecast" }, object.namespace().unwrap_or_default());
    let queue = |metric| Queue {
        owner: format!("{kind} {namespace}/{}", object.name_any()),
        is_kedas,
        namespace: namespace.clone(),
        target: spec.scale_target_ref.clone(),
        metric,
    };
    spec.metrics.into_iter().filter(|metric| metric.queue.is_some()).map(queue).collect()
}

impl Queue {
    /// Asks what the operator would.
    async fn read(&self, server: &Server, now: i64) -> Result<(), QueryError> {
        let (Self { namespace, target, metric, .. }, client) = (self, server.client(&self.namespace)?);
        let window =
            metric.queue.as_ref().map_or(0, |it| queue_window(it, metric.window, client.scrape_interval_given(None)));
        let sampling = Sampling { window, scrape_interval: 0, warm_up: 0 };
        let queries = Queries::new(namespace, target, metric, sampling, client.cluster_labels(), &[]);
        client.check_queue(&queries, now - client.delay()).await.map(drop)
    }
}
