//! Flags that say how the replayed workload is scaled, and the defaults that come from its trace.

use jiff::civil::Date;

use super::workload::Workload;
use crate::{
    api::{Span, limits::START_COST},
    cli::{
        UsageError, output,
        values::{self, Moment},
    },
    control::Counts,
    forecast::Settings,
    replay::backtest::Setup,
    scaling::{Policy, format_amount},
    series::{SeriesView, Trace, duration, stats},
};

/// The share of a trace that is history when no flag says where that ends.
const TRAINING_SHARE: f64 = 0.7;
/// With no capacity given, the busy end of the history needs about so many replicas.
const ASSUMED_REPLICAS: f64 = 20.0;
const LONGEST_LEAD_STEPS: i64 = 1000;

/// How the simulated service behaves.
#[derive(clap::Args)]
#[command(next_help_heading = "Scaling")]
pub struct SimulationFlags {
    /// What scalers see: the load offered, as at an ingress, or only what their ready pods serve, as with CPU or a
    /// counter in the pods [default: offered]
    #[arg(long, value_name = "KIND", value_parser = counts)]
    pub counts: Option<Counts>,
    /// Starting a pod costs as much as keeping one for this long, for every scaler; 0s makes it free [default: 10m]
    #[arg(long, value_name = "DURATION", value_parser = start_cost)]
    pub start_cost: Option<i64>,
    /// Replay the load as the arrivals at a queue, whose messages may wait this long for a worker, beside a simulated KEDA
    #[arg(long, value_name = "DURATION", value_parser = max_wait, conflicts_with = "counts")]
    pub max_wait: Option<i64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scaling")]
pub struct ScalingFlags {
    /// The demand that one replica can serve, in the trace's units [default: a twentieth of the history's peak]
    #[arg(long, value_name = "AMOUNT", value_parser = values::positive)]
    pub per_replica: Option<f64>,
    #[command(flatten)]
    simulation: SimulationFlags,
    /// Time from asking for a pod until it serves [default: 3m]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    lead_time: Option<i64>,
    /// How often the upper bound should hold, from 0.5 to 0.999 [default: 0.95]
    #[arg(long, value_name = "SHARE", value_parser = values::confidence)]
    confidence: Option<f64>,
    /// The fewest replicas [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    min_replicas: Option<u32>,
    /// The most replicas [default: 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_replicas: Option<u32>,
    /// Your HPA's target, in percent of what one replica can serve [default: 70]
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    hpa_target: Option<f64>,
    /// The longest time to keep capacity when demand falls far below the forecast; 0s never does [default: 30m]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    outage_hold: Option<i64>,
    /// Samples before this time are history, and the rest are replayed [default: 70% of the way through]
    #[arg(long, value_name = "TIME", value_parser = values::moment, help_heading = "History")]
    train_until: Option<Moment>,
    /// How far back the model learns from [default: 14d]
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration, help_heading = "History")]
    history: Option<i64>,
    /// Time between full trainings [default: 24h]
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration, help_heading = "History")]
    retrain_every: Option<i64>,
    /// Local dates that are holidays, such as 2026-12-25,2027-01-01
    #[arg(long, value_name = "DATES", value_delimiter = ',', help_heading = "History")]
    holidays: Vec<Date>,
    /// A period to leave out of training, such as 2026-11-03T10:00Z/2026-11-03T14:00Z; may be repeated
    #[arg(long, value_name = "FROM/TO", value_parser = values::period, help_heading = "History")]
    exclude: Vec<(Moment, Moment)>,
}

fn counts(text: &str) -> Result<Counts, &'static str> {
    serde_json::from_value(text.into()).map_err(|_| "give offered or served")
}

fn start_cost(text: &str) -> Result<i64, String> {
    let seconds = values::duration(text)?;
    if START_COST.allows(Span(seconds)) { Ok(seconds) } else { Err(START_COST.advice()) }
}

