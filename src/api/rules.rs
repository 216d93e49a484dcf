//! The CEL rules with which the API server refuses a spec that cannot work, and the advice that goes with each.

use serde_json::{Value, json};

use super::limits::{self, SpanLimit};
use crate::series::duration::{DAY, WEEK};

pub const MIN_ABOVE_MAX: &str = "minReplicas is above maxReplicas: lower the first or raise the second";
pub const ZERO_NEEDS_QUERY: &str = "minReplicas 0 needs a query metric or a schedule, or else a queue, since no pod is left to use cpu or memory: add one, or set it to 1";
pub const CONFIDENCE: &str = "set confidence from 0.5 to 0.999, such as 0.95 for a bound that holds 95% of the time";
pub const QUERY_OR_RESOURCE: &str = "give a metric exactly one of query (PromQL), resource (cpu or memory) and queue";
pub const QUERY_CAPACITY: &str =
    "give a query metric perReplica, the demand that one replica serves, or else utilization to have that learned";
pub const RESOURCE_CAPACITY: &str = "give a resource metric exactly one of utilization and perReplica";
pub const RESOURCE_ONLY: &str =
    "remove container, window and warmUp: only a resource metric has them, or a query with utilization";
pub const QUERY_ONLY: &str = "remove counts: only a query metric has it";
pub const ZERO_NEEDS_OFFERED: &str =
    "minReplicas 0 needs a query that counts offered load, since no pod is left to serve any: add one, or set it to 1";
pub const QUEUE_FIELDS: &str =
    "remove utilization, container and warmUp: a queue's worker has a rate, which is perReplica or else is learned";
pub const QUEUE_WINDOW: &str = "remove window: a queue's own queries state the range of their rates";
pub const ONE_BROKER: &str = "give a queue exactly one of rabbitmq, kafka, redisStream and backlog (your own PromQL)";
pub const QUEUE_FLOW: &str =
    "give arrivals or completions beside backlog, since a backlog alone does not tell how much work comes";
pub const OWN_QUERIES_ONLY: &str =
    "remove arrivals, completions and inProgress, which go with backlog: this broker has built-in queries";
pub const BROKER_ONLY: &str = "remove labels, and write them into the queries: they only narrow built-in ones";
pub const ABOVE: &str = "set above to a number or quantity of zero or more, such as \"0.3\" or 300m";
pub const PER_REPLICA: &str = "set perReplica to a number or quantity above zero, such as 120, \"0.5\" or 512Mi";
pub const UTILIZATION: &str = "set utilization to a percentage of the pods' requests, 1 or more, such as 70";
pub const NAME: &str = "write a name of lower-case letters, digits and inner hyphens, such as requests";
pub const CRON_OR_DATE: &str = "give a schedule exactly one of cron and date";
pub const FLOOR_OR_FACTOR: &str = "give a schedule demandFactor, minReplicas or both";
pub const DEMAND_FACTOR: &str = "set demandFactor to a multiple of the usual demand from 1 to 100, such as \"2.5\"";
pub const AT_MOST_DAILY: &str = "with demandFactor, give cron one minute and one hour, such as \"0 9 * * 5\": \
                                 what comes more often than daily is the usual demand";
pub const DATE: &str =
    "write a local time such as 2026-11-27T09:00, or one with an offset such as 2026-11-27T09:00:00Z";
pub const TIME_ZONE: &str = "set timeZone to a name from the IANA database, such as Europe/Berlin";
pub const PERIOD: &str = "make to later than from";
pub const TOLERANCE: &str = "set tolerance to a share from 0 to 1, such as \"0.1\"";

/// The names that stand for a cron expression with at most one start a day.
pub const RARE_CRON_NAMES: [&str; 5] = ["@daily", "@weekly", "@monthly", "@yearly", "@annually"];

pub fn history_advice() -> String {
    format!("make history from 10 to {} steps long: change history or step", limits::HISTORY_POINTS)
}

fn rule(rule: impl AsRef<str>, message: &str) -> Value {
    json!({"rule": rule.as_ref(), "message": message})
}

fn exactly_one(fields: &[&str]) -> String {
    fields.iter().map(|field| format!("(has(self.{field}) ? 1 : 0)")).collect::<Vec<_>>().join(" + ") + " == 1"
}

/// Whether `text` is a duration. Six digits keep every sum within CEL's range.
fn is_span(text: &str, units: &str) -> String {
    let pattern: String = units.chars().map(|unit| format!("([0-9]{{1,6}}{unit})?")).collect();
    format!("{text} != '' && {text}.matches('^{pattern}$')")
}

/// The seconds in the duration `text`. CEL's own durations know neither days nor weeks.
fn seconds(text: &str) -> String {
    let count = |unit: char| format!("int('0' + {text}.find('[0-9]+{unit}').replace('{unit}', ''))");
    let rest = format!("duration('0s' + {text}.find('([0-9]+[hms])+$')).getSeconds()");
    format!("({} * {WEEK} + {} * {DAY} + {rest})", count('w'), count('d'))
}

pub fn span(limit: &SpanLimit) -> Value {
    let (units, seconds) =
        if limit.most < DAY { ("hms", "duration(self).getSeconds()".to_owned()) } else { ("wdhms", seconds("self")) };
    let test = format!("{} && {seconds} >= {} && {seconds} <= {}", is_span("self", units), limit.least, limit.most);
    json!([rule(test, &limit.advice())])
}

