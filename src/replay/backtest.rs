//! Replaying a trace through the controller that the operator runs, on a simulated service.

use std::sync::atomic::AtomicBool;

use super::driver::Driver;
use super::rivals::{self, Standing};
use super::{HpaSetting, Tally};
use crate::control::{Counts, Outcome};
use crate::forecast::{Cause, Forecaster, Member, Settings, Summary};
use crate::models::FitError;
use crate::scaling::Policy;
use crate::series::{Trace, format_time, stats};

/// The best HPA may be short as often as foresail was, or this often if that is more.
pub const ALWAYS_ALLOWED_SHORT: f64 = 0.005;
/// The shares of the progress bar that the first training and the search for the best HPA take.
const FIRST_TRAINING_SHARE: f64 = 0.3;
const HINDSIGHT_SHARE: f64 = 0.05;

/// What to replay. The step and the interval are the trace's, whatever `settings` and `policy` say.
#[derive(Clone, Debug)]
pub struct Setup {
    pub settings: Settings,
    pub policy: Policy,
    pub per_replica: f64,
    /// The trace is the load offered. With `Served`, scalers see only what their ready pods serve of it.
    pub counts: Counts,
    /// The trace is the arrivals at a queue, whose messages may wait so many seconds.
    pub max_wait: Option<i64>,
    /// Samples before this time are history; the rest are replayed.
    pub train_until: i64,
    /// The user's HPA's target utilisation, where 1 is 100%.
    pub hpa_target: f64,
    pub threads: usize,
}

/// One step, decided from its own sample and earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub time: i64,
    pub demand: Option<f64>,
    pub forecast: Option<f64>,
    pub upper: Option<f64>,
    pub replicas: u32,
    /// What waits in a queue, in the trace's unit times seconds.
    pub backlog: Option<f64>,
    pub short: bool,
    /// The usual rival: see [`Backtest::hpa`].
    pub hpa_replicas: u32,
    pub hpa_short: bool,
}

/// The result of a replay.
#[derive(Clone, Debug)]
pub struct Backtest {
    pub points: Vec<Point>,
    pub foresail: Tally,
    /// The HPA at the user's target or, for a queue, KEDA at its best with a trigger on the backlog alone.
    pub hpa: Tally,
    pub backlog_only: Option<HpaSetting>,
    /// The cheapest HPA that is short no more often than allowed, if there is one. Its starts are paid for.
    pub best_hpa: Option<HpaSetting>,
    /// The same by replicas alone, and at the default tolerance.
    pub leanest_hpa: Option<HpaSetting>,
    /// The HPA settings that no other beats on both cost and shortage, cheapest first.
    pub frontier: Vec<HpaSetting>,
    /// Mean demand in replicas: what no scaler can go below.
    pub mean_load: f64,
    /// The share of bounds that held, if any could be judged.
    pub coverage: Option<f64>,
    /// The mean weight of each of the model's members; the model itself if it has none.
    pub members: Vec<Member>,
    /// Full trainings, and how many of their models came into use.
    pub trainings: usize,
    pub models_adopted: usize,
    /// The losses of the trials that it remembers at the end, oldest first.
    pub trial_losses: Vec<f64>,
    /// The forecaster at the end.
    pub summary: Summary,
}

