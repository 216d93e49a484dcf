//! `foresail status`.

use anyhow::Context;
use kube::api::Object;
use serde_json::Value;

use super::price_flags::PriceFlags;
use super::sightings::{Found, verify};
use super::{output, values};
use crate::cluster::listing::Listing;
use crate::cluster::{connect, if_found, kinds, locate};
use crate::report::fleet::{Fleet, Order, Row};

/// List every WorkloadForecast with its saving, its shortage and a verdict
///
/// A verdict is one of: ready to switch to mode Scale, too early to say, keep the HPA, needs attention, paused, or scaling.
/// Advice rests on seven days or more in which foresail's decisions were set beside the replicas that really ran.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail status -A
  foresail status -n web -l tier=frontend --sort saving --cpu-price 0.03 --memory-price 0.004
  foresail status -A --json")]
pub struct Args {
    /// The namespace [default: the kubeconfig's]
    #[arg(long, short = 'n', value_parser = values::namespace)]
    namespace: Option<String>,
    /// Every namespace
    #[arg(long, short = 'A', conflicts_with = "namespace")]
    all_namespaces: bool,
    /// Only the WorkloadForecasts with these labels, as for kubectl
    #[arg(long, short = 'l')]
    selector: Option<String>,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    context: Option<String>,
    /// What comes first
    #[arg(long, value_name = "ORDER", value_enum, default_value_t = Sort::Verdict)]
    sort: Sort,
    /// Print the table as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    prices: PriceFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    /// Those that need attention, then those that are ready to switch
    Verdict,
    /// The largest saving: in money if there are prices, or else in GPUs and cores
    Saving,
    /// Those that foresail leaves short most often
    Short,
    /// By namespace and name
    Name,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (scope, rows) = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(rows(&args))?;
    if rows.is_empty() && !args.json {
        return output::print(&format!("There is no WorkloadForecast in {scope}."));
    }
    let order = match args.sort {
        Sort::Verdict => Order::Verdict,
        Sort::Saving => Order::Saving,
        Sort::Short => Order::Short,
        Sort::Name => Order::Name,
    };
    let fleet = Fleet::new(rows, order, args.prices.prices());
    if args.json { output::print_json(&fleet.json()) } else { output::print(&fleet.text(output::palette())) }
}

/// What was looked at, in words, and a row for each target.
async fn rows(args: &Args) -> anyhow::Result<(String, Vec<Row>)> {
    let client = connect(locate(args.context.clone()).await?)?;
    let namespace =
        Some(args.namespace.as_deref().unwrap_or(client.default_namespace())).filter(|_| !args.all_namespaces);
    let listing = Listing { client: &client, namespace, selector: args.selector.as_deref() };
    let read = |it: Object<Value, Value>| Some(Found::read(&it.metadata, &it.spec, &it.status.unwrap_or_default()));
    let mut found = if_found(listing.of(&kinds::forecasts(), read).await)
        .with_context(|| format!("cannot list the WorkloadForecasts in {}", listing.scope()))?
        .context("this cluster has no WorkloadForecast definition: install foresail, or try `foresail scan` first")?;
    let now = jiff::Timestamp::now().as_second();
    verify(listing, &mut found, now).await;
    Ok((listing.scope(), found.iter().map(|it| Row::new(&it.sighting(), now)).collect()))
}
