//! The tables of fields in `docs/fields.md`, made from the schemas.

use serde_json::Value;

use super::crd::{SCHEMA, definitions};

const PREAMBLE: &str = "# Fields

Every field of the resources, as `kubectl explain` describes it. [The resource](resource.md) shows how they work
together. `make generate` writes this page from the schemas.
";

/// The page, as Markdown.
pub fn reference() -> String {
    let mut page = PREAMBLE.to_owned();
    for definition in definitions() {
        let kind = definition["spec"]["names"]["kind"].as_str().unwrap_or_default();
        for (part, schema) in definition.pointer(SCHEMA).into_iter().flat_map(properties) {
            page += &format!("\n## {kind} {part}\n\n| Field | Type | Default | Meaning |\n|---|---|---|---|\n");
            rows("", schema, &mut page);
        }
    }
    page
}

fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

fn rows(prefix: &str, object: &Value, page: &mut String) {
    for (name, field) in properties(object) {
        let required = object["required"].as_array().is_some_and(|names| names.iter().any(|it| it == name));
        let default = match &field["default"] {
            _ if required => "required".to_owned(),
            Value::Null | Value::Object(_) => String::new(),
            value => code(value),
        };
        let meaning = field["description"].as_str().unwrap_or_default().replace('|', "\\|");
        *page += &format!("| `{prefix}{name}` | {} | {default} | {meaning} |\n", type_of(field));
        rows(&format!("{prefix}{name}."), field, page);
        rows(&format!("{prefix}{name}[]."), &field["items"], page);
    }
}

fn code(value: &Value) -> String {
    format!("`{}`", value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

fn type_of(field: &Value) -> String {
    if let Some(values) = field["enum"].as_array() {
        return values.iter().map(code).collect::<Vec<_>>().join(", ");
    }
    match (field["type"].as_str(), &field["minimum"], &field["maximum"]) {
        (None, ..) => "quantity".to_owned(),
        (Some("array"), ..) => match field["maxItems"].as_u64() {
            Some(most) => format!("list, at most {most}"),
            None => "list".to_owned(),
        },
        (Some("object"), ..) if field["additionalProperties"].is_object() => "map".to_owned(),
        (Some(kind), Value::Number(least), Value::Number(most)) => format!("{kind}, {least} to {most}"),
        (Some(kind), ..) => field["format"].as_str().filter(|_| kind == "string").unwrap_or(kind).to_owned(),
    }
}
