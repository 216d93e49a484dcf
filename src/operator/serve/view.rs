//! The live view: the targets' latest passes and recent series, as pages.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::response::{Html, IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};

use crate::api::status::WAITING_FOR_DATA;
use crate::operator::context::Process;
use crate::operator::lock;
use crate::operator::telemetry::{Snapshot, TargetState};
use crate::report::fleet::{Fleet, Order};
use crate::report::{self, Prices, live};
use crate::series::Series;

pub async fn index(State(process): State<Arc<Process>>) -> Response {
    let render = move || {
        let row = |state: &Arc<TargetState>| {
            let snapshot = lock(&state.snapshot).clone();
            state.row(&snapshot)
        };
        let rows = process.targets.all().iter().map(row).collect();
        Fleet::new(rows, Order::Verdict, process.options.prices).html(process.telemetry.leader.get() == 1)
    };
    // A large fleet's page takes long enough to delay decisions.
    tokio::task::spawn_blocking(render).await.map_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response(), page)
}

pub async fn target(State(process): State<Arc<Process>>, Path((namespace, name)): Path<(String, String)>) -> Response {
    match process.targets.get(namespace, name) {
        Some(state) => page(live::page(&describe(&state, process.options.prices))),
        None => (StatusCode::NOT_FOUND, "this process does not serve that target: ask the leader of its shard\n")
            .into_response(),
    }
}

fn page(html: String) -> Response {
    ([(CONTENT_SECURITY_POLICY, report::CONTENT_SECURITY_POLICY), (CACHE_CONTROL, "no-store")], Html(html))
        .into_response()
}

fn row(state: &TargetState, snapshot: &Snapshot) -> live::Row {
    let (status, ready) = (&snapshot.status, snapshot.status.condition("Ready"));
    let is_well = ready.is_some_and(|ready| ready.is_true() && ready.reason != WAITING_FOR_DATA);
    let arithmetic = status.reason.as_ref().filter(|_| is_well);
    live::Row {
        namespace: state.subject.namespace.clone(),
        name: state.subject.name.clone(),
        mode: snapshot.plan.as_ref().map(|plan| format!("{:?}", plan.spec.mode)).unwrap_or_default(),
        ready: ready.is_some_and(|ready| ready.is_true()),
        current: status.current_replicas,
        desired: status.desired_replicas,
        reason: arithmetic.or(ready.map(|ready| &ready.message)).cloned().unwrap_or_default(),
    }
}

fn describe(state: &TargetState, prices: Option<Prices>) -> live::Target {
    let (snapshot, mut recent) = (lock(&state.snapshot).clone(), lock(&state.recent).clone());
    let settings = snapshot.plan.as_ref().map(|plan| plan.rules.settings.clone()).unwrap_or_default();
    let or_empty = |series: Option<Series>| series.unwrap_or_else(|| Series::new(0, settings.step, Vec::new()));
    let metrics = snapshot.status.metrics.iter().map(|metric| {
        let past = recent.metrics.remove(&metric.name).unwrap_or_default();
        live::Metric {
            name: metric.name.clone(),
            model: metric.model.clone(),
            confidence: settings.confidence,
            coverage: metric.coverage,
            demand: or_empty(past.demand),
            forecast: or_empty(past.forecast),
            upper: or_empty(past.upper),
            evidence: report::evidence(metric),
            members: metric.members.iter().map(|member| (member.name.clone(), member.weight)).collect(),
        }
    });
    let short = or_empty(recent.short);
    live::Target {
        row: row(state, &snapshot),
        step: settings.step,
        metrics: metrics.collect(),
        replicas: or_empty(recent.replicas),
        hpa_replicas: or_empty(recent.hpa_replicas),
        actual_replicas: or_empty(recent.actual_replicas),
        short: (0..short.values.len())
            .filter(|&at| short.values[at] > 0.0)
            .map(|at| short.view().time_at(at))
            .collect(),
        comparison: snapshot.status.comparison.clone(),
        advice: state.row(&snapshot).in_words(prices),
    }
}
