//! The advice in words.

use super::capacity::Allowance;
use super::trial::{Side, Trial};
use super::{Advice, Workload};
use crate::replay::backtest::BacktestError;
use crate::scaling::format_amount;
use crate::series::duration::{self, HOUR};
use crate::series::format_time;

/// A limit is named when it holds for this share of the time, and another metric when it adds this share of replicas.
const BINDING: f64 = 0.25;
const NOTABLE: f64 = 0.02;
const NEARLY_ALWAYS: f64 = 0.9;
/// A shown capacity below this share of the request leaves room that only the user can vouch for.
const COOL: f64 = 0.5;

/// Why there is no advice.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Obstacle {
    #[error("Not every container has a CPU request, which bounds the capacity and prices a replica: set one.")]
    NoRequest,
    #[error("Prometheus has no CPU history of its pods: `foresail doctor` checks its series.")]
    NoHistory,
    #[error(
        "There is too little history ({}): a scan needs a day to learn from and another to replay.",
        duration::format(if *held > HOUR { held - held % HOUR } else { *held })
    )]
    ShortHistory { held: i64 },
    #[error(
        "Its pods were throttled or restarting for most of the time, so they have shown no capacity: \
         raise the CPU limit or stop the restarts."
    )]
    Disturbed,
    #[error("Its metric {0} has a value for under half of the replayed days: check its query.")]
    SparseMetric(String),
    #[error("{0}")]
    Other(String),
}

impl From<BacktestError> for Obstacle {
    fn from(error: BacktestError) -> Self {
        Self::Other(format!("The replay failed: {error}."))
    }
}

/// A further sentence about a change of the request. `share` is the part of the real replicas that a saving was measured from.
pub fn resized(at: i64, is_within_replay: bool, share: f64) -> String {
    let effect = match is_within_replay {
        false => "before the replayed days".to_owned(),
        true if share > 1.0 - NOTABLE => "so the replayed days had pods of another size".to_owned(),
        true => format!("and its autoscaler is taken to need {} fewer of today's larger pods", percent(1.0 - share)),
    };
    format!(" Its CPU request changed at {}, {effect}.", format_time(at))
}

/// A replay, and what was made of it.
pub struct Case<'a> {
    pub workload: &'a Workload,
    pub allowance: Allowance,
    pub actual: &'a Side,
    pub trial: &'a Trial,
    pub advice: Advice,
    pub saves: bool,
    pub cpu_alone_saves: bool,
    /// The shares of the time above the request, really and under foresail, if the first is large.
    pub shortage: Option<(f64, f64)>,
}

pub fn explain(case: &Case) -> String {
    let finding = match (case.shortage, case.advice) {
        (Some(shares), _) => case.shortage(shares),
        (None, Advice::Switch) => case.saving(),
        (None, _) => case.no_saving(),
    };
    let caution = match (case.workload.is_fixed, case.advice) {
        (false, _) => "",
        (true, Advice::Switch) => "; a fixed count may be there for availability or quorum, so check before it falls",
        (true, _) => "; a fixed count may also be there for availability or quorum",
    };
    format!("{finding}{caution}.")
}

fn percent(share: f64) -> String {
    format!("{:.*}%", usize::from(share > 0.0 && share < 0.095), 100.0 * share)
}

impl Case<'_> {
    /// foresail's replicas against the real ones.
    fn cost(&self) -> String {
        match self.trial.foresail.mean_replicas() / self.actual.mean_replicas() - 1.0 {
            change if change >= 0.0005 => format!("{} more replicas", percent(change)),
            change if change <= -0.0005 => format!("{} fewer replicas", percent(-change)),
            _ => "as many replicas".to_owned(),
        }
    }

    fn heat(&self) -> String {
        let capacity = self.trial.capacity;
        let [ours, real] = [&self.trial.foresail, self.actual].map(|side| percent(side.share_above(capacity)));
        format!("above {} cores {ours} of the time, against {real} today", format_amount(capacity))
    }

    /// The minimum by its name, if foresail spends much of its time there, or the workload hardly left it.
    fn binding_minimum(&self) -> Option<String> {
        let least = self.workload.policy.min_replicas;
        let name = match (self.workload.is_fixed, least) {
            (false, _) => format!("its minReplicas of {least}"),
            (true, ..=2) => format!("the minimum of {least} replicas"),
            (true, _) => format!("the minimum of {least} replicas that its PodDisruptionBudget needs"),
        };
        (self.trial.foresail.share_at(least) >= BINDING || self.actual.share_at(least) >= NEARLY_ALWAYS).then_some(name)
    }

    /// The maximum by its name, if it is why foresail's pods are above `level`.
    fn binding_maximum(&self, level: f64) -> Option<String> {
        let most = self.workload.policy.max_replicas;
        let name = if self.workload.is_fixed { "the maximum" } else { "its maxReplicas" };
        (self.trial.foresail.share_of_excess_at(level, most) > 0.5).then(|| format!("{name} of {most}"))
    }

    fn binding_metric(&self) -> Option<String> {
        let adds = self.trial.foresail.mean_replicas() > (1.0 + NOTABLE) * self.trial.cpu_replicas;
        self.trial.leading_metric.as_ref().filter(|_| adds).map(|name| format!("its metric {name}"))
    }

    fn shortage(&self, (real, ours): (f64, f64)) -> String {
        let level = self.allowance.shortage_level();
        let place = if self.allowance.is_limit_first() { "at their CPU limit" } else { "above their CPU request" };
        let removed = if ours < real { percent(1.0 - ours / real) } else { "none".to_owned() };
        let rest = self.binding_maximum(level).map(|maximum| format!("; {maximum} keeps it from removing more"));
        // What throttled pods used is only a lower bound on what they needed.
        let doubt =
            if self.allowance.is_limit_first() { " (throttling hid some demand, so it may take more)" } else { "" };
        format!(
            "Pods ran {place} {} of the time, and foresail would remove {removed} of that shortage with {}{doubt}{}",
            percent(real),
            self.cost(),
            rest.unwrap_or_default()
        )
    }

    fn saving(&self) -> String {
        let promise = match self.workload.utilization {
            Some(share) => format!("At {:.0}% of the request, {} (pods {})", 100.0 * share, self.cost(), self.heat()),
            None => format!("No hotter than today, with {}", self.cost()),
        };
        let minimum = || self.binding_minimum().filter(|_| self.workload.policy.min_replicas > 1);
        let limit = self.binding_metric().or_else(minimum).map(|limit| format!("; {limit} prevents a larger saving"));
        promise + &limit.unwrap_or_default()
    }

    fn no_saving(&self) -> String {
        let (cost, share) = (self.cost(), self.trial.capacity / self.allowance.request);
        if self.saves {
            let cause = self.binding_maximum(self.trial.capacity).map(|maximum| format!(", because of {maximum}"));
            return format!("With {cost}, pods would run hotter ({}){}", self.heat(), cause.unwrap_or_default());
        }
        let metric = self.binding_metric().filter(|_| self.cpu_alone_saves);
        if let Some(limit) = metric.or_else(|| self.binding_minimum()) {
            return format!("foresail would run {cost}: {limit} prevents a saving");
        }
        match self.workload.utilization {
            Some(share) => format!("At {:.0}% of the request, foresail would run {cost}", 100.0 * share),
            None if share < COOL && self.allowance.request.is_finite() => format!(
                "foresail would run {cost}, since pods have shown only {} of their request; \
                 --utilization shows what a higher level would save",
                percent(share)
            ),
            None => format!("To be no hotter than today, foresail would run {cost}, which is not worth a switch"),
        }
    }
}
