//! `foresail explain --at` and `--since`.

use anyhow::{Context, bail};
use jiff::civil::Time;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use kube::api::{Api, DynamicObject};
use serde_json::json;

use super::scan::{Server, ServerFlags};
use super::{UsageError, output, values};
use crate::api::WorkloadForecastStatus;
use crate::api::journal::{self, Past, Scraped};
use crate::api::status::unix;
use crate::cluster::{bounded, connect, if_found, kinds, locate};
use crate::report::Liveness;
use crate::report::past::Retrospect;
use crate::series::{duration, format_time};

#[derive(clap::Args)]
#[command(next_help_heading = "The past")]
pub struct PastFlags {
    /// Show the decision of this time: 03:12, 2h (ago), 2026-01-31 09:00 or 2026-01-31T09:00:00Z
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<i64>,
    /// List the changes within this long before now, or before --at
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    since: Option<i64>,
    #[command(flatten)]
    server: ServerFlags,
}

/// The target whose past is asked for.
pub struct Subject<'a> {
    pub context: Option<String>,
    pub namespace: &'a str,
    pub name: &'a str,
    pub status: &'a WorkloadForecastStatus,
    pub liveness: Liveness,
}

fn time(text: &str) -> Result<i64, String> {
    time_before(text, Timestamp::now(), &TimeZone::system())
}

fn time_before(text: &str, now: Timestamp, zone: &TimeZone) -> Result<i64, String> {
    let last_at = |clock: Time| {
        let today = zone.to_datetime(now).date().to_datetime(clock);
        let days = [Some(today), today.checked_sub(1.day()).ok()].into_iter().flatten();
        days.filter_map(|it| zone.to_timestamp(it).ok()).find(|time| *time <= now).map(Timestamp::as_second)
    };
    let time = (duration::parse(text).ok().map(|ago| now.as_second() - ago))
        .or_else(|| values::moment(text).ok().map(|moment| moment.within(zone)))
        .or_else(|| last_at(text.parse().ok().filter(|_| text.contains(':'))?))
        .ok_or("give a time such as 03:12, 2h (ago), 2026-01-31 09:00 or 2026-01-31T09:00:00Z")?;
    if time > now.as_second() {
        return Err(format!("that is yet to come: it is now {}", format_time(now.as_second())));
    }
    Ok(time)
}

impl PastFlags {
    /// Whether the past is asked for, and not the present.
    pub fn are_given(&self) -> anyhow::Result<bool> {
        if self.server.is_named() && (self.at.is_none() || self.since.is_some()) {
            bail!(UsageError(
                "Prometheus is asked only for the decision of one time: give --at, and no --since".into()
            ));
        }
        Ok(self.at.or(self.since).is_some())
    }

    pub fn run(&self, subject: Subject, as_json: bool) -> anyhow::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let _within = runtime.enter();
        let (named, config) = (self.server.named()?, runtime.block_on(locate(subject.context.clone()))?);
        let client = connect(config.clone())?;
        let past = runtime.block_on(read_journal(&client, &subject))?;
        let (time, zone) = (self.at.unwrap_or_else(|| Timestamp::now().as_second()), &TimeZone::system());
        let retrospect =
            Retrospect { title: format!("{}/{}", subject.namespace, subject.name), zone, palette: output::palette() };
        if let Some(since) = self.since {
            let period = past.period(time - since, time);
            return if as_json { output::print_json(&period) } else { output::print(&retrospect.period(&period)) };
        }
        let scraped = runtime.block_on(async {
            let servers = match named {
                Some(server) => vec![server.seen_from_outside(&client, &config, &[subject.namespace], time).await],
                None => Server::all(&client, &config, subject.namespace).await.map_err(|error| format!("{error:#}"))?,
            };
            scraped(&servers, &subject, time).await
        });
        let unscraped = scraped.as_ref().err().cloned();
        let moment = past.moment(time, scraped.ok());
        if as_json {
            let mut answer = json!(moment);
            answer["prometheusError"] = json!(unscraped);
            return output::print_json(&answer);
        }
        output::print(&retrospect.moment(&moment, unscraped.as_deref()))
    }
}

/// What is filed, and the latest entries from the status, which was read before.
async fn read_journal(
    client: &kube::Client,
    Subject { namespace, name, status, liveness, .. }: &Subject<'_>,
) -> anyhow::Result<Past> {
    let (api, name) =
        (Api::<DynamicObject>::namespaced_with(client.clone(), namespace, &kinds::models()), journal::name(name));
    let filed = if_found(bounded(api.get(&name)).await).with_context(|| format!("cannot read ForecastModel {name}"))?;
    let unpack = |place: &str, data: Option<&str>| {
        let entries = data.map(journal::unpack).transpose();
        let warn = |cause: &_| output::warn(format_args!("the part of the journal in {place} is left out: {cause}"));
        entries.inspect_err(warn).ok().flatten().unwrap_or_default()
    };
    let filed =
        unpack(&format!("ForecastModel {name}"), filed.as_ref().and_then(|it| it.data["spec"]["data"].as_str()));
    let latest = unpack("the status", status.journal.as_deref());
    // Without the latest entries, the time of the last decision vouches for nothing.
    let reported = status.decision_time.as_deref().and_then(unix).filter(|_| !latest.is_empty());
    Ok(Past { entries: journal::joined(filed, latest), reported, is_served: liveness.is_held() })
}

/// From the first of `servers` that has scraped the operator, or else why none has.
async fn scraped(servers: &[Server], subject: &Subject<'_>, time: i64) -> Result<Scraped, String> {
    let mut cause = None;
    for server in servers {
        let answer = async { server.client(subject.namespace)?.scraped_decision(subject.name, time).await };
        match answer.await {
            Ok(Some(scraped)) => return Ok(scraped),
            Ok(None) => {
                cause = Some("Prometheus has none of the operator's metrics for this target at that time".to_owned())
            }
            Err(error) => cause = cause.or(Some(format!("Prometheus could not be asked: {error}"))),
        }
    }
    Err(cause.unwrap_or_else(|| {
        "no Prometheus was found: name the one that scrapes the operator with --prometheus-url".to_owned()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_the_last_one_of_its_kind_in_the_local_zone() {
        let (now, berlin) = ("2026-11-27T08:00:00Z".parse().unwrap(), TimeZone::get("Europe/Berlin").unwrap());
        let read = |text| time_before(text, now, &berlin).map(format_time);
        for (text, time) in [
            ("03:12", "2026-11-27T02:12:00Z"),
            ("23:30:05", "2026-11-26T22:30:05Z"),
            ("1h30m", "2026-11-27T06:30:00Z"),
            ("2026-11-25 09:00", "2026-11-25T08:00:00Z"),
            ("2026-11-25T09:00:00Z", "2026-11-25T09:00:00Z"),
        ] {
            assert_eq!(read(text).as_deref(), Ok(time));
        }
        assert!(read("2026-11-28").unwrap_err().contains("yet to come"));
        assert!(
            ["last night", "25:00", "3", "03", ""].into_iter().all(|text| read(text).unwrap_err().contains("such as"))
        );
    }
}
