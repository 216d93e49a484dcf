//! An HPA's `behavior`, which a ScaledObject has too.

use anyhow::ensure;
use serde_json::Value;

use super::Converted;

pub const DIRECTIONS: [&str; 2] = ["scaleUp", "scaleDown"];

/// Sets one rule of one direction, whatever else `behavior` holds.
pub fn set(behavior: &mut Value, direction: &str, rule: &str, value: Value) -> anyhow::Result<()> {
    let is_map = |value: &Value| value.is_object() || value.is_null();
    ensure!(is_map(behavior) && is_map(&behavior[direction]), "behavior must hold scaleUp and scaleDown as maps");
    behavior[direction][rule] = value;
    Ok(())
}

/// Copies what is written, and names the defaults of Kubernetes that foresail does not share.
pub fn carry(mut behavior: Value, converted: &mut Converted) -> anyhow::Result<()> {
    remove_nulls(&mut behavior);
    for direction in DIRECTIONS {
        // An HPA takes a fraction without quotes, but a custom resource does not.
        if let Some(share) = behavior[direction]["tolerance"].as_number().map(ToString::to_string) {
            set(&mut behavior, direction, "tolerance", share.into())?;
        }
    }
    let lacks = |direction: &str, rule: &str| {
        behavior[direction][rule].is_null() && behavior[direction]["selectPolicy"] != "Disabled"
    };
    // The default policy for scaling down allows everything, so none is lost with it.
    let defaults = [
        (lacks("scaleUp", "policies"), "rate limits"),
        (DIRECTIONS.iter().any(|direction| lacks(direction, "tolerance")), "10% tolerance"),
        (lacks("scaleDown", "stabilizationWindowSeconds"), "5m scale-down window"),
    ];
    let lost: Vec<&str> = defaults.into_iter().filter(|(lost, _)| *lost).map(|(_, name)| name).collect();
    if !lost.is_empty() {
        let lost = lost.join(", ");
        converted.note(format!("These defaults of an HPA are not carried over: {lost}. Set behavior to have them."));
    }
    if !behavior.is_null() {
        converted.spec["behavior"] = behavior;
    }
    Ok(())
}

fn remove_nulls(value: &mut Value) {
    if let Some(fields) = value.as_object_mut() {
        fields.retain(|_, field| !field.is_null());
        fields.values_mut().for_each(remove_nulls);
    }
}
