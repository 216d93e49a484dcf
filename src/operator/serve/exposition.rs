//! `/metrics`. A target's series are made from its latest pass at each scrape; what is unknown is absent, never zero.

use std::collections::HashMap;
use std::fmt::{self, Result};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};
use prometheus_client::metrics::{counter::ConstCounter, gauge::ConstGauge, info::Info};
use prometheus_client::registry::Registry;

use crate::api::pause::Restraint;
use crate::api::status::{self, GuardStatus, InputStatus, MetricStatus, Totals};
use crate::control::GIB;
use crate::operator::context::Process;
use crate::operator::lock;
use crate::operator::telemetry::{Snapshot, TargetState, usage};
use crate::report::{Prices, Saving};

type Labels<'a> = Vec<(&'static str, &'a str)>;
/// A family's name after `foresail_`, its help text, and how to read its value.
type Family<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

const SCALERS: [&str; 3] = ["foresail", "hpa", "actual"];

const PER_TARGET: [Family<Snapshot>; 7] = [
    ("current_replicas", "The replicas that the workload asks for", |it| it.status.current_replicas.map(f64::from)),
    ("desired_replicas", "The count of the last decision", |it| it.status.desired_replicas.map(f64::from)),
    ("min_replicas", "spec.minReplicas", |it| Some(it.plan.as_ref()?.rules.policy.min_replicas.into())),
    ("max_replicas", "spec.maxReplicas", |it| Some(it.plan.as_ref()?.rules.policy.max_replicas.into())),
    ("lead_time_seconds", "The lead time in use", |it| Some(it.status.lead_time?.0 as f64)),
    ("confidence", "How often the bound should hold", |it| Some(it.plan.as_ref()?.spec.confidence)),
    ("last_decision_timestamp_seconds", "When the last decision was made", |it| unix(&it.status.decision_time)),
];

const PER_METRIC: [Family<MetricStatus>; 11] = [
    ("demand", "Total demand now", |it| it.current),
    ("forecast", "The expected peak over the lead window", |it| it.forecast),
    ("upper_bound", "The calibrated bound on that peak", |it| it.upper),
    ("replica_capacity", "What one replica can serve", |it| it.per_replica),
    ("coverage_ratio", "The share of recent bounds that held", |it| it.coverage),
    ("history_samples", "Known samples in the history", |it| Some(it.samples_held.into())),
    ("search_trials", "Candidates that the search has tried", |it| Some(it.search.as_ref()?.trials.into())),
    ("search_loss_ratio", "The winner's loss over a trivial forecast's", |it| it.search.as_ref()?.loss),
    ("search_progress_ratio", "The share done of the search under way", |it| it.search.as_ref()?.progress),
    ("epistemic_spread", "The doubt about the peak that more history would remove", |it| it.epistemic_spread),
    ("aleatoric_spread", "The doubt about the peak that is chance", |it| it.aleatoric_spread),
];

const PER_QUEUE: [Family<MetricStatus>; 4] = [
    ("queue_backlog", "The messages that wait for a worker", |it| it.backlog),
    ("queue_expected_wait_seconds", "How long a new message will wait", |it| Some(it.expected_wait?.0 as f64)),
    ("queue_max_wait_seconds", "How long it may wait", |it| Some(it.max_wait?.0 as f64)),
    ("queue_partitions", "The partitions of a Kafka topic", |it| it.partitions.map(f64::from)),
];

const PER_GUARD: [Family<GuardStatus>; 3] = [
    ("guard_value", "What the guard's query gives", |it| it.value),
    ("guard_limit", "The value above which it is broken", |it| Some(it.above)),
    ("guard_broken", "1 while it makes the pods count as full", |it| Some(it.broken.into())),
];

const PER_INPUT: [Family<InputStatus>; 3] = [
    ("input_used", "1 if the model reads this series", |it| Some(it.used.into())),
    ("input_gain_ratio", "The share of the validation error that it took away", |it| it.gain),
    ("input_missing", "1 while its newest sample is unknown", |it| Some(it.missing.into())),
];

const PER_SCALER: [Family<Totals>; 4] = [
    ("comparison_replica_seconds", "Each scaler's replicas, summed over time", |it| Some(it.replica_hours * 3600.0)),
    ("comparison_short_seconds", "Time in which its ready replicas fell short", |it| Some(it.minutes_short * 60.0)),
    ("comparison_scaling_actions", "Changes of its count", |it| Some(it.scaling_actions as f64)),
    ("comparison_pods_started", "Replicas that it added", |it| it.pods_started.map(|pods| pods as f64)),
];

/// The text of one scrape.
pub fn render(process: Arc<Process>) -> std::result::Result<String, fmt::Error> {
    let (mut registry, mut page) = (Registry::default(), String::new());
    registry.register_collector(Box::new(Scrape(process)));
    text::encode(&mut page, &registry).map(|()| page)
}

