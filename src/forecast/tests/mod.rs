//! A forecaster's behaviour over time, on generated workloads.

mod calendar;
mod inputs;
mod lifecycle;
mod odd_series;
mod outages;
mod searches;
mod stored;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::models::{ModelKind, ModelSpec};
use crate::series::duration::{DAY, HOUR, MINUTE};
use crate::series::{Series, stats};

/// Monday 23 March 2026, 00:00 UTC: six days before the clocks change in Europe.
const MONDAY: i64 = 1_774_224_000;

/// The default model with its smallest search. Ten-minute steps keep days of history short.
fn settings() -> Settings {
    Settings { step: 10 * MINUTE, lead_time: 10 * MINUTE, retrain_every: 100 * DAY, trials: 1, ..Settings::default() }
}

fn by_the_minute(kind: ModelKind) -> Settings {
    Settings { model: ModelSpec::new(kind), trials: 1, ..Settings::default() }
}

/// A number from -1 to 1 that depends only on the time.
fn noise(time: i64) -> f64 {
    ChaCha8Rng::seed_from_u64(time as u64).random_range(-1.0..1.0)
}

fn steady(time: i64) -> f64 {
    100.0 + 3.0 * noise(time)
}

fn sampled(times: Range<i64>, step: i64, demand: impl Fn(i64) -> f64) -> Series {
    Series::new(times.start, step, times.step_by(step as usize).map(demand).collect())
}

fn run(job: TrainingJob) -> Trained {
    job.run(1, &AtomicBool::new(false), &|_| ()).unwrap()
}

/// Does the training that is due, and says why it was.
fn train(forecaster: &mut Forecaster) -> Option<Cause> {
    let job = forecaster.training_job()?;
    let cause = job.cause();
    forecaster.adopt(run(job));
    Some(cause)
}

/// A forecaster that has been given `demand` from [`MONDAY`] until `end`, and trained.
fn trained(settings: Settings, end: i64, demand: impl Fn(i64) -> f64) -> Forecaster {
    let history = sampled(MONDAY..end, settings.step, demand);
    let mut forecaster = Forecaster::new(settings);
    forecaster.backfill(history.view(), &[]);
    train(&mut forecaster);
    forecaster
}

/// Feeds `demand` until `end` with no training, and returns the forecasts.
fn follow(forecaster: &mut Forecaster, end: i64, demand: impl Fn(i64) -> f64) -> Vec<Forecast> {
    let step = forecaster.settings().step;
    let times = (forecaster.latest().map_or(MONDAY, |latest| latest + step)..end).step_by(step as usize);
    let observe = |time| {
        forecaster.observe(time, Some(demand(time)), &[]);
        forecaster.forecast()
    };
    times.filter_map(observe).collect()
}

/// The bound made from the sample at `time`.
fn bound_at(forecaster: &mut Forecaster, time: i64, demand: impl Fn(i64) -> f64) -> f64 {
    follow(forecaster, time + 1, demand).last().unwrap().upper
}

/// The share of `forecasts` that were at least the peak of the next four minutes.
fn coverage(forecasts: &[Forecast], demand: impl Fn(i64) -> f64) -> f64 {
    let held = |it: &&Forecast| !(1..=4).any(|ahead| demand(it.time + ahead * MINUTE) > it.upper);
    forecasts.iter().filter(held).count() as f64 / forecasts.len() as f64
}
