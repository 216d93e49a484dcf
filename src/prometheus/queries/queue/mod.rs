//! What to ask about a queue: its arrivals, which are its metric's total, and its state.
//!
//! Each query gives one series or none. None means unknown, so an idle queue gives 0 only if it is seen to exist.

mod kafka;
mod own;
mod rabbitmq;
mod redis;

use std::collections::BTreeMap;

use super::rate_window;
use crate::api::{QueueSpec, Span};
use crate::control::Sampling;
use crate::prometheus::Scheme;
use crate::prometheus::promql::{quote, selector};

/// The PromQL of one queue.
#[derive(Default)]
pub struct QueueTexts {
    pub arrivals: String,
    pub backlog: String,
    pub in_progress: Option<String>,
    pub completions: Option<String>,
    pub partitions: Option<String>,
    /// The samples that a rate's window holds.
    pub scrapes: Option<String>,
    /// What built-in queries rest on, the most basic first.
    pub needs: Vec<Need>,
}

/// Something without which a queue is unknown.
pub struct Need {
    /// Gives a series while it is met.
    pub query: String,
    pub lack: Lack,
    /// The cause and the remedy if it is not.
    pub advice: String,
}

/// Why built-in queries give nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lack {
    Series,
    Queue,
    /// Several brokers have a queue of that name.
    Choice,
    Rate,
}

impl Lack {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Series => "QueueSeriesMissing",
            Self::Queue => "QueueNotFound",
            Self::Choice => "SeveralQueues",
            Self::Rate => "ArrivalsUnknown",
        }
    }
}

/// The series that the built-in queries for `queue` cannot do without. There are none for a user's own.
pub fn required_series(queue: &QueueSpec) -> &'static [&'static str] {
    match queue {
        QueueSpec { rabbitmq: Some(_), .. } => &rabbitmq::REQUIRED,
        QueueSpec { kafka: Some(_), .. } => &kafka::REQUIRED,
        QueueSpec { redis_stream: Some(_), .. } => &redis::REQUIRED,
        _ => &[],
    }
}

/// The seconds that the rates of `queue` cover. `asked` is the metric's window, and `scrape_interval` the source's.
pub fn queue_window(queue: &QueueSpec, asked: Option<Span>, scrape_interval: Option<f64>) -> i64 {
    let written = queue.arrivals.iter().chain(&queue.completions).map(|query| rate_window(query)).max();
    let chosen = asked.map(|span| span.0).or(written.filter(|&seconds| seconds > 0));
    chosen.unwrap_or_else(|| Sampling::default_window(scrape_interval))
}

/// `window` is the seconds that a rate covers, and `cluster` holds the labels of this cluster's series.
pub fn texts(queue: &QueueSpec, window: i64, scheme: &Scheme, cluster: &BTreeMap<String, String>) -> QueueTexts {
    let labels = cluster.iter().chain(queue.labels.iter().flatten()).map(|(name, it)| (name.clone(), it.clone()));
    let broker = Broker { scheme, matchers: scheme.matchers(&labels.collect()), window };
    match queue {
        QueueSpec { rabbitmq: Some(it), .. } => rabbitmq::texts(&broker, &it.queue, &it.vhost),
        QueueSpec { kafka: Some(it), .. } => kafka::texts(&broker, &it.topic, &it.group),
        QueueSpec { redis_stream: Some(it), .. } => redis::texts(&broker, &it.stream, &it.group),
        _ => own::texts(queue, window),
    }
}

/// The series of one broker. A broker may be scraped twice, so the same series is taken at its maximum, and not summed.
struct Broker<'a> {
    scheme: &'a Scheme,
    /// Each with a comma before it.
    matchers: String,
    window: i64,
}

impl Broker<'_> {
    /// Its series of `metric` that have `labels`.
    fn series(&self, metric: &str, labels: &[(&str, &str)]) -> String {
        let own: String = labels.iter().map(|(label, value)| format!(",{label}={}", quote(value))).collect();
        selector(metric, (own + &self.matchers).trim_start_matches(','))
    }

    /// Gives a series if all of `series` come from one broker.
    fn is_one(&self, series: &str) -> String {
        let places = ["namespace", "db"].into_iter().chain(self.scheme.cluster_labels());
        format!("count(count by({})({series}))==1", self.scheme.list(places))
    }

    /// Gives a series if one of the offsets `series` has lately gone back. `rate` would take that for a restart from 0,
    /// and the window in which one returns to where it was would show the whole of it as new.
    fn went_back(&self, series: &str) -> String {
        let range = format!("{series}[{}s]", 2 * self.window);
        // Thanos smooths the falls away before `resets` sees them. `delta` gets the samples as they are.
        format!("(resets({range})>0 or increase({range})>delta({range})+0.5)")
    }

    fn scrapes(&self, series: &str) -> String {
        format!("max(count_over_time({series}[{}s]))", self.window)
    }

    fn needs_one(&self, series: &str, what: &str) -> Need {
        let advice = format!(
            "{what} has series from several namespaces, clusters or databases: choose one with queue.labels, such as \
             namespace: brokers"
        );
        Need { query: self.is_one(series), lack: Lack::Choice, advice }
    }

    fn needs_samples(&self, scrapes: &str) -> Need {
        let advice = format!(
            "the last {}s hold fewer than two scrapes of the broker, which give no rate: if that lasts, scrape it more \
             often or raise the metric's window",
            self.window
        );
        Need { query: format!("({scrapes})>1"), lack: Lack::Rate, advice }
    }

    fn needs_steady(&self, series: &str, what: &str) -> Need {
        let advice = format!(
            "{what} has gone back, as after a restart or a new start under the same name, which is no demand: arrivals \
             are known again within {}s",
            2 * self.window
        );
        Need { query: format!("vector(1) unless on() {}", self.went_back(series)), lack: Lack::Rate, advice }
    }
}

/// The need for any of `series`.
fn needs(series: &str, lack: Lack, advice: String) -> Need {
    Need { query: format!("count({series})"), lack, advice }
}

/// `value`, while each of `conditions` gives a series.
fn given(value: &str, conditions: &[&str]) -> String {
    conditions.iter().fold(format!("({value})"), |query, condition| format!("{query} and on() ({condition})"))
}
