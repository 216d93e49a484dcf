//! The WorkloadForecast that a backtest starts from, and the one that it ends with.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::{
    api::{DemandEventSpec, MetricSpec, WorkloadForecastSpec, limits},
    cli::{UsageError, input, manifest},
    control::Counts,
    forecast::{InputSummary, Settings},
    replay::backtest::{Backtest, Setup},
    scaling::Schedule,
    series::{duration, format_time},
};

/// The name in a printed manifest until the user gives one.
const EXAMPLE_NAME: &str = "my-app";
const EXAMPLE_QUERY: &str = r#"sum(rate(http_requests_total{service="my-app"}[2m]))"#;
const EXAMPLE_ARRIVALS: &str = r#"sum(rate(jobs_enqueued_total{queue="my-app"}[2m]))"#;
const EXAMPLE_BACKLOG: &str = r#"sum(jobs_waiting{queue="my-app"})"#;
const EXAMPLE_INPUT: &str = r#"sum(rate(http_requests_total{service="upstream"}[2m]))"#;

#[derive(clap::Args)]
#[command(next_help_heading = "Workload")]
pub struct WorkloadFlags {
    /// A WorkloadForecast manifest to take the settings and the query from; other flags override it
    #[arg(long, short = 'f', value_name = "FILE")]
    pub filename: Option<PathBuf>,
    /// The manifest's metric to replay [default: the first]
    #[arg(long, value_name = "NAME", requires = "filename")]
    metric: Option<String>,
    /// The Deployment that the printed manifest scales, or with -f the WorkloadForecast to replay
    #[arg(long)]
    name: Option<String>,
    /// The workload's namespace
    #[arg(long, short = 'n')]
    namespace: Option<String>,
    /// PromQL for the workload's total demand, as one series
    #[arg(long, value_name = "PROMQL")]
    query: Option<String>,
}

/// A manifest as it was written, or a made-up one, and the metric to replay.
pub struct Workload {
    object: Value,
    pub spec: WorkloadForecastSpec,
    metric: usize,
    pub from_file: bool,
    /// The DemandEvents in the same file.
    events: Vec<Value>,
}

impl WorkloadFlags {
    /// The manifest, with `source` and `time_zone` in it if they are given.
    pub fn load(&self, source: Option<&str>, time_zone: Option<&TimeZone>) -> anyhow::Result<Workload> {
        let name = self.name.as_deref();
        let mut events = Vec::new();
        let mut object = match &self.filename {
            Some(path) => {
                let (mut objects, others) = manifest::read(path, "WorkloadForecast")?;
                events.extend(others.into_iter().filter(|object| object["kind"] == "DemandEvent"));
                let names: Vec<String> = objects.iter().map(|object| object["metadata"]["name"].to_string()).collect();
                objects.retain(|object| name.is_none_or(|name| object["metadata"]["name"] == name));
                let [object] = <[Value; 1]>::try_from(objects).map_err(|_| {
                    UsageError(format!("choose one WorkloadForecast with --name: {}", names.join(", ")))
                })?;
                anyhow::ensure!(object["metadata"].is_object(), "{} has no metadata.name", input::name(path));
                object
            }
            None => example(name.unwrap_or(EXAMPLE_NAME)),
        };
        let read = |object: &Value| {
            WorkloadForecastSpec::read(&object["spec"]).map_err(|error| match &self.filename {
                Some(path) => anyhow!("cannot use {}: {error}", input::name(path)),
                None => {
                    anyhow!(UsageError(format!("--name, --query or --source does not fit a WorkloadForecast: {error}")))
                }
            })
        };
        let names: Vec<String> = read(&object)?.metrics.into_iter().map(|metric| metric.name).collect();
        let metric = self.metric.as_ref().map_or(Some(0), |wanted| names.iter().position(|name| name == wanted));
        let metric = metric.ok_or_else(|| UsageError(format!("give --metric one of {}", names.join(", "))))?;
        if let Some(query) = &self.query {
            let written = &mut object["spec"]["metrics"][metric];
            // A resource metric's capacity may be a percentage of requests, which means nothing for a query.
            if written["query"].is_null() {
                let kind = if written["queue"].is_null() { "resource" } else { "queue" };
                return Err(UsageError(format!("metric {} is a {kind}: leave out --query", names[metric])).into());
            }
            written["query"] = query.as_str().into();
        }
        let given = [
            ("metadata.namespace", self.namespace.as_deref()),
            ("spec.source", source),
            ("spec.forecast.timeZone", time_zone.and_then(TimeZone::iana_name)),
        ];
        for (path, text) in given.into_iter().filter(|(_, text)| text.is_some()) {
            set(&mut object, path, text.into());
        }
        Ok(Workload { spec: read(&object)?, object, metric, from_file: self.filename.is_some(), events })
    }
}