pub fn spec() -> Value {
    json!([
        rule("self.minReplicas <= self.maxReplicas", MIN_ABOVE_MAX),
        rule(
            "self.minReplicas > 0 || self.metrics.exists(metric, !has(metric.resource)) \
             || has(self.schedules) && self.schedules.exists(it, has(it.minReplicas) && it.minReplicas > 0)",
            ZERO_NEEDS_QUERY
        ),
        rule(
            "self.minReplicas > 0 || !self.metrics.exists(metric, has(metric.counts)) \
             || self.metrics.exists(metric, !has(metric.resource) && !(has(metric.counts) && metric.counts == 'served'))",
            ZERO_NEEDS_OFFERED
        ),
    ])
}

pub fn confidence() -> Value {
    let (least, most) = limits::CONFIDENCE.into_inner();
    json!([rule(format!("self >= {least} && self <= {most}"), CONFIDENCE)])
}

pub fn metric() -> Value {
    let resource_fields = "has(self.container) || has(self.window) || has(self.warmUp)";
    json!([
        rule(exactly_one(&["query", "resource", "queue"]), QUERY_OR_RESOURCE),
        rule("!has(self.query) || has(self.utilization) != has(self.perReplica)", QUERY_CAPACITY),
        rule("!has(self.resource) || has(self.utilization) != has(self.perReplica)", RESOURCE_CAPACITY),
        rule(format!("!has(self.query) || has(self.utilization) || !({resource_fields})"), RESOURCE_ONLY),
        rule("has(self.query) || !has(self.counts)", QUERY_ONLY),
        rule("!has(self.queue) || !(has(self.utilization) || has(self.container) || has(self.warmUp))", QUEUE_FIELDS),
        rule("!has(self.queue) || !has(self.queue.backlog) || !has(self.window)", QUEUE_WINDOW),
    ])
}

pub fn queue() -> Value {
    let flow = "has(self.arrivals) || has(self.completions)";
    json!([
        rule(exactly_one(&["rabbitmq", "kafka", "redisStream", "backlog"]), ONE_BROKER),
        rule(format!("!has(self.backlog) || {flow}"), QUEUE_FLOW),
        rule(format!("has(self.backlog) || !({flow} || has(self.inProgress))"), OWN_QUERIES_ONLY),
        rule("!has(self.backlog) || !has(self.labels)", BROKER_ONLY),
    ])
}

pub fn above() -> Value {
    let text = "isQuantity(self) && quantity(self).compareTo(quantity('0')) >= 0";
    json!([rule(format!("type(self) == int ? self >= 0 : {text}"), ABOVE)])
}

pub fn per_replica() -> Value {
    let text = "isQuantity(self) && quantity(self).isGreaterThan(quantity('0'))";
    json!([rule(format!("type(self) == int ? self > 0 : {text}"), PER_REPLICA)])
}

pub fn tolerance() -> Value {
    let text = "isQuantity(self) && quantity(self).compareTo(quantity('0')) >= 0 \
                && quantity(self).compareTo(quantity('1')) <= 0";
    json!([rule(format!("type(self) == int ? self >= 0 && self <= 1 : {text}"), TOLERANCE)])
}

pub fn utilization() -> Value {
    json!([rule("self >= 1", UTILIZATION)])
}

pub fn name() -> Value {
    json!([rule("self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')", NAME)])
}

pub fn schedule() -> Value {
    let is_rare = format!("self.cron.matches('^ *([0-9]+ +[0-9]+ |{})')", RARE_CRON_NAMES.join("|"));
    json!([
        rule("has(self.cron) != has(self.date)", CRON_OR_DATE),
        rule("has(self.minReplicas) || has(self.demandFactor)", FLOOR_OR_FACTOR),
        rule(format!("!has(self.demandFactor) || !has(self.cron) || {is_rare}"), AT_MOST_DAILY),
    ])
}

pub fn demand_factor() -> Value {
    let (least, most) = limits::DEMAND_FACTOR.into_inner();
    let text = format!(
        "isQuantity(self) && quantity(self).compareTo(quantity('{least}')) >= 0 \
         && quantity(self).compareTo(quantity('{most}')) <= 0"
    );
    json!([rule(format!("type(self) == int ? self >= {least} && self <= {most} : {text}"), DEMAND_FACTOR)])
}

pub fn label_requirement() -> Value {
    let advice = "give values with In and NotIn, and none with Exists and DoesNotExist";
    json!([rule("(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)", advice)])
}

pub fn cron() -> Value {
    let advice = "write five fields, minute hour day month weekday, such as \"0 9 * * 5\"";
    json!([rule("self.matches('^ *(@[a-z]+|[^ ]+( +[^ ]+){4}) *$')", advice)])
}

pub fn date() -> Value {
    let day = "[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])";
    let time = "[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?(Z|[-+][0-9]{2}:[0-9]{2})?";
    json!([rule(format!("self.matches('^{day}({time})?$')"), DATE)])
}

pub fn time_zone() -> Value {
    // Looking up an unknown zone is an error, which the API server reports together with the message.
    json!([rule("self.matches('^[A-Z]') && self != 'Local' && timestamp(0).getHours(self) >= 0", TIME_ZONE)])
}

pub fn period() -> Value {
    json!([rule("self.from < self.to", PERIOD)])
}

pub fn forecast() -> Value {
    let (history, step) = (seconds("self.history"), "duration(self.step).getSeconds()");
    let readable = format!("{} && {}", is_span("self.history", "wdhms"), is_span("self.step", "hms"));
    let fits = format!("{history} >= 10 * {step} && {history} <= {} * {step}", limits::HISTORY_POINTS);
    // The empty default object is checked too, before its fields get their own defaults.
    json!([rule(format!("!has(self.history) || !has(self.step) || !({readable}) || {fits}"), &history_advice())])
}