fn unix(time: &Option<String>) -> Option<f64> {
    Some(status::unix(time.as_ref()?)? as f64)
}

struct Scrape(Arc<Process>);

impl fmt::Debug for Scrape {
    fn fmt(&self, out: &mut fmt::Formatter) -> Result {
        out.write_str("Scrape")
    }
}

impl Collector for Scrape {
    fn encode(&self, mut out: DescriptorEncoder) -> Result {
        let states = self.0.targets.all();
        let targets: Vec<_> = states.iter().map(|state| (&**state, lock(&state.snapshot).clone())).collect();
        encode_process(&mut out, &self.0, targets.len())?;
        encode_targets(&mut out, &targets)?;
        encode_savings(&mut out, &targets, self.0.options.prices)
    }
}

fn encode_process(out: &mut DescriptorEncoder, process: &Process, targets: usize) -> Result {
    let telemetry = &process.telemetry;
    let mut put = |name: &str, help, metric: &dyn EncodeMetric| {
        metric.encode(out.encode_descriptor(name, help, None, metric.metric_type())?)
    };
    put("foresail_build", "The operator's version", &Info::new([("version", env!("CARGO_PKG_VERSION"))]))?;
    put("foresail_leader", "1 while this process may write", &telemetry.leader)?;
    let paused = process.pause.current().is_some_and(|it| it.restraint != Restraint::Resuming);
    put(
        "foresail_paused",
        "1 while foresail pause stops all writes, or removals",
        &ConstGauge::new(i64::from(paused)),
    )?;
    put("foresail_targets", "WorkloadForecasts that this process serves", &ConstGauge::new(targets))?;
    put("foresail_crd_outdated", "1 while the CRDs lack something of this release", &telemetry.crd_outdated)?;
    put("foresail_decisions", "Decisions made", &telemetry.decisions)?;
    put(
        "foresail_decision_lateness_seconds",
        "From when a decision was due until it was applied",
        &telemetry.lateness,
    )?;
    put(
        "foresail_first_decision_seconds",
        "From when a target was first seen until its first decision",
        &telemetry.first_decisions,
    )?;
    put("foresail_scale_writes", "Changes made to a count or to an HPA's minimum", &telemetry.scale_writes)?;
    put("foresail_status_writes", "Writes of status", &telemetry.status_writes)?;
    put("foresail_errors", "Failures, by the reason that conditions give", &telemetry.errors)?;
    put("foresail_trainings", "Trainings and refreshes that have ended", &telemetry.trainings)?;
    let training_cpu = ConstCounter::new(telemetry.training_cpu.seconds());
    put("foresail_training_cpu_seconds", "Processor time of the training threads", &training_cpu)?;
    let [full, quick, backfills] =
        [&process.trainings, &process.quick_trainings, &process.backfills].map(|it| it.load());
    put("foresail_trainings_running", "Trainings under way", &ConstGauge::new(full.0 + quick.0))?;
    put("foresail_trainings_queued", "Trainings waiting their turn", &ConstGauge::new(full.1 + quick.1))?;
    put("foresail_backfills_running", "Histories being fetched", &ConstGauge::new(backfills.0))?;
    put("foresail_backfills_queued", "Histories waiting their turn", &ConstGauge::new(backfills.1))?;
    if let Some((seconds, bytes)) = usage::cpu_seconds(Path::new("/proc/self")).zip(usage::resident_bytes()) {
        put("process_cpu_seconds", "Processor time, training included", &ConstCounter::new(seconds))?;
        put("process_resident_memory_bytes", "Resident memory", &ConstGauge::new(bytes))?;
    }
    Ok(())
}

