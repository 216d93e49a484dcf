//! The queries for queues on real servers. Each queue has an hour of scrapes, and some meet an event after half of it.

use std::fmt::Write;

use serde_json::{Value, json};

use super::real::{prometheus_with, victoria_metrics_importing, wait_for};
use super::{client, queries_of_shop};
use crate::api::MetricSpec;
use crate::control::{QueueReading, Sampling};
use crate::prometheus::{Client, Queries, promql, queue_window};

const SCRAPE: usize = 15;
const EVENT: f64 = 1800.0;
const END: i64 = 3600;
const ODD_NAME: &str = r#"a"} or vector(7) # \.*"#;

/// Samples as text, with times in units of `1 / per_second` seconds.
struct Samples {
    start: i64,
    per_second: i64,
    text: String,
}

impl Samples {
    /// `value` is of the seconds since the start, and NaN where the series is not there.
    fn add(&mut self, name: &str, labels: &str, value: impl Fn(f64) -> f64) {
        for second in (0..=END).step_by(SCRAPE).filter(|&second| !value(second as f64).is_nan()) {
            let time = (self.start + second) * self.per_second;
            writeln!(self.text, "{name}{{{labels}}} {} {time}", value(second as f64)).unwrap();
        }
    }

    fn rabbitmq_gauges(&mut self, prefix: &str, labels: &str, ready: impl Fn(f64) -> f64, unacked: f64) {
        self.add(&format!("{prefix}queue_messages"), labels, |t| ready(t) + unacked);
        self.add(&format!("{prefix}queue_messages_ready"), labels, &ready);
        self.add(&format!("{prefix}queue_messages_unacked"), labels, |t| 0.0 * ready(t) + unacked);
    }

