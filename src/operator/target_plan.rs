//! A WorkloadForecast's spec and its source, made into the controller's rules and the queries that feed it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::api::{MetricSpec, QueueSpec, Span, SpecError, WorkloadForecastSpec};
use crate::control::{Capacity, Counts, Definition, Guard, Measure, Queue, Resource, Rules, Sampling};
use crate::forecast::{Input, Settings};
use crate::models::ModelKind;
use crate::prometheus::{Client, Queries, queue_window, rate_window};

/// The seconds of a query's rate that the CPU's window follows: above its default, and not too slow to scale by.
const LONG_RATES: RangeInclusive<i64> = 121..=600;

/// A spec made ready for use.
#[derive(Clone)]
pub struct TargetPlan {
    pub spec: WorkloadForecastSpec,
    /// Their lead time is the spec's, or else the default.
    pub rules: Rules,
    namespace: String,
    cluster_labels: BTreeMap<String, String>,
    left_out: Vec<String>,
}

impl TargetPlan {
    /// `source` is the one that the spec names, unless there is none such.
    pub fn new(
        spec: WorkloadForecastSpec,
        namespace: &str,
        source: Option<&Client>,
        seed: u64,
    ) -> Result<Self, SpecError> {
        let lead_time = Settings::default().lead_time;
        let rules = Rules {
            policy: spec.policy(lead_time)?,
            settings: Settings { seed, ..spec.settings(lead_time)? },
            measures_lead_time: spec.lead_time.is_none(),
            runs_live: true,
            metrics: Vec::new(),
            inputs: Vec::new(),
            guards: spec
                .guards
                .iter()
                .map(|it| Guard { name: it.name.clone(), above: it.above.value(), window: rate_window(&it.query) })
                .collect(),
        };
        let cluster_labels = source.map(Client::cluster_labels).cloned().unwrap_or_default();
        let mut plan = Self { spec, rules, namespace: namespace.to_owned(), cluster_labels, left_out: Vec::new() };
        plan.rules.metrics = plan.spec.metrics.iter().map(|metric| plan.define(metric, source)).collect();
        let is_read = plan.rules.settings.model.reads_inputs();
        let inputs = plan.spec.forecast.inputs.iter().filter(|_| is_read);
        plan.rules.inputs = inputs.map(|it| Input { name: it.name.clone(), series: digest(it.query.trim()) }).collect();
        Ok(plan)
    }

    fn define(&self, metric: &MetricSpec, source: Option<&Client>) -> Definition {
        let measure = match (metric.resource, &metric.queue) {
            (_, Some(queue)) => {
                let scrape_interval = source.and_then(|source| source.scrape_interval_given(None));
                Measure::Query {
                    counts: Some(Counts::Offered),
                    window: queue_window(queue, metric.window, scrape_interval),
                }
            }
            (Some(resource), _) => Measure::Resource {
                resource,
                container: metric.container.clone(),
                window: metric.window.map(|span| span.0),
                warm_up: metric.warm_up.map(|span| span.0),
            },
            (None, _) => {
                Measure::Query { counts: metric.counts, window: metric.query.as_deref().map_or(0, rate_window) }
            }
        };
        let capacity = match &metric.per_replica {
            Some(amount) => Capacity::PerReplica(amount.value()),
            None if metric.queue.is_some() => Capacity::WorkerRate,
            None if metric.query.is_some() => {
                let cpu = cpu_beside(metric);
                let series = format!("{} {:?}", self.spec.scale_target_ref, cpu.container);
                Capacity::Learned(Definition { series, ..self.define(&cpu, source) }.into())
            }
            None => Capacity::OfRequest(metric.utilization.map_or(f64::NAN, f64::from) / 100.0),
        };
        Definition {
            name: metric.name.clone(),
            series: self.fingerprint(metric),
            measure,
            capacity,
            delay: source.map_or(0, Client::delay),
            queue: metric.queue.as_ref().map(|queue| Queue { max_wait: queue.max_wait.0 }),
        }
    }

    /// Stays the same, in every release, for as long as a stored model of `metric` stays usable.
    fn fingerprint(&self, metric: &MetricSpec) -> String {
        let identity = |metric: &MetricSpec| match (&metric.query, metric.resource, &metric.queue) {
            (.., Some(queue)) => format!("\nqueue {}", arrivals_identity(queue)),
            (_, Some(resource), _) => {
                let container = metric.container.as_deref().unwrap_or_default();
                format!("\n{} {} {container}", resource.name(), self.spec.scale_target_ref)
            }
            (query, ..) => format!("\n{}", query.as_deref().unwrap_or_default().trim()),
        };
        // A gru of the first release knows the other metrics only by their place.
        let is_gru = self.rules.settings.model.kind == ModelKind::Gru;
        let others = self.spec.metrics.iter().filter(|other| is_gru && other.name != metric.name);
        let series: String = std::iter::once(metric).chain(others).map(identity).collect();
        digest(&format!("{}{series}", self.spec.source))
    }

