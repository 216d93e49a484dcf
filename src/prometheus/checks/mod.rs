//! Checks of what a source holds for a namespace. `doctor` runs all of them, and `scan` and the operator those that
//! explain what they meet.

mod clusters;
mod flaw;
mod schemes;
mod search;

pub use self::clusters::{Division, Residents};
pub use self::flaw::Flaw;
pub(super) use self::schemes::Schemes;
use super::config::LONGEST_SCRAPE_INTERVAL;
use super::promql::quote;
use super::queries::Containers;
use super::{Client, QueryError, Scheme};
use crate::control::{Measure, Resource, Sampling};
use crate::series::duration::{DAY, HOUR, MINUTE};

/// Taken when there are no recent samples to measure it by. A range for it also fits quicker scrapes.
const USUAL_SCRAPE_INTERVAL: f64 = 60.0;
/// A proposed delay is a multiple of so many seconds.
const DELAY_STEP: u64 = 15;

/// How often and how promptly samples come, in seconds.
pub struct Timing {
    pub scrape_interval: Option<i64>,
    /// That of the newest sample, with the source's delay.
    pub age: Option<i64>,
    pub lateness: Option<Flaw>,
}

/// How the built-in query for CPU is laid out for the `measured` seconds between samples.
pub(super) fn cpu_sampling(measured: Option<f64>) -> Sampling {
    let cpu = Measure::Resource { resource: Resource::Cpu, container: None, window: None, warm_up: None };
    Sampling::new(&cpu, 0, measured.or(Some(USUAL_SCRAPE_INTERVAL)))
}

impl Timing {
    pub fn slowness(&self) -> Option<Flaw> {
        let is_slow = |interval: &i64| cpu_sampling(Some(*interval as f64)).scrape_interval > MINUTE;
        self.scrape_interval.filter(is_slow).map(|interval| Flaw::SlowScrapes { interval })
    }
}

impl Client {
    fn containers<'a>(&self, scheme: &'a Scheme) -> Containers<'a> {
        Containers::new(scheme, self.namespace(), None, None, self.cluster_labels())
    }

    /// Gives the namespace's counts of replicas by kube-state-metrics.
    fn state_metrics(&self) -> String {
        let of_kinds = |scheme: &Scheme| {
            let (label, cluster) = (scheme.spell(&scheme.namespace_label), scheme.matchers(self.cluster_labels()));
            let matchers = format!("{label}={}{cluster}", quote(self.namespace()));
            ["deployment", "statefulset"].map(|kind| format!("kube_{kind}_status_replicas{{{matchers}}}"))
        };
        self.scheme().of_state_metrics().iter().flat_map(of_kinds).collect::<Vec<_>>().join(" or ")
    }

    /// The value of a query that need not have one.
    pub(super) async fn value(&self, query: &str, at: i64) -> Result<Option<f64>, QueryError> {
        match self.instant(query, at).await {
            Err(QueryError::Empty) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Whether `selector` has samples shortly before `at`.
    async fn has(&self, selector: &str, at: i64) -> Result<bool, QueryError> {
        Ok(self.value(&format!("count(last_over_time({selector}[15m]))"), at).await?.is_some())
    }

    /// Whether the namespace has series of its scheme shortly before `at`.
    pub async fn has_series(&self, at: i64) -> Result<bool, QueryError> {
        self.has(&self.containers(&self.scheme()).series(Resource::Cpu), at).await
    }

    /// Whether some of them have `value` for `label`.
    pub async fn has_series_with(&self, label: &str, value: &str, at: i64) -> Result<bool, QueryError> {
        let (scheme, mut labels) = (self.scheme(), self.cluster_labels().clone());
        labels.insert(label.into(), value.into());
        self.has(&Containers::new(&scheme, self.namespace(), None, None, &labels).series(Resource::Cpu), at).await
    }

    /// What is missing beside the series of CPU.
    pub async fn missing_series(&self, at: i64) -> Result<Vec<Flaw>, QueryError> {
        let scheme = self.scheme();
        let has_memory = self.has(&self.containers(&scheme).series(Resource::Memory), at).await?;
        let has_state = self.value(&format!("count({})", self.state_metrics()), at).await?.is_some();
        let memory = (!has_memory).then(|| Flaw::NoMemory { metric: scheme.memory_metric.clone() });
        Ok(memory.into_iter().chain((!has_state).then_some(Flaw::NoStateMetrics)).collect())
    }

    /// Whether the namespace's series are those of the `residents`, and of no other cluster's pods.
    pub async fn foreign_series(&self, residents: &Residents, at: i64) -> Result<Option<Flaw>, QueryError> {
        let scheme = self.scheme();
        let sample = self.sample(&self.containers(&scheme), at).await?;
        let mut pods = sample.iter().filter_map(|stream| stream.label(&scheme.pod_label));
        let is_strange =
            !sample.is_empty() && !residents.names.is_empty() && !pods.any(|it| residents.names.contains(it));
        Ok(self.division(&sample, residents, at).await.map(Flaw::Mixed).or(is_strange.then_some(Flaw::OtherPods)))
    }

    async fn measure_scrapes(&self, at: i64) -> Result<Option<f64>, QueryError> {
        self.value(&self.containers(&self.scheme()).scrape_interval(Resource::Cpu), at).await
    }

    /// `at` is the present, less the source's delay.
    pub async fn timing(&self, at: i64) -> Result<Timing, QueryError> {
        let times = format!("timestamp({})", self.containers(&self.scheme()).series(Resource::Cpu));
        let newest = self.value(&format!("max({times}) or max(max_over_time({times}[15m:1m]))"), at).await?;
        let measured = self.measure_scrapes(at).await?;
        let age = newest.map(|time| at.saturating_sub(time as i64).max(0) + self.delay());
        let allowed = cpu_sampling(self.scrape_interval_given(measured)).oldest_current_sample() + self.delay();
        let late =
            |age: i64| Flaw::Late { age, delay: HOUR.min(age.unsigned_abs().next_multiple_of(DELAY_STEP) as i64) };
        let lateness = age.filter(|age| *age > allowed).map(late);
        Ok(Timing { scrape_interval: measured.map(|seconds| seconds.round() as i64), age, lateness })
    }

    /// What keeps the `wanted` seconds before `at` from being read. They are looked at in whole days.
    pub async fn history_flaws(&self, wanted: i64, at: i64) -> Result<Vec<Flaw>, QueryError> {
        let start_of = |days: i64| at - days * DAY + flaw::SPARED;
        let (mut held, mut lacking) = (0, wanted / DAY + 1);
        let mut days = wanted / DAY;
        while days > held {
            *(if self.has_series(start_of(days)).await? { &mut held } else { &mut lacking }) = days;
            days = held.midpoint(lacking);
        }
        let mut flaws = Vec::from_iter(Flaw::of_history(held * DAY, wanted));
        if held > 0
            && let Some(then) = self.measure_scrapes(start_of(held)).await?
        {
            let now = self.scrape_interval_given(self.measure_scrapes(at).await?);
            let [rounded, now] = [Some(then), now].map(|seconds| cpu_sampling(seconds).scrape_interval);
            let interval = if then > 1.2 * LONGEST_SCRAPE_INTERVAL as f64 { then.round() as i64 } else { rounded };
            flaws.extend((rounded > now).then_some(Flaw::Thinned { interval }));
        }
        Ok(flaws)
    }
}
