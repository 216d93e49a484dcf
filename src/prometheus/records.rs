//! Fetching what is on record about a workload, one request at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use super::checks::cpu_sampling;
use super::queries::{Subject, WorkloadQueries};
use super::range::Grid;
use super::{Client, Flaw, QueryError, Residents};
use crate::series::Series;
use crate::series::duration::MINUTE;
use crate::series::read::answer::Stream;
use crate::series::records::{PodRecord, Records, STEP};

/// The steps at which restarts and throttling, and requests, are asked for. They are rare, so coarse ones do.
const DISTURBANCE_STEP: i64 = 5 * MINUTE;
const REQUEST_STEP: i64 = 30 * MINUTE;

/// Why a workload's past cannot be had.
#[derive(Debug, thiserror::Error)]
pub enum RecordsError {
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error("its series come from several clusters: name this one's labels in a file given with --sources")]
    MixedClusters,
    #[error("{0}")]
    Flawed(Flaw),
}

impl Client {
    /// The records of `subject` during `span`. A part that fails is an error, since advice from the rest could be wrong.
    /// `residents` are its pods that run now.
    pub async fn records(
        &self,
        subject: &Subject<'_>,
        residents: &Residents,
        span: Range<i64>,
    ) -> Result<Records, RecordsError> {
        let (grid, too_long) = Grid::over(span.clone(), STEP);
        too_long.map_or(Ok(()), Err)?;
        let (mut scheme, labels) = (self.scheme(), self.cluster_labels());
        let mut clusters = self.value(&WorkloadQueries::new(subject, &scheme, labels).clusters(), span.end).await?;
        if clusters.is_none()
            && let Some(better) = self.better_scheme(&scheme, span.end).await
        {
            clusters = self.value(&WorkloadQueries::new(subject, &better, labels).clusters(), span.end).await?;
            scheme = better;
        }
        if subject.container.is_some() && !scheme.has_containers() {
            return Err(RecordsError::Flawed(Flaw::WholePods));
        }
        let queries = WorkloadQueries::new(subject, &scheme, labels);
        let sample = self.sample(&queries.containers, span.end).await?;
        if let Some(division) = self.division(&sample, residents, span.end).await {
            return Err(RecordsError::Flawed(Flaw::Mixed(division)));
        }
        // The sample has only the current series.
        if clusters > Some(1.0) {
            return Err(RecordsError::MixedClusters);
        }
        let measured = self.instant(&queries.scrape_interval(), span.end).await.ok();
        let scrape_interval = cpu_sampling(self.scrape_interval_given(measured)).scrape_interval;

        let mut pods: BTreeMap<String, PodRecord> = BTreeMap::new();
        let note_cpu =
            |pod: &mut PodRecord, time, cores| pod.cpu.push((((time - grid.start) / STEP) as u32, cores as f32));
        self.by_pod(&scheme.pod_label, &queries.cpu(scrape_interval), grid, &mut pods, note_cpu).await?;
        let (coarse, range) = (Grid::over(span.clone(), DISTURBANCE_STEP).0, DISTURBANCE_STEP + scrape_interval);
        let note_restart = |pod: &mut PodRecord, time: i64, _| pod.restarts.push(time - range..time + 1);
        self.by_pod(&scheme.pod_label, &queries.restarts(range), coarse, &mut pods, note_restart).await?;

        let throttled = self.optional(&queries.throttled(range), &span, DISTURBANCE_STEP).await?;
        let times = (0..throttled.values.len()).map(|index| throttled.view().time_at(index));
        let throttled = times.filter(|&time| throttled.view().at(time).is_some()).map(|time| time - range..time + 1);
        let replicas = match queries.replicas() {
            Some(query) => self.optional(&query, &span, STEP).await?,
            None => Series::new(grid.start, STEP, vec![f64::NAN; grid.points]),
        };
        let mut request = self.optional(&queries.request(), &span, REQUEST_STEP).await?;
        let request_is_rough = request.view().known().next().is_none();
        if request_is_rough {
            request = self.optional(&queries.rough_request(), &span, REQUEST_STEP).await?;
        }
        let (pods, throttled) = (pods.into_values().collect(), throttled.collect());
        Ok(Records { replicas, pods, throttled, request, request_is_rough })
    }

    /// A series that need not exist.
    async fn optional(&self, query: &str, span: &Range<i64>, step: i64) -> Result<Series, QueryError> {
        let fetched = self.range(query, span.clone(), step).await;
        fetched.error.filter(|_| !fetched.failed.is_empty()).map_or(Ok(fetched.series), Err)
    }

    /// Gives `note` each sample of a query that has one series for each pod.
    async fn by_pod(
        &self,
        pod_label: &str,
        query: &str,
        grid: Grid,
        pods: &mut BTreeMap<String, PodRecord>,
        note: impl Fn(&mut PodRecord, i64, f64),
    ) -> Result<(), QueryError> {
        let take = |streams: &[Stream], chunk: Range<usize>| {
            let asked = grid.time_at(chunk.start)..grid.time_at(chunk.end);
            for stream in streams {
                let pod = pods.entry(stream.label(pod_label).unwrap_or_default().to_owned()).or_default();
                let samples = stream.samples().map(|(time, value)| (time.round() as i64, value));
                samples.filter(|(time, _)| asked.contains(time)).for_each(|(time, value)| note(pod, time, value));
            }
        };
        self.in_chunks(query, grid, take).await.1.map_or(Ok(()), Err)
    }
}
