//! Putting text into a query so that it stays text.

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

/// Whether `text` can name a label: plainly, or with dots inside it as in OpenTelemetry.
pub(super) fn is_name(text: &str) -> bool {
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.'));
    plain && text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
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
