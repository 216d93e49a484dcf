//! The fleet's table for programs. Later releases may add keys, but keep these.

use serde_json::{Map, Value, json};

use super::record::Means;
use super::verdict::{DAYS_NEEDED, Verdict, seconds_to_go};
use super::{Fleet, Group, Row};

impl Fleet {
    pub fn json(&self) -> Value {
        let verdicts: Map<_, _> =
            Verdict::ALL.into_iter().map(|verdict| (verdict.name().to_owned(), self.count(verdict).into())).collect();
        let [scaling, switch, too_early] = Group::ALL.map(|group| {
            let total = self.total(group);
            json!({"targets": total.all, "counted": total.counted, "saving": total.saving.json(self.prices)})
        });
        let mut fleet = json!({
            "daysNeeded": DAYS_NEEDED,
            "verdicts": verdicts,
            "totals": {"scaling": scaling, "switch": switch, "tooEarly": too_early},
        });
        fleet["targets"] = self.rows.iter().map(|row| self.target(row)).collect();
        fleet
    }

    fn target(&self, row: &Row) -> Value {
        let means = |means: Means| json!({"meanReplicas": means.replicas, "shortShare": means.short_share});
        let comparison = row.record.map(|record| {
            json!({
                "against": record.rival.name(),
                "foresail": means(record.foresail),
                "other": means(record.theirs),
                "savedShare": record.share_saved(),
            })
        });
        json!({
            "namespace": row.namespace,
            "name": row.name,
            "mode": row.mode,
            "verdict": row.verdict.name(),
            "reason": row.reason,
            "replicas": row.replicas,
            "desiredReplicas": row.desired,
            "days": row.record.map_or(0.0, |record| record.days),
            "secondsToGo": (row.verdict == Verdict::TooEarly).then(|| seconds_to_go(row.record.as_ref())),
            "comparison": comparison,
            "podRequests": row.pod,
            "saving": row.saving().map(|saving| saving.json(self.prices)),
            "problems": row.problems,
            "notes": row.notes,
            "queues": row.queues,
        })
    }
}