/// Sets the field at a dotted `path`, making the objects on the way.
fn set(object: &mut Value, path: &str, value: Value) {
    let field = path.split('.').fold(object, |parent, key| {
        if !parent.is_object() {
            *parent = json!({});
        }
        &mut parent[key]
    });
    *field = value;
}

/// Its maximum and capacity only make it valid: the replay settles both.
fn example(name: &str) -> Value {
    let metrics = json!([{"name": "demand", "query": EXAMPLE_QUERY, "perReplica": 1}]);
    let spec = json!({"scaleTargetRef": {"name": name}, "mode": "Observe", "maxReplicas": 1000, "metrics": metrics});
    json!({"metadata": {"name": name}, "spec": spec})
}

impl Workload {
    pub fn metric(&self) -> &MetricSpec {
        &self.spec.metrics[self.metric]
    }

    pub fn namespace(&self) -> &str {
        self.object["metadata"]["namespace"].as_str().unwrap_or("default")
    }

    /// The file's DemandEvents that select it. A file does not show a namespace's labels, so those are taken to match.
    pub fn demand_events(&self, zone: &TimeZone) -> anyhow::Result<Vec<Schedule>> {
        let labels = serde_json::from_value(self.object["metadata"]["labels"].clone()).unwrap_or_default();
        let schedule = |event: &Value| {
            let name = event["metadata"]["name"].as_str().unwrap_or_default();
            let spec = DemandEventSpec::read(&event["spec"]);
            let schedule = spec.and_then(|spec| spec.selects(&labels).then(|| spec.schedule(name, zone)).transpose());
            schedule.with_context(|| format!("cannot use DemandEvent {name:?}")).transpose()
        };
        self.events.iter().filter_map(schedule).collect()
    }

    /// Whether the query is still the made-up one.
    pub fn lacks_query(&self) -> bool {
        !self.from_file && self.metric().query.as_deref() == Some(EXAMPLE_QUERY)
    }

    pub fn per_replica(&self) -> Option<f64> {
        self.metric().per_replica.as_ref().filter(|_| self.from_file).map(|quantity| quantity.value())
    }

    /// A name for each column that the model read and that the manifest does not have.
    fn unwritten_inputs(&self, result: &Backtest) -> Vec<String> {
        let names =
            self.spec.metrics.iter().map(|it| &it.name).chain(self.spec.forecast.inputs.iter().map(|it| &it.name));
        let written: Vec<&String> = names.collect();
        let is_written = |name: &str| written.iter().any(|it| it.eq_ignore_ascii_case(name));
        let read = result.summary.inputs.iter().filter(|it| it.used && !(self.from_file && is_written(&it.name)));
        // A column may have any name, and an input may not.
        let name = |(place, it): (usize, &InputSummary)| match it.name.bytes().all(|byte| byte.is_ascii_lowercase()) {
            true if !is_written(&it.name) && (1..=63).contains(&it.name.len()) => it.name.clone(),
            _ => format!("column-{place}"),
        };
        (1..).zip(read).map(name).take(limits::INPUTS - self.spec.forecast.inputs.len()).collect()
    }