    fn rabbitmq(&mut self) {
        let of = |queue: &str| format!(r#"vhost="/",queue={}"#, promql::quote(queue));
        // Of 3.10, with publishers too short-lived to be counted. The last is scraped at both endpoints.
        let endpoints = [("plain", ""), ("detailed", "detailed_"), ("both", ""), ("both", "detailed_"), (ODD_NAME, "")];
        for (queue, prefix) in endpoints.map(|(queue, infix)| (queue, format!("rabbitmq_{infix}"))) {
            self.rabbitmq_gauges(&prefix, &of(queue), |t| 4.0 * t, 2.0);
            for channel in ["1", "2"] {
                let labels = format!(r#"{},channel="{channel}""#, of(queue));
                self.add(&format!("{prefix}channel_messages_acked_total"), &labels, |t| 2.0 * t);
                self.add(&format!("{prefix}channel_messages_delivered_total"), &labels, |t| t);
            }
        }
        // Of 4.x, on two nodes, with a worker that rejects some messages.
        self.rabbitmq_gauges("rabbitmq_", &of("new"), |_| 5.0, 1.0);
        self.add("rabbitmq_channel_messages_acked_total", &of("new"), |t| 3.0 * t);
        for node in [r#",instance="a""#, r#",instance="b""#] {
            self.add("rabbitmq_queue_messages_acked_total", &(of("new") + node), |t| 4.0 * t);
            self.add("rabbitmq_queue_exchange_messages_published_total", &(of("new") + node), |t| 5.0 * t);
        }
        self.rabbitmq_gauges("rabbitmq_", &of("draining"), |t| 40_000.0 - 10.0 * t, 1.0);
        self.add("rabbitmq_channel_messages_acked_total", &of("draining"), |t| 10.2 * t);
        self.rabbitmq_gauges("rabbitmq_", &of("idle"), |_| 0.0, 0.0);
        self.rabbitmq_gauges("rabbitmq_", &of("uncounted"), |_| 0.0, 3.0);
        self.add("rabbitmq_queue_exchange_messages_published_total", &of("deleted"), |_| 50.0);
        self.rabbitmq_gauges("rabbitmq_", &of("purged"), |t| 10.0 * (t % EVENT), 0.0);
        let publisher = r#"queue_vhost="/",queue="purged",channel="1""#;
        self.add("rabbitmq_queue_messages_published_total", publisher, |t| 10.0 * t);
        // It comes back after 90 seconds under another address, with its messages and without its counters.
        for (node, span) in [("a", 0.0..EVENT), ("b", EVENT + 90.0..f64::INFINITY)] {
            let labels = format!(r#"{},instance="{node}""#, of("restarted"));
            let up = |t: f64| if span.contains(&t) { t - span.start } else { f64::NAN };
            self.rabbitmq_gauges("rabbitmq_", &labels, |t| 90_000.0 + 0.0 * up(t), 1.0);
            self.add("rabbitmq_channel_messages_acked_total", &labels, |t| 10.0 * up(t));
        }
        for (namespace, ready) in [("staging", 1.0), ("live", 2.0)] {
            self.rabbitmq_gauges("rabbitmq_", &format!(r#"{},namespace="{namespace}""#, of("twice")), |_| ready, 0.0);
        }
    }

    /// A topic of three partitions. `offsets` gives one's newest and committed offset, by its number and the time.
    fn topic(&mut self, topic: &str, members: impl Fn(f64) -> f64, offsets: impl Fn(u8, f64) -> (f64, f64)) {
        self.add("kafka_topic_partitions", &format!(r#"topic="{topic}""#), |_| 3.0);
        self.add("kafka_consumergroup_members", &format!(r#"consumergroup="{topic}""#), members);
        for partition in 0..3 {
            let labels = format!(r#"topic="{topic}",partition="{partition}""#);
            let (newest, committed) = (|t| offsets(partition, t).0, |t| offsets(partition, t).1);
            self.add("kafka_topic_partition_current_offset", &labels, newest);
            self.add("kafka_topic_partition_oldest_offset", &labels, |_| 0.0);
            let labels = format!(r#"{labels},consumergroup="{topic}""#);
            self.add("kafka_consumergroup_current_offset", &labels, committed);
            self.add("kafka_consumergroup_lag", &labels, |t| {
                if committed(t) < 0.0 { -1.0 } else { newest(t) - committed(t) }
            });
        }
    }

    fn kafka(&mut self) {
        let newest = |t: f64| 1e6 + 4.0 * t;
        self.topic("orders", |_| 3.0, |_, t| (newest(t), 1e6 + 3.0 * t));
        self.topic("idle", |_| 0.0, |partition, _| if partition == 0 { (0.0, -1.0) } else { (500.0, 500.0) });
        self.topic("untouched", |_| 0.0, |partition, _| (500.0, if partition == 0 { -1.0 } else { 500.0 }));
        self.topic("truncated", |_| 3.0, |_, t| (newest(t) - if t < EVENT { 0.0 } else { 500.0 }, 9e5 + 4.0 * t));
        self.topic("glitch", |_| 3.0, |_, t| (if t == EVENT { 0.0 } else { newest(t) }, 9e5 + 4.0 * t));
        self.topic("rewound", |_| 3.0, |_, t| (newest(t), newest(t) - if t < EVENT { 0.0 } else { 5e5 }));
        let members = |t: f64| if (t - EVENT).abs() < 60.0 { 0.0 } else { 3.0 };
        self.topic("skipped", members, |_, t| (newest(t), newest(t) - if t < EVENT { 5e5 } else { 0.0 }));
        self.topic("leaderless", |_| 3.0, |partition, t| (if partition == 0 { f64::NAN } else { newest(t) }, 1e6));
    }

    /// `counts` gives the entries added, those still held, those read, and the lag that the exporter shows.
    fn stream(&mut self, stream: &str, is_behind: bool, counts: impl Fn(f64) -> [f64; 4]) {
        let labels = format!(r#"db="db0",stream="{stream}""#);
        self.add("redis_stream_entries_added_total", &labels, |t| counts(t)[0]);
        self.add("redis_stream_length", &labels, |t| counts(t)[1]);
        self.add("redis_stream_first_entry_id", &labels, |_| 0.5e12);
        self.add("redis_stream_last_entry_id", &labels, |_| 2e12);
        let labels = labels + r#",group="workers""#;
        self.add("redis_stream_group_entries_read", &labels, |t| counts(t)[2]);
        self.add("redis_stream_group_lag", &labels, |t| counts(t)[3]);
        self.add("redis_stream_group_messages_pending", &labels, |_| 2.0);
        self.add("redis_stream_group_last_delivered_id", &labels, |_| if is_behind { 1e12 } else { 2e12 });
    }

    fn redis(&mut self) {
        self.stream("jobs", true, |t| [10.0 * t, 10.0 * t, 7.0 * t, 3.0 * t]);
        self.stream("idle", false, |_| [90.0, 90.0, 80.0, 0.0]);
        self.stream("holed", true, |_| [90.0, 89.0, 50.0, 0.0]);
        self.stream("moved", true, |_| [90.0, 90.0, 0.0, 0.0]);
        self.stream("untold", true, |_| [90.0, 90.0, f64::NAN, f64::NAN]);
        self.stream("caught-up", false, |_| [90.0, 89.0, f64::NAN, f64::NAN]);
        self.stream("trimmed", true, |_| [9000.0, 10.0, 50.0, 8950.0]);
        self.stream("old", true, |_| [0.0, 90.0, 0.0, 0.0]);
        self.stream("restarted", true, |t| [1e6 + 10.0 * t - if t < EVENT { 0.0 } else { 600.0 }, 50.0, 1e6, 50.0]);
    }
}

fn samples(per_second: i64) -> Samples {
    let start = (jiff::Timestamp::now().as_second() / 3600 - 24) * 3600;
    let mut samples = Samples { start, per_second, text: String::new() };
    samples.rabbitmq();
    samples.kafka();
    samples.redis();
    samples.add("waiting", r#"queue="purged""#, |t| 4.0 * (t % EVENT));
    samples.add("finished_total", r#"queue="purged""#, |t| 6.0 * t);
    samples
}

struct Asker {
    client: Client,
    start: i64,
}

impl Asker {
    fn queries(&self, queue: &Value) -> Queries {
        let mut metric = json!({"name": "m", "queue": queue});
        metric["queue"]["maxWait"] = "1m".into();
        let metric: MetricSpec = serde_json::from_value(metric).unwrap();
        let window = queue_window(metric.queue.as_ref().unwrap(), None, None);
        queries_of_shop(&self.client, &metric, Sampling { window, scrape_interval: 0, warm_up: 0 })
    }

    /// Checks the arrivals, the backlog, the messages in progress and the completions at the end.
    async fn reads(&self, queue: &Value, expected: [Option<f64>; 4]) -> QueueReading {
        let present = self.client.present(&self.queries(queue), self.start + END - SCRAPE as i64).await;
        let QueueReading { backlog, in_progress, completions, .. } = present.queue;
        let found = [present.reading.map(|it| it.total), backlog, in_progress, completions];
        let rounded = found.map(|value| value.map(|value| (value * 100.0).round() / 100.0));
        assert_eq!((rounded, present.error), (expected, None), "{queue}");
        present.queue
    }

    async fn refuses(&self, queue: &Value, reason: &str, words: &str) {
        let present = self.client.present(&self.queries(queue), self.start + END).await;
        let error = present.error.unwrap_or_else(|| panic!("{queue} is read as {:?}", present.reading));
        assert!(error.reason() == reason && error.to_string().contains(words), "{queue}: {}: {error}", error.reason());
        assert_eq!(present.reading, None, "{queue}");
        assert!(reason != "QueueNotFound" || present.queue.backlog.is_none(), "{queue}");
    }

    /// Neither the history nor the present shows more than `usual` arrivals or completions, and both return to that.
    async fn sees_no_demand_in_the_event(&self, queue: &Value, usual: f64) {
        let (queries, event) = (self.queries(queue), self.start + EVENT as i64);
        let past = self.client.readings(&queries, event - 300..event + 600, SCRAPE as i64).await.series.totals().values;
        assert!(!past.iter().any(|total| *total > 1.01 * usual), "{queue}: {past:?}");
        assert!([past[0], past[past.len() - 1]].iter().all(|it| (it / usual - 1.0).abs() < 0.01), "{queue}: {past:?}");
        for at in (event..event + 300).step_by(2 * SCRAPE) {
            let present = self.client.present(&queries, at).await;
            let rates = [present.reading.map(|it| it.total), present.queue.completions];
            assert!(
                rates.iter().flatten().all(|rate| *rate <= 1.01 * usual),
                "{queue}, {} s on: {rates:?}",
                at - event
            );
        }
    }

    async fn check_rabbitmq(&self) {
        let queue = |name: &str| json!({"rabbitmq": {"queue": name}});
        for name in ["plain", "detailed", "both", ODD_NAME] {
            self.reads(&queue(name), [10.0, 14340.0, 2.0, 6.0].map(Some)).await;
        }
        self.reads(&queue("new"), [10.0, 5.0, 1.0, 8.0].map(Some)).await;
        self.reads(&queue("draining"), [0.0, 4150.0, 1.0, 10.2].map(Some)).await;
        self.reads(&queue("idle"), [Some(0.0); 4]).await;
        self.refuses(&queue("deleted"), "QueueNotFound", "declare it").await;
        self.refuses(&json!({"rabbitmq": {"queue": "idle", "vhost": "other"}}), "QueueNotFound", "other").await;
        self.refuses(&queue("uncounted"), "QueueSeriesMissing", "channel_queue_metrics").await;
        self.refuses(&queue("twice"), "SeveralQueues", "queue.labels").await;
        let chosen = json!({"rabbitmq": {"queue": "twice"}, "labels": {"namespace": "live"}});
        self.reads(&chosen, [0.0, 2.0, 0.0, 0.0].map(Some)).await;
        self.sees_no_demand_in_the_event(&queue("purged"), 10.0).await;
        self.sees_no_demand_in_the_event(&queue("restarted"), 10.0).await;
    }

    async fn check_kafka(&self) {
        let topic = |name: &str| json!({"kafka": {"topic": name, "group": name}});
        let orders = self.reads(&topic("orders"), [Some(12.0), Some(10755.0), None, Some(9.0)]).await;
        assert_eq!(orders.partitions, Some(3));
        self.reads(&topic("idle"), [Some(0.0), Some(0.0), None, Some(0.0)]).await;
        self.reads(&topic("untouched"), [Some(0.0), Some(1.0), None, Some(0.0)]).await;
        self.refuses(&topic(ODD_NAME), "QueueNotFound", "there is no Kafka topic").await;
        self.refuses(&topic("leaderless"), "QueueSeriesMissing", "without a leader").await;
        let stranger = self.queries(&json!({"kafka": {"topic": "orders", "group": "new"}}));
        let refusal = self.client.check_queue(&stranger, self.start + END).await.unwrap_err();
        assert!(refusal.to_string().contains("run one consumer"), "{refusal}");
        for name in ["truncated", "glitch", "rewound", "skipped"] {
            self.sees_no_demand_in_the_event(&topic(name), 12.0).await;
        }
    }

    async fn check_redis(&self) {
        let stream = |name: &str| json!({"redisStream": {"stream": name, "group": "workers"}});
        self.reads(&stream("jobs"), [10.0, 10755.0, 2.0, 7.0].map(Some)).await;
        for (name, backlog) in [("idle", 0.0), ("holed", 40.0), ("trimmed", 10.0)] {
            self.reads(&stream(name), [0.0, backlog, 2.0, 0.0].map(Some)).await;
        }
        for (name, backlog) in [("moved", 60.0), ("untold", 60.0), ("caught-up", 0.0)] {
            self.reads(&stream(name), [Some(0.0), Some(backlog), Some(2.0), None]).await;
        }
        self.refuses(&stream(ODD_NAME), "QueueNotFound", "--check-streams").await;
        self.refuses(&stream("old"), "QueueSeriesMissing", "Redis 7").await;
        self.sees_no_demand_in_the_event(&stream("restarted"), 10.0).await;
        let refusal =
            self.client.check_queue(&self.queries(&stream("restarted")), self.start + EVENT as i64 + 30).await;
        assert_eq!(refusal.map_err(|error| error.reason()), Err("ArrivalsUnknown"));
    }

    async fn check_own_queries(&self) {
        let derived =
            json!({"backlog": "waiting # ready", "completions": "rate(finished_total[1m])", "inProgress": "vector(3)"});
        self.reads(&derived, [10.0, 7140.0, 3.0, 6.0].map(Some)).await;
        self.sees_no_demand_in_the_event(&derived, 10.0).await;
        self.reads(&json!({"backlog": "waiting", "arrivals": "vector(5)"}), [Some(5.0), Some(7140.0), None, None])
            .await;
        self.refuses(&json!({"backlog": "misspelt", "completions": "vector(1)"}), "NoData", "queue.backlog: ").await;
        self.refuses(&json!({"backlog": "waiting", "completions": "misspelt"}), "NoData", "queue.completions: ").await;
    }
}

async fn check(url: &str, start: i64) {
    let asker = Asker { client: client(url, ""), start };
    wait_for(&asker.client, "finished_total", start + END).await;
    asker.check_rabbitmq().await;
    asker.check_kafka().await;
    asker.check_redis().await;
    asker.check_own_queries().await;
    let unscraped = Asker { start: start - 2 * END, ..asker };
    unscraped.refuses(&json!({"rabbitmq": {"queue": "idle"}}), "QueueSeriesMissing", "/metrics/per-object").await;
    unscraped.refuses(&json!({"kafka": {"topic": "a", "group": "a"}}), "QueueSeriesMissing", "kafka_exporter").await;
}

#[tokio::test]
async fn prometheus_tells_arrivals_from_purges_restarts_and_missing_queues() {
    let Samples { start, text, .. } = samples(1);
    let (_server, url) = prometheus_with(text);
    check(&url, start).await;
}

#[tokio::test]
async fn victoria_metrics_tells_arrivals_from_purges_restarts_and_missing_queues() {
    let Samples { start, text, .. } = samples(1000);
    let (_server, url) = victoria_metrics_importing(text, "").await;
    check(&url, start).await;
}
