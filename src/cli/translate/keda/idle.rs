//! When a ScaledObject runs no replica.
//!
//! KEDA goes to zero while no trigger is active. A query is active above its activation threshold and a cron trigger
//! within its window, while cpu and memory have no say. Between 1 and the maximum, its HPA decides.

use serde_json::Value;

use crate::{
    api::parse_quantity,
    cli::translate::{Converted, converted::bracketed},
};

/// Whether the ScaledObject's limits let it go to zero.
pub fn may_sleep(spec: &Value) -> bool {
    spec["idleReplicaCount"] == 0 || spec["minReplicaCount"].is_null() || spec["minReplicaCount"] == 0
}

/// `query`, but 0 while it is no more than `threshold`. `setting` names that in a note.
pub fn with_activation(query: String, threshold: Option<String>, setting: &str, converted: &mut Converted) -> String {
    match threshold.map(|text| parse_quantity(text.trim())) {
        None | Some(Some(0.0)) => query,
        Some(Some(least)) if least > 0.0 => {
            converted.note(format!("For the {setting}, its query counts demand of {least} or less as 0."));
            let query = bracketed(&query);
            format!("{query} * ({query} > bool {least})")
        }
        Some(_) => {
            converted.note(format!(
                "The {setting} is not carried over, since it is no number of 0 or more. \
                 To keep a pod at all times, set minReplicas to 1."
            ));
            query
        }
    }
}

/// Sets the minimum for the times when no trigger is active, once the triggers are carried over.
pub fn carry(spec: &Value, converted: &mut Converted) {
    let idle = &spec["idleReplicaCount"];
    if *idle == 0 && converted.can_wake() {
        lower_minimum(converted);
    } else if !idle.is_null() {
        let why = if *idle == 0 { "nothing that is carried over could always wake it" } else { "only 0 works in KEDA" };
        converted.note(format!("spec.idleReplicaCount is not carried over, since {why}: it keeps minReplicas."));
    }
    if converted.spec["minReplicas"] == 0 && converted.has_metric("resource") && converted.can_wake() {
        converted.note(if converted.has_outside_metric() {
            "KEDA ignores cpu and memory when it scales to zero. Here they keep the last replica."
        } else {
            "As with KEDA, no replica runs outside the schedules: cpu and memory count only while one holds."
        });
    }
}

/// With an idle count, `minReplicaCount` holds only while a trigger is active.
fn lower_minimum(converted: &mut Converted) {
    let while_active = converted.spec["minReplicas"].take().as_u64().unwrap_or(0);
    converted.spec["minReplicas"] = 0.into();
    for schedule in converted.spec.get_mut("schedules").and_then(Value::as_array_mut).into_iter().flatten() {
        schedule["minReplicas"] = schedule["minReplicas"].as_u64().max(Some(while_active)).into();
    }
    let has_demand = converted.has_outside_metric() && converted.metrics()[0]["query"] != super::NO_DEMAND;
    if while_active > 1 && has_demand {
        converted.note(format!(
            "minReplicas is 0, for idleReplicaCount. While a trigger is active KEDA keeps a minReplicaCount of \
             {while_active}, and foresail only as many as demand needs. If that was for availability, set minReplicas to it."
        ));
    }
}
