//! What a decision on a queue means for the conditions `QueueAtRisk` and `CapacityLearned`.

use super::conditions::{Finding, finding};
use crate::api::Span;
use crate::control::{Capacity, Outcome, QueueState, Rules};

/// The gravest finding on any queue. `None` if there is no queue.
pub fn risk(outcome: &Outcome) -> Option<Finding> {
    let queues = || outcome.metrics.iter().filter_map(|metric| Some((&metric.name, metric.queue?)));
    queues().next()?;
    let is_late = |queue: &QueueState| queue.expected_wait > Some(queue.max_wait);
    let stalled = |queue: &QueueState| {
        Some(format!(
            "growing to {} workers added no throughput, so no more are added for now: look for a slow dependency, or a \
             message that fails again and again",
            queue.stalled_at?
        ))
    };
    let capped = |queue: &QueueState| {
        let partitions = queue.partitions.filter(|&count| outcome.decision.replicas >= count && is_late(queue))?;
        Some(format!(
            "messages are late, and each of the {partitions} partitions has its consumer, so more would get no work: add \
             partitions, or make a consumer faster"
        ))
    };
    let late = |queue: &QueueState| {
        let (wait, most) = (Span(queue.expected_wait.filter(|_| is_late(queue))?), Span(queue.max_wait));
        Some(format!(
            "a message that arrives now will wait about {wait}, and maxWait is {most}: if that lasts, look at \
             ScalingLimited and for pods that do not start"
        ))
    };
    let waking = |queue: &QueueState| {
        let advice = format!(
            "maxWait is {}, less than a decision and the lead time take, so the first messages after a sleep are late: \
             raise maxWait, or set minReplicas to 1",
            Span(queue.max_wait)
        );
        queue.is_late_on_waking.then_some(advice)
    };
    let check = |reason, cause: &dyn Fn(&QueueState) -> Option<String>| {
        queues().find_map(|(name, it)| Some(finding("QueueAtRisk", true, reason, format!("{name}: {}", cause(&it)?))))
    };
    let calm = || match queues().find(|(_, queue)| queue.backlog.is_none()) {
        Some((name, _)) => finding(
            "QueueAtRisk",
            false,
            "BacklogUnknown",
            format!("{name}: the backlog is unknown, so no worker is removed"),
        ),
        None => finding("QueueAtRisk", false, "InTime", "no message is expected to wait longer than maxWait"),
    };
    let found = check("WorkersStalled", &stalled).or_else(|| check("TooFewPartitions", &capped));
    Some(found.or_else(|| check("MessagesLate", &late)).or_else(|| check("LateOnWaking", &waking)).unwrap_or_else(calm))
}

/// `None` unless some queue's worker rate is to be learned.
pub fn capacity(outcome: &Outcome, rules: &Rules) -> Option<Finding> {
    let learned = outcome.metrics.iter().zip(&rules.metrics).filter(|(_, it)| it.capacity == Capacity::WorkerRate);
    let (is_known, name) = learned.filter_map(|(it, _)| Some((it.queue?.is_rate_known, &it.name))).min()?;
    Some(if is_known {
        finding("CapacityLearned", true, "Learned", format!("{name}: a worker's rate is learned from what they finish"))
    } else {
        let message = format!(
            "{name}: the workers have not been busy for long enough to show their rate, so more are added only for a \
             backlog, and in steps: give perReplica to do without that"
        );
        finding("CapacityLearned", false, "Learning", message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replay::tests::queues::broker::{Broker, Setting};

    #[test]
    fn late_messages_are_put_down_to_the_partitions_only_once_each_has_its_consumer() {
        let mut broker = Broker::new(Setting { partitions: Some(4), is_stated: true, ..Setting::default() }, 6.0);
        let mut reason_after = |arrivals| risk(&broker.run(900, |_| arrivals).last().unwrap().outcome).unwrap().reason;
        assert_eq!([6.0, 40.0].map(&mut reason_after), ["InTime", "TooFewPartitions"]);

        let mut broker = Broker::new(Setting { partitions: Some(40), is_stated: true, ..Setting::default() }, 6.0);
        broker.backlog = 1e4;
        broker.carry_out = |_| 4;
        assert_eq!(risk(&broker.run(900, |_| 40.0).last().unwrap().outcome).unwrap().reason, "MessagesLate");
    }
}