    /// What to ask about the input `name`.
    pub fn input_queries(&self, name: &str) -> Queries {
        let input = self.spec.forecast.inputs.iter().find(|input| input.name == name);
        input.map(|input| Queries::plain(&input.query)).unwrap_or_default()
    }

    /// What to ask about each series that the model of the metric `name` is offered. `sampling` gives a metric's.
    pub fn queries_of_inputs(&self, name: &str, sampling: impl Fn(&str) -> Option<Sampling>) -> Vec<Queries> {
        let queries = |it: Input| {
            sampling(&it.name).map_or_else(|| self.input_queries(&it.name), |own| self.queries(&it.name, own))
        };
        self.rules.inputs_of(name).into_iter().map(queries).collect()
    }

    /// The same, but its queries for cpu and memory pass over the pods whose names begin with one of `stems`.
    pub fn without_pods(&self, stems: &[String]) -> Self {
        Self { left_out: stems.to_vec(), ..self.clone() }
    }

    /// What to ask about the metric `name`.
    pub fn queries(&self, name: &str, sampling: Sampling) -> Queries {
        self.metric(name).map(|metric| self.queries_of(metric, sampling)).unwrap_or_default()
    }

    /// What to ask about the CPU from which the capacity of the metric `name` is learned.
    pub fn cpu_queries(&self, name: &str, sampling: Sampling) -> Queries {
        self.metric(name).map(|metric| self.queries_of(&cpu_beside(metric), sampling)).unwrap_or_default()
    }

    fn metric(&self, name: &str) -> Option<&MetricSpec> {
        self.spec.metrics.iter().find(|metric| metric.name == name)
    }

    fn queries_of(&self, metric: &MetricSpec, sampling: Sampling) -> Queries {
        Queries::new(
            &self.namespace,
            &self.spec.scale_target_ref,
            metric,
            sampling,
            &self.cluster_labels,
            &self.left_out,
        )
    }
}

/// All that the arrivals at `queue` depend on.
fn arrivals_identity(queue: &QueueSpec) -> String {
    let parts = match queue {
        QueueSpec { rabbitmq: Some(it), .. } => vec!["rabbitmq", &it.vhost, &it.queue],
        QueueSpec { kafka: Some(it), .. } => vec!["kafka", &it.topic],
        QueueSpec { redis_stream: Some(it), .. } => vec!["redis", &it.stream],
        QueueSpec { arrivals: Some(query), .. } => vec![query.trim()],
        _ => queue.backlog.iter().chain(&queue.completions).map(|query| query.trim()).collect(),
    };
    let labels = queue.labels.iter().flatten().flat_map(|(name, value)| [name.as_str(), value]);
    parts.into_iter().chain(labels).collect::<Vec<_>>().join("\n")
}

/// The CPU from which the capacity of `query` is learned. It covers as long a rate, so that the two move together.
fn cpu_beside(query: &MetricSpec) -> MetricSpec {
    let rate = query.query.as_deref().map(rate_window).filter(|rate| LONG_RATES.contains(rate));
    MetricSpec {
        name: format!("the CPU behind {}", query.name),
        query: None,
        counts: None,
        resource: Some(Resource::Cpu),
        window: query.window.or(rate.map(Span)),
        ..query.clone()
    }
}

/// A short digest that is the same in every release, for stored names.
pub fn digest(text: &str) -> String {
    format!("{:08x}", crc32fast::hash(text.as_bytes()))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn fingerprint(target: &str, metric: Value, lead_time: &str) -> String {
        let spec =
            json!({"scaleTargetRef": {"name": target}, "maxReplicas": 9, "metrics": [metric], "leadTime": lead_time});
        TargetPlan::new(WorkloadForecastSpec::read(&spec).unwrap(), "web", None, 0).unwrap().rules.metrics[0]
            .series
            .clone()
    }

    #[test]
    fn the_fingerprint_is_the_one_that_the_first_release_stored() {
        let metric = json!({"name": "requests", "query": "vector(250)", "perReplica": 100});
        assert_eq!(fingerprint("shop", metric, "5s"), "58d2b704");
    }

    #[test]
    fn a_model_survives_a_new_capacity_or_lead_time_but_not_a_new_series() {
        let cpu = |name, percent, lead_time| {
            fingerprint(name, json!({"name": "m", "resource": "cpu", "utilization": percent}), lead_time)
        };
        assert_eq!(cpu("shop", 70, "1m"), cpu("shop", 50, "5m"));
        assert_ne!(cpu("shop", 70, "1m"), cpu("cart", 70, "1m"));
    }

    #[test]
    fn the_model_of_a_queue_survives_a_new_wait_but_not_a_new_queue() {
        let of = |queue, wait| {
            fingerprint("shop", json!({"name": "m", "queue": {"maxWait": wait, "rabbitmq": {"queue": queue}}}), "1m")
        };
        assert_eq!(of("mail", "1m"), of("mail", "1h"));
        assert_ne!(of("mail", "1m"), of("orders", "1m"));
    }
}
