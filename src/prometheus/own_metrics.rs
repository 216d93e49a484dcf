//! A past decision, from the operator's own metrics where Prometheus has scraped them.

use std::collections::BTreeMap;

use super::client::When;
use super::promql::quote;
use super::{Client, QueryError};
use crate::api::journal::{Grounds, MetricGrounds, Scraped};
use crate::scaling::replicas_for;
use crate::series::read::answer::Stream;

const DECIDED_AT: &str = "foresail_last_decision_timestamp_seconds";
const NAMES: &str = "foresail_(current_replicas|desired_replicas|last_decision_timestamp_seconds|condition|demand|forecast|upper_bound|replica_capacity|queue_backlog)";

fn value(stream: &Stream) -> Option<f64> {
    stream.samples().next().map(|(_, value)| value).filter(|value| value.is_finite())
}

impl Client {
    /// What the last scrape up to `at` showed of the WorkloadForecast `name`. `None` if there was none for minutes.
    pub async fn scraped_decision(&self, name: &str, at: i64) -> Result<Option<Scraped>, QueryError> {
        let cluster = self.cluster_labels().iter().map(|(label, value)| format!(",{label}={}", quote(value)));
        let common = format!("__name__=~{},name={}{}", quote(NAMES), quote(name), cluster.collect::<String>());
        let namespace = quote(self.namespace());
        // Without honor_labels, a scrape moves the target's namespace aside for the operator's own.
        let query = format!(
            "{{{common},namespace={namespace},exported_namespace=\"\"}} or {{{common},exported_namespace={namespace}}}"
        );
        Ok(read(&self.ask(&query, When::At(at)).await?.streams))
    }
}

fn read(streams: &[Stream]) -> Option<Scraped> {
    let is = |stream: &Stream, name: &str| stream.label("__name__") == Some(name);
    // Around a change of leader, two processes have series.
    let times = streams.iter().filter(|it| is(it, DECIDED_AT)).filter_map(|it| Some((value(it)? as i64, it)));
    let (time, newest) = times.max_by_key(|(time, _)| *time)?;
    let is_of_newest =
        |it: &&Stream| newest.label_names().all(|key| key == "__name__" || it.label(key) == newest.label(key));
    let all = |name: &'static str| streams.iter().filter(is_of_newest).filter(move |it| is(it, name));
    let count = |name| all(name).find_map(value).map(|count| count as u32);

    let mut amounts: BTreeMap<&str, [Option<f64>; 5]> = BTreeMap::new();
    let names = [
        "foresail_demand",
        "foresail_forecast",
        "foresail_upper_bound",
        "foresail_replica_capacity",
        "foresail_queue_backlog",
    ];
    for (place, name) in names.into_iter().enumerate() {
        all(name).for_each(|it| amounts.entry(it.label("metric").unwrap_or_default()).or_default()[place] = value(it));
    }
    let metric = |(name, [current, forecast, upper, per_replica, backlog]): (&str, [Option<f64>; 5])| {
        let replicas = [current, upper].into_iter().filter_map(|demand| replicas_for(demand?, per_replica?)).max();
        MetricGrounds { name: name.to_owned(), current, forecast, upper, per_replica, replicas, backlog }
    };
    let reason = |it: &Stream| it.label("reason").map(str::to_owned);
    let condition = |kind| all("foresail_condition").find(move |it| it.label("condition") == Some(kind));
    let limit = condition("ScalingLimited").filter(|it| value(it) == Some(1.0)).and_then(reason);
    let metrics = amounts.into_iter().map(metric).collect();
    Some(Scraped {
        time,
        replicas: count("foresail_current_replicas"),
        ready: condition("Ready").and_then(reason),
        decision: count("foresail_desired_replicas").map(|replicas| Grounds { replicas, limit, reason: None, metrics }),
    })
}
