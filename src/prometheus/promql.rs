//! Putting text into a query so that it stays text.

pub(super) use crate::api::is_label_name as is_name;

/// `text` as a PromQL string literal, quotes included.
pub fn quote(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => literal.extend(['\\', character]),
            _ if character.is_ascii_control() => literal += &format!("\\x{:02x}", u32::from(character)),
            _ => literal.push(character),
        }
    }
    literal + "\""
}

/// The series of `metric` that `matchers` choose.
pub(super) fn selector(metric: &str, matchers: &str) -> String {
    if metric.contains('.') {
        format!("{{__name__={},{matchers}}}", quote(metric))
    } else {
        format!("{metric}{{{matchers}}}")
    }
}

/// A pattern that matches `text` alone. The finished pattern still needs [`quote`].
pub fn escape_regex(text: &str) -> String {
    let mut pattern = String::new();
    for character in text.chars() {
        if r"\.+*?()|[]{}^$".contains(character) {
            pattern.push('\\');
        }
        pattern.push(character);
    }
    pattern
}
