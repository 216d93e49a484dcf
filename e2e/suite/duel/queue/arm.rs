//! The scalers that are compared. Each has its defaults in all that is not written here.

use std::fmt;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::arrivals::{Arrivals, PEAK, Timetable};
use super::{Clock, Lane, START, WORK};

const MAX_REPLICAS: u32 = 2 * PEAK as u32;
/// Seconds of KEDA's scale-down window: its default, and one that only outlasts a single low reading.
const USUAL: u32 = 300;
const SHORT: u32 = 20;
/// The percentage of a worker's rate that foresail is told of, if it is told.
const STATED: u32 = 95;

#[derive(Clone, Copy, PartialEq)]
pub enum Arm {
    Keda(Keda),
    /// Whether it is told a worker's rate.
    Foresail(bool),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Keda {
    /// The target for the queue's length, in percent of what a worker gets through in the longest wait.
    backlog: u32,
    /// The target for arrivals, in percent of a worker's rate.
    rate: Option<u32>,
    window: u32,
    cron: Option<Timetable>,
}

/// From the cheapest targets that can keep up to cautious ones.
pub const REACTIVE: [Keda; 7] = [
    keda(75, None, SHORT),
    keda(50, None, SHORT),
    keda(25, None, USUAL),
    keda(75, Some(100), SHORT),
    keda(75, Some(85), SHORT),
    keda(35, Some(70), SHORT),
    keda(75, Some(85), USUAL),
];

const fn keda(backlog: u32, rate: Option<u32>, window: u32) -> Keda {
    Keda { backlog, rate, window, cron: None }
}

impl Arm {
    pub fn all(arrivals: &Arrivals) -> Vec<Self> {
        let timed = arrivals.timetable().map(|times| Keda { cron: Some(times), ..keda(75, Some(100), SHORT) });
        REACTIVE.into_iter().chain(timed).map(Self::Keda).chain([false, true].map(Self::Foresail)).collect()
    }

    pub fn is_foresail(self) -> bool {
        matches!(self, Self::Foresail(_))
    }

    pub fn name(self, place: usize) -> String {
        match self {
            Self::Keda(_) => format!("keda-{place}"),
            Self::Foresail(is_told) => if is_told { "stated" } else { "learned" }.into(),
        }
    }

    /// The count that it aims at under a steady `load`, in busy workers.
    pub fn settled_replicas(self, load: f64) -> u32 {
        let target = if let Self::Keda(Keda { rate: Some(rate), .. }) = self { rate } else { 100 };
        (100.0 * load / f64::from(target)).ceil() as u32
    }

    /// Its ScaledObject, or its WorkloadForecast, which at first only observes. `host` is RabbitMQ's management API.
    pub fn scaler(self, lane: &Lane, host: &str, clock: Clock) -> Value {
        let name = &lane.name;
        let (version, kind, spec) = match self {
            Self::Keda(keda) => ("keda.sh/v1alpha1", "ScaledObject", keda.spec(lane, host, clock)),
            Self::Foresail(is_told) => {
                let queue = json!({"maxWait": format!("{}s", clock.max_wait), "rabbitmq": {"queue": name}});
                let mut metric = json!({"name": "jobs", "queue": queue});
                if is_told {
                    metric["perReplica"] = share(STATED, 1.0 / WORK).into();
                }
                let target = json!({"name": name});
                let spec = json!({"scaleTargetRef": target, "mode": "Observe", "maxReplicas": MAX_REPLICAS, "metrics": [metric]});
                ("foresail.dev/v1alpha1", "WorkloadForecast", spec)
            }
        };
        json!({"apiVersion": version, "kind": kind, "metadata": {"name": name}, "spec": spec})
    }
}

impl Keda {
    fn spec(self, Lane { name, arrivals, .. }: &Lane, host: &str, clock: Clock) -> Value {
        let on_queue = |mode: &str, value: String| json!({"type": "rabbitmq", "metadata": {"host": host, "queueName": name, "mode": mode, "value": value}});
        let mut triggers = vec![on_queue("QueueLength", share(self.backlog, clock.max_wait as f64 / WORK))];
        triggers.extend(self.rate.map(|rate| on_queue("MessageRate", share(rate, 1.0 / WORK))));
        triggers.extend(self.cron.map(|Timetable { from, to, workers }| {
            let daily = |time: u64| Timestamp::from_second(time as i64).unwrap().strftime("%-M %-H * * *").to_string();
            let (start, end) = (daily(clock.start + 60 * from - u64::from(START)), daily(clock.start + 60 * to));
            let metadata =
                json!({"timezone": "UTC", "start": start, "end": end, "desiredReplicas": workers.to_string()});
            json!({"type": "cron", "metadata": metadata})
        }));
        let behavior = json!({"scaleDown": {"stabilizationWindowSeconds": self.window}});
        json!({
            "scaleTargetRef": {"name": name},
            // A floor at the quietest minute's load spares it the starts that follow an empty queue.
            "minReplicaCount": arrivals.minutes(0.0).fold(PEAK, f64::min).round() as u32,
            "maxReplicaCount": MAX_REPLICAS,
            "advanced": {"horizontalPodAutoscalerConfig": {"behavior": behavior}},
            "triggers": triggers,
        })
    }
}

fn share(percent: u32, whole: f64) -> String {
    format!("{:.2}", whole * f64::from(percent) / 100.0)
}

impl fmt::Display for Arm {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Keda(Keda { backlog, rate, window, cron }) => {
                let rate = rate.map(|rate| format!(" + rate {rate}%")).unwrap_or_default();
                let cron = if cron.is_some() { " + cron" } else { "" };
                write!(out, "KEDA: backlog {backlog}%{rate}{cron}; window {window} s")
            }
            Self::Foresail(false) => write!(out, "foresail"),
            Self::Foresail(true) => write!(out, "foresail with a stated rate"),
        }
    }
}
