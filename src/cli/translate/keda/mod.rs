//! What each part of a KEDA ScaledObject becomes in a WorkloadForecast.

mod brokers;
mod cron;
mod formula;
mod idle;
mod queues;
mod trigger;
mod triggers;
mod windows;

use anyhow::Context;
use serde_json::Value;

use super::{Converted, behavior};

/// The query of a ScaledObject that has only schedules.
pub const NO_DEMAND: &str = "vector(0)";
/// KEDA's `minReplicaCount` and `maxReplicaCount` when they are absent.
const DEFAULT_LIMITS: [u32; 2] = [0, 100];
const READ_FIELDS: [&str; 6] =
    ["scaleTargetRef", "idleReplicaCount", "minReplicaCount", "maxReplicaCount", "triggers", "advanced"];
const PAUSED: &str = "autoscaling.keda.sh/paused";

pub fn convert(object: &Value, mode: &str) -> anyhow::Result<Converted> {
    let source = &object["spec"];
    let fields = source.as_object().context("it has no spec")?;
    let limit = |key: &str, default: u32| if source[key].is_null() { default.into() } else { source[key].clone() };
    let limits = [&limit("minReplicaCount", DEFAULT_LIMITS[0]), &limit("maxReplicaCount", DEFAULT_LIMITS[1])];
    let mut converted = Converted::new(object, mode, limits)?;
    triggers::carry(source, &mut converted)?;
    idle::carry(source, &mut converted);

    let mut behavior = source["advanced"]["horizontalPodAutoscalerConfig"]["behavior"].clone();
    carry_pauses(object, &mut behavior, &mut converted)?;
    behavior::carry(behavior, &mut converted)?;
    for (key, _) in fields.iter().filter(|(key, value)| !READ_FIELDS.contains(&key.as_str()) && !value.is_null()) {
        converted.note(format!("spec.{key} is not carried over: {}.", without(key)));
    }
    if source["advanced"]["restoreToOriginalReplicaCount"] == true {
        converted.note(
            "Set restoreToOriginalReplicaCount to false before you delete the ScaledObject, or KEDA will reset the count.",
        );
    }
    if mode == "HpaFloor" {
        converted.note("Mode HpaFloor writes nothing to an HPA that KEDA owns: use Observe, and then Scale.");
    }
    Ok(converted.finish(object))
}

/// What foresail does in place of a field that it has no match for.
fn without(key: &str) -> &'static str {
    match key {
        "fallback" => "while a metric is unknown, foresail removes no replica, and only the other metrics add any",
        "pollingInterval" => "foresail decides once in each interval, which is 30s unless you set it",
        "cooldownPeriod" | "initialCooldownPeriod" => {
            "the last replica goes by the forecast; behavior.scaleDown.stabilizationWindowSeconds sets a fixed wait"
        }
        _ => "foresail does not know this field",
    }
}

fn carry_pauses(object: &Value, behavior: &mut Value, converted: &mut Converted) -> anyhow::Result<()> {
    let mut annotation = |suffix: &str| converted.use_annotation(object, &format!("{PAUSED}{suffix}"));
    // KEDA takes whatever is not a boolean for true.
    let is_on = |text: Option<String>| text.is_some_and(|it| !matches!(&*it.to_lowercase(), "false" | "f" | "0"));
    let (paused, replicas) = (is_on(annotation("")), annotation("-replicas"));
    let directions = [("scaleUp", is_on(annotation("-scale-out"))), ("scaleDown", is_on(annotation("-scale-in")))];
    for (direction, _) in directions.into_iter().filter(|(_, paused)| *paused) {
        behavior::set(behavior, direction, "selectPolicy", "Disabled".into())?;
        converted.note(format!("KEDA has {direction} paused, so its selectPolicy is Disabled."));
    }
    if paused || replicas.is_some() {
        converted.spec["suspend"] = true.into();
        let at = replicas.map_or(String::new(), |count| format!(" at {count} replicas"));
        converted
            .note(format!("It is paused{at}, so suspend is true: the count stays as it is until you remove that."));
    }
    Ok(())
}