fn max_wait(text: &str) -> Result<i64, String> {
    let seconds = values::positive_duration(text)?;
    if seconds <= duration::DAY { Ok(seconds) } else { Err("give at most 24h".to_owned()) }
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse::<f64>().ok().filter(|percent| (2.0..=100.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("give a percentage from 2 to 100, such as 70")
}

impl ScalingFlags {
    /// Changes what the flags name, and leaves the rest.
    pub fn apply(&self, settings: &mut Settings, policy: &mut Policy) -> Result<(), UsageError> {
        settings.lead_time = self.lead_time.unwrap_or(settings.lead_time);
        settings.confidence = self.confidence.unwrap_or(settings.confidence);
        settings.outage_hold = self.outage_hold.unwrap_or(settings.outage_hold);
        settings.history = self.history.unwrap_or(settings.history);
        settings.retrain_every = self.retrain_every.unwrap_or(settings.retrain_every);
        let calendar = &mut settings.calendar;
        calendar.holidays.extend(&self.holidays);
        for (from, to) in &self.exclude {
            let period = from.within(&calendar.time_zone)..to.within(&calendar.time_zone);
            if period.is_empty() {
                return Err(UsageError("--exclude must start before it ends".into()));
            }
            calendar.excluded.push(period);
        }
        policy.lead_time = settings.lead_time;
        policy.start_cost = self.simulation.start_cost.unwrap_or(policy.start_cost);
        policy.min_replicas = self.min_replicas.unwrap_or(policy.min_replicas);
        policy.max_replicas = self.max_replicas.unwrap_or(policy.max_replicas);
        if policy.min_replicas > policy.max_replicas {
            let (min, max) = (policy.min_replicas, policy.max_replicas);
            return Err(UsageError(format!(
                "the minimum of {min} is above the maximum of {max}: change --min-replicas or --max-replicas"
            )));
        }
        Ok(())
    }

    /// The replay of `trace`.
    pub fn setup(
        &self,
        trace: &Trace,
        settings: Settings,
        policy: Policy,
        workload: &Workload,
        threads: usize,
    ) -> anyhow::Result<Setup> {
        let series = trace.target.series.view();
        if settings.lead_time > LONGEST_LEAD_STEPS * series.step {
            let step = duration::format(series.step);
            anyhow::bail!("the lead time is over {LONGEST_LEAD_STEPS} steps of {step}: give a longer --step");
        }
        let by_share = || series.time_at((series.len() as f64 * TRAINING_SHARE) as usize);
        let train_until = self.train_until.map_or_else(by_share, |time| time.within(&settings.calendar.time_zone));
        let per_replica = self.per_replica.or(workload.per_replica()).unwrap_or_else(|| {
            let assumed = assumed_capacity(series.slice(0..series.count_before(train_until).max(1)));
            output::note(format_args!("One replica is taken to serve {}; set --per-replica.", format_amount(assumed)));
            assumed
        });
        let counts = self.simulation.counts.or(workload.metric().counts).unwrap_or(Counts::Offered);
        let max_wait = self.simulation.max_wait.or(workload.metric().queue.as_ref().map(|queue| queue.max_wait.0));
        if max_wait.is_some() && counts == Counts::Served {
            return Err(UsageError(
                "a queue is replayed from its arrivals, so counts cannot be served: remove that".into(),
            )
            .into());
        }
        if counts == Counts::Served && policy.min_replicas == 0 {
            let remedy = "with no pod nothing is served, so none would ever start: set --min-replicas to 1 or more";
            return Err(UsageError(remedy.into()).into());
        }
        Ok(Setup {
            settings: Settings { step: series.step, ..settings },
            policy: Policy { interval: series.step, ..policy },
            per_replica,
            counts,
            max_wait,
            train_until,
            hpa_target: self.hpa_target.unwrap_or(f64::from(workload.spec.comparison.hpa_utilization) / 100.0),
            threads,
        })
    }
}

/// A round capacity that gives counts of a usual size. Only history enters it, so that no decision sees its future.
fn assumed_capacity(history: SeriesView) -> f64 {
    let peak =
        [0.99, 1.0].into_iter().filter_map(|level| stats::quantile(history.known(), level)).find(|peak| *peak > 0.0);
    let rounded = peak.and_then(|peak| format!("{:.1e}", peak / ASSUMED_REPLICAS).parse::<f64>().ok());
    rounded.filter(|capacity| capacity.is_normal()).unwrap_or(1.0)
}
