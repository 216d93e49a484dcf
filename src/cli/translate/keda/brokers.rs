//! Which queue a trigger watches and what it aims at, for each broker that has built-in queries. The settings and their
//! defaults are those of KEDA 2.21.

use serde_json::{Value, json};
use url::Url;

use super::trigger::Trigger;

const OWN_QUERIES: &str = "so give a queue metric your own backlog and arrivals";

pub struct Broker {
    /// Its field in a `queue`, and the field within that which names the metric.
    pub fields: [&'static str; 2],
    /// Where its series come from.
    pub exporter: &'static str,
    pub read: fn(&Trigger) -> Result<Watch, String>,
    /// The settings that `read` looks at.
    pub settings: &'static [&'static str],
    /// The setting below which KEDA starts no worker.
    pub activation: &'static str,
}

pub struct Watch {
    /// What the broker's field in a `queue` holds.
    pub queue: Value,
    /// `None` if the target says nothing of a wait or of a worker.
    pub target: Option<(Aim, String)>,
    /// What could not be read, as a clause that follows the trigger's origin.
    pub doubt: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// Messages that wait, for each worker.
    Backlog,
    /// Messages a second, for each worker.
    Rate,
    /// Seconds until the queue is empty.
    Wait,
}

const RABBITMQ: Broker = Broker {
    fields: ["rabbitmq", "queue"],
    exporter: "the plugin rabbitmq_prometheus at /metrics/per-object",
    read: rabbitmq,
    settings: &["queueName", "vhostName", "mode", "value", "queueLength", "useRegex"],
    activation: "activationValue",
};
const KAFKA: Broker = Broker {
    fields: ["kafka", "topic"],
    exporter: "kafka_exporter",
    read: kafka,
    settings: &["topic", "consumerGroup", "lagThreshold", "partitionLimitation"],
    activation: "activationLagThreshold",
};
const REDIS: Broker = Broker {
    fields: ["redisStream", "stream"],
    exporter: "redis_exporter with --check-streams",
    read: redis_stream,
    settings: &["stream", "consumerGroup", "lagCount"],
    activation: "activationLagCount",
};

pub fn of(trigger: &Trigger) -> Option<&'static Broker> {
    match trigger.kind {
        "rabbitmq" => Some(&RABBITMQ),
        "kafka" | "apache-kafka" => Some(&KAFKA),
        "redis-streams" | "redis-cluster-streams" | "redis-sentinel-streams" => Some(&REDIS),
        _ => None,
    }
}

fn rabbitmq(trigger: &Trigger) -> Result<Watch, String> {
    let name = trigger.required("queueName")?;
    if trigger.is_on("useRegex") {
        return Err(format!("the built-in queries are for one queue and not a pattern, {OWN_QUERIES}"));
    }
    let aiming = |aim| trigger.required("value").map(|value| Some((aim, value)));
    let target = match trigger.setting("mode").as_deref() {
        None => Some((Aim::Backlog, trigger.setting("queueLength").unwrap_or_else(|| "20".into()))),
        Some("QueueLength") => aiming(Aim::Backlog)?,
        Some("MessageRate" | "DeliverGetRate") => aiming(Aim::Rate)?,
        Some("ExpectedQueueConsumptionTime") => aiming(Aim::Wait)?,
        Some("PublishedToDeliveredRatio") => None,
        Some(mode) => return Err(format!("KEDA has no mode {mode}")),
    };
    let vhost = trigger.setting("vhostName").or_else(|| vhost_in(&trigger.setting("host")?));
    let doubt = vhost.is_none().then_some("does not show its virtual host, so / is assumed: check vhost");
    Ok(Watch { queue: json!({"queue": name, "vhost": vhost.as_deref().unwrap_or("/")}), target, doubt })
}

/// The virtual host that an address names: all of an AMQP address's path, and the last part of an HTTP one's.
fn vhost_in(address: &str) -> Option<String> {
    let url = Url::parse(address).ok().filter(Url::has_host)?;
    // A password with a slash that is not escaped runs on into the path.
    if url[url::Position::BeforePath..].contains('@') {
        return None;
    }
    let escaped = match url.scheme() {
        "amqp" | "amqps" => url.path().strip_prefix('/').unwrap_or_default(),
        "http" | "https" => url.path().rsplit('/').next()?,
        _ => return None,
    };
    // A form is escaped like a path, but for these.
    let field = escaped.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
    Some(url::form_urlencoded::parse(field.as_bytes()).next().map_or("/".into(), |(vhost, _)| vhost.into_owned()))
}

fn kafka(trigger: &Trigger) -> Result<Watch, String> {
    let group = trigger.required("consumerGroup")?;
    let topic = trigger.required("topic")?;
    if topic.contains(',') || trigger.setting("partitionLimitation").is_some() {
        return Err(format!("the built-in queries are for all partitions of one topic, {OWN_QUERIES}"));
    }
    let lag = trigger.setting("lagThreshold").unwrap_or_else(|| "10".into());
    Ok(Watch { queue: json!({"topic": topic, "group": group}), target: Some((Aim::Backlog, lag)), doubt: None })
}

fn redis_stream(trigger: &Trigger) -> Result<Watch, String> {
    let stream = trigger.required("stream")?;
    let group = trigger.setting("consumerGroup");
    let group = group.ok_or_else(|| format!("the built-in queries are for a consumerGroup, {OWN_QUERIES}"))?;
    // Without it, KEDA counts the entries that workers hold, and none that wait.
    let target = trigger.setting("lagCount").filter(|lag| lag != "0").map(|lag| (Aim::Backlog, lag));
    Ok(Watch { queue: json!({"stream": stream, "group": group}), target, doubt: None })
}
