//! Real worker pods on a real RabbitMQ.

use serde_json::json;

use super::{forecast, wait_for_reason};
use crate::harness::{
    Namespace, Operator, Prometheus, RabbitMq, holds, manifests, merged, run, settings, sleep, wait, wait_for,
};

/// The seconds that a worker spends on a message.
const WORK: f64 = 0.5;
const MESSAGES: usize = 240;

#[test]
fn workers_come_from_zero_drain_a_queue_and_go_again() {
    let namespace = Namespace::new("rabbitmq");
    let broker = RabbitMq::start(&namespace);
    broker.declare("jobs");
    let prometheus = Prometheus::start_with(&namespace, &[], json!({"scrape_configs": [broker.scrape()]}));
    let mut operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let of = |queue: &str| json!({"maxWait": "20s", "rabbitmq": {"queue": queue}});
    namespace.apply(&[
        broker.workers("workers", 1, "jobs", WORK, 0),
        // A rate is learned only from a count that stays for a while.
        merged(forecast("workers", of("jobs")), json!({"spec": {"maxReplicas": 2}})),
        manifests::unscheduled("misspelt", 3),
        forecast("misspelt", of("jbos")),
    ]);
    let gauge = |operator: &Operator, name: &str| operator.metric(name, &[("name", "workers")]);

    // The queue has never been used, so it has no counter.
    namespace.wait_for_replicas("workers", 0);
    let advice = wait_for_reason(&namespace, "misspelt", "MetricsAvailable", "QueueNotFound");
    assert!(advice.contains("\"jbos\"") && advice.contains("declare it"), "{advice}");

    // Each publisher has gone before a scrape can count it twice.
    for _ in 0..10 {
        broker.connect().unwrap().publish("jobs", MESSAGES / 10, "");
        sleep(0.5);
    }
    wait("the arrivals are seen", || gauge(&operator, "foresail_demand") > Some(10.0));
    wait("the backlog is seen", || gauge(&operator, "foresail_queue_backlog") > Some(MESSAGES as f64 / 2.0));
    let mut most = 0;
    wait_for("the queue is drained", || {
        let (replicas, held) =
            (namespace.replicas("workers"), prometheus.value("rabbitmq_queue_messages{queue='jobs'}")?);
        assert!(replicas > 0 || most == 0 || held == 0.0, "no worker is left for {held} messages");
        most = most.max(replicas);
        (held == 0.0).then_some(())
    });
    assert!(most > 1, "one worker would take {} s", MESSAGES as f64 * WORK);
    namespace.wait_for_replicas("workers", 0);

    // A busy machine slows the workers, and nothing hastens them.
    let rate = wait_for("the learned rate is stored", || {
        namespace.get("wf/workers")["status"]["metrics"][0]["workerRate"].as_f64()
    });
    assert!((0.4 / WORK..1.3 / WORK).contains(&rate), "{rate}");
    let explained = run(namespace.command(&settings::binary()).args(["explain", "workers", "-n", &namespace.name]), "");
    assert!(explained.contains("0 messages wait") && explained.contains("maxWait is 20s"), "{explained}");
    operator.terminate();
    operator.restart();
    let recalled = wait_for("the new operator decides", || {
        gauge(&operator, "foresail_queue_backlog").and(gauge(&operator, "foresail_replica_capacity"))
    });
    assert!((recalled / rate - 1.0).abs() < 0.1, "{recalled} for {rate}");
    holds(4, "no worker is started, nor one of an unknown queue removed", || {
        [namespace.replicas("workers"), namespace.replicas("misspelt")] == [0, 3]
    });
}

#[test]
fn a_restart_and_a_purge_are_no_demand() {
    let namespace = Namespace::new("purge");
    let mut broker = RabbitMq::start(&namespace);
    broker.declare("jobs");
    broker.connect().unwrap().publish("jobs", MESSAGES, "");
    let families = ["queue_coarse_metrics", "channel_queue_metrics", "channel_queue_exchange_metrics"];
    let scrape = merged(broker.scrape(), json!({"metrics_path": "/metrics/detailed", "params": {"family": families}}));
    let prometheus = Prometheus::start_with(&namespace, &[], json!({"scrape_configs": [scrape]}));
    let operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    namespace.apply(&[
        manifests::unscheduled("workers", 1),
        forecast("workers", json!({"maxWait": "1h", "rabbitmq": {"queue": "jobs"}})),
    ]);
    let state = || ["foresail_demand", "foresail_queue_backlog"].map(|name| operator.metric(name, &[]));
    wait("the messages wait, and no more arrive", || state() == [Some(0.0), Some(MESSAGES as f64)]);
    let reaches_without_demand = |what: &str, backlog: usize| {
        let is_calm = || state()[0].is_none_or(|arrivals| arrivals == 0.0);
        wait(what, || {
            assert!(is_calm(), "{:?}", state());
            state() == [Some(0.0), Some(backlog as f64)]
        });
        holds(10, "no arrivals are seen", is_calm);
    };

    broker.restart();
    reaches_without_demand("the messages are back", MESSAGES);
    assert!(namespace.replicas("workers") > 0);
    broker.purge("jobs");
    reaches_without_demand("the messages are gone", 0);
    namespace.wait_for_replicas("workers", 0);
}
