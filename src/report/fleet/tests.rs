//! Verdicts, totals and orders, from statuses as the cluster holds them.

use serde_json::{Value, json};

use super::{Fleet, Order, Row, Sighting};
use crate::api::{Mode, WorkloadForecastStatus};
use crate::report::{Liveness, Palette, Prices};
use crate::series::duration::{DAY, HOUR};
use crate::series::format_time;

const NOW: i64 = 1_800_000_000;

/// Mean replicas, and the percentage of the time in which they were short.
type Side = (f64, f64);

fn condition(kind: &str, holds: bool, reason: &str, message: &str) -> Value {
    let status = if holds { "True" } else { "False" };
    json!({"type": kind, "status": status, "reason": reason, "message": message, "lastTransitionTime": ""})
}

/// That of a target that is well, with pods of half a core. The simulated HPA ran twice foresail's replicas.
pub fn status(days: f64, ours: Side, real: Side) -> Value {
    let hours = days * 24.0;
    let totals = |(replicas, short): Side| {
        let (replica_hours, minutes) = (replicas * hours, short * hours * 0.6);
        json!({"hours": hours, "hoursKnown": hours, "replicaHours": replica_hours, "minutesShort": minutes, "scalingActions": 0})
    };
    json!({
        "lease": "ops/foresail",
        "podRequests": {"cores": 0.5, "gib": 1},
        "currentReplicas": 6,
        "desiredReplicas": 4,
        "decisionTime": format_time(NOW),
        "comparison": {
            "since": format_time(NOW - 30 * DAY),
            "hpaUtilization": 70,
            "foresail": totals(ours),
            "hpa": totals((2.0 * ours.0, 0.0)),
            "actual": totals(real),
        },
        "conditions": [condition("Ready", true, "Observing", "deciding")],
    })
}

fn seen(name: &str, mode: Mode, status: Value, liveness: Liveness) -> Row {
    let status: WorkloadForecastStatus = serde_json::from_value(status).unwrap();
    Row::new(&Sighting { namespace: "web", name, mode: Some(mode), status: &status, liveness, replicas: Some(6) }, NOW)
}

pub fn row(name: &str, status: Value) -> Row {
    seen(name, Mode::Observe, status, Liveness::Held)
}

fn good() -> Value {
    status(9.0, (8.0, 0.1), (10.0, 0.2))
}

pub fn troubled(conditions: &[(&str, bool, &str, &str)]) -> Value {
    let mut status = good();
    status["conditions"] = conditions.iter().map(|it| condition(it.0, it.1, it.2, it.3)).collect();
    status
}

#[test]
fn a_switch_needs_a_week_and_a_gain_that_costs_no_shortage() {
    let cases = [
        (6.9, (5.0, 0.0), (10.0, 0.0), "tooEarly", "2h to go"),
        (0.0, (5.0, 0.0), (10.0, 0.0), "tooEarly", "7d to go"),
        (7.0, (5.0, 0.0), (10.0, 0.0), "switch", "no more often"),
        (7.0, (5.0, 0.4), (10.0, 0.0), "switch", "only rarely"),
        (7.0, (5.0, 0.6), (10.0, 0.0), "keep", "short more often"),
        (7.0, (5.0, 2.0), (10.0, 3.0), "switch", "no more often"),
        (7.0, (9.8, 0.0), (10.0, 0.1), "keep", "under 3%"),
        (7.0, (10.1, 1.0), (10.0, 3.0), "switch", "far less often"),
        (7.0, (12.0, 0.0), (10.0, 3.0), "keep", "short less often, but"),
        (7.0, (1.0, 0.0), (0.0, 0.0), "keep", "more replicas"),
    ];
    for (days, ours, real, verdict, words) in cases {
        let row = row("shop", status(days, ours, real));
        assert!(row.verdict() == verdict && row.reason.contains(words), "{ours:?} {real:?}: {}", row.reason);
    }
}

#[test]
fn time_with_an_unknown_demand_is_no_evidence() {
    let mut blind = good();
    blind["comparison"]["actual"]["hoursKnown"] = 48.into();
    assert_eq!(row("shop", blind).reason, "5d to go");
}

#[test]
fn totals_of_an_earlier_release_cover_the_time_since_they_began() {
    let totals = |replica_hours| json!({"replicaHours": replica_hours, "minutesShort": 0, "scalingActions": 0});
    let mut old = good();
    old["comparison"] = json!({
        "since": format_time(NOW - 400 * HOUR),
        "hpaUtilization": 70,
        "foresail": totals(1600),
        "hpa": totals(2000),
        "actual": totals(1500),
        "beforeActual": totals(400),
    });
    let record = row("shop", old).record.unwrap();
    assert_eq!((record.days, record.foresail.replicas, record.theirs.replicas), (12.5, 4.0, 5.0));
}

