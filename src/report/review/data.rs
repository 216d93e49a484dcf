//! A backtest's results for programs. Later releases may add keys and columns, but keep these.

use serde_json::{Value, json};

use super::{Review, verdict::Basis};
use crate::{
    control::Counts,
    replay::{HpaSetting, Tally},
    series::format_time,
};

impl Review<'_> {
    fn figures(&self, tally: &Tally) -> Value {
        let mut figures = json!({
            "meanReplicas": tally.mean_replicas(),
            "replicaHours": tally.replica_hours(),
            "minutesShort": tally.minutes_short(),
            "shortShare": tally.short_share(),
            "actionsPerHour": tally.actions_per_hour(),
            "startsPerHour": tally.starts_per_hour(),
            "cost": self.cost(tally),
        });
        if let Some(lateness) = tally.lateness {
            (figures["lateShare"], figures["veryLateShare"]) = (lateness.late.into(), lateness.very_late.into());
        }
        figures
    }

    /// `winner`, `verdict` and `bestHpa` go by replicas alone. Those under `withStarts` pay for starts. For a queue,
    /// `bestHpa` is the HPA that KEDA would feed, and `hpa` the best that has no trigger on arrivals.
    pub fn json(&self) -> Value {
        let (setup, result) = (self.setup, self.result);
        let [verdict, with_starts] = [Basis::Replicas, Basis::Cost(setup.policy.start_cost)].map(|it| self.judge(it));
        let (from, to) = self.period();
        let hpa = |target: f64, tally: &Tally| {
            let mut hpa = self.figures(tally);
            hpa["targetUtilization"] = (target * 100.0).into();
            hpa
        };
        let tuned = |best: HpaSetting| {
            let mut hpa = hpa(best.target, &best.tally);
            hpa["minReplicas"] = best.min_replicas.into();
            hpa["scaleDownWindowSeconds"] = best.down_window.into();
            hpa["tolerance"] = best.tolerance.into();
            if let Some(seconds) = best.backlog_target {
                hpa["backlogPerReplica"] = (seconds * setup.per_replica).into();
            }
            hpa
        };
        let mut summary = json!({
            "winner": verdict.winner,
            "verdict": format!("{} {}", verdict.headline, verdict.beside_hpa),
            "metric": self.metric,
            "from": format_time(from),
            "to": format_time(to),
            "stepSeconds": setup.settings.step,
            "leadTimeSeconds": setup.policy.lead_time,
            "perReplica": setup.per_replica,
            "confidence": setup.settings.confidence,
            "coverage": result.coverage,
            "meanLoad": result.mean_load,
            "foresail": self.figures(&result.foresail),
            "hpa": result.backlog_only.map_or_else(|| hpa(setup.hpa_target, &result.hpa), tuned),
            "bestHpa": result.leanest_hpa.map(tuned),
            "model": {
                "name": result.summary.model,
                "description": result.summary.description,
                "members": result.members,
                "trainings": result.trainings,
                "adopted": result.models_adopted,
                "search": result.summary.search,
                "inputs": result.summary.inputs,
            },
            "events": self.events_json(),
            "cautions": self.cautions(),
            "manifest": self.manifest,
            "withStarts": {
                "startCostSeconds": setup.policy.start_cost,
                "winner": with_starts.winner,
                "verdict": format!("{} {}", with_starts.headline, with_starts.beside_hpa),
                "bestHpa": result.best_hpa.map(tuned),
            },
        });
        if setup.counts == Counts::Served {
            summary["counts"] = json!(setup.counts);
        }
        if let Some(seconds) = setup.max_wait {
            summary["maxWaitSeconds"] = seconds.into();
        }
        if let Some(costing) = self.costing {
            summary["saving"] = costing.json(&result.foresail, &result.hpa);
            summary["savingOverBestHpa"] =
                result.best_hpa.map(|best| costing.json(&result.foresail, &best.tally)).into();
        }
        summary
    }

    /// One row for each step. What is unknown is an empty cell.
    pub fn points_csv(&self) -> String {
        let rows = self.result.points.iter().map(|point| {
            let cell = |value: Option<f64>| value.map_or_else(String::new, |value| value.to_string());
            let [demand, forecast, upper] = [point.demand, point.forecast, point.upper].map(cell);
            let backlog = self.setup.max_wait.map_or_else(String::new, |_| format!(",{}", cell(point.backlog)));
            format!("{},{demand},{forecast},{upper},{}{backlog}\n", format_time(point.time), point.replicas)
        });
        let backlog = self.setup.max_wait.map_or("", |_| ",backlog");
        std::iter::once(format!("timestamp,demand,forecast,upper,replicas{backlog}\n")).chain(rows).collect()
    }
}
