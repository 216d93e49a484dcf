//! The queries for a RabbitMQ queue, on the series of the plugin `rabbitmq_prometheus`.
//!
//! Up to 3.13 all counters belong to a channel, and vanish with it, so short-lived publishers are never counted. Later
//! releases add counters for the queue, which miss what is dead-lettered into it. So arrivals are the larger of what was
//! counted and of completions plus growth. Counters appear at their first use, so only the gauges show that it exists.

use super::{Broker, Lack, QueueTexts, given, needs};

pub const REQUIRED: [&str; 4] = [
    "rabbitmq_queue_messages",
    "rabbitmq_queue_messages_ready",
    "rabbitmq_queue_messages_unacked",
    "rabbitmq_channel_messages_acked_total",
];
/// Of `/metrics/per-object`, and of `/metrics/detailed`.
const PREFIXES: [&str; 2] = ["rabbitmq_", "rabbitmq_detailed_"];
const ENDPOINTS: &str = "have Prometheus scrape the plugin rabbitmq_prometheus at /metrics/per-object, or at \
    /metrics/detailed with the families queue_coarse_metrics, channel_queue_metrics and channel_queue_exchange_metrics, \
    and from RabbitMQ 4 on queue_delivery_metrics and queue_exchange_metrics";
/// The seconds by which a gauge can be behind the counters, and the largest share of a fall that is put down to that.
const GAUGE_LAG: f64 = 5.0;
const MOST_LAG_SHARE: f64 = 0.25;

pub fn texts(broker: &Broker, queue: &str, vhost: &str) -> QueueTexts {
    let window = broker.window;
    // A pattern for both names would fail in `rate` wherever both endpoints are scraped with the same labels.
    let with = |name: &str, vhost_label: &str, form: &dyn Fn(&str) -> String| {
        let labels = [("queue", queue), (vhost_label, vhost)];
        PREFIXES.map(|prefix| form(&broker.series(&format!("{prefix}{name}"), &labels))).join(" or ")
    };
    let of = |name: &str, form: &dyn Fn(&str) -> String| with(name, "vhost", form);
    let level = |name: &str| format!("max({})", of(name, &str::to_owned));
    let rate = |series: &str| format!("sum(max by(instance,channel,exchange)(rate({series}[{window}s])))");
    let counted =
        |name: &str| format!("{} or {}", of(&format!("queue_{name}"), &rate), of(&format!("channel_{name}"), &rate));

    let gauge = of("queue_messages", &str::to_owned);
    let is_one = broker.is_one(&gauge);
    // Whoever held a message a while ago has counters by now, if they are scraped at all.
    let half = window / 2;
    let was_busy = of("queue_messages_unacked", &|it| format!("max_over_time({it}[{half}s] offset {half}s)>0"));
    let acknowledged = format!("{} or (vector(0) unless on() ({was_busy}))", counted("messages_acked_total"));
    // The second counts deliveries that need no acknowledgement.
    let done = format!("({acknowledged})+({} or vector(0))", counted("messages_delivered_total"));
    let growth = of("queue_messages", &|it| format!("max(delta({it}[{window}s]))"));
    // A fall counts a little more, or a queue that is only being drained would seem to have some arrivals.
    let weight = 1.0 + MOST_LAG_SHARE.min(GAUGE_LAG / window as f64);
    let growth = format!("clamp_max({growth},{weight:.3}*scalar({growth}))");
    let published = format!(
        "{} or {} or vector(0)",
        of("queue_exchange_messages_published_total", &rate),
        with("queue_messages_published_total", "queue_vhost", &rate)
    );
    // A purge is a fall that nobody completed, and leaves what was counted.
    let arrivals = format!("clamp_min({done}+({growth})/{window},scalar({published}))");
    let scrapes = of("queue_messages", &|it| broker.scrapes(it));

    let any_queue = PREFIXES.map(|prefix| format!(r#"{prefix}queue_messages{{queue!=""}}"#)).join(" or ");
    let name = format!("RabbitMQ queue {queue:?} in vhost {vhost:?}");
    let sought = broker.series(REQUIRED[0], &[("queue", queue), ("vhost", vhost)]);
    let needs = vec![
        needs(&any_queue, Lack::Series, format!("Prometheus has no series of any single RabbitMQ queue: {ENDPOINTS}")),
        needs(&gauge, Lack::Queue, format!("there is no {name}, sought as {sought}: declare it, or correct the names")),
        broker.needs_one(&gauge, &name),
        broker.needs_samples(&scrapes),
        needs(&acknowledged, Lack::Series, format!("nothing counts what the workers of {name} finish: {ENDPOINTS}")),
    ];
    QueueTexts {
        arrivals: given(&arrivals, &[&is_one]),
        backlog: given(&level("queue_messages_ready"), &[&is_one]),
        in_progress: Some(given(&level("queue_messages_unacked"), &[&is_one])),
        completions: Some(given(&done, &[&is_one])),
        partitions: None,
        scrapes: Some(scrapes),
        needs,
    }
}