#[test]
fn any_condition_that_will_not_pass_by_itself_needs_attention_and_is_named_once() {
    let ready = ("Ready", true, "Observing", "deciding");
    let cases = [
        (vec![ready, ("FromALaterRelease", true, "Odd", "it is odd")], "attention", "Odd"),
        (vec![ready, ("ScalingLimited", true, "MaxReplicas", "at most 4")], "attention", "MaxReplicas"),
        (vec![ready, ("ForecastReady", false, "TrainingFailed", "no")], "attention", "TrainingFailed"),
        (
            vec![("Ready", true, "WaitingForData", "x; m"), ("MetricsAvailable", false, "NoData", "m")],
            "attention",
            "NoData",
        ),
        (
            vec![
                ("Ready", false, "Conflict", "m"),
                ("Stalled", true, "Conflict", "m"),
                ("Conflict", true, "Canary", "m"),
            ],
            "attention",
            "Conflict",
        ),
        (vec![("Ready", true, "Suspended", "m")], "paused", "Suspended"),
        (vec![("Ready", true, "Paused", "m"), ("Paused", true, "AllWrites", "m")], "paused", "Paused"),
        (
            vec![ready, ("ForecastReady", false, "LoadingHistory", "m"), ("ScalingLimited", true, "Headroom", "m")],
            "switch",
            "fewer replicas, and short no more often; LoadingHistory",
        ),
        (vec![], "attention", "NotReported"),
    ];
    for (conditions, verdict, remarks) in cases {
        let row = row("shop", troubled(&conditions));
        assert_eq!((row.verdict(), row.remarks().as_str()), (verdict, remarks));
    }
}

#[test]
fn a_queue_shows_its_backlog_and_its_wait_while_they_are_current() {
    let mut queue = good();
    queue["metrics"] = json!([{"name": "jobs", "model": "last", "backlog": 1200, "expectedWait": "48s"}]);
    assert_eq!(seen("worker", Mode::Scale, queue.clone(), Liveness::Held).remarks(), "jobs: backlog 1.2k, wait 48s");
    assert_eq!(seen("worker", Mode::Scale, queue, Liveness::Unheld(None)).remarks(), "NoOperator");
}

#[test]
fn a_report_that_nobody_keeps_up_gives_no_advice_and_no_decision() {
    let stopped = seen("shop", Mode::Scale, good(), Liveness::Unheld(Some(NOW - 180)));
    assert!(stopped.problems[0].message.starts_with("nobody holds the Lease ops/foresail, last renewed 3m ago"));
    assert_eq!((stopped.verdict(), stopped.desired), ("attention", None));
    let mut old = good();
    old["decisionTime"] = format_time(NOW - HOUR).into();
    assert_eq!(seen("shop", Mode::Observe, old, Liveness::Unknown).reason, "ReportOutdated");
    assert_eq!(seen("shop", Mode::Observe, good(), Liveness::Unknown).verdict(), "switch");
}

fn fleet(order: Order) -> Fleet {
    let (mut large, mut no_pod) = (status(8.0, (3.0, 0.3), (4.0, 0.3)), good());
    large["podRequests"] = json!({"cores": 16, "gib": 64, "gpus": 1});
    no_pod["podRequests"] = Value::Null;
    let rows = vec![
        row("small", good()),
        row("large", large),
        row("no-pod", no_pod),
        row("dear", status(8.0, (12.0, 0.0), (10.0, 0.0))),
        seen("scaled", Mode::Scale, status(2.0, (5.0, 0.9), (5.0, 0.9)), Liveness::Held),
        row("broken", troubled(&[("Ready", false, "TargetNotFound", "there is no \x1b[2JDeployment")])),
    ];
    Fleet::new(rows, order, Some(Prices { core: 0.1, gib: 0.0, gpu: 1.0 }))
}

#[test]
fn only_targets_that_are_ready_count_towards_what_a_switch_frees() {
    let text = fleet(Order::Verdict).text(Palette::default());
    let sentences = [
        "6 targets: 1 needs attention, 3 ready to switch, 1 to keep the HPA, 1 scaling.",
        "Switching 2 of the 3 targets found ready frees 17.0 cores, 66.0 GiB and 1.0 GPUs of requests, worth 1971.00",
        "scaling the 1 target in mode Scale frees 2.5 cores and 5.0 GiB of requests, worth 182.50",
        "TargetNotFound (web/broken): there is no",
        "only once nodes go",
    ];
    for sentence in sentences {
        assert!(text.replace('\n', " ").contains(sentence), "{sentence}\n{text}");
    }
    assert!(!text.contains('\x1b'));
}

#[test]
fn each_order_puts_what_is_unknown_last() {
    let names = |order| fleet(order).rows.into_iter().map(|row| row.name).collect::<Vec<_>>().join(" ");
    assert_eq!(names(Order::Verdict), "broken large small no-pod dear scaled");
    assert_eq!(names(Order::Saving), "large scaled broken small dear no-pod");
    assert_eq!(names(Order::Short), "scaled large broken no-pod small dear");
    assert_eq!(names(Order::Name), "broken dear large no-pod scaled small");
}
