//! Reading one trigger's settings.

use serde_json::Value;

use crate::{api::parse_quantity, cli::translate::converted::text};

pub struct Trigger<'a> {
    pub written: &'a Value,
    pub kind: &'a str,
    /// Its place and type, for a note.
    pub origin: String,
}

impl<'a> Trigger<'a> {
    pub fn new((index, written): (usize, &'a Value)) -> Self {
        let kind = written["type"].as_str().unwrap_or("no type");
        let name = written["name"].as_str().map_or(String::new(), |name| format!(" {name}"));
        Self { written, kind, origin: format!("spec.triggers[{index}] ({kind}{name})") }
    }

    pub fn setting(&self, key: &str) -> Option<String> {
        text(&self.written["metadata"][key]).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    pub fn required(&self, key: &str) -> Result<String, String> {
        self.setting(key).ok_or_else(|| match self.setting(&format!("{key}FromEnv")) {
            Some(_) => format!("its {key} is in the pods' environment, so write it as metadata.{key}"),
            None => format!("it has no metadata.{key}"),
        })
    }

    /// Whether a setting is true, as Go reads a boolean.
    pub fn is_on(&self, key: &str) -> bool {
        self.setting(key).is_some_and(|it| matches!(&*it.to_lowercase(), "true" | "t" | "1"))
    }

    /// The names of its settings that are not `known`. Never their values, which may be credentials.
    pub fn settings_beside(&self, known: &[&str]) -> Vec<&str> {
        let settings = self.written["metadata"].as_object().into_iter().flatten().map(|(key, _)| key.as_str());
        let authentication = self.written.get("authenticationRef").map(|_| "authenticationRef");
        settings.filter(|key| !known.contains(key)).chain(authentication).collect()
    }

    pub fn name(&self) -> &str {
        self.written["name"].as_str().unwrap_or(self.kind)
    }

    pub fn is_resource(&self) -> bool {
        matches!(self.kind, "cpu" | "memory")
    }

    /// Whether its target is for the whole workload, and not for each replica.
    pub fn has_value_target(&self) -> bool {
        self.written["metricType"] == "Value"
    }
}

pub fn amount(target: &str) -> Result<f64, String> {
    let amount = parse_quantity(target).filter(|amount| *amount > 0.0);
    amount.ok_or_else(|| format!("its target of {target} is no number above zero"))
}

/// A threshold as `perReplica`, which is a whole number or else text.
pub fn capacity(threshold: &str) -> Result<Value, String> {
    amount(threshold).map(|_| threshold.parse::<i32>().map_or_else(|_| threshold.into(), Value::from))
}