fn encode_targets(out: &mut DescriptorEncoder, targets: &[(&TargetState, Snapshot)]) -> Result {
    let mut page = Page { out, targets };
    for (name, help, read) in PER_TARGET {
        page.family(name, help, Gauge, &|_, it| vec![(vec![], read(it))])?;
    }
    page.family("target_status_writes", "Writes of this target's status", Counter, &|state, _| {
        vec![(vec![], Some(state.status_writes.load(Ordering::Relaxed) as f64))]
    })?;
    page.family("condition", "1 if the condition is True", Gauge, &|_, it| {
        let conditions = it.status.conditions.iter();
        conditions
            .map(|it| (vec![("condition", &*it.kind), ("reason", &*it.reason)], Some(it.is_true().into())))
            .collect()
    })?;
    for (name, help, read) in PER_METRIC.into_iter().chain(PER_QUEUE) {
        page.family(name, help, Gauge, &|_, it| {
            it.status.metrics.iter().map(|metric| (vec![("metric", &*metric.name)], read(metric))).collect()
        })?;
    }
    for (name, help, read) in PER_GUARD {
        page.family(name, help, Gauge, &|_, it| {
            it.status.guards.iter().map(|guard| (vec![("guard", &*guard.name)], read(guard))).collect()
        })?;
    }
    for (name, help, read) in PER_INPUT {
        page.family(name, help, Gauge, &|_, it| {
            let inputs = it.status.metrics.iter().flat_map(|metric| metric.inputs.iter().map(move |it| (metric, it)));
            inputs.map(|(metric, it)| (vec![("metric", &*metric.name), ("input", &*it.name)], read(it))).collect()
        })?;
    }
    page.family("search_winner", "1, with the hyperparameters that won the latest search", Gauge, &|_, it| {
        let winners =
            it.status.metrics.iter().filter_map(|it| Some((&*it.name, it.search.as_ref()?.winner.as_deref()?)));
        winners.map(|(metric, winner)| (vec![("metric", metric), ("winner", winner)], Some(1.0))).collect()
    })?;
    page.family("model_trained_timestamp_seconds", "When the model in use was trained", Gauge, &|_, it| {
        let metrics = it.status.metrics.iter();
        metrics.map(|it| (vec![("metric", &*it.name), ("model", &*it.model)], unix(&it.trained_at))).collect()
    })?;
    let by_scaler = |(scaler, value)| (vec![("scaler", scaler)], value);
    page.family("comparison_replicas", "Each scaler's count", Gauge, &|_, it| {
        SCALERS.into_iter().zip(it.compared.iter().map(|&count| Some(count.into()))).map(by_scaler).collect()
    })?;
    for (name, help, read) in PER_SCALER {
        page.family(name, help, Counter, &|_, it| {
            let sides =
                it.status.comparison.iter().flat_map(|it| [&it.foresail, &it.hpa].into_iter().chain(&it.actual));
            SCALERS.into_iter().zip(sides.map(read)).map(by_scaler).collect()
        })?;
    }
    Ok(())
}

/// The figures of `foresail status`. Each has the target's verdict as a label, by which they are to be added up.
fn encode_savings(out: &mut DescriptorEncoder, targets: &[(&TargetState, Snapshot)], prices: Option<Prices>) -> Result {
    let summed_up = |(state, snapshot): &(&TargetState, Snapshot)| {
        let row = state.row(snapshot);
        (state.subject.uid.clone(), (row.verdict(), row.saving()))
    };
    let rows: HashMap<_, _> = targets.iter().map(summed_up).collect();
    let mut page = Page { out, targets };
    let mut family = |name, help, read: &dyn Fn(Option<Saving>) -> Option<f64>| {
        page.family(name, help, Gauge, &|state, _| {
            let row = rows.get(&state.subject.uid);
            row.map(|&(verdict, saving)| (vec![("verdict", verdict)], read(saving))).into_iter().collect()
        })
    };
    family("verdict", "1, with the target's verdict", &|_| Some(1.0))?;
    family("saving_cores", "The mean CPU requests that foresail frees", &|it| Some(it?.requests.cores))?;
    family("saving_memory_bytes", "The mean memory requests that it frees", &|it| Some(it?.requests.gib * GIB))?;
    family("saving_gpus", "The mean GPUs that it frees", &|it| Some(it?.requests.gpus))?;
    family("saving_per_month", "What those cost in a month, if there are prices", &|it| Some(it?.per_month(prices?)))
}

/// One target's series in a family: their further labels, and their values.
type Samples<'a, 'r> = &'r dyn Fn(&'a TargetState, &'a Snapshot) -> Vec<(Labels<'a>, Option<f64>)>;

struct Page<'a, 'e> {
    out: &'a mut DescriptorEncoder<'e>,
    targets: &'a [(&'a TargetState, Snapshot)],
}

impl<'a> Page<'a, '_> {
    fn family(&mut self, name: &str, help: &str, kind: MetricType, samples: Samples<'a, '_>) -> Result {
        let name = format!("foresail_{name}");
        let mut family = self.out.encode_descriptor(&name, help, None, kind)?;
        for (state, snapshot) in self.targets {
            for (more, value) in samples(state, snapshot) {
                let labels =
                    [vec![("namespace", &*state.subject.namespace), ("name", &*state.subject.name)], more].concat();
                // The encoder does not escape, and a stored status may have been written by anyone.
                let plain =
                    |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-., ".contains(&byte));
                match (value.filter(|_| labels.iter().all(|(_, text)| plain(text))), kind) {
                    (Some(value), Counter) => ConstCounter::new(value).encode(family.encode_family(&labels)?)?,
                    (Some(value), _) => ConstGauge::new(value).encode(family.encode_family(&labels)?)?,
                    (None, _) => {}
                }
            }
        }
        Ok(())
    }
}
