//! One metric of one target: asking Prometheus for its present and its history, training its model, and storing that.

mod history;
mod job;
mod reading;
pub mod store;
mod trainer;

use std::sync::{Arc, Mutex, MutexGuard, Weak};

use tokio::sync::Notify;
use tokio::task::JoinSet;

pub use self::job::train_for_job;
pub use self::reading::Answer;
use self::reading::Reader;
use super::context::Context;
use super::fault::Fault;
use super::lock;
use super::subject::Subject;
use crate::control::{self, Controller, Definition};
use crate::forecast::{Forecaster, Summary};
use crate::operator::TargetPlan;
use crate::prometheus::{Client, Flaw, QueryError};
use crate::series::SeriesView;

/// What the target's task and the metric's own background task both hold.
struct Shared {
    context: Arc<Context>,
    subject: Subject,
    name: String,
    /// The fingerprint of what the metric means.
    series: String,
    controller: Arc<Mutex<Controller>>,
    state: Mutex<State>,
    /// Prometheus is answering, so missing history is worth asking for.
    answered: Notify,
    /// There are new samples or settings, so training may be due.
    advanced: Notify,
    /// The settings changed so that training under way is of no use.
    superseded: Notify,
    /// Asks the target for a decision now, because the history or a model has arrived.
    news: Arc<Notify>,
}

/// What the operator knows of a metric beyond what decisions depend on.
struct State {
    plan: Arc<TargetPlan>,
    /// The first model of its kind is in use but not stored yet, so it would not survive a restart.
    storing: bool,
    /// What last went wrong with training or with the stored model. The next trained one clears it.
    trouble: Option<Fault>,
    /// The share done of the search under way. It lasts as long as the training does.
    searched: Weak<Mutex<f64>>,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn client(&self) -> Result<Client, QueryError> {
        self.context.process.sources.client(&self.state().plan.spec.source, &self.subject.namespace)
    }

    /// `None` if the controller no longer has this metric.
    fn metric<T>(&self, action: impl FnOnce(&mut control::Metric) -> T) -> Option<T> {
        let mut controller = lock(&self.controller);
        let metric = controller.metrics_mut().iter_mut().find(|metric| metric.is(&self.name, &self.series))?;
        let result = action(metric);
        // Histories are most of a fleet's memory, and each is used for a moment in every interval. Each decision
        // ends with a call of this.
        metric.learner.compact();
        Some(result)
    }

    fn forecaster<T>(&self, action: impl FnOnce(&mut Forecaster) -> T) -> Option<T> {
        self.metric(|metric| metric.learner.forecaster(action))?
    }
}

/// A metric that is being followed. Dropping it ends its loading and training.
pub struct Metric {
    shared: Arc<Shared>,
    reader: Reader,
    background: JoinSet<()>,
}

/// How far a metric's model has come.
pub struct Progress {
    pub summary: Option<Summary>,
    /// Why there is no trained model in use.
    pub unready: Option<Fault>,
    /// That its samples go back less far than the spec asks.
    pub short_history: Option<Flaw>,
    /// The share done of the search under way, if there is one.
    pub searched: Option<f64>,
}

impl Metric {
    pub fn start(
        context: &Arc<Context>,
        subject: &Subject,
        controller: &Arc<Mutex<Controller>>,
        plan: &Arc<TargetPlan>,
        definition: &Definition,
        news: &Arc<Notify>,
    ) -> Self {
        let shared = Arc::new(Shared {
            context: context.clone(),
            subject: subject.clone(),
            name: definition.name.clone(),
            series: definition.series.clone(),
            controller: controller.clone(),
            state: Mutex::new(State { plan: plan.clone(), storing: false, trouble: None, searched: Weak::new() }),
            answered: Notify::new(),
            advanced: Notify::new(),
            superseded: Notify::new(),
            news: news.clone(),
        });
        let (mut background, own) = (JoinSet::new(), shared.clone());
        background.spawn(async move {
            tokio::join!(history::keep_complete(&own), trainer::keep_trained(&own));
        });
        Self { shared, reader: Reader::default(), background }
    }

    pub fn name(&self) -> &str {
        &self.shared.name
    }

    /// Takes the plan, unless `definition` is of another metric or series, for which a new `Metric` is needed.
    pub fn adapt(&self, plan: &Arc<TargetPlan>, definition: &Definition) -> bool {
        if (&definition.name, &definition.series) != (&self.shared.name, &self.shared.series) {
            return false;
        }
        let earlier = std::mem::replace(&mut self.shared.state().plan, plan.clone());
        let (old, new) = (&earlier.rules.settings, &plan.rules.settings);
        if (&old.model, old.step, old.trials) != (&new.model, new.step, new.trials)
            || earlier.rules.inputs != plan.rules.inputs
        {
            self.shared.superseded.notify_waiters();
        }
        true
    }

    /// Tells the background task that a decision has been made, after which history or training may be due.
    pub fn decided(&self) {
        let wants_history = self.shared.metric(|metric| metric.learner.missing.is_some() && !metric.is_mixed());
        if self.reader.was_answered() && wants_history == Some(true) {
            self.shared.answered.notify_one();
        }
        self.shared.advanced.notify_one();
    }

    /// Passes on a panic of the background task, so that the whole target starts anew and nothing stays half dead.
    pub fn propagate_panic(&mut self) {
        if let Some(Err(Ok(panic))) = self.background.try_join_next().map(|it| it.map_err(|it| it.try_into_panic())) {
            std::panic::resume_unwind(panic);
        }
    }

    pub fn with_history(&self, read: impl FnOnce(SeriesView)) {
        self.shared.forecaster(|forecaster| read(forecaster.samples()));
    }

    pub fn progress(&self) -> Progress {
        let learner = self.shared.metric(|metric| {
            (
                metric.learner.forecaster(|it| (it.summary(), reach(it.samples()))),
                metric.learner.loading,
                metric.learner.failure.clone(),
            )
        });
        let ((found, loading, failure), state) = (learner.unwrap_or_default(), self.shared.state());
        let (summary, reach) = found.unzip();
        let short_history = reach.and_then(|held| Flaw::of_history(held, state.plan.rules.settings.history));
        let wanted = state.plan.rules.settings.model.kind;
        let failed =
            |panic| Fault::passing("ForecastFailed", format!("the model failed ({panic}) and will be trained anew"));
        let trouble = state.trouble.clone().or(failure.map(failed));
        let meanwhile = "meanwhile the forecast is the last sample plus a margin";
        let unready = match &summary {
            _ if loading => Some(Fault::passing("LoadingHistory", "its history is being fetched")),
            Some(it) if it.trained_at.is_some() && it.model == wanted && !state.storing => None,
            _ if trouble.is_some() => trouble,
            Some(Summary { samples_held: held, samples_needed: needed, .. }) if held < needed => {
                let message = format!("{wanted} needs {needed} samples and there are {held}; {meanwhile}");
                Some(Fault::passing("InsufficientHistory", message))
            }
            _ => Some(Fault::passing("Training", format!("{wanted} is being trained, or waiting its turn"))),
        };
        Progress { summary, unready, short_history, searched: state.searched.upgrade().map(|share| *lock(&share)) }
    }
}

/// The seconds from the first known sample to the end.
fn reach(samples: SeriesView) -> i64 {
    let first = samples.values.iter().position(|value| value.is_finite());
    first.map_or(0, |index| samples.end() - samples.time_at(index))
}
