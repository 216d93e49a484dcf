//! The formula of KEDA's `scalingModifiers` as PromQL, if it is plain arithmetic.

use crate::cli::translate::converted::bracketed;

const NOT_ARITHMETIC: &str = "its formula is more than numbers, names, brackets and + - * /, so write it in PromQL";

/// `query_of` gives the query of the trigger with a name.
pub fn to_promql(formula: &str, mut query_of: impl FnMut(&str) -> Result<String, String>) -> Result<String, String> {
    let is_word = |it: char| it.is_ascii_alphanumeric() || it == '_' || it == '.';
    let (mut promql, mut rest) = (String::new(), formula.trim());
    let (mut depth, mut wants_operand) = (0_usize, true);
    while let Some(first) = rest.chars().next() {
        let length = if is_word(first) { rest.find(|it| !is_word(it)).unwrap_or(rest.len()) } else { first.len_utf8() };
        let (token, after) = rest.split_at(length);
        rest = after.trim_start();
        match (token, wants_operand) {
            // Every number of PromQL is a float already.
            ("float", true) if rest.starts_with('(') => {}
            ("(", true) => (depth, promql) = (depth + 1, promql + token),
            (")", false) if depth > 0 => (depth, promql) = (depth - 1, promql + token),
            ("-", true) => promql += token,
            ("+" | "-" | "*" | "/", false) => (wants_operand, promql) = (true, format!("{promql} {token} ")),
            (_, true) if is_word(first) && !rest.starts_with('(') => {
                let is_number = !first.is_ascii_alphabetic() && token.parse::<f64>().is_ok();
                promql += &if is_number { token.to_owned() } else { without_labels(&query_of(token)?) };
                wants_operand = false;
            }
            _ => return Err(NOT_ARITHMETIC.into()),
        }
    }
    if depth > 0 || wants_operand { Err(NOT_ARITHMETIC.into()) } else { Ok(promql) }
}

/// PromQL pairs series by their labels, while KEDA takes each query's one number.
fn without_labels(query: &str) -> String {
    let function = if query.starts_with("scalar(") { "vector" } else { "sum" };
    format!("{function}{}", bracketed(query))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translate(formula: &str) -> Result<String, String> {
        to_promql(formula, |name| Ok(if name == "fixed" { "scalar(x)".into() } else { format!("{name}_total") }))
    }

    #[test]
    fn arithmetic_keeps_its_order() {
        assert_eq!(translate(" (web+api_2)/2.5").unwrap(), "(sum(web_total) + sum(api_2_total)) / 2.5");
        assert_eq!(translate("float(web) * -1 - fixed").unwrap(), "(sum(web_total)) * -1 - vector(scalar(x))");
    }

    #[test]
    fn anything_else_is_refused() {
        for formula in ["", "a +", "(a", "a)", "a b", "a ** 2", "max(a, b)", "a > 2 ? a : 0", "a ?? 0", "é"] {
            assert_eq!(translate(formula), Err(NOT_ARITHMETIC.into()), "{formula}");
        }
    }
}
