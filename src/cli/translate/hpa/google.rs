//! A Cloud Monitoring metric in Google's PromQL. Its adapter writes the metric's path with `|` for each `/`.

use super::selection::{Matcher, Selection, series};

const MANAGED_PROMETHEUS: &str = "prometheus.googleapis.com";
/// The range over which the adapter takes a rate.
const WINDOW: &str = "5m";
/// How a label begins in a filter, and how it begins in PromQL.
const LABEL_PREFIXES: [(&str, &str); 5] = [
    ("resource.labels.", ""),
    ("metric.labels.", ""),
    ("resource.type", "monitored_resource"),
    ("metadata.system_labels.", "metadata_system_"),
    ("metadata.user_labels.", "metadata_user_"),
];

/// The query, and a clause for a note on it. `None` if the metric is not Google's.
pub fn query(selection: &Selection) -> Option<(String, &'static str)> {
    let (domain, path) = selection.name.split_once('|').filter(|(domain, _)| domain.contains('.'))?;
    // What Google collected from Prometheus keeps its own name there, and the path ends in its type.
    let managed = path.split_once('|').filter(|_| domain == MANAGED_PROMETHEUS);
    let (name, is_counter) = match managed {
        Some((name, kind)) => (name.to_owned(), kind.ends_with("counter")),
        None => (format!("{domain}:{path}"), path.ends_with("_count")),
    };
    let suffix = if managed.is_some() { "" } else { "_name" };
    let scope = selection.scope().into_iter().map(|it| it.on(&format!("{}{suffix}", it.label)));
    let (reducers, labels): (Vec<_>, Vec<_>) = selection.labels.iter().partition(|it| it.label == "reducer");
    let matchers: Vec<Matcher> = scope.chain(labels.iter().map(|it| it.on(&label(&it.label, &labels)))).collect();

    let percentile = reducers.first().and_then(|it| it.value.strip_prefix("REDUCE_PERCENTILE_")?.parse::<u8>().ok());
    Some(match percentile {
        Some(percentile) => {
            let (share, buckets) = (f64::from(percentile) / 100.0, series(&format!("{name}_bucket"), &matchers));
            (format!("histogram_quantile({share}, sum by (le) (rate({buckets}[{WINDOW}])))"), "")
        }
        None if is_counter => (
            format!("sum(rate({}[{WINDOW}]))", series(&name, &matchers)),
            if managed.is_some() { "" } else { " If the metric's kind is GAUGE, take the rate out." },
        ),
        None => (
            format!("sum({})", series(&name, &matchers)),
            if managed.is_some() { "" } else { " If the metric's kind is DELTA or CUMULATIVE, take its rate." },
        ),
    })
}

fn label(written: &str, all: &[&Matcher]) -> String {
    let renamed = LABEL_PREFIXES.iter().find_map(|(old, new)| Some(format!("{new}{}", written.strip_prefix(old)?)));
    let renamed = renamed.unwrap_or_else(|| written.to_owned());
    // Where the metric and its resource have a label of one name, the metric's gets a prefix.
    let clashes = || all.iter().any(|other| other.label.strip_prefix("resource.labels.") == Some(&renamed));
    if written.starts_with("metric.labels.") && clashes() { format!("metric_{renamed}") } else { renamed }
}
