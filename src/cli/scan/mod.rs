//! `foresail scan`.

mod alone;
mod draft;
mod examine;
mod results;
mod server;

use std::io::IsTerminal;
use std::num::NonZero;

use futures::StreamExt;
use jiff::{Timestamp, tz::TimeZone};
use tokio::sync::Semaphore;

pub use self::alone::{Shown, shown_capacity};
use self::examine::{Examiner, Failure, Period};
use self::results::ResultFlags;
pub use self::server::{Server, ServerFlags};
use super::output;
use super::progress::Progress;
use super::values::{self, Moment};
use crate::cluster::inventory::{self, Found};
use crate::cluster::listing::Listing;
use crate::cluster::requested::requested;
use crate::cluster::{connect, locate};
use crate::prometheus::{Client, Flaw, QueryError};
use crate::report::survey::{Row, Whole};
use crate::series::duration::DAY;

const LONGEST_PERIOD: i64 = 90 * DAY;
/// Where no bar can be drawn, progress is this many lines.
const PROGRESS_LINES: usize = 10;

/// Finds the workloads that foresail would run with fewer replicas and no hotter pods
///
/// It looks at those under an HPA or a ScaledObject, and those with a fixed count of two or more. The earlier days of
/// each give a model and a capacity: a CPU load that its pods really carried. The later days are replayed, and set beside
/// the replicas that really ran. Nothing is installed, and nothing is written to the cluster.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail scan -A --report scan.html
  foresail scan -n web --manifests forecasts && kubectl apply -f forecasts
  foresail scan -n web -l tier=frontend --utilization 80 --cpu-price 0.03 --memory-price 0.004
  foresail scan -A --prometheus-url http://localhost:9090 --since 7d --json")]
pub struct Args {
    /// The namespace to scan [default: the kubeconfig's]
    #[arg(long, short = 'n', value_parser = values::namespace)]
    namespace: Option<String>,
    /// Scan every namespace
    #[arg(long, short = 'A', conflicts_with = "namespace")]
    all_namespaces: bool,
    /// Only the workloads with these labels, as for kubectl
    #[arg(long, short = 'l')]
    selector: Option<String>,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    context: Option<String>,
    /// How much history to use, from 2d to 90d
    #[arg(long, value_name = "DURATION", value_parser = since, default_value = "14d")]
    since: i64,
    /// Where the history ends [default: now]
    #[arg(long, value_name = "TIME", value_parser = values::moment)]
    until: Option<Moment>,
    /// Take this share of the CPU request as the capacity, in place of the load that pods have shown
    #[arg(long, value_name = "PERCENT", value_parser = utilization)]
    utilization: Option<f64>,
    /// The workloads that are replayed at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// The most queries in flight at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=64), default_value_t = 2)]
    max_queries: u16,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    server: ServerFlags,
}

/// A short period is let through, so that each workload's row can say what it lacks.
pub fn since(text: &str) -> Result<i64, String> {
    let seconds = Some(values::positive_duration(text)?).filter(|seconds| *seconds <= LONGEST_PERIOD);
    seconds.ok_or_else(|| format!("give at most {}d", LONGEST_PERIOD / DAY))
}

