//! Both ends of training in a Job: the order that the operator gives, and the pod that carries it out.
//!
//! The pod fetches the history itself and leaves its result in a ForecastModel named after the Job. The operator judges
//! it like any other new model, and deletes it. So only the leader ever writes the model in use.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, anyhow, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use kube::Api;
use serde::{Deserialize, Serialize};

use super::history::Request;
use super::{Shared, store};
use crate::api::{ForecastModelSpec, WorkloadForecastSpec};
use crate::control::panic_text;
use crate::control::{ALL_TIME, Controller, Memory};
use crate::forecast::{Cause, Searches, Trained};
use crate::operator::cluster::{bounded, kinds};
use crate::operator::subject::Subject;
use crate::operator::training::{JobTemplate, jobs, threads};
use crate::operator::{TargetPlan, digest, lock, now};
use crate::prometheus::Sources;
use crate::series::format_time;

/// What to train. It travels as base64, because Kubernetes would expand `$(NAME)` in a tenant's query to the value of
/// one of the pod's variables.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Order {
    subject: Subject,
    spec: WorkloadForecastSpec,
    metric: String,
    lead_time: i64,
    seed: u64,
    cause: Cause,
    /// What the controller has measured and the history is judged by: seconds, cores, and a pod's load.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scrape_interval: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cpu_limit: Option<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ceiling: Option<f32>,
    /// The search to go on with, and the request that this one answers.
    #[serde(default)]
    searches: Searches,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    request: Option<String>,
    /// The periods of all events within the history, since a DemandEvent is no part of the spec.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    events: Vec<Range<i64>>,
}

impl Order {
    /// The name of the Job and of its result: one for each metric, so that neither can pile up.
    fn name(&self) -> String {
        format!("foresail-train-{}-{}", self.subject.uid, digest(&self.metric))
    }
}

/// Has a Job train the metric's model, and fetches the result.
pub(super) async fn train_elsewhere(shared: &Shared, template: &JobTemplate, cause: Cause) -> Result<Trained, String> {
    let (context, subject, plan) = (&shared.context, &shared.subject, shared.state().plan.clone());
    let (lead_time, seed) = (lock(&shared.controller).policy().lead_time, plan.rules.settings.seed);
    // Rounded, so that a new leader gives the same order and can take over the Job.
    let measured = shared.metric(|metric| {
        let scrape_interval = metric.scrape_interval().map(|_| metric.sampling().scrape_interval);
        (scrape_interval, metric.cpu_limit().map(|cores| cores as f32), metric.ceiling().map(|load| load as f32))
    });
    let (scrape_interval, cpu_limit, ceiling) = measured.unwrap_or_default();
    let order = Order {
        subject: subject.clone(),
        spec: plan.spec.clone(),
        metric: shared.name.clone(),
        lead_time,
        seed,
        cause,
        scrape_interval,
        cpu_limit,
        ceiling,
        searches: shared.forecaster(|forecaster| forecaster.searches()).unwrap_or_default(),
        request: plan.rules.settings.request.clone(),
        events: shared.forecaster(|forecaster| forecaster.past_events()).unwrap_or_default(),
    };
    let (name, text) = (order.name(), BASE64_STANDARD.encode(serde_json::json!(order).to_string()));
    jobs::run(context, template, &name, &text).await?;

    let api = context.cluster.api(&kinds::models(), &subject.namespace);
    let result = match context.cluster.read(api.get(&name)).await {
        // The finished Job stays, so the next attempt only has to read its result.
        Err(error) if error.is_transient() => return Err(format!("cannot read the result of Job {name}: {error}")),
        result => result.map_err(|error| error.to_string()),
    };
    let trained = result.and_then(|result| match store::unpack(&result.data["spec"])? {
        (fingerprint, bytes) if fingerprint == digest(&text) => {
            Trained::from_bytes(&bytes).map_err(|it| it.to_string())
        }
        _ => Err("it answers another order".to_owned()),
    });
    jobs::remove(context, &name).await;
    store::remove(&context.cluster, &subject.namespace, &name).await;
    trained.map_err(|cause| format!("the result of Job {name} cannot be used: {cause}"))
}

/// Carries out the order in the environment, as the pod of a Job, on up to `thread_count` threads.
pub async fn train_for_job(sources: &Sources, client: kube::Client, thread_count: usize) -> anyhow::Result<()> {
    let variable = jobs::ORDER_VARIABLE;
    let text =
        std::env::var(variable).with_context(|| format!("{variable} is not set: only the operator starts this"))?;
    let order = BASE64_STANDARD.decode(&text).ok().and_then(|json| serde_json::from_slice::<Order>(&json).ok());
    let order = order.with_context(|| format!("cannot read {variable}: give the Job the operator's own image"))?;
    let (name, subject) = (order.name(), &order.subject);
    let source = sources.client(&order.spec.source, &subject.namespace)?;
    let mut plan = TargetPlan::new(order.spec, &subject.namespace, Some(&source), order.seed)?;
    plan.rules.settings.request = order.request;
    plan.rules.settings.calendar.excluded.extend(order.events);
    let ceilings = order.ceiling.map(|load| (order.metric.clone(), load.into())).into_iter().collect();
    let memory = Memory { lead_time: Some(order.lead_time), ceilings, ..Memory::default() };
    let mut controller = Controller::new(plan.rules.clone(), memory);
    if let Some(seconds) = order.scrape_interval {
        controller.metrics_mut().iter_mut().for_each(|metric| metric.set_scrape_interval(seconds as f64));
    }
    let mut request = Request::new(&plan, &controller, &order.metric);
    // The capacity has no part in training.
    request.cpu = None;
    let past = request.fetch(&source, ALL_TIME).await;
    let metric = controller.metrics_mut().iter_mut().find(|metric| metric.definition().name == order.metric);
    let metric = metric.context("the order names no metric")?;
    metric.set_cpu_limit(order.cpu_limit.map(f64::from));
    past.give_to(metric);
    if let Some((_, error)) = past.failure {
        if metric.learner.forecaster(|forecaster| forecaster.training_due()).flatten().is_none() {
            bail!("cannot fetch the history: {error}");
        }
        tracing::warn!(%error, "training without part of the history");
    }
    let model = plan.rules.settings.model.kind.to_string();
    tracing::info!(namespace = subject.namespace, name = subject.name, metric = order.metric, model, "training");
    let mut job = metric.learner.forecaster(|it| it.job_for(order.cause)).context("the history cannot be learned")?;
    job.searches = order.searches;
    let work = threads::builder().spawn(move || job.run(thread_count, &AtomicBool::new(false), &|_| ()))?;
    let ended = tokio::task::spawn_blocking(|| work.join()).await?;
    let trained = ended.map_err(|panic| anyhow!("training panicked: {}", panic_text(&*panic)))??;

    let result = ForecastModelSpec {
        forecast: subject.name.clone(),
        metric: order.metric,
        model,
        trained_at: Some(format_time(now())),
        fingerprint: digest(&text),
        data: BASE64_STANDARD.encode(trained.to_bytes()?),
    };
    let api = Api::namespaced_with(client, &subject.namespace, &kinds::models());
    bounded(store::apply(&api, subject, &name, &result)).await.context("cannot store the model")?;
    tracing::info!(result = name, "trained");
    Ok(())
}
