//! A metric that is a queue, and the guards of any workload.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::Quantity;
use super::{Span, limits, rules};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = rules::queue()))]
pub struct QueueSpec {
    /// How long a message may wait for a worker, from 1s to 24h.
    #[schemars(extend("x-kubernetes-validations" = rules::span(&limits::MAX_WAIT)))]
    pub max_wait: Span,
    /// A RabbitMQ queue, read from the series of the plugin rabbitmq_prometheus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rabbitmq: Option<RabbitMq>,
    /// A Kafka consumer group on one topic, read from the series of kafka_exporter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kafka: Option<Kafka>,
    /// A consumer group on a Redis stream, read from the series of redis_exporter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redis_stream: Option<RedisStream>,
    /// For those three: labels that choose one broker's series, where several have a queue of this name.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("maxProperties" = limits::BROKER_LABELS))]
    #[schemars(extend("additionalProperties" = {"type": "string", "maxLength": limits::LABEL_LENGTH}))]
    pub labels: Option<BTreeMap<String, String>>,
    /// For any other broker: PromQL that gives the messages that wait for a worker.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = limits::QUEUE_QUERY_LENGTH))]
    pub backlog: Option<String>,
    /// With backlog: PromQL that gives the messages that arrive in a second. By default, completions plus the growth
    /// of the backlog.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = limits::QUEUE_QUERY_LENGTH))]
    pub arrivals: Option<String>,
    /// With backlog: PromQL that gives the messages that all workers finish in a second. By default, arrivals less the
    /// growth of the backlog.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = limits::QUEUE_QUERY_LENGTH))]
    pub completions: Option<String>,
    /// With backlog: PromQL that gives the messages that workers have taken and not finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = limits::QUEUE_QUERY_LENGTH))]
    pub in_progress: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RabbitMq {
    /// The queue's name.
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub queue: String,
    /// Its virtual host.
    #[serde(default = "root")]
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub vhost: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Kafka {
    /// The topic's name.
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub topic: String,
    /// The workers' consumer group.
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub group: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RedisStream {
    /// The stream's key.
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub stream: String,
    /// The workers' consumer group.
    #[schemars(length(min = 1, max = limits::QUEUE_NAME_LENGTH))]
    pub group: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GuardSpec {
    /// The guard's name in status and in /metrics.
    #[schemars(length(max = 63), extend("x-kubernetes-validations" = rules::name()))]
    pub name: String,
    /// PromQL that gives one series that rises when pods are too few, such as a latency or an error rate.
    #[schemars(length(min = 1, max = limits::QUERY_LENGTH))]
    pub query: String,
    /// The guard is broken while the query gives more than this. Quote a fraction: "0.3".
    #[schemars(extend("x-kubernetes-validations" = rules::above()))]
    pub above: Quantity,
}

fn root() -> String {
    "/".into()
}