fn utilization(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse::<f64>().ok().filter(|percent| (2.0..=100.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("give a percentage from 2 to 100, such as 80")
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let named = args.server.named()?;
    args.results.prepare(args.server.sources.as_deref())?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (scope, rows, whole) = runtime.block_on(scan(&args, named))?;
    args.results.deliver(scope, rows, whole)
}

/// What was scanned, in words, a row for each workload, and what their saving is a share of.
async fn scan(args: &Args, named: Option<Server>) -> anyhow::Result<(String, Vec<Row>, Option<Whole>)> {
    let config = locate(args.context.clone()).await?;
    let client = connect(config.clone())?;
    let namespace =
        Some(args.namespace.as_deref().unwrap_or(client.default_namespace())).filter(|_| !args.all_namespaces);
    let listing = Listing { client: &client, namespace, selector: args.selector.as_deref() };
    let (scope, found) = (listing.scope(), inventory::workloads(listing, output::warn).await?);
    if found.is_empty() {
        return Ok((scope, Vec::new(), None));
    }

    let now = Timestamp::now().as_second();
    let period = Period { seconds: args.since, until: args.until.map_or(now, |time| time.within(&TimeZone::UTC)), now };
    let mut namespaces: Vec<&str> = found.iter().map(|it| it.namespace.as_str()).collect();
    namespaces.dedup();
    let server = match named {
        Some(server) => server.seen_from_outside(&client, &config, &namespaces, now).await,
        None => Server::find(&client, &config, &namespaces, period.span(0)).await?,
    };
    if let Some(detour) = &server.detour {
        output::note(format_args!("Asking {detour}; --prometheus-url names another."));
    }
    // A server that fails is reported with the workloads.
    let flaws = flaws(&server, &namespaces, period).await.unwrap_or_default();
    flaws.iter().for_each(output::warn);
    let threads =
        args.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get), usize::from);
    let examiner = Examiner {
        server: &server,
        period,
        utilization: args.utilization,
        queries: Semaphore::new(args.max_queries.into()),
        threads: Semaphore::new(threads),
    };
    let (rows, failures) = examine_all(&examiner, &found, threads + usize::from(args.max_queries)).await;
    let errors: Vec<_> = failures.iter().filter_map(Failure::of_server).collect();
    if errors.len() == rows.len() {
        anyhow::bail!("no history can be fetched: {}", errors[0]);
    }
    Ok((scope, rows, whole(&client, namespace).await))
}

/// The requests of the cluster, or of `namespace` for a user who may see no more.
async fn whole(client: &kube::Client, namespace: Option<&str>) -> Option<Whole> {
    if let Ok(requests) = requested(client, None).await {
        return Some(Whole { namespace: None, requests });
    }
    let requests = requested(client, Some(namespace?)).await.ok()?;
    Some(Whole { namespace: namespace.map(str::to_owned), requests })
}

/// What is amiss for all workloads alike, going by the first namespace that has series.
async fn flaws(server: &Server, namespaces: &[&str], period: Period) -> Result<Vec<Flaw>, QueryError> {
    let end = period.span(server.settings.delay).end;
    match server.with_series(namespaces, end).await? {
        Some(client) => client.history_flaws(period.seconds, end).await,
        None => Ok(server.clients(namespaces)?.iter().take(1).map(Client::no_series).collect()),
    }
}

/// No more than `at_once` histories are ever in memory.
async fn examine_all(examiner: &Examiner<'_>, found: &[Found], at_once: usize) -> (Vec<Row>, Vec<Failure>) {
    let total = found.len();
    let progress = Progress::new("Scanning");
    let examined = (0..total).map(|index| examiner.examine(&found[index], manifest_name(found, index)));
    let mut examined = futures::stream::iter(examined).buffer_unordered(at_once);
    let (mut rows, mut failures) = (Vec::new(), Vec::new());
    while let Some((row, failure)) = examined.next().await {
        rows.push(row);
        failures.extend(failure);
        let done = rows.len();
        progress.set(done as f64 / total as f64);
        if !std::io::stderr().is_terminal() && (done % total.div_ceil(PROGRESS_LINES) == 0 || done == total) {
            output::note(format_args!("Scanned {done} of {total}."));
        }
    }
    (rows, failures)
}

/// The workload's name, with its kind if an earlier workload of another kind has the name too. `found` is sorted.
fn manifest_name(found: &[Found], index: usize) -> String {
    let Found { namespace, target, .. } = &found[index];
    let is_taken = found[..index].last().is_some_and(|it| it.namespace == *namespace && it.target.name == target.name);
    if is_taken { format!("{}-{}", target.name, target.kind.to_lowercase()) } else { target.name.clone() }
}
