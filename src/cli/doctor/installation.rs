//! The operator and its targets, if foresail is installed.

use std::collections::BTreeMap;

use kube::ResourceExt;
use kube::api::DynamicObject;
use serde_json::Value;

use super::findings::Findings;
use super::rights;
use crate::cluster::kinds;
use crate::cluster::listing::Listing;

/// Selects what the chart installs.
pub const OWN_OBJECTS: &str = "app.kubernetes.io/name=foresail";

pub async fn check(client: &kube::Client, namespace: Option<&str>, findings: &mut Findings) {
    let listing = Listing { client, namespace: None, selector: Some(OWN_OBJECTS) };
    match listing.of(&kinds::deployments(), Some).await {
        Ok(operators) if operators.is_empty() => findings.pass("operator", "it is not installed"),
        Ok(operators) => {
            for operator in operators.iter().filter(|it| serves(it, namespace)) {
                check_operator(client, operator, findings).await;
            }
            if let Some(name) = namespace.filter(|_| !operators.iter().any(|it| serves(it, namespace))) {
                findings.warn("operator", format!("none serves namespace {name}"), "add it to watchNamespaces");
            }
        }
        Err(error) => {
            findings.warn("operator", format!("it cannot be looked for: {error}"), "run this as an administrator")
        }
    }
    let forecasts =
        Listing { client, namespace, selector: None }.of(&kinds::forecasts(), |it| Some(trouble(&it))).await;
    check_targets(forecasts.unwrap_or_default(), findings);
}

/// None if it serves all.
fn served_namespaces(operator: &DynamicObject) -> Vec<&str> {
    let arguments = operator.data["spec"]["template"]["spec"]["containers"][0]["args"].as_array().into_iter().flatten();
    arguments.filter_map(|it| it.as_str()?.strip_prefix("--namespaces=")).flat_map(|list| list.split(',')).collect()
}

fn serves(operator: &DynamicObject, namespace: Option<&str>) -> bool {
    let served = served_namespaces(operator);
    served.is_empty() || namespace.is_none_or(|namespace| served.contains(&namespace))
}

async fn check_operator(client: &kube::Client, operator: &DynamicObject, findings: &mut Findings) {
    let (home, name) = (operator.namespace().unwrap_or_default(), operator.name_any());
    if operator.data["status"]["readyReplicas"].as_u64() > Some(0) {
        findings.pass("operator", format!("{home}/{name} is ready"));
    } else {
        let remedy = format!("see `kubectl --namespace {home} describe pods --selector {OWN_OBJECTS}`, and their logs");
        findings.fail("operator", format!("{home}/{name} has no ready pod"), remedy);
    }
    let account = operator.data["spec"]["template"]["spec"]["serviceAccountName"].as_str().unwrap_or("default");
    rights::check_operator(client, (&home, account), &served_namespaces(operator), findings).await;
}

/// Why a WorkloadForecast is not served or has no data.
struct Trouble {
    reason: String,
    namespace: String,
    name: String,
    message: String,
}

fn trouble(forecast: &DynamicObject) -> Option<Trouble> {
    let conditions = forecast.data["status"]["conditions"].as_array()?;
    let failing = |kind: &str| conditions.iter().find(|it| it["type"] == kind && it["status"] == "False");
    let condition: &Value = failing("Ready").or_else(|| failing("MetricsAvailable"))?;
    let [reason, message] = ["reason", "message"].map(|key| condition[key].as_str().unwrap_or_default().to_owned());
    Some(Trouble { reason, namespace: forecast.namespace()?, name: forecast.name_any(), message })
}

/// One finding for each reason, since a fleet may have thousands of the same.
fn check_targets(targets: Vec<Option<Trouble>>, findings: &mut Findings) {
    let mut by_reason: BTreeMap<&str, (usize, &Trouble)> = BTreeMap::new();
    for trouble in targets.iter().flatten() {
        by_reason.entry(&trouble.reason).or_insert((0, trouble)).0 += 1;
    }
    let all = targets.len();
    if by_reason.is_empty() && all > 0 {
        findings.pass("targets", format!("none of {all} reports a fault"));
    }
    for (count, Trouble { reason, namespace, name, message }) in by_reason.into_values() {
        let finding = format!("{count} of {all} with {reason}, such as {namespace}/{name}: {message}");
        findings.warn("targets", finding, format!("see `foresail explain {name} -n {namespace}`"));
    }
}
