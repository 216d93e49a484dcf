//! The Go templates of a rule, as far as they only insert values.

use crate::{
    cli::translate::hpa::selection::{Matcher, identifier, listed},
    prometheus::promql::quote,
};

/// `template` with each `<<action>>` replaced by its `value`. The error is the first action that has none.
pub fn fill(template: &str, value: impl Fn(&str) -> Option<String>) -> Result<String, String> {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once("<<") {
        let (action, after) = after.split_once(">>").ok_or("<<")?;
        filled += before;
        filled += &value(action.trim_matches([' ', '-'])).ok_or_else(|| format!("<<{action}>>"))?;
        rest = after;
    }
    Ok(filled + rest)
}

/// A rule's `metricsQuery`, filled in.
pub fn query(template: &str, series: &str, matchers: &[Matcher], group_by: &str) -> Result<String, String> {
    fill(template, |action| match action {
        ".Series" => Some(identifier(series)),
        ".LabelMatchers" => Some(listed(matchers)),
        ".GroupBy" => Some(identifier(group_by)),
        _ => {
            let indexed = action.strip_prefix("index .LabelValuesByName").map(|key| key.trim().trim_matches('"'));
            let label = indexed.or(action.strip_prefix(".LabelValuesByName."))?;
            // The template has the quotes round it.
            let quoted = quote(&matchers.iter().find(|it| it.label == label)?.value);
            Some(quoted[1..quoted.len() - 1].to_owned())
        }
    })
}
