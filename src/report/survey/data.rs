//! A scan's results for programs. Later releases may add keys, but keep these.

use serde_json::{Value, json};

use super::{Row, Survey};
use crate::scan::Figures;
use crate::series::format_time;

fn figures(side: Option<Figures>, above_request: Option<f64>) -> Option<Value> {
    let Figures { mean_replicas, starts_per_day, short_share } = side?;
    Some(json!({
        "meanReplicas": mean_replicas,
        "shortShare": short_share,
        "aboveRequestShare": above_request,
        "startsPerDay": starts_per_day,
    }))
}

impl Survey {
    pub fn json(&self) -> Value {
        let workloads: Vec<Value> = self.rows.iter().map(|row| self.workload(row)).collect();
        let [cores, gib, gpus] = self.shares();
        let share = self.whole.as_ref().map(|whole| {
            json!({"namespace": whole.namespace, "requested": whole.requests, "cores": cores, "gib": gib, "gpus": gpus})
        });
        json!({"workloads": workloads, "saving": self.total().json(self.prices), "shareOfRequests": share})
    }

    fn workload(&self, row: &Row) -> Value {
        let finding = &row.finding;
        let (real, ours) = finding.above_request.unzip();
        let counted_by = if finding.counted_pods { "kubelet" } else { "kube-state-metrics" };
        json!({
            "namespace": row.namespace,
            "name": row.target.name,
            "kind": row.target.kind,
            "advice": finding.advice.name(),
            "reason": finding.reason,
            "from": finding.period.as_ref().map(|period| format_time(period.start)),
            "to": finding.period.as_ref().map(|period| format_time(period.end)),
            "perReplica": finding.per_replica,
            "confidence": finding.confidence,
            "actual": figures(finding.actual, real),
            "foresail": figures(finding.foresail, ours),
            "replicasFrom": finding.actual.map(|_| counted_by),
            "saving": row.saving().map(|saving| saving.json(self.prices)),
        })
    }
}
