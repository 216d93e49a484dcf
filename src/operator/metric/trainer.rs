//! Training a metric's model whenever its forecaster says that it is due.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Shared, job, store};
use crate::forecast::{Cause, Summary, Trained};
use crate::operator::fault::Fault;
use crate::operator::lock;
use crate::operator::training::threads;

/// The pause after a failure doubles from the first to the second, so that a hopeless model takes few turns.
const FIRST_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_PAUSE: Duration = Duration::from_secs(6 * 3600);

/// Trains and stores models for ever.
pub(super) async fn keep_trained(shared: &Shared) {
    let mut failures = 0;
    loop {
        shared.advanced.notified().await;
        let superseded = shared.superseded.notified();
        let Some(cause) = due(shared) else { continue };
        let attempt = async {
            match train(shared, cause).await {
                Ok(trained) => return trained,
                Err(cause) => report_failure(shared, &cause),
            }
            failures += 1;
            tokio::time::sleep(LONGEST_PAUSE.min(FIRST_PAUSE * 2u32.pow(failures.min(16) - 1))).await;
            None
        };
        let trained = tokio::select! {
            trained = Box::pin(attempt) => trained,
            () = superseded => None,
        };
        if let Some((cause, trained)) = trained {
            failures = 0;
            Box::pin(adopt(shared, cause, trained)).await;
        }
    }
}

fn due(shared: &Shared) -> Option<Cause> {
    shared.metric(|metric| {
        if metric.learner.loading { None } else { metric.learner.forecaster(|forecaster| forecaster.training_due())? }
    })?
}

/// Waits for a turn and trains. `None` if by then something else is due, or nothing.
async fn train(shared: &Shared, cause: Cause) -> Result<Option<(Cause, Trained)>, String> {
    let process = &shared.context.process;
    let baseline = shared.state().plan.rules.settings.model.kind.is_baseline();
    let is_quick = |cause| baseline || cause == Cause::Refresh;
    let queue = if is_quick(cause) { &process.quick_trainings } else { &process.trainings };
    let turn = queue.turn(&shared.subject.namespace).await;
    let Some(cause) = due(shared).filter(|&now| is_quick(now) == is_quick(cause)) else { return Ok(None) };
    let searched = Arc::new(Mutex::new(0.0));
    if !is_quick(cause) {
        shared.state().searched = Arc::downgrade(&searched);
    }
    let trained = match &process.options.job_template {
        Some(template) if !is_quick(cause) => job::train_elsewhere(shared, template, cause).await?,
        _ => {
            let Some(job) = shared.forecaster(|forecaster| forecaster.job_for(cause)) else { return Ok(None) };
            let share = Arc::downgrade(&searched);
            let progress = move |done| share.upgrade().into_iter().for_each(|share| *lock(&share) = done);
            threads::run(job, turn, process.options.training_timeout, &process.telemetry.training_cpu, progress).await?
        }
    };
    Ok(Some((cause, trained)))
}

async fn adopt(shared: &Shared, cause: Cause, trained: Trained) {
    {
        let mut state = shared.state();
        (state.storing, state.trouble) = (cause == Cause::NoModel, None);
    }
    shared.metric(|metric| metric.learner.failure = None);
    let outcome = shared.forecaster(|forecaster| (forecaster.adopt(trained), forecaster.summary()));
    store::save(shared).await;
    shared.state().storing = false;
    shared.context.process.telemetry.trainings.get_or_create(&[("result", "succeeded")]).inc();
    if let Some((adopted, summary)) = outcome.filter(|_| cause != Cause::Refresh) {
        let reason = if adopted { "ModelTrained" } else { "ModelKept" };
        shared.context.events.normal(&shared.subject, reason, &account(&shared.name, cause, adopted, &summary));
        shared.news.notify_one();
    }
}

/// Why a metric's model was trained, and how that ended.
fn account(metric: &str, cause: Cause, adopted: bool, summary: &Summary) -> String {
    let verdict = if adopted { "now using" } else { "the new model did no better on the latest samples; still using" };
    let search = summary.search.as_ref().map(|it| {
        format!("; {} candidates so far, the best with {:.2} of a trivial forecast's loss", it.trials, it.loss)
    });
    let (model, detail, search) = (summary.model, &summary.description, search.unwrap_or_default());
    format!("{metric}: {verdict} {model} ({detail}). Trained because {}{search}", cause.describe())
}

fn report_failure(shared: &Shared, cause: &str) {
    shared.context.process.telemetry.trainings.get_or_create(&[("result", "failed")]).inc();
    shared.context.events.warning(&shared.subject, "TrainingFailed", &format!("{}: {cause}", shared.name));
    shared.state().trouble = Some(Fault::passing("TrainingFailed", cause));
    shared.news.notify_one();
}
