//! The CustomResourceDefinitions, and comparisons with their schemas.

use std::sync::LazyLock;

use kube::CustomResourceExt;
use serde_json::{Value, json};

use super::error::{SpecError, refuse};
use super::{DemandEvent, ForecastModel, WorkloadForecast};

pub(super) const SCHEMA: &str = "/spec/versions/0/schema/openAPIV3Schema";

/// The definitions of WorkloadForecast, ForecastModel and DemandEvent.
pub fn definitions() -> [Value; 3] {
    [WorkloadForecast::crd(), ForecastModel::crd(), DemandEvent::crd()].map(|definition| {
        let mut definition = json!(definition);
        if let Some(schema) = definition.pointer_mut(SCHEMA) {
            tidy(schema);
            // kstatus, and so Flux and Helm, take an object with no status for healthy.
            if let Some(status) = schema.pointer_mut("/properties/status") {
                status["default"] = json!({"observedGeneration": -1});
            }
        }
        definition
    })
}

/// Takes out what is true of the Rust types but means nothing, or something else, to the API server.
fn tidy(schema: &mut Value) {
    let Some(fields) = schema.as_object_mut() else { return };
    fields.shift_remove("nullable");
    if let Some(values) = fields.get_mut("enum").and_then(Value::as_array_mut) {
        values.retain(|value| !value.is_null());
    }
    // An object's defaults are those of its fields, which the API server fills in once the object exists.
    match fields.get_mut("default") {
        Some(Value::Object(default)) => default.clear(),
        Some(default) if default.is_null() || default.as_array().is_some_and(Vec::is_empty) => {
            fields.shift_remove("default");
        }
        _ => {}
    }
    if let Some(format) = fields.get_mut("format") {
        match format.as_str() {
            Some("uint8" | "uint16" | "uint32") => *format = "int32".into(),
            Some("uint" | "uint64") => *format = "int64".into(),
            _ => {}
        }
    }
    for limit in ["minimum", "maximum"] {
        if let Some(whole) = fields.get(limit).and_then(Value::as_f64).filter(|limit| limit.fract() == 0.0) {
            fields.insert(limit.into(), (whole as i64).into());
        }
    }
    if let Some(Value::String(description)) = fields.get_mut("description") {
        *description = description.split_whitespace().collect::<Vec<_>>().join(" ");
    }
    fields.get_mut("items").into_iter().for_each(tidy);
    fields
        .get_mut("properties")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flat_map(|it| it.values_mut())
        .for_each(tidy);
}

/// Names the first field in `spec` that the schema of `kind` does not have.
pub(super) fn refuse_unknown_fields(kind: &str, spec: &Value) -> Result<(), SpecError> {
    fn find(value: &Value, schema: &Value) -> Option<String> {
        match (value, schema.get("properties")) {
            (Value::Object(fields), Some(known)) => fields.iter().find_map(|(name, value)| {
                let rest = known.get(name).map_or(Some(String::new()), |schema| find(value, schema))?;
                Some(format!(".{name}{rest}"))
            }),
            (Value::Array(items), _) => {
                items.iter().enumerate().find_map(|(at, item)| Some(format!("[{at}]{}", find(item, &schema["items"])?)))
            }
            _ => None,
        }
    }
    // Making the schema takes far longer than reading a spec.
    static DEFINITIONS: LazyLock<[Value; 3]> = LazyLock::new(definitions);
    let schema = DEFINITIONS.iter().find(|it| it["spec"]["names"]["kind"] == kind).and_then(|it| it.pointer(SCHEMA));
    let advice = "there is no such field: check its spelling and indentation";
    let path = schema.and_then(|schema| find(spec, &schema["properties"]["spec"]));
    path.map_or(Ok(()), |path| Err(refuse(path.trim_start_matches('.'), advice)))
}

/// The kinds, fields and values of this release that a cluster lacks, given its OpenAPI v3 document for the group.
pub fn missing_fields(document: &Value) -> Vec<String> {
    fn compare(path: &str, ours: &Value, installed: Option<&Value>, missing: &mut Vec<String>) {
        let Some(installed) = installed else { return missing.push(path.to_owned()) };
        if let (Some(ours), Some(installed)) = (ours["enum"].as_array(), installed["enum"].as_array()) {
            missing.extend(ours.iter().filter(|it| !installed.contains(it)).map(|value| format!("{path}={value}")));
        }
        if let Some(items) = ours.get("items") {
            compare(path, items, installed.get("items"), missing);
        }
        for (name, field) in ours["properties"].as_object().into_iter().flatten() {
            compare(&format!("{path}.{name}"), field, installed["properties"].get(name), missing);
        }
    }
    let mut missing = Vec::new();
    for definition in definitions() {
        let kind = definition["spec"]["names"]["kind"].as_str().unwrap_or_default();
        let installed = document["components"]["schemas"].get(format!("dev.foresail.v1alpha1.{kind}"));
        compare(kind, definition.pointer(SCHEMA).unwrap_or(&Value::Null), installed, &mut missing);
    }
    missing
}
