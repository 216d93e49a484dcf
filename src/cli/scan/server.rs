//! Which Prometheus a scan asks: the one that is named, or one that is found in the cluster.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};

use crate::cli::UsageError;
use crate::cluster::services;
use crate::prometheus::{Client, DEFAULT_SOURCE, QueryError, SourceConfig, Sources};
use crate::series::duration::HOUR;

const NAME_ONE: &str = "give --prometheus-url, or a file with --sources";
/// A server with no series of so many namespaces is taken to have none.
const PROBED_NAMESPACES: usize = 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Prometheus")]
pub struct ServerFlags {
    /// The server to ask [default: one that is found in the cluster, through the API server's proxy]
    #[arg(long, value_name = "URL", conflicts_with = "sources")]
    prometheus_url: Option<String>,
    /// The operator's file of named sources, or the chart's values, for a server that needs credentials or holds several clusters
    #[arg(long, value_name = "FILE")]
    pub sources: Option<PathBuf>,
    /// The source to ask, which a scan's manifests name too [default: default]
    #[arg(long, value_name = "NAME", requires = "sources")]
    source: Option<String>,
}

/// The chosen Prometheus.
pub struct Server {
    sources: Sources,
    /// Its name among the operator's sources.
    pub name: String,
    /// How the operator would reach it.
    pub settings: SourceConfig,
    /// How it is reached from here, in words, if that is another way.
    pub detour: Option<String>,
}

impl ServerFlags {
    pub fn is_named(&self) -> bool {
        self.prometheus_url.is_some() || self.sources.is_some()
    }

    /// `None` if the flags name none.
    pub fn named(&self) -> anyhow::Result<Option<Server>> {
        Server::named(self.prometheus_url.as_deref(), self.sources.as_deref(), self.source.as_deref())
    }
}

/// How much a server has of the containers' series, best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Holding {
    WholePeriod,
    Recent,
    Nothing,
}

impl Server {
    /// The one at `url`, or `source` in a `file` of sources. `None` if there is neither.
    pub fn named(url: Option<&str>, file: Option<&Path>, source: Option<&str>) -> anyhow::Result<Option<Self>> {
        let sources = match (url, file) {
            (None, None) => return Ok(None),
            (url, None) => Sources::load(url, None).map_err(|error| UsageError(error.to_string()))?,
            (url, file) => Sources::load(url, file)?,
        };
        let name = source.unwrap_or(DEFAULT_SOURCE).to_owned();
        let Some(settings) = sources.config(&name).cloned() else {
            bail!(UsageError(format!("the file has no source named {name:?}: choose one of its own with --source")));
        };
        Ok(Some(Self { sources, name, settings, detour: None }))
    }

    fn behind(lead: &services::Lead, settings: SourceConfig) -> anyhow::Result<Self> {
        let (sources, detour) =
            (Sources::relayed(&settings, lead.relay.clone())?, format!("{}, {}", lead.place, lead.way));
        Ok(Self { sources, name: settings.name.clone(), settings, detour: Some(detour) })
    }

    pub fn client(&self, namespace: &str) -> Result<Client, QueryError> {
        self.sources.client(&self.name, namespace)
    }

    /// Clients for the first of `namespaces` that the source is open to.
    pub fn clients(&self, namespaces: &[&str]) -> Result<Vec<Client>, QueryError> {
        let open = namespaces.iter().filter_map(|namespace| self.client(namespace).ok());
        let clients: Vec<Client> = open.take(PROBED_NAMESPACES).collect();
        if clients.is_empty() { Err(QueryError::SourceForbidden(self.name.clone())) } else { Ok(clients) }
    }

    /// The client of the first of `namespaces` that has series shortly before `at`.
    pub async fn with_series(&self, namespaces: &[&str], at: i64) -> Result<Option<Client>, QueryError> {
        for client in self.clients(namespaces)? {
            if client.find_scheme(at).await? {
                return Ok(Some(client));
            }
        }
        Ok(None)
    }

    /// The same server through the cluster, if its URL is a Service's, which only pods can reach.
    pub async fn seen_from_outside(
        self,
        cluster: &kube::Client,
        config: &kube::Config,
        namespaces: &[&str],
        at: i64,
    ) -> Self {
        let SourceConfig { url, headers, header_files, params, .. } = &self.settings;
        let url = url.trim_end_matches('/').replacen(".svc.cluster.local", ".svc", 1);
        // A relay carries none of these, and they may choose the tenant.
        let has_extras = !(headers.is_empty() && header_files.is_empty() && params.is_empty());
        if has_extras || !url.contains(".svc") {
            return self;
        }
        let leads = services::leads(cluster, config, first(namespaces)).await.unwrap_or_default();
        let lead = leads.iter().find(|lead| lead.source.url == url);
        match lead.and_then(|lead| Self::behind(lead, self.settings.clone()).ok()) {
            Some(relayed) if relayed.with_series(namespaces, at).await.is_ok() => relayed,
            _ => self,
        }
    }

    /// The usual servers, likeliest first.
    pub async fn all(cluster: &kube::Client, config: &kube::Config, namespace: &str) -> anyhow::Result<Vec<Self>> {
        let leads = services::leads(cluster, config, namespace).await;
        let leads = leads.with_context(|| format!("no Prometheus can be looked for ({NAME_ONE})"))?;
        leads.iter().map(|lead| Self::behind(lead, lead.source.clone())).collect()
    }

    /// Of the usual servers, the first that has most of `span` for `namespaces`.
    pub async fn find(
        cluster: &kube::Client,
        config: &kube::Config,
        namespaces: &[&str],
        span: Range<i64>,
    ) -> anyhow::Result<Self> {
        let leads = services::leads(cluster, config, first(namespaces)).await;
        let leads = leads.with_context(|| format!("cannot look for a Prometheus ({NAME_ONE})"))?;
        let (mut answering, mut failures) = (Vec::new(), String::new());
        for lead in &leads {
            let server = Self::behind(lead, lead.source.clone())?;
            match server.holding(namespaces, &span).await {
                Ok(holding) => answering.push((holding, server)),
                Err(QueryError::Unauthorized(status)) => {
                    failures += &format!("\n  {}: HTTP {status}: {}", lead.place, lead.needs)
                }
                Err(error) => failures += &format!("\n  {}: {error}", lead.place),
            }
            if matches!(answering.last(), Some((Holding::WholePeriod, _))) {
                break;
            }
        }
        let best = answering.into_iter().min_by(|one, other| one.0.cmp(&other.0));
        best.map(|(_, server)| server).ok_or_else(|| {
            let found = if leads.is_empty() { "was found among the cluster's Services" } else { "answers" };
            anyhow!("no Prometheus {found}: {NAME_ONE}{failures}")
        })
    }

    async fn holding(&self, namespaces: &[&str], span: &Range<i64>) -> Result<Holding, QueryError> {
        let Some(client) = self.with_series(namespaces, span.end).await? else { return Ok(Holding::Nothing) };
        Ok(if client.has_series(span.start + HOUR).await == Ok(true) { Holding::WholePeriod } else { Holding::Recent })
    }
}

fn first<'a>(namespaces: &[&'a str]) -> &'a str {
    namespaces.first().copied().unwrap_or("default")
}
