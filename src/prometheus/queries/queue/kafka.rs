//! The queries for a Kafka consumer group on one topic, on the series of `kafka_exporter`.

use super::{Broker, Lack, Need, QueueTexts, given, needs};

pub const REQUIRED: [&str; 6] = [
    "kafka_topic_partitions",
    "kafka_topic_partition_current_offset",
    "kafka_topic_partition_oldest_offset",
    "kafka_consumergroup_lag",
    "kafka_consumergroup_current_offset",
    "kafka_consumergroup_members",
];

pub fn texts(broker: &Broker, topic: &str, group: &str) -> QueueTexts {
    let (window, [partitions, newest, oldest, lag, committed, members]) = (broker.window, REQUIRED);
    let any_topic = partitions;
    let [partitions, newest, oldest] = [partitions, newest, oldest].map(|it| broker.series(it, &[("topic", topic)]));
    let [lag, committed] = [lag, committed].map(|it| broker.series(it, &[("consumergroup", group), ("topic", topic)]));
    let members = broker.series(members, &[("consumergroup", group)]);
    let each = |series: &str| format!("max by(partition)({series})");
    let is_one = broker.is_one(&partitions);
    // The exporter leaves out a partition that has no leader.
    let is_whole = |series: &str| format!("count({})>=max({partitions})", each(series));
    let advance = |series: &str, left_out: &str| {
        let moves = each(&format!("delta({series}[{window}s]){left_out}"));
        format!("(sum({moves})/{window} unless on() {})", broker.went_back(series))
    };

    // Where the group has committed nothing, its consumers may begin at either end. One message keeps one of them there.
    let untouched = format!("clamp_max({}-{},1) and {}<0", each(&newest), each(&oldest), each(&committed));
    // The two offsets of a lag are read at different moments, so it can be negative.
    let backlog = format!("sum(clamp_min(({untouched}) or {},0))", each(&lag));
    // An offset is -1 until the first commit, and only a group without members can have its offsets set.
    let done = advance(&committed, &format!(" unless min_over_time({committed}[{window}s])<0"));
    let done = format!("{done}==0 or ({done} unless on() min_over_time({members}[{window}s])==0)");
    let scrapes = broker.scrapes(&newest);

    let name = format!("Kafka topic {topic:?}");
    let uncommitted = format!(
        "group {group:?} has no offsets in {name}: correct its name, or run one consumer until it has committed one. \
         kafka_exporter must not be given --no-offset.show-all, and its --group.filter must admit the group"
    );
    let incomplete = format!(
        "some partitions of {name} lack {} or {}: look for partitions without a leader, and in the exporter's log",
        REQUIRED[1], REQUIRED[3]
    );
    let needs = vec![
        needs(
            any_topic,
            Lack::Series,
            format!("Prometheus has no {any_topic}: run kafka_exporter, and have it scraped"),
        ),
        needs(
            &partitions,
            Lack::Queue,
            format!("there is no {name}, sought as {partitions}: create it, correct its name, or widen --topic.filter"),
        ),
        broker.needs_one(&partitions, &name),
        needs(&lag, Lack::Queue, uncommitted),
        Need { query: given(&is_whole(&lag), &[&is_whole(&newest)]), lack: Lack::Series, advice: incomplete },
        broker.needs_samples(&scrapes),
        broker.needs_steady(&newest, &format!("an offset of {name}")),
    ];
    QueueTexts {
        arrivals: given(&advance(&newest, ""), &[&is_one, &is_whole(&newest)]),
        backlog: given(&backlog, &[&is_one, &is_whole(&lag)]),
        in_progress: None,
        completions: Some(given(&done, &[&is_one])),
        partitions: Some(given(&format!("max({partitions})"), &[&is_one])),
        scrapes: Some(scrapes),
        needs,
    }
}
