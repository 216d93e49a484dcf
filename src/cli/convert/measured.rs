//! The scan's capacity in place of an autoscaler's target for cpu.

use std::path::PathBuf;

use crate::{
    api::{MetricSpec, WorkloadForecastSpec},
    cli::{
        progress::Progress,
        scan::{self, Server, Shown},
        translate::Converted,
    },
    control::Resource,
    prometheus::DEFAULT_SOURCE,
    scan::Advice,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Prometheus")]
#[command(group = clap::ArgGroup::new("server").args(["prometheus_url", "sources"]))]
pub struct ServerFlags {
    /// Measure the capacity for cpu from this server's history, as scan does
    #[arg(long, value_name = "URL")]
    prometheus_url: Option<String>,
    /// The operator's file of named sources, for a server that needs credentials or holds several clusters
    #[arg(long, value_name = "FILE")]
    sources: Option<PathBuf>,
    /// The source to ask, which the result names too [default: default]
    #[arg(long, value_name = "NAME", requires = "sources")]
    source: Option<String>,
    /// How much history to use, from 2d to 90d
    #[arg(long, value_name = "DURATION", value_parser = scan::since, default_value = "14d", requires = "server")]
    since: i64,
}

/// A Prometheus to measure capacities with.
pub struct Gauge {
    server: Server,
    /// Seconds of history.
    since: i64,
}

impl ServerFlags {
    /// `None` if the flags name no server.
    pub fn gauge(&self) -> anyhow::Result<Option<Gauge>> {
        let server = Server::named(self.prometheus_url.as_deref(), self.sources.as_deref(), self.source.as_deref())?;
        Ok(server.map(|server| Gauge { server, since: self.since }))
    }
}

impl Gauge {
    /// Gives each cpu metric the capacity that its pods have shown, and returns the names of those that got one.
    ///
    /// A server that fails is an error and no note, so that a pipe to kubectl does not apply the dearer result.
    pub fn measure(&self, converted: &mut Converted) -> anyhow::Result<Vec<String>> {
        if self.server.name != DEFAULT_SOURCE {
            converted.spec["source"] = self.server.name.as_str().into();
        }
        if converted.metrics().iter().all(|metric| metric["resource"] != "cpu") {
            converted.note("No capacity is measured: only that of a cpu metric can be.");
            return Ok(Vec::new());
        }
        let namespace = converted.metadata["namespace"].as_str().filter(|name| !name.is_empty()).map(str::to_owned);
        let Some(namespace) = namespace else {
            anyhow::bail!("it has no namespace to look for its pods in: give one with --namespace");
        };
        let (spec, client) = (WorkloadForecastSpec::read(&converted.spec)?, self.server.client(&namespace)?);
        let (_progress, mut measured) = (Progress::new("Measuring"), Vec::new());
        for (index, metric) in spec.metrics.iter().enumerate().filter(|(_, it)| it.resource == Some(Resource::Cpu)) {
            let shown = scan::shown_capacity(&client, &namespace, &spec, metric.container.as_deref(), self.since)?;
            if adopt(&shown, metric, index, converted) {
                measured.push(metric.name.clone());
            }
        }
        Ok(measured)
    }
}

/// Whether `metric`, which is at `index`, has got the shown capacity. Either way a note says why.
fn adopt(Shown { finding, request }: &Shown, metric: &MetricSpec, index: usize, converted: &mut Converted) -> bool {
    let (name, reason) = (&metric.name, &finding.reason);
    let Some(cores) = finding.per_replica else {
        converted.note(format!("The capacity for {name} cannot be measured. {reason}"));
        return false;
    };
    let stated = metric.per_replica.as_ref().map(|amount| amount.value());
    let target = stated.or_else(|| Some((*request)? * f64::from(metric.utilization?) / 100.0));
    // Pods that have idled at their minimum have shown little, and the autoscaler already allows them more.
    if finding.advice != Advice::Switch && target.is_none_or(|target| cores < target) {
        let doubt = if target.is_some() { "is" } else { "may be" };
        converted.note(format!(
            "The target for {name} is kept: its pods have shown {cores} cores, which {doubt} less, and saves nothing."
        ));
        return false;
    }

    if let Some(fields) = converted.spec["metrics"][index].as_object_mut() {
        fields.shift_remove("utilization");
        fields.insert("perReplica".into(), cores.to_string().into());
    }
    // The replay's pods were no hotter only with this margin. Of several metrics, the one that needs most sets it.
    if let Some(confidence) = finding.confidence.filter(|it| Some(*it) > converted.spec["confidence"].as_f64()) {
        converted.spec["confidence"] = confidence.into();
    }
    converted.note(format!("The capacity for {name} is measured: {cores} cores. In a replay of cpu alone: {reason}"));
    if request.is_none() {
        converted.note(format!(
            "Prometheus has no CPU request on record, from kube-state-metrics or the scheduler: check that {cores} cores is not above it, \
             or use `foresail scan`, which reads it from the cluster."
        ));
    }
    // One share applies to every metric. Lowered for all, it would make the simulated HPA dearer than the real one.
    match target.filter(|_| converted.metrics().len() == 1) {
        Some(target) => {
            let percent = (100.0 * target / cores).round().clamp(1.0, 100.0) as u32;
            converted.spec["comparison"]["hpaUtilization"] = percent.into();
        }
        None => converted.note(
            "The simulated HPA aims at the measured capacity and not at the real one's target: \
             judge by status.comparison.actual, in mode Observe.",
        ),
    }
    true
}
