//! Fetching a metric's past, and its stored model, in the background.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::{Shared, store};
use crate::control::{self, COST_HISTORY, Controller, Past};
use crate::operator::{TargetPlan, lock, now};
use crate::prometheus::{Client, Queries, QueryError};
use crate::series::Series;

/// After this many attempts the metric makes do with what it has, and the rest is asked for ever more rarely.
const ATTEMPTS_WHILE_HOLDING: u32 = 3;
/// After so many, a metric that is in constant use is held while it learns its history.
const ATTEMPTS_ON_A_COPY: u32 = 4;
/// The longest that a fetch stands back for other targets' first decisions.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(10);
/// While Prometheus is slow to tell the present, a fetch keeps its turn for so many times as long as it took, up to a limit.
const REST_UNDER_STRAIN: u32 = 3;
const LONGEST_REST: Duration = Duration::from_secs(30);
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(1800);

/// What to ask for a metric's past: its own queries, then those of the series that its model is offered.
pub struct Request {
    own: Queries,
    others: Vec<Queries>,
    /// For the CPU that its capacity is learned from.
    pub cpu: Option<Queries>,
    history: i64,
    step: i64,
}

/// A stretch of a metric's past.
pub struct Stretch {
    own: Past,
    others: Vec<Series>,
    cpu: Option<Past>,
    /// What could not be fetched, and why.
    pub failure: Option<(Vec<Range<i64>>, QueryError)>,
}

impl Request {
    pub fn new(plan: &TargetPlan, controller: &Controller, name: &str) -> Self {
        let metric = |name: &str| controller.metrics().iter().find(|metric| metric.definition().name == name);
        let queries = |name: &str| metric(name).map(|metric| plan.queries(name, metric.sampling())).unwrap_or_default();
        let cpu = metric(name).and_then(control::Metric::cpu).map(|cpu| plan.cpu_queries(name, cpu.sampling()));
        let others = plan.queries_of_inputs(name, |other| metric(other).map(control::Metric::sampling));
        let settings = &plan.rules.settings;
        Self { own: queries(name), others, cpu, history: settings.history, step: settings.step }
    }

    /// Fetches the part of `span` that lies within the history.
    pub async fn fetch(&self, client: &Client, span: Range<i64>) -> Stretch {
        let end = now() - client.delay() + 1;
        let span = span.start.max(end - self.history)..span.end.min(end);
        let fetched = client.readings(&self.own, span.clone(), self.step).await;
        let (mut failed, mut error, mut cpu) = (fetched.failed, fetched.error, None);
        let recent = span.start.max(end - COST_HISTORY)..span.end;
        if let Some(queries) = self.cpu.as_ref().filter(|_| !recent.is_empty()) {
            let fetched = client.readings(queries, recent, self.step).await;
            (error, cpu) = (error.or(fetched.error), Some(fetched.series));
            failed.extend(fetched.failed);
        }
        let mut others = Vec::new();
        for queries in &self.others {
            let fetched = client.readings(queries, span.clone(), self.step).await;
            others.push(fetched.series.totals());
            // A wrong query would fail again, and status shows its input as missing.
            if let Some(cause) = fetched.error.filter(QueryError::may_be_from_load) {
                error = error.or(Some(cause));
                failed.extend(fetched.failed);
            }
        }
        let failure = error.filter(|_| !failed.is_empty()).map(|error| (failed, error));
        Stretch { own: fetched.series, others, cpu, failure }
    }
}

impl Stretch {
    pub fn give_to(&self, metric: &mut control::Metric) {
        metric.backfill(&self.own, &self.others);
        self.cpu.iter().for_each(|cpu| metric.backfill_cost(&self.own, cpu));
    }
}

/// Fetches whatever is missing, for ever. It asks only while Prometheus answers this metric's query, so that a query
/// that hangs takes no turns from others and an outage uses up no attempts.
pub(super) async fn keep_complete(shared: &Shared) {
    let (mut restored, mut failures) = (false, 0);
    loop {
        shared.answered.notified().await;
        if shared.metric(|metric| metric.learner.missing.is_none()).unwrap_or(true) {
            continue;
        }
        let turn = shared.context.process.backfills.turn(&shared.subject.namespace).await;
        // A target with no history still follows its demand, so first decisions have Prometheus to themselves.
        let _ = tokio::time::timeout(LONGEST_DEFERRAL, shared.context.process.starts.drained()).await;
        // Without an answer from the API server, a good stored model might be trained again and overwritten.
        restored = restored || Box::pin(store::restore(shared)).await;
        let began = Instant::now();
        let complete = restored && Box::pin(fill(shared, failures + 1 >= ATTEMPTS_WHILE_HOLDING)).await;
        if shared.client().is_ok_and(|client| client.is_strained()) {
            tokio::time::sleep(LONGEST_REST.min(REST_UNDER_STRAIN * began.elapsed())).await;
        }
        drop(turn);
        failures = if complete { 0 } else { failures + u32::from(restored) };
        if !complete {
            tokio::time::sleep(LONGEST_PAUSE.min(FIRST_PAUSE * 2u32.pow(failures.min(16)))).await;
            // An answer from before the pause says nothing about now.
            let _ = futures::FutureExt::now_or_never(shared.answered.notified());
        }
    }
}

/// Gives `past` to the metric. Weeks of samples take a while, so a copy learns them on a thread that may block, and takes
/// the metric's place unless that has been used meanwhile.
async fn learn(shared: &Shared, past: &Arc<Stretch>) {
    for _ in 0..ATTEMPTS_ON_A_COPY {
        let Some(mut copy) = shared.metric(|metric| metric.clone()) else { return };
        let (revision, past) = (copy.learner.revision(), past.clone());
        let learning = tokio::task::spawn_blocking(move || {
            past.give_to(&mut copy);
            copy
        });
        let Ok(copy) = learning.await else { break };
        let replace = |metric: &mut control::Metric| (metric.learner.revision() == revision).then(|| *metric = copy);
        if shared.metric(replace) != Some(None) {
            return;
        }
    }
    shared.metric(|metric| past.give_to(metric));
}

/// One attempt. Returns whether it got all that it asked for.
async fn fill(shared: &Shared, last_chance: bool) -> bool {
    let (plan, span) = (shared.state().plan.clone(), shared.metric(|metric| metric.learner.missing.take()).flatten());
    let (process, subject) = (&shared.context.process, &shared.subject);
    let (Some(span), Ok(client)) = (span, shared.client()) else {
        return true;
    };
    let request = Request::new(&plan, &lock(&shared.controller), &shared.name);
    let past = Arc::new(request.fetch(&client, span).await);
    learn(shared, &past).await;
    shared.metric(|metric| {
        let learner = &mut metric.learner;
        if learner.loading && learner.missing.is_none() && (past.failure.is_none() || last_chance) {
            learner.loading = false;
            shared.news.notify_one();
        }
        past.failure.iter().flat_map(|(spans, _)| spans).for_each(|span| learner.miss(span.clone()));
    });
    shared.advanced.notify_one();
    let Some((_, error)) = &past.failure else { return true };
    process.telemetry.count_error(error.reason());
    let (namespace, name, metric) = (&subject.namespace, &subject.name, &shared.name);
    tracing::warn!(namespace, name, metric, %error, "part of the history could not be fetched");
    false
}
