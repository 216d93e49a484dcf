//! The queries for a consumer group on a Redis stream, on the series of `redis_exporter`.
//!
//! Redis does not know a group's lag while deleted entries lie ahead of it, nor what it has read once its place was set
//! by hand. The exporter then gives no series, or in older releases 0. So the lag is 0 only at the last entry.

use super::{Broker, Lack, Need, QueueTexts, given, needs};

pub const REQUIRED: [&str; 8] = [
    "redis_stream_length",
    "redis_stream_entries_added_total",
    "redis_stream_first_entry_id",
    "redis_stream_last_entry_id",
    "redis_stream_group_lag",
    "redis_stream_group_entries_read",
    "redis_stream_group_messages_pending",
    "redis_stream_group_last_delivered_id",
];

pub fn texts(broker: &Broker, stream: &str, group: &str) -> QueueTexts {
    let (window, [length, added, first, last, lag, read, pending, delivered]) = (broker.window, REQUIRED);
    let any_stream = length;
    let [length, added, first, last] = [length, added, first, last].map(|it| broker.series(it, &[("stream", stream)]));
    let [lag, read, pending, delivered] =
        [lag, read, pending, delivered].map(|it| broker.series(it, &[("stream", stream), ("group", group)]));
    let is_one = broker.is_one(&length);
    // Before Redis 7 nothing is counted, which the exporter also gives as 0.
    let is_counted = format!("max({added})>=max({length})");
    let change = |series: &str| format!("max(delta({series}[{window}s]))");
    let steady = |rate: &str, series: &str| format!("{rate} unless on() {}", broker.went_back(series));

    // An entry's ID is its time, so the group's place tells the share that it has yet to read, if entries came evenly.
    let by_place = format!("ceil(max({length})*(max({last})-max({delivered}))/(max({last})-max({first})))");
    let unread = format!("(max({added})-(max({read})>0) or {by_place}) and max({last})>max({delivered})");
    // Entries that were trimmed away may stay in the lag.
    let backlog = format!("clamp_max(max({lag})>0 or ({unread}) or 0*max({pending}),scalar(max({length})))");
    let done = steady(&format!("clamp_min({}-{},0)/{window}", change(&read), change(&pending)), &read);
    let done = format!("{done} unless on() min_over_time({read}[{window}s])==0");
    let scrapes = broker.scrapes(&added);

    let name = format!("Redis stream {stream:?}");
    let exporter = "run redis_exporter with --check-streams for it";
    let too_old = format!("nothing counts the entries of {name}: use Redis 7 or later, and a recent redis_exporter");
    let needs = vec![
        needs(
            any_stream,
            Lack::Series,
            format!("Prometheus has no {any_stream}, of {name} or any other: create it, and {exporter}"),
        ),
        needs(
            &length,
            Lack::Queue,
            format!("there is no {name}, sought as {length}: create it or correct its name, and {exporter}"),
        ),
        broker.needs_one(&length, &name),
        needs(
            &pending,
            Lack::Queue,
            format!("{name} has no group {group:?}: make it with XGROUP CREATE, or correct its name"),
        ),
        Need { query: is_counted.clone(), lack: Lack::Series, advice: too_old },
        broker.needs_samples(&scrapes),
        broker.needs_steady(&added, &format!("the count of entries of {name}")),
    ];
    QueueTexts {
        arrivals: given(&steady(&format!("{}/{window}", change(&added)), &added), &[&is_one, &is_counted]),
        backlog: given(&backlog, &[&is_one, &is_counted]),
        in_progress: Some(given(&format!("max({pending})"), &[&is_one])),
        completions: Some(given(&done, &[&is_one])),
        partitions: None,
        scrapes: Some(scrapes),
        needs,
    }
}
