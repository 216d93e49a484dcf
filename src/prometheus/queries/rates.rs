//! Finding the rates in a user's query, so that their window and the series under them can be asked about.
//!
//! Only the plain form `rate(name{labels}[window])` is recognised. Any other query is read as a gauge.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::{Figure, pod_names};
use crate::api::TargetRef;
use crate::prometheus::Scheme;
use crate::prometheus::promql::quote;
use crate::series::duration;

const STRING: &str = r#""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`"#;

/// Strings and comments match as well, so that what looks like a rate inside them is passed over.
static RATE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let selector = format!(r#"(?<name>[a-zA-Z_:][\w:]*)?\s*(?:\{{(?<labels>(?:[^}}"'`]|{STRING})*)\}})?"#);
    let call = format!(r"\b(?<function>rate|irate|increase)(?<rest>\s*\(\s*{selector}\s*\[(?<window>\w+)\]\s*\))");
    Regex::new(&format!(r"{STRING}|#[^\n]*|{call}")).ok()
});

/// Each call with its window in seconds.
fn calls(query: &str) -> impl Iterator<Item = (Captures<'_>, i64)> {
    RATE.iter().flat_map(|pattern| pattern.captures_iter(query)).filter_map(|call| {
        let window = duration::parse(call.name("window")?.as_str()).ok()?;
        Some((call, window)).filter(|_| (1..=duration::HOUR).contains(&window))
    })
}

/// The longest window of a rate in `query`, in seconds; 0 if it has none.
pub fn rate_window(query: &str) -> i64 {
    calls(query).map(|(_, window)| window).max().unwrap_or(0)
}

/// The call's series that are still being scraped, with `more` matchers in front of its own.
fn current(call: &Captures, window: i64, more: &str) -> String {
    let [name, labels] = ["name", "labels"].map(|part| call.name(part).map_or("", |text| text.as_str()));
    // Most series are marked stale when their pod goes. Those that carry their own times only grow old.
    let series = format!("{name}{{{more}{labels}}}");
    format!("{series} and last_over_time({series}[{}s])", (3 * window + 3) / 4)
}

/// `query` with each rate taken between the last two scrapes, if it has only such as can be. A pod that has gone would
/// keep its last rate for a whole window, so it is left out.
pub fn latest(query: &str) -> Option<String> {
    let (mut rewritten, mut copied) = (String::new(), 0);
    for (call, window) in calls(query) {
        let (function, rest) = (call.name("function").filter(|it| it.as_str() != "increase")?, call.name("rest")?);
        rewritten += &query[copied..function.start()];
        rewritten += &format!("(irate{} and {})", rest.as_str(), current(&call, window, ""));
        copied = rest.end();
    }
    (copied > 0).then(|| rewritten + &query[copied..])
}

/// An application may be scraped by Prometheus while its containers' series come another way, so both labels count.
fn pod_labels(scheme: &Scheme) -> Vec<String> {
    let mut labels = vec!["pod".to_owned(), scheme.spell(&scheme.pod_label)];
    labels.dedup();
    labels
}

/// Who exports the series under the first rate, and how well they are scraped.
pub fn figures(query: &str, target: &TargetRef, scheme: &Scheme) -> Vec<(Figure, String)> {
    let Some((call, window)) = calls(query).next() else { return Vec::new() };
    let count = |by: &str, more: &str| format!("count(count by({by})({}))", current(&call, window, more));
    let (range, labels) = (call.name("rest").map_or("", |rest| rest.as_str()), pod_labels(scheme));
    let pods =
        |test: &str| labels.iter().map(|pod| count(pod, &format!("{pod}{test},"))).collect::<Vec<_>>().join(" or ");
    vec![
        (Figure::Sources, count(&format!("{},instance", labels.join(",")), "")),
        (Figure::OwnPods, pods(&format!("=~{}", quote(&pod_names(target))))),
        (Figure::AnyPods, pods(r#"!="""#)),
        (Figure::Scrapes, format!("max(count_over_time{range})")),
    ]
}

/// How unevenly the first rate is spread over the pods.
pub fn largest_share(query: &str, scheme: &Scheme) -> Option<(Figure, String)> {
    let (range, pod) = (calls(query).next()?.0.name("rest")?.as_str(), pod_labels(scheme).join(","));
    Some((Figure::LargestShare, format!("max(sum by({pod})(irate{range}))/sum(irate{range})")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_are_found_outside_strings_and_comments() {
        let query = "sum(rate(a{path=\"}rate(x[9m])\"}[2m])) # rate(y[8m])\n + sum(rate ( b [30s] ))";
        let a = "a{path=\"}rate(x[9m])\"}";
        let newest = format!(
            "sum((irate({a}[2m]) and {a} and last_over_time({a}[90s]))) # rate(y[8m])\n \
             + sum((irate ( b [30s] ) and b{{}} and last_over_time(b{{}}[23s])))"
        );
        assert_eq!((rate_window(query), latest(query)), (120, Some(newest)));
    }

    #[test]
    fn other_queries_are_left_as_they_are() {
        for query in ["sum(queue_length)", "job:requests:rate5m", "rate(a[5m] offset 1d)", "rate(a[5m:1m])"] {
            assert_eq!((rate_window(query), latest(query)), (0, None), "{query}");
        }
        assert_eq!((rate_window("increase(a[1m])"), latest("increase(a[1m])")), (60, None));
    }
}
