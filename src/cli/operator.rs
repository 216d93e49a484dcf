//! `foresail operator`.

use std::net::SocketAddr;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow};

use super::price_flags::PriceFlags;
use super::service_flags::ServiceFlags;
use super::values;
use crate::cluster;
use crate::operator::{self, JobTemplate, Options};

/// Run the controller, in the cluster that kubectl would use
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail operator --prometheus-url http://localhost:9090
  foresail operator --sources sources.yaml --namespaces web,shop
  foresail operator --sources sources.yaml --selector shard=a")]
pub struct Args {
    #[command(flatten)]
    service: ServiceFlags,
    /// The address of /healthz, /readyz and /metrics
    #[arg(long, value_name = "ADDRESS", env = "FORESAIL_LISTEN", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Serve only these namespaces [default: all]
    #[arg(long, value_name = "A,B", env = "FORESAIL_NAMESPACES", value_delimiter = ',')]
    namespaces: Vec<String>,
    /// Serve only the WorkloadForecasts with these labels, as one shard of several
    #[arg(long, value_name = "LABELS", env = "FORESAIL_SELECTOR")]
    selector: Option<String>,
    /// The Lease that this shard's replicas contend for [default: foresail, with a digest of any selector and namespaces]
    #[arg(long, value_name = "NAME", env = "FORESAIL_LEASE_NAME")]
    lease_name: Option<String>,
    /// The namespace of the Lease and of training Jobs [default: the pod's or the kubeconfig's]
    #[arg(long, value_name = "NAMESPACE", env = "FORESAIL_LEASE_NAMESPACE")]
    lease_namespace: Option<String>,
    /// How long a standby waits for a silent leader
    #[arg(long, value_name = "DURATION", env = "FORESAIL_LEASE_DURATION", default_value = "15s", value_parser = lease_duration)]
    lease_duration: Duration,
    /// Models to train at once. One more thread serves refreshes and baselines
    #[arg(long, value_name = "N", env = "FORESAIL_TRAINING_THREADS", default_value = "1")]
    training_threads: NonZeroUsize,
    /// The longest that one training may take
    #[arg(long, value_name = "DURATION", env = "FORESAIL_TRAINING_TIMEOUT", default_value = "30m", value_parser = duration)]
    training_timeout: Duration,
    /// Train in Jobs made from this manifest
    #[arg(long, value_name = "FILE", env = "FORESAIL_JOB_TEMPLATE")]
    job_template: Option<PathBuf>,
    /// Training Jobs to run at once
    #[arg(long, value_name = "N", env = "FORESAIL_MAX_JOBS", default_value = "4")]
    max_jobs: NonZeroUsize,
    /// Histories to fetch at once
    #[arg(long, value_name = "N", env = "FORESAIL_BACKFILLS", default_value = "2")]
    backfills: NonZeroUsize,
    /// How often to refresh the numbers of a status in which nothing else has changed
    #[arg(long, value_name = "DURATION", env = "FORESAIL_STATUS_INTERVAL", default_value = "5m", value_parser = duration)]
    status_interval: Duration,
    /// Status writes in a second, for all targets together. Changes go before refreshes
    #[arg(long, value_name = "N", env = "FORESAIL_STATUS_RATE", default_value = "20")]
    status_rate: NonZeroU32,
    /// Serve charts of every tenant's targets at /view, to anyone who can reach the address
    #[arg(long, env = "FORESAIL_LIVE_VIEW")]
    live_view: bool,
    /// The seed of training
    #[arg(long, value_name = "N", env = "FORESAIL_SEED", default_value = "0")]
    seed: u64,
    #[command(flatten)]
    prices: PriceFlags,
}

fn duration(text: &str) -> Result<Duration, String> {
    values::positive_duration(text).map(|seconds| Duration::from_secs(seconds.unsigned_abs()))
}

fn lease_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?).filter(|it| (3..=3600).contains(&it.as_secs())).ok_or_else(|| "give 3s to 1h".to_owned())
}

fn job_template(path: &Path) -> anyhow::Result<JobTemplate> {
    let text = std::fs::read_to_string(path).map_err(|error| error.to_string());
    text.and_then(|text| JobTemplate::parse(&text)).map_err(|cause| anyhow!("cannot use {}: {cause}", path.display()))
}

impl Args {
    fn options(mut self, own_namespace: &str) -> anyhow::Result<Options> {
        self.namespaces.retain(|namespace| !namespace.is_empty());
        self.namespaces.sort();
        self.namespaces.dedup();
        let selector = self.selector.filter(|selector| !selector.is_empty());
        // Operators that serve different objects must not stand by for each other.
        let shard = format!("{}{}", self.namespaces.join(","), selector.as_deref().unwrap_or_default());
        let suffix = if shard.is_empty() { shard } else { format!("-{}", operator::digest(&shard)) };
        Ok(Options {
            listen: self.listen,
            namespaces: self.namespaces,
            selector,
            lease_name: self.lease_name.unwrap_or(format!("foresail{suffix}")),
            lease_namespace: self.lease_namespace.unwrap_or_else(|| own_namespace.to_owned()),
            lease_duration: self.lease_duration,
            training_threads: self.training_threads.get(),
            training_timeout: self.training_timeout,
            job_template: self.job_template.as_deref().map(job_template).transpose()?,
            max_jobs: self.max_jobs.get(),
            backfills: self.backfills.get(),
            status_interval: self.status_interval,
            status_rate: self.status_rate,
            live_view: self.live_view,
            prices: self.prices.prices(),
            seed: self.seed,
        })
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    // Decisions are light. Two threads keep one slow forecast from delaying the rest, and more only cost memory.
    let threads = std::thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 4));
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    let runtime = runtime.context("cannot start the runtime")?;
    let result = runtime.block_on(async {
        let (sources, access) = (args.service.start()?, cluster::locate(None).await?);
        operator::run(args.options(&access.default_namespace)?, sources, access).await
    });
    // A stuck name lookup must not hold up the exit.
    runtime.shutdown_timeout(Duration::from_secs(1));
    result
}
