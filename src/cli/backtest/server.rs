//! A backtest's history straight from Prometheus.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use jiff::Timestamp;

use super::workload::Workload;
use crate::{
    cli::{
        UsageError, output,
        values::{self, Moment},
    },
    control::{Counts, Measure, Metric, Rules, Sampling},
    forecast::{Input, Settings},
    operator::TargetPlan,
    prometheus::{DEFAULT_SOURCE, Fetched, Sources},
    series::{Column, Trace, duration, read},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Prometheus")]
#[group(id = "server", conflicts_with = "trace")]
pub struct ServerFlags {
    /// Fetch the history from this server, in place of a trace
    #[arg(long, value_name = "URL")]
    prometheus_url: Option<String>,
    /// The operator's file of named sources, for a server that needs credentials
    #[arg(long, value_name = "FILE")]
    pub sources: Option<PathBuf>,
    /// The source to ask [default: the manifest's, or default]
    #[arg(long, value_name = "NAME", requires = "sources")]
    pub source: Option<String>,
    /// How much history to fetch [default: 14d, or the manifest's history]
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    since: Option<i64>,
    /// Where the history ends [default: now]
    #[arg(long, value_name = "TIME", value_parser = values::moment)]
    until: Option<Moment>,
}

impl ServerFlags {
    pub fn fetch(&self, workload: &Workload, settings: &Settings) -> anyhow::Result<Trace> {
        let (url, file) = (self.prometheus_url.as_deref(), self.sources.as_deref());
        if url.is_none() && file.is_none() {
            return Err(UsageError("give a TRACE file, or --prometheus-url to fetch the history from".into()).into());
        }
        if workload.lacks_query() {
            return Err(UsageError("give --query, or a manifest with -f".into()).into());
        }
        let name = if file.is_some() { &workload.spec.source } else { DEFAULT_SOURCE };
        let sources = Sources::load(url, file)
            .map_err(|error| if file.is_some() { anyhow!(error) } else { anyhow!(UsageError(error.to_string())) })?;
        let client = sources.client(name, workload.namespace())?;
        let now = Timestamp::now().as_second() - client.delay();
        let end = self.until.map_or(now, |time| time.within(&settings.calendar.time_zone).min(now));
        let since = self.since.unwrap_or(settings.history);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let mut spec = workload.spec.clone();
        (spec.forecast.model, spec.forecast.options) = (settings.model.kind, settings.model.options.clone());
        let plan = TargetPlan::new(spec, workload.namespace(), Some(&client), settings.seed)?;
        let (name, rules) = (&workload.metric().name, Rules { settings: settings.clone(), ..plan.rules.clone() });
        let definition = rules.metrics.iter().find(|it| it.name == *name).context("the manifest has no such metric")?;
        let mut definition = definition.clone();
        if let Measure::Query { counts, .. } = &mut definition.measure {
            // What a pod serves may not be settled yet, so nothing can be said about full pods.
            *counts = Some(Counts::Offered);
        }
        let mut metric = Metric::new(&definition, &rules);
        let Fetched { series: past, failed, error } = runtime.block_on(async {
            let interval = client.scrape_interval(&plan.queries(name, metric.sampling()), end).await;
            interval.into_iter().for_each(|seconds| metric.set_scrape_interval(seconds));
            client.readings(&plan.queries(name, metric.sampling()), end - since..end, settings.step).await
        });
        if past.readings.iter().flatten().any(|reading| reading.clusters > 1) {
            anyhow::bail!(
                "the series come from several clusters: name this one's labels in a file given with --sources"
            );
        }
        let series = metric.judge_past(&past);

        let known = |value: &f64| value.is_finite();
        let (Some(first), Some(last)) = (series.values.iter().position(known), series.values.iter().rposition(known))
        else {
            let of_queue = async { client.check_queue(&plan.queries(name, metric.sampling()), end).await.err() };
            let error = definition.queue.and_then(|_| runtime.block_on(of_queue)).or(error);
            return Err(error.context("no sample is complete, or --since is shorter than the step")?)
                .context("cannot fetch the history");
        };
        if let Some(error) = error {
            let lost = duration::format(failed.iter().map(|span| span.end - span.start).sum());
            output::warn(format_args!("{lost} of the history could not be fetched and counts as unknown: {error}"));
        }
        let series = series.view().slice(first..last + 1).to_series();
        let held = series.view().known().count() as i64 * series.step;
        if held < since / 10 * 9 {
            let (held, since) = (duration::format(held), duration::format(since));
            output::warn(format_args!("the query has a value for only {held} of the {since} asked for"));
        }
        let target = Column { name: workload.metric().name.clone(), series };
        read::doubts(&target).inspect(|doubt| output::warn(doubt));
        let sampling = |other: &str| {
            let measure = &rules.metrics.iter().find(|it| it.name == other)?.measure;
            Some(Sampling::new(measure, settings.lead_time, metric.scrape_interval()))
        };
        let (span, mut others) = (target.series.start..target.series.view().end(), Vec::new());
        for (Input { name, .. }, queries) in
            rules.inputs_of(name).into_iter().zip(plan.queries_of_inputs(name, sampling))
        {
            let fetched = runtime.block_on(client.readings(&queries, span.clone(), settings.step));
            if let Some(error) = fetched.error {
                output::warn(format_args!("the model does without some or all of the series {name}: {error}"));
            }
            others.push(Column { name, series: fetched.series.totals() });
        }
        Ok(Trace { target, others })
    }
}
