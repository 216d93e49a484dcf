//! `foresail doctor`.

mod cluster;
mod findings;
mod helm;
mod installation;
mod queues;
mod rights;
mod source;

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::{Value, json};

use self::cluster::Census;
use self::findings::Findings;
use super::scan::{Server, ServerFlags};
use super::{output, values};
use crate::api::yaml;
use crate::cluster::{connect, locate};
use crate::forecast::Settings;

/// Checks a cluster and its Prometheus, and prints the Helm values that fit
///
/// It works before and after an install, and changes nothing. Each finding has its remedy. The exit status is 1 if a
/// check fails, and 0 if there are only warnings.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  foresail doctor
  foresail doctor --values values.yaml && foresail scan -A --sources values.yaml
  foresail doctor -n web --prometheus-url http://localhost:9090 --json")]
pub struct Args {
    /// The namespace whose series and rights are checked [default: those with most pods]
    #[arg(long, short = 'n', value_parser = values::namespace)]
    namespace: Option<String>,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    context: Option<String>,
    /// Print the findings and the values as JSON
    #[arg(long)]
    json: bool,
    /// Write the Helm values to a file, which --sources takes too
    #[arg(long, value_name = "OUT.yaml")]
    values: Option<PathBuf>,
    #[command(flatten)]
    server: ServerFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let named = args.server.named()?;
    if let Some(path) = &args.values {
        output::check_destination(path, args.server.sources.as_deref().as_slice())?;
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut findings = Findings::default();
    let values = runtime.block_on(examine(&args, named, &mut findings));
    let text = values.as_ref().map(yaml::to_string).transpose()?;
    if let Some((path, text)) = args.values.as_ref().zip(text.as_ref()) {
        output::write_file(path, text)?;
    }
    let printed = if args.json {
        output::print_json(&json!({"checks": findings, "values": values}))
    } else {
        let values = text.map(|text| format!("\n# The Helm values that fit\n{text}")).unwrap_or_default();
        output::print(&(findings.text(output::palette()) + &values))
    };
    let failed = findings.failed();
    anyhow::ensure!(failed.is_empty(), "these checks failed: {}", failed.join(", "));
    printed
}

/// The values, unless there is no Prometheus to make them for.
async fn examine(args: &Args, named: Option<Server>, findings: &mut Findings) -> Option<Value> {
    let namespace = args.namespace.as_deref();
    let access = async {
        let config = locate(args.context.clone()).await?;
        let client = connect(config.clone())?;
        cluster::check_version(&client, findings).await?;
        anyhow::Ok((client, config))
    };
    let access = match access.await {
        Ok(access) => Some(access),
        Err(error) => {
            findings.fail(
                "cluster",
                format!("{error:#}"),
                "check that kubectl reaches it, or choose one with --context",
            );
            None
        }
    };
    let (mut census, mut monitoring) = (Census::of_unseen(namespace.unwrap_or("default")), None);
    if let Some((client, _)) = &access {
        rights::check_own(client, namespace, findings).await;
        cluster::check_metrics_api(client, findings).await;
        installation::check(client, namespace, findings).await;
        monitoring = cluster::check_monitoring(client, findings).await;
        census = Census::take(client, namespace).await;
    }

    let (now, history, namespaces) = (Timestamp::now().as_second(), Settings::default().history, census.namespaces());
    let server = match (named, &access) {
        (Some(server), Some((client, config))) => server.seen_from_outside(client, config, &namespaces, now).await,
        (Some(server), None) => server,
        (None, Some((client, config))) => match Server::find(client, config, &namespaces, now - history..now).await {
            Ok(server) => server,
            Err(error) => {
                findings.fail(
                    "prometheus",
                    format!("{error:#}"),
                    "docs/prometheus.md has recipes for managed services",
                );
                return None;
            }
        },
        (None, None) => return None,
    };
    let fitting = source::check(&server, &census, history, now, findings).await?;
    if let Some((client, _)) = &access {
        queues::check(client, namespace, &server, now, findings).await;
    }
    Some(helm::values(&fitting, monitoring.as_ref(), findings))
}
