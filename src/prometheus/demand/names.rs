//! What a series measures, by the words that exporters and recording rules put in its name.

use super::{NotDemand, quantity::Quantity};

const RATE: &str = "rate irate increase rps qps throughput";
const MEAN: &str = "avg average mean";
const SHARE: &str = "ratio percent percentage perc pct fraction saturation";
const UTILIZATION: &str = "utilization utilisation util";
const PERCENTILE: &str = "p50 p75 p90 p95 p99 p999 median quantile percentile";
const TIME: &str = "latency latencies duration delay age rtt seconds milliseconds ms";
const WAITING: &str =
    "backlog lag undelivered unacked unacknowledged pending waiting queued enqueued visible deferred swapped";
const QUEUE: &str = "queue queues";
const LENGTH: &str = "length size depth";
/// What a queue's exporter counts beside the messages in it.
const NOT_WAITING: &str = "consumers workers active busy running processing published sent received";

/// `labels` are the names of the selector's matchers, each with its value.
pub fn of_series(name: &str, labels: &[(&str, &str)]) -> Quantity {
    let words = words(name);
    let has = |listed: &str| words.iter().any(|word| is_listed(word, listed));
    let per = |listed: &str| words.windows(2).any(|pair| pair[0] == "per" && is_listed(&pair[1], listed));
    let has_label = |listed: &str| labels.iter().any(|(label, _)| is_listed(label, listed));
    let in_state = labels.iter().any(|(label, value)| is_listed(label, "state status") && is_listed(value, WAITING));
    let in_queue = (has(QUEUE) || has_label("queue queue_name")) && (has(LENGTH) || !has(NOT_WAITING));
    let waits = has(WAITING) || in_state || in_queue;
    let is_counter = words.last().is_some_and(|last| is_listed(last, "total count bucket"));
    let is_rate = has(RATE) || per("second sec minute");

    if name == "up" || has("replicas") || name.starts_with("kube_pod_") && !has("resource") {
        Quantity::Pods
    } else if has(PERCENTILE) || has_label("quantile") {
        Quantity::Not(NotDemand::Latency)
    } else if has(SHARE) {
        Quantity::Not(NotDemand::Share)
    } else if has(UTILIZATION) {
        // How busy each pod is adds up to the pods that are needed.
        let of_pods = has("gpu") || has_label("pod pod_name exported_pod");
        if of_pods { Quantity::OfEachPod } else { Quantity::Not(NotDemand::Share) }
    } else if per("pod replica instance") {
        Quantity::Not(NotDemand::Mean)
    } else if has(TIME) && name.ends_with("_sum") {
        Quantity::TimeSpent
    } else if (has(TIME) || name.contains("response_time")) && !is_rate && !is_counter && !has("cpu") {
        Quantity::Not(NotDemand::Latency)
    } else if waits && !is_rate {
        Quantity::Not(NotDemand::Backlog)
    } else if has(MEAN) && !has("over") {
        Quantity::Not(NotDemand::Mean)
    } else if is_rate {
        Quantity::Total
    } else if has("offset") {
        Quantity::Offset
    } else {
        Quantity::Gauge
    }
}

fn is_listed(word: &str, listed: &str) -> bool {
    listed.split(' ').any(|it| it == word)
}

/// The words of a name in snake or camel case, in lower case. A window, as in `rate5m`, is left off.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, letter) in std::iter::once('_').chain(name.chars()).zip(name.chars()) {
        let begins_window = before.is_ascii_lowercase() && letter.is_ascii_digit() && !spaced.ends_with(" p");
        if spaced.is_empty() || before.is_ascii_lowercase() && letter.is_ascii_uppercase() || begins_window {
            spaced.push(' ');
        }
        spaced.push(if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
