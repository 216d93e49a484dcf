//! YAML in and out. `serde_yaml` is no longer maintained, so no other module names it.

mod nesting;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The parser's own limit on collections within one another.
const MOST_DEPTH: usize = 128;

/// Text that is not the YAML expected. The message gives the line.
#[derive(Debug, thiserror::Error)]
pub enum YamlError {
    #[error(transparent)]
    Invalid(serde_yaml::Error),
    #[error("line {0} is nested deeper than the limit of {MOST_DEPTH} levels: look for brackets that are not closed")]
    TooDeep(usize),
}

impl From<serde_yaml::Error> for YamlError {
    fn from(error: serde_yaml::Error) -> Self {
        match error.location().filter(|_| error.to_string().starts_with("recursion limit exceeded")) {
            Some(place) => Self::TooDeep(place.line()),
            None => Self::Invalid(error),
        }
    }
}

/// The one document in `text`.
pub fn from_str<T: DeserializeOwned>(text: &str) -> Result<T, YamlError> {
    Ok(serde_yaml::from_str(for_parser(text)?)?)
}

/// Every document in `text` that is not empty, with merge keys (`<<`) applied as kubectl applies them.
pub fn documents(text: &str) -> Result<Vec<Value>, YamlError> {
    let mut documents = Vec::new();
    for document in serde_yaml::Deserializer::from_str(for_parser(text)?) {
        let mut value = serde_yaml::Value::deserialize(document)?;
        value.apply_merge()?;
        if !value.is_null() {
            documents.push(serde_yaml::from_value(value)?);
        }
    }
    Ok(documents)
}

/// YAML that kubectl reads back as it was meant.
pub fn to_string<T: Serialize>(value: &T) -> Result<String, YamlError> {
    let mut value = serde_yaml::to_value(value)?;
    force_quotes(&mut value);
    Ok(serde_yaml::to_string(&value)?.replace("\"\\0\\0", "\""))
}

/// kubectl reads YAML 1.1, in which a bare `yes` or `1_000` is no string. The writer cannot be asked for quotes, but it
/// puts them round a string with NUL characters, which are then taken out of its text.
fn force_quotes(value: &mut serde_yaml::Value) {
    use serde_yaml::Value::{Mapping, Sequence, String};
    match value {
        String(text) => {
            let is_boolean = matches!(text.to_lowercase().as_str(), "y" | "yes" | "n" | "no" | "on" | "off");
            if is_boolean || text.contains('_') && text.replace('_', "").parse::<f64>().is_ok() {
                text.insert_str(0, "\0\0");
            }
        }
        Sequence(items) => items.iter_mut().for_each(force_quotes),
        Mapping(fields) => {
            for (mut key, mut value) in std::mem::take(fields) {
                [&mut key, &mut value].into_iter().for_each(force_quotes);
                fields.insert(key, value);
            }
        }
        _ => {}
    }
}

/// `text` without a byte-order mark, unless the parser would take long to refuse it.
fn for_parser(text: &str) -> Result<&str, YamlError> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    nesting::line_beyond(text, MOST_DEPTH).map_or(Ok(text), |line| Err(YamlError::TooDeep(line)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn empty_documents_are_passed_over_and_merge_keys_applied() {
        let text = "\u{feff}---\n# nothing\n---\na: &base {x: 1}\nb: {<<: *base, z: 2}\n---\nc: 3\n";
        assert_eq!(documents(text).unwrap(), [json!({"a": {"x": 1}, "b": {"x": 1, "z": 2}}), json!({"c": 3})]);
    }

    #[test]
    fn strings_that_kubectl_would_take_for_something_else_are_quoted() {
        let text = to_string(&json!({"on": ["Yes", "1_000", "none"]})).unwrap();
        assert_eq!(text, "\"on\":\n- \"Yes\"\n- \"1_000\"\n- none\n");
    }

    #[test]
    fn nesting_is_read_up_to_the_limit_and_refused_by_it_beyond() {
        let in_brackets = |depth| format!("#\n{}{}", "[".repeat(depth), "]".repeat(depth));
        let in_blocks = |depth| format!("#\n{}x", "- ".repeat(depth));
        for nested in [in_brackets, in_blocks] {
            assert!(documents(&nested(MOST_DEPTH)).is_ok());
            assert!(matches!(documents(&nested(MOST_DEPTH + 1)), Err(YamlError::TooDeep(2))));
        }
    }

    #[test]
    fn a_syntax_error_names_its_line() {
        assert!(documents("a: 1\nb: c: d\n").unwrap_err().to_string().contains("line 2"));
    }
}
