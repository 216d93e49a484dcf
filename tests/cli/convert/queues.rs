//! KEDA's triggers on queues, and queries that should be queues or guards.

use serde_json::{Value, json};

use super::keda::{CPU, converted, scaled_object};
use super::{convert, notes, spec, whole, yaml};
use crate::sandbox::{Ran, Sandbox, assert_holds};

pub const MAILER: &str = r#"
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: mailer}
spec:
  scaleTargetRef: {name: mailer}
  triggers:
    - type: rabbitmq
      metadata: {host: "https://me:hunter2@rabbit.example/api/post", queueName: Mail.Out, mode: QueueLength, value: "600"}
    - type: rabbitmq
      authenticationRef: {name: hunter2}
      metadata: {vhostName: post, queueName: Mail.Out, mode: MessageRate, value: "2.5", activationValue: "3"}
"#;

fn trigger(kind: &str, metadata: Value) -> Ran {
    converted(&[&json!({"type": kind, "metadata": metadata}).to_string()])
}

#[test]
fn triggers_on_one_queue_become_one_metric_with_the_wait_that_their_targets_imply() {
    let ran = convert(MAILER);
    let expected =
        "[{name: mail-out, perReplica: '2.5', queue: {maxWait: 4m, rabbitmq: {queue: Mail.Out, vhost: post}}}]";
    assert_eq!([&spec(&ran)["metrics"], &spec(&ran)["minReplicas"]], [&yaml(expected), &json!(0)]);
    for note in
        ["the 4m that a worker takes for 600 messages at 2.5 a second.", "activationValue", "its authenticationRef"]
    {
        assert!(notes(&ran, note), "{note}");
    }
    assert!(!format!("{ran:?}").contains("hunter2"));

    let hasty = convert(&MAILER.replace("600", "5"));
    assert!(spec(&hasty)["metrics"][0]["queue"]["maxWait"] == "1m" && notes(&hasty, "the 2s that a worker takes"));
    let timed = convert(&MAILER.replace("QueueLength", "ExpectedQueueConsumptionTime"));
    assert_eq!(spec(&timed)["metrics"][0]["queue"]["maxWait"], "10m");

    let sandbox = Sandbox::new();
    sandbox.write("forecast.yaml", ran.stdout);
    assert_eq!(sandbox.run("backtest trace.csv -f forecast.yaml --model last --json").json()["maxWaitSeconds"], 240);
}

#[test]
fn each_broker_gets_its_queue_a_guessed_wait_and_the_series_that_must_exist() {
    let kafka = json!({"bootstrapServers": "kafka:9092", "topic": "a\"b", "consumerGroup": "billing"});
    let redis = json!({"address": "redis:6379", "stream": "a\"b", "consumerGroup": "billing", "lagCount": "7"});
    let (on_topic, on_stream) = ("kafka: {topic: a\"b, group: billing}", "redisStream: {stream: a\"b, group: billing}");
    for (kind, metadata, queue, series, target) in [
        (
            "rabbitmq",
            json!({"queueName": "a\"b"}),
            "rabbitmq: {queue: a\"b, vhost: /}",
            "rabbitmq_queue_messages_ready",
            20,
        ),
        ("kafka", kafka.clone(), on_topic, "kafka_topic_partition_current_offset", 10),
        ("apache-kafka", kafka, on_topic, "kafka_exporter", 10),
        ("redis-streams", redis.clone(), on_stream, "redis_stream_group_lag", 7),
        ("redis-sentinel-streams", redis, on_stream, "--check-streams", 7),
    ] {
        let ran = trigger(kind, metadata);
        assert_eq!(spec(&ran)["metrics"], yaml(&format!("[{{name: a-b, queue: {{maxWait: 2m, {queue}}}}}]")));
        assert!(notes(&ran, series) && notes(&ran, &format!("as a guess: KEDA's {target} messages")), "{ran:?}");
        assert!(!notes(&ran, "will cost more"));
    }
}