    /// The manifest with whatever the replay did differently written into it.
    pub fn manifest(&self, setup: &Setup, result: &Backtest) -> anyhow::Result<String> {
        let mut spec = self.object["spec"].clone();
        let written = self.spec.settings(Settings::default().lead_time)?;
        let before = fields(&written, self.spec.min_replicas, self.spec.comparison.hpa_utilization.into())?;
        let after = fields(&setup.settings, setup.policy.min_replicas, (setup.hpa_target * 100.0).round())?;
        for (path, value) in after.into_iter().filter(|field| !before.contains(field)) {
            set(&mut spec, &path, value);
        }
        // Without it the operator would measure a lead time of its own, and the replay would say nothing about that.
        if self.spec.lead_time.is_none_or(|written| written.0 != setup.settings.lead_time) {
            spec["leadTime"] = duration::format(setup.settings.lead_time).into();
        }
        if self.spec.start_cost.0 != setup.policy.start_cost {
            spec["startCost"] = duration::format(setup.policy.start_cost).into();
        }
        // Nobody chose the made-up maximum, and one nearer to what was needed is a better guard.
        let needed = result.points.iter().map(|point| point.replicas).max().unwrap_or(1).max(1);
        let unchosen = !self.from_file && setup.policy.max_replicas == self.spec.max_replicas;
        spec["maxReplicas"] = setup.policy.max_replicas.min(if unchosen { 2 * needed } else { u32::MAX }).into();
        if self.metric().per_replica.is_some() && self.per_replica() != Some(setup.per_replica) {
            spec["metrics"][self.metric]["perReplica"] = setup.per_replica.to_string().into();
        }
        if self.metric().query.is_some() && setup.counts != self.metric().counts.unwrap_or(Counts::Offered) {
            spec["metrics"][self.metric]["counts"] = json!(setup.counts);
        }
        let lacks_backlog = setup.max_wait.is_some() && self.metric().queue.is_none();
        if let Some(max_wait) = setup.max_wait {
            write_queue(&mut spec["metrics"][self.metric], max_wait)?;
        }
        let inputs = self.unwritten_inputs(result);
        for name in &inputs {
            let written = spec["forecast"]["inputs"].as_array().cloned().unwrap_or_default();
            let added = json!({"name": name, "query": EXAMPLE_INPUT});
            set(&mut spec, "forecast.inputs", written.into_iter().chain([added]).collect());
        }
        let unknown = [
            (self.object["metadata"]["name"] == EXAMPLE_NAME, "# Replace my-app with your Deployment's name.\n"),
            (self.lacks_query(), "# Replace the query with the one that gave this trace.\n"),
            (true, "# Observe changes nothing. Set mode to Scale when you trust it.\n"),
        ];
        let comments =
            unknown.into_iter().filter(|(applies, _)| *applies && !self.from_file).map(|(_, comment)| comment);
        let of_inputs =
            (!inputs.is_empty()).then_some("# Replace the query of each input with the one that gave its column.\n");
        let of_queue = lacks_backlog.then_some(
            "# Replace the backlog's query, or both queries with rabbitmq, kafka or redisStream. Rates are for one second.\n",
        );
        Ok(of_inputs.into_iter().chain(of_queue).chain(comments).collect::<String>()
            + &manifest::render(&self.object["metadata"], &spec)?)
    }
}

/// Makes `metric` a queue with `max_wait`. The query that it had gives the arrivals.
fn write_queue(metric: &mut Value, max_wait: i64) -> anyhow::Result<()> {
    let fields = metric.as_object_mut().filter(|fields| !fields.contains_key("resource"));
    let fields = fields.ok_or_else(|| anyhow!("cpu and memory are no queue's arrivals"))?;
    if let Some(query) = fields.shift_remove("query") {
        fields.retain(|field, _| ["name", "perReplica"].contains(&field.as_str()));
        let arrivals = if query == EXAMPLE_QUERY { EXAMPLE_ARRIVALS.into() } else { query };
        fields.insert("queue".into(), json!({"maxWait": null, "arrivals": arrivals, "backlog": EXAMPLE_BACKLOG}));
    }
    set(metric, "queue.maxWait", duration::format(max_wait).into());
    Ok(())
}

/// The fields that flags can change, by their path in the spec.
fn fields(settings: &Settings, min_replicas: u32, hpa_percent: f64) -> anyhow::Result<Vec<(String, Value)>> {
    let calendar = &settings.calendar;
    let excluded = calendar.excluded.iter().map(|it| json!({"from": format_time(it.start), "to": format_time(it.end)}));
    let fields = [
        ("minReplicas", min_replicas.into()),
        ("confidence", settings.confidence.into()),
        ("outageHold", duration::format(settings.outage_hold).into()),
        ("comparison.hpaUtilization", (hpa_percent as u32).into()),
        ("forecast.model", json!(settings.model.kind)),
        ("forecast.step", duration::format(settings.step).into()),
        ("forecast.history", duration::format(settings.history).into()),
        ("forecast.retrainEvery", duration::format(settings.retrain_every).into()),
        ("forecast.holidays", json!(calendar.holidays)),
        ("forecast.exclude", excluded.collect()),
        ("forecast.tuning.trials", settings.trials.into()),
    ];
    let options = serde_json::to_value(&settings.model.options)?;
    let options =
        options.as_object().into_iter().flatten().map(|(model, value)| (format!("forecast.{model}"), value.clone()));
    Ok(fields.into_iter().map(|(path, value)| (path.to_owned(), value)).chain(options).collect())
}
