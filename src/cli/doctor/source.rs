//! The checks of Prometheus, and the settings of a source that follow from them.

use futures::future::try_join_all;

use super::cluster::Census;
use super::findings::Findings;
use crate::cli::scan::Server;
use crate::prometheus::{Client, Division, Flaw, LONGEST_SCRAPE_INTERVAL, QueryError, Scheme, SourceConfig};
use crate::series::duration;

/// The settings that fit the server. `None` if it does not answer.
pub async fn check(
    server: &Server,
    census: &Census,
    history: i64,
    now: i64,
    findings: &mut Findings,
) -> Option<SourceConfig> {
    let (mut settings, at, namespaces) = (server.settings.clone(), now - server.settings.delay, census.namespaces());
    let place = server.detour.clone().unwrap_or_else(|| format!("the source {}", server.name));
    let found =
        async { Ok::<_, QueryError>((server.clients(&namespaces)?, server.with_series(&namespaces, at).await?)) };
    let (clients, client) = match found.await {
        Ok(found) => found,
        Err(error) => {
            let remedy = "an address that only pods can reach needs `kubectl port-forward` and --prometheus-url";
            findings.fail("prometheus", format!("{place}: {error}"), remedy);
            return None;
        }
    };
    findings.pass("prometheus", format!("reached {place}"));
    let Some(client) = client else {
        findings.judge("series", &clients.first().map(Client::no_series), "");
        return Some(settings);
    };
    let mut flaws = Vec::new();
    let checked = async {
        check_series(&client, at, findings).await?;
        flaws.extend(check_clusters(&clients, census, at, findings).await?);
        flaws.extend(check_times(&client, history, at, findings).await?);
        Ok::<_, QueryError>(())
    };
    if let Err(error) = checked.await {
        findings.fail("queries", error.to_string(), "mend that, or check a smaller namespace with -n");
    }

    settings.scheme = settings.scheme.or(Some(Scheme::clone(&client.scheme())).filter(|it| *it != Scheme::default()));
    for flaw in flaws {
        match flaw {
            Flaw::Mixed(Division { label, own: Some(value), .. }) => _ = settings.labels.insert(label, value),
            Flaw::Late { delay, .. } => settings.delay = delay,
            Flaw::Thinned { interval } if interval <= LONGEST_SCRAPE_INTERVAL => settings.scrape_interval = interval,
            _ => {}
        }
    }
    Some(settings)
}

async fn check_series(client: &Client, at: i64, findings: &mut Findings) -> Result<(), QueryError> {
    let (scheme, namespace) = (client.scheme(), client.namespace());
    let Scheme { cpu_metric, memory_metric, namespace_label, pod_label, container_label, .. } = &*scheme;
    let flaws = client.missing_series(at).await?;
    let all = format!("namespace {namespace} has {cpu_metric}, {memory_metric} and the series of kube-state-metrics");
    findings.judge("series", &flaws, all);
    let labels = format!("{namespace_label}, {pod_label} and {container_label}");
    findings.judge("labels", &(!scheme.has_containers()).then_some(Flaw::WholePods), labels);
    Ok(())
}

/// Another cluster need not have every namespace, so several are looked at.
async fn check_clusters(
    clients: &[Client],
    census: &Census,
    at: i64,
    findings: &mut Findings,
) -> Result<Option<Flaw>, QueryError> {
    let (mut found, mut inhabited) = (Vec::new(), Vec::new());
    for (client, residents) in clients.iter().filter_map(|it| Some((it, census.residents(it.namespace())?))) {
        if client.find_scheme(at).await? {
            let flaw = client.foreign_series(residents, at).await?;
            inhabited.extend(Some(client).filter(|_| !residents.names.is_empty() && flaw != Some(Flaw::OtherPods)));
            found.push(flaw);
        }
    }
    // A cluster's label has the same value in all of its namespaces. Any other would hide their series.
    for flaw in &mut found {
        let Some(Flaw::Mixed(Division { label, own: Some(value), .. })) = flaw else { continue };
        if try_join_all(inhabited.iter().map(|client| client.has_series_with(label, value, at))).await?.contains(&false)
        {
            *flaw = None;
        }
    }
    let weight = |flaw: &Option<Flaw>| match flaw {
        Some(Flaw::Mixed(division)) => 2 + u8::from(division.own.is_some()),
        // A namespace with series of its own pods outweighs one whose pods have just been replaced.
        None => 1,
        Some(_) => 0,
    };
    let flaw = found.into_iter().max_by_key(weight).flatten();
    findings.judge("clusters", &flaw, "the series are those of one cluster");
    Ok(flaw)
}

async fn check_times(client: &Client, history: i64, at: i64, findings: &mut Findings) -> Result<Vec<Flaw>, QueryError> {
    let timing = client.timing(at).await?;
    let span = |seconds: Option<i64>| {
        seconds.map_or("not known yet".to_owned(), |it| format!("about {}", duration::format(it)))
    };
    findings.judge("scrape interval", &timing.slowness(), span(timing.scrape_interval));
    findings.judge("delay", &timing.lateness, format!("the age of the newest sample is {}", span(timing.age)));
    let mut flaws = client.history_flaws(history, at).await?;
    findings.judge(
        "retention",
        &flaws,
        format!("the series go back the {} that models learn from", duration::format(history)),
    );
    flaws.extend(timing.lateness);
    Ok(flaws)
}