#[test]
fn the_virtual_host_is_read_from_an_address_and_nothing_else_of_it() {
    for (host, vhost) in [
        ("amqp://me:hunter2@rabbit:5672", Some("/")),
        ("amqps://me:hunter2@rabbit/%2f?password=hunter2", Some("/")),
        ("amqp://me:hunter2@rabbit/a+b%20c=d&e", Some("a+b c=d&e")),
        ("http://me:hunter2@rabbit:15672/proxy/shop", Some("shop")),
        ("http://me:hunter2@rabbit:15672/proxy/", Some("/")),
        ("amqp://me:12/hunter2@rabbit/shop", None),
        ("amqp://me:12/hunter2?x@rabbit/shop", None),
        ("me:hunter2@rabbit", None),
    ] {
        let ran = trigger("rabbitmq", json!({"host": host, "queueName": "mail"}));
        assert_eq!(spec(&ran)["metrics"][0]["queue"]["rabbitmq"]["vhost"], vhost.unwrap_or("/"), "{host}");
        assert_eq!(notes(&ran, "check vhost"), vhost.is_none(), "{host}");
        assert!(!format!("{ran:?}").contains("hunter2"), "{ran:?}");
    }
}

#[test]
fn what_the_built_in_queries_cannot_select_is_refused_with_the_remedy() {
    for (kind, metadata, why) in [
        ("rabbitmq", "{queueName: ^mail, useRegex: 'true'}", "not a pattern, so give a queue metric your own"),
        ("rabbitmq", "{queueName: mail, mode: Length}", "no mode Length"),
        ("rabbitmq", "{queueName: mail, mode: QueueLength, value: '0'}", "no number above zero"),
        ("kafka", "{consumerGroup: billing}", "no metadata.topic"),
        ("kafka", "{topic: a, consumerGroupFromEnv: GROUP}", "write it as metadata.consumerGroup"),
        ("kafka", "{topic: a, consumerGroup: billing, partitionLimitation: 1-3}", "all partitions of one topic"),
        ("apache-kafka", "{topic: 'a,b', consumerGroup: billing}", "all partitions of one topic"),
        ("redis-streams", "{stream: jobs, streamLength: '9'}", "for a consumerGroup"),
    ] {
        trigger(kind, yaml(metadata)).fails(1, why);
    }
}

#[test]
fn several_queues_stay_apart_and_can_wake_the_workload() {
    let on = |topic: &str| format!("{{type: kafka, metadata: {{topic: {topic}, consumerGroup: g}}}}");
    let mut object = scaled_object(&[CPU, &on("east"), &on("west")]);
    (object["spec"]["idleReplicaCount"], object["spec"]["minReplicaCount"]) = (0.into(), 3.into());
    let ran = convert(&object.to_string());
    let found = spec(&ran);
    assert_eq!([0, 1, 2].map(|at| &found["metrics"][at]["name"]), ["east", "west", "cpu"]);
    assert!(found["minReplicas"] == 0 && notes(&ran, "minReplicaCount of 3") && notes(&ran, "sums of their backlogs"));
}

#[test]
fn a_backlog_is_pointed_to_queue_and_a_latency_to_guards() {
    let query = |query: &str| trigger("prometheus", json!({"query": query, "threshold": "5"}));
    assert!(notes(&query("sum(vllm:num_requests_waiting)"), "with queue"));
    assert!(notes(&query("histogram_quantile(0.9, sum by (le) (rate(call_seconds_bucket[1m])))"), "in guards"));

    let of_pods = |name: &str, target: Value| {
        let mut hpa = whole("llama");
        hpa["spec"]["metrics"] = json!([{"type": "Pods", "pods": {"metric": {"name": name}, "target": target}}]);
        convert(&hpa.to_string())
    };
    let each = json!({"type": "AverageValue", "averageValue": "5"});
    assert!(notes(&of_pods("vllm:num_requests_waiting", each.clone()), "with queue"));
    assert!(notes(&of_pods("call_latency_p99", each), "in guards"));
    let whole_trigger = "{type: prometheus, metricType: Value, metadata: {query: p99, threshold: '1'}}";
    for ran in [of_pods("p99", json!({"type": "Value", "value": "1"})), converted(&[whole_trigger])] {
        assert_holds(&ran.stderr, &["in guards", "with queue"]);
    }
}
