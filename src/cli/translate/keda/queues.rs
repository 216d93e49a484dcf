//! A ScaledObject's triggers on queues as `queue` metrics: one for each queue, however many triggers watch it.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    brokers::{self, Aim, Broker, Watch},
    trigger::{Trigger, amount, capacity},
};
use crate::{
    api::{QueueSpec, limits},
    cli::translate::Converted,
    prometheus::required_series,
    series::duration::{self, MINUTE},
};

/// Seconds, where the triggers imply no wait.
const USUAL_WAIT: i64 = 2 * MINUTE;
/// Seconds. A backlog target is often a few messages, which is a threshold to react at and not a promise.
const LEAST_IMPLIED_WAIT: i64 = MINUTE;

/// One queue, with what its triggers aim at.
struct Watched<'a> {
    broker: &'static Broker,
    queue: Value,
    triggers: Vec<&'a Trigger<'a>>,
    targets: Vec<Target>,
}

struct Target {
    aim: Aim,
    amount: f64,
    written: String,
}

pub fn carry(triggers: &[Trigger], may_sleep: bool, converted: &mut Converted) {
    let mut queues: Vec<Watched> = Vec::new();
    for (trigger, broker) in triggers.iter().filter_map(|trigger| Some((trigger, brokers::of(trigger)?))) {
        let (queue, target) = match read(trigger, broker, may_sleep, converted) {
            Ok(read) => read,
            Err(why) => {
                converted.lose(&trigger.origin, &why);
                continue;
            }
        };
        match queues.iter_mut().find(|known| known.queue == queue) {
            Some(known) => {
                known.triggers.push(trigger);
                known.targets.extend(target);
            }
            None => queues.push(Watched { broker, queue, triggers: vec![trigger], targets: Vec::from_iter(target) }),
        }
    }
    for watched in &queues {
        watched.carry(converted);
    }
    if queues.len() > 1 {
        converted.note(
            "As with KEDA, the queue that needs most workers decides. If each worker serves several of them, \
             give one queue metric the sums of their backlogs and arrivals.",
        );
    }
}

/// The trigger's queue and target. What else it says goes into notes.
fn read(
    trigger: &Trigger,
    broker: &Broker,
    may_sleep: bool,
    converted: &mut Converted,
) -> Result<(Value, Option<Target>), String> {
    let Watch { queue, target, doubt } = (broker.read)(trigger)?;
    let target = target.filter(|(aim, _)| *aim == Aim::Wait || !trigger.has_value_target());
    let target = target.map(|(aim, written)| amount(&written).map(|amount| Target { aim, amount, written }));
    let (target, origin) = (target.transpose()?, &trigger.origin);
    converted.notes.extend(doubt.map(|doubt| format!("{origin} {doubt}.")));
    if may_sleep && trigger.setting(broker.activation).is_some_and(|least| amount(&least).is_ok()) {
        let setting = broker.activation;
        converted
            .note(format!("The {setting} of {origin} is not carried over: every message that waits gets a worker."));
    }
    let unused = trigger.settings_beside(&[broker.settings, &[broker.activation]].concat());
    if !unused.is_empty() {
        let unused = unused.join(", ");
        converted.note(format!("foresail asks Prometheus and never the broker, so {origin} loses its {unused}."));
    }
    Ok((queue, target))
}

impl Watched<'_> {
    /// Of several targets of one kind, the least asks for most workers.
    fn target(&self, aim: Aim) -> Option<&Target> {
        self.targets.iter().filter(|it| it.aim == aim).min_by(|one, other| one.amount.total_cmp(&other.amount))
    }

    fn carry(&self, converted: &mut Converted) {
        let origin = Vec::from_iter(self.triggers.iter().map(|it| it.origin.as_str())).join(" and ");
        let ([field, naming], (seconds, why)) = (self.broker.fields, self.max_wait());
        let (max_wait, named) =
            (duration::format(seconds), self.triggers.iter().find_map(|it| it.written["name"].as_str()));
        let mut metric = json!({"name": named.or(self.queue[naming].as_str())});
        if let Some(rate) = self.target(Aim::Rate).and_then(|rate| capacity(&rate.written).ok()) {
            metric["perReplica"] = rate;
            converted.note(format!("The rate target of {origin} is its perReplica: remove that to have it learned."));
        }
        metric["queue"] = json!({"maxWait": max_wait, field: self.queue});
        converted.note(format!("maxWait is {max_wait} for {origin}, {why}. Set it to how long a message may wait."));
        if let Ok(queue) = QueueSpec::deserialize(&metric["queue"]) {
            let (series, exporter) = (required_series(&queue).join(", "), self.broker.exporter);
            converted.note(format!("Prometheus must have {series}, from {exporter}. `foresail doctor` checks that."));
        }
        converted.carry(&origin, Ok(metric));
    }

    /// Seconds, and how they were chosen.
    fn max_wait(&self) -> (i64, String) {
        let allowed = |seconds: f64| (seconds.ceil() as i64).clamp(limits::MAX_WAIT.least, limits::MAX_WAIT.most);
        match [Aim::Wait, Aim::Backlog, Aim::Rate].map(|aim| self.target(aim)) {
            [Some(wait), ..] => (allowed(wait.amount), "which is its target for the time to empty the queue".into()),
            [_, Some(backlog), Some(rate)] => {
                let implied = allowed(backlog.amount / rate.amount);
                let raised =
                    if implied < LEAST_IMPLIED_WAIT { ", raised to a time in which a pod can start" } else { "" };
                let why = format!(
                    "from the {} that a worker takes for {} messages at {} a second{raised}",
                    duration::format(implied),
                    backlog.written,
                    rate.written
                );
                (implied.max(LEAST_IMPLIED_WAIT), why)
            }
            [_, Some(Target { written, .. }), None] => {
                let why = format!(
                    "as a guess: KEDA's {written} messages for each worker are a wait of {written} times what one \
                     message takes, which the file does not say"
                );
                (USUAL_WAIT, why)
            }
            _ => (USUAL_WAIT, "as a guess, since its target implies no wait".into()),
        }
    }
}
