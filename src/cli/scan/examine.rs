//! One workload, from its queries to its row. Whatever goes wrong stays in that row.

use std::ops::Range;

use tokio::sync::Semaphore;

use super::draft::{self, Draft};
use super::server::Server;
use crate::api::{MetricSpec, WorkloadForecastSpec};
use crate::cluster::inventory::{Found, Scaler};
use crate::control::{Counts, Measure, Metric, Resource, Sampling};
use crate::forecast::Settings;
use crate::operator::TargetPlan;
use crate::prometheus::{Client, Fetched, QueryError, RecordsError, Residents, Subject};
use crate::report::survey::Row;
use crate::scan::{Advice, Finding, OtherMetric, Past, STEP, Workload, assess};
use crate::series::Series;

/// What the workloads of one scan share.
pub struct Examiner<'a> {
    pub server: &'a Server,
    pub period: Period,
    /// A share of the request.
    pub utilization: Option<f64>,
    /// Each workload has one query in flight, and then needs one thread.
    pub queries: Semaphore,
    pub threads: Semaphore,
}

/// The past to look at.
#[derive(Clone, Copy)]
pub struct Period {
    pub seconds: i64,
    pub until: i64,
    pub now: i64,
}

impl Period {
    /// `delay` is how late samples reach the source.
    pub fn span(self, delay: i64) -> Range<i64> {
        let end = self.until.min(self.now - delay);
        end.saturating_sub(self.seconds)..end
    }
}

/// Why a workload has no figures.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("Its history cannot be fetched: {0}.")]
    Fetch(#[from] RecordsError),
    #[error("No WorkloadForecast can take its autoscaler's place: {0:#}.")]
    Manifest(#[from] anyhow::Error),
    #[error("The replay failed ({0}): please report this bug.")]
    Replay(#[from] tokio::task::JoinError),
}

impl Failure {
    /// The error, if it is one of the server as a whole and not of this workload's queries.
    pub fn of_server(&self) -> Option<&QueryError> {
        use QueryError::{BadAnswer, Credentials, Redirected, Unauthorized, Unreachable};
        let Self::Fetch(RecordsError::Query(error)) = self else { return None };
        matches!(error, Unreachable(_) | Unauthorized(_) | Credentials(_) | Redirected(_) | BadAnswer { .. })
            .then_some(error)
    }
}

impl Examiner<'_> {
    /// `name` is that of its WorkloadForecast.
    pub async fn examine(&self, found: &Found, name: String) -> (Row, Option<Failure>) {
        let (finding, manifest, failure) = match self.advise(found, &name).await {
            Ok((finding, manifest)) => (finding, manifest, None),
            Err(failure) => (Finding::plain(Advice::Unknown, failure.to_string()), None, Some(failure)),
        };
        let requests = found.resources.reserved();
        let (namespace, target) = (found.namespace.clone(), found.target.clone());
        (Row { namespace, target, finding, requests, manifest_name: name, manifest }, failure)
    }

    async fn advise(&self, found: &Found, name: &str) -> Result<(Finding, Option<String>), Failure> {
        let hpa = match &found.scaler {
            Scaler::Foresail => return Ok((Finding::plain(Advice::Keep, "foresail scales it already.".into()), None)),
            Scaler::Autoscaler { hpa, .. } => hpa.as_deref(),
            Scaler::Fixed { .. } => None,
        };
        if let Some(hindrance) = found.hindrance.clone().filter(|_| found.resources.containers.is_empty()) {
            return Ok((Finding::plain(Advice::Unknown, hindrance), None));
        }
        let draft = Draft::new(found, name, &self.server.name)?;
        let container = draft.cpu_metric().container.as_deref();
        let client = self.server.client(&found.namespace).map_err(RecordsError::from)?;
        let span = self.period.span(client.delay());
        let mut workload = Workload {
            request: found.resources.request(Resource::Cpu, container),
            limit: found.resources.limit(container),
            request_changed: found.request_changed,
            utilization: self.utilization,
            is_fixed: matches!(found.scaler, Scaler::Fixed { .. }),
            hindrance: found.hindrance.clone().or(draft.loss.clone()),
            ..workload_of(&draft.checked)?
        };

        let slot = self.queries.acquire().await;
        let subject = Subject { namespace: &found.namespace, target: &found.target, container, hpa };
        let residents = Residents { names: found.pod_names.iter().cloned().collect(), ..Residents::default() };
        let records = client.records(&subject, &residents, span.clone()).await?;
        for metric in draft.other_metrics() {
            if workload.hindrance.is_none() {
                match other_metric(&client, found, &draft, metric, span.clone()).await {
                    Ok(other) => workload.other_metrics.push(other),
                    Err(why) => {
                        workload.hindrance = Some(format!("Its metric {} cannot be replayed: {why}.", metric.name))
                    }
                }
            }
        }
        drop(slot);

        let (_slot, warm_up) = (self.threads.acquire().await, warm_up(&workload));
        let finding = tokio::task::spawn_blocking(move || assess(&Past::new(records, warm_up), &workload)).await?;
        let manifest = draft.render(found, &finding)?;
        Ok((finding, manifest))
    }
}

/// A workload of which only `spec` is known.
pub fn workload_of(spec: &WorkloadForecastSpec) -> anyhow::Result<Workload> {
    let lead_time = Settings::default().lead_time;
    Ok(Workload::new(spec.settings(lead_time)?, spec.policy(lead_time)?))
}

/// The seconds that the operator would take for start-up work.
pub fn warm_up(workload: &Workload) -> i64 {
    let cpu = Measure::Resource { resource: Resource::Cpu, container: None, window: None, warm_up: None };
    Sampling::new(&cpu, workload.policy.lead_time, None).warm_up
}

async fn other_metric(
    client: &Client,
    found: &Found,
    draft: &Draft,
    metric: &MetricSpec,
    span: Range<i64>,
) -> anyhow::Result<OtherMetric> {
    let per_replica = draft::per_replica(metric, found);
    let per_replica =
        per_replica.ok_or_else(|| anyhow::anyhow!("its target is a share of a request that is not set"))?;
    let plan = TargetPlan::new(draft.checked.clone(), &found.namespace, Some(client), 0)?;
    Ok(OtherMetric { name: metric.name.clone(), demand: demand(client, &plan, &metric.name, span).await?, per_replica })
}

/// The metric's past as the operator would judge it.
async fn demand(client: &Client, plan: &TargetPlan, name: &str, span: Range<i64>) -> Result<Series, QueryError> {
    let mut definition = plan.rules.metrics.iter().find(|it| it.name == name).ok_or(QueryError::Empty)?.clone();
    if let Measure::Query { counts, .. } = &mut definition.measure {
        // The present autoscaler took it for the whole demand too.
        *counts = Some(Counts::Offered);
    }
    let mut metric = Metric::new(&definition, &plan.rules);
    if let Some(seconds) = client.scrape_interval(&plan.queries(name, metric.sampling()), span.end).await {
        metric.set_scrape_interval(seconds);
    }
    let Fetched { series: past, error, .. } = client.readings(&plan.queries(name, metric.sampling()), span, STEP).await;
    error.map_or_else(|| Ok(metric.judge_past(&past)), Err)
}