/// Why a trace cannot be replayed.
#[derive(Debug, thiserror::Error)]
pub enum BacktestError {
    #[error("the trace has no sample at or after {0}: choose an earlier end of training")]
    NothingToReplay(String),
    #[error("the model failed ({0}): please report this bug, and choose another model meanwhile")]
    ModelFailed(String),
    #[error(transparent)]
    Fit(#[from] FitError),
}

/// Replays `trace`. Training that falls due is done before the next decision. `progress` is told the share done.
pub fn run(trace: &Trace, setup: &Setup, progress: &(dyn Fn(f64) + Sync)) -> Result<Backtest, BacktestError> {
    let series = trace.target.series.view();
    let first = series.count_before(setup.train_until);
    let replayed = series.slice(first..usize::MAX);
    let Some(mean_demand) = stats::mean(replayed.known()) else {
        return Err(BacktestError::NothingToReplay(format_time(setup.train_until)));
    };
    setup.settings.model.check()?;
    let settings = Settings { step: series.step, ..setup.settings.clone() };
    let policy = Policy { interval: series.step, ..setup.policy.clone() };

    let (mut driver, mut models) = (Driver::new(trace, first, setup, settings, &policy), ModelAccount::default());
    driver.forecaster(|it| models.train(it, setup.threads, &|share| progress(share * FIRST_TRAINING_SHARE)))??;

    let goal = driver.forecaster(|forecaster| forecaster.settings().task().goal)?;
    let mut points = Vec::with_capacity(replayed.len());
    for index in 0..replayed.len() {
        let time = replayed.time_at(index);
        let demand = replayed.at(time);
        let Outcome { decision, metrics, .. } = driver.step(time, demand);
        let forecast = metrics.first().and_then(|metric| metric.forecast);
        points.push(Point {
            time,
            demand,
            forecast: forecast.map(|it| it.point),
            upper: forecast.map(|it| it.upper),
            replicas: decision.replicas,
            backlog: metrics.first().and_then(|metric| metric.queue?.backlog),
            ..Point::default()
        });
        driver.forecaster(|forecaster| {
            models.note_weights(forecaster.members());
            models.train(forecaster, setup.threads, &|_| ())
        })??;
        progress(
            FIRST_TRAINING_SHARE
                + (1.0 - FIRST_TRAINING_SHARE - HINDSIGHT_SHARE) * index as f64 / replayed.len() as f64,
        );
    }

    let stepped = Setup { policy, ..setup.clone() };
    let Standing { foresail, usual, usual_setting, frontiers } = match setup.max_wait {
        Some(max_wait) => rivals::of_queue(&mut points, driver.course(), &stepped, max_wait),
        None => rivals::of_service(&mut points, &stepped),
    };
    let best = |frontier: &[HpaSetting]| {
        frontier.iter().copied().find(|it| it.tally.failed_share() <= rivals::allowed(&foresail))
    };
    let held = points.iter().enumerate().filter_map(|(index, point)| {
        point.demand?;
        Some(f64::from(goal.outcome(replayed.values, index)? <= point.upper?))
    });
    let (summary, trial_losses) = driver.forecaster(|forecaster| (forecaster.summary(), forecaster.trial_losses()))?;
    progress(1.0);
    Ok(Backtest {
        foresail,
        hpa: usual,
        backlog_only: usual_setting,
        best_hpa: best(&frontiers.starts_paid),
        leanest_hpa: best(&frontiers.starts_free),
        frontier: frontiers.starts_paid,
        mean_load: mean_demand / setup.per_replica,
        coverage: stats::mean(held),
        members: models.mean_weights(&summary),
        trainings: models.trainings,
        models_adopted: models.adopted,
        trial_losses,
        summary,
        points,
    })
}

/// Training on the spot, with an account of its models.
#[derive(Default)]
struct ModelAccount {
    trainings: usize,
    adopted: usize,
    /// Each member's weights, summed over the steps.
    weights: Vec<Member>,
}

impl ModelAccount {
    fn train(
        &mut self,
        forecaster: &mut Forecaster,
        threads: usize,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<(), FitError> {
        let Some(job) = forecaster.training_job() else { return Ok(()) };
        let full = usize::from(job.cause() != Cause::Refresh);
        self.trainings += full;
        match job.run(threads, &AtomicBool::new(false), progress) {
            Ok(trained) => self.adopted += full * usize::from(forecaster.adopt(trained)),
            Err(error @ FitError::BadOption(_)) => return Err(error),
            // As in the operator, the model in use carries on and training is tried again later.
            Err(error) => tracing::warn!(%error, "training failed"),
        }
        Ok(())
    }

    fn note_weights(&mut self, members: &[Member]) {
        for member in members {
            match self.weights.iter_mut().find(|total| total.name == member.name) {
                Some(total) => total.weight += member.weight,
                None => self.weights.push(member.clone()),
            }
        }
    }

    fn mean_weights(&self, summary: &Summary) -> Vec<Member> {
        let total: f64 = self.weights.iter().map(|member| member.weight).sum();
        if self.weights.len() < 2 || total == 0.0 {
            return vec![Member { name: summary.model.to_string(), weight: 1.0 }];
        }
        self.weights.iter().map(|member| Member { name: member.name.clone(), weight: member.weight / total }).collect()
    }
}
