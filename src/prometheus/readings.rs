//! A metric's queries, asked and put together as the controller's readings.

use std::ops::Range;

use futures::future::{OptionFuture, join_all};

use super::client::{When, only_value};
use super::figures::{Figures, figure_of};
use super::queries::{Detail, Figure};
use super::range::{Grid, place};
use super::{Client, Fetched, Flaw, Queries, QueryError, Scheme};
use crate::control::{Past, Reading};
use crate::series::read::answer::Stream;

/// Up to so many samples are asked for like the present. For more, answers that name each pod would be too large.
const RECENT_SAMPLES: usize = 32;

impl Client {
    /// The metric at the time `at`, and what went wrong. There are both when the server warns that data is missing.
    pub async fn reading(&self, queries: &Queries, at: i64) -> (Option<Reading>, Option<QueryError>) {
        let mut scheme = self.scheme();
        let mut answer = self.reading_in(&scheme, queries, at).await;
        if !queries.is_built_in() {
            return answer;
        }
        match answer {
            // The totals of pods also show before their containers' series do, so they prove nothing.
            (Some(_), _) if scheme.has_containers() => self.confirm_scheme(),
            (Some(_), _) | (None, Some(QueryError::Empty)) => {
                if let Some(better) = self.better_scheme(&scheme, at).await {
                    answer = Box::pin(self.reading_in(&better, queries, at)).await;
                    scheme = better;
                }
            }
            (None, _) => {}
        }
        if answer.1 == Some(QueryError::Empty) {
            let lacks_container = queries.is_of_one_container() && !scheme.has_containers();
            let flaw = if lacks_container { Some(Flaw::WholePods) } else { self.known_flaw() };
            answer.1 = flaw.map(|flaw| QueryError::Absent(flaw.to_string())).or(answer.1);
        }
        answer
    }

    async fn reading_in(&self, scheme: &Scheme, queries: &Queries, at: i64) -> (Option<Reading>, Option<QueryError>) {
        let queries = queries.texts(scheme, Detail::ByPod);
        let ask = |query| self.ask(query, When::At(at));
        let (written, latest, batches) = tokio::join!(
            OptionFuture::from(queries.written.as_deref().map(ask)),
            OptionFuture::from(queries.latest.as_deref().map(ask)),
            join_all(queries.figures.iter().map(|query| ask(query))),
        );
        let (mut figures, mut counted, mut warning) = (Figures::default(), !batches.is_empty(), None);
        let mut error = None;
        for batch in batches {
            match batch {
                Ok(answer) => {
                    warning = warning.or(answer.warning);
                    for (index, stream) in answer.streams.iter().filter_map(|it| Some((figure_of(it)?, it))) {
                        match only_value(std::slice::from_ref(stream), at) {
                            Ok(value) => figures.take(scheme, stream, index, value),
                            Err(cause) => error = Some(cause),
                        }
                    }
                }
                // A user's query stands without the figures that were added to it.
                Err(_) if written.is_some() => counted = false,
                Err(cause) => return (None, Some(cause)),
            }
        }
        if let Some(answer) = written {
            let total = answer.and_then(|answer| {
                warning = answer.warning;
                only_value(&answer.streams, at)
            });
            figures.set(Figure::Total, *total.as_ref().unwrap_or(&f64::NAN));
            error = total.err();
        }
        if let Some(Ok(Ok(value))) = latest.map(|answer| answer.map(|answer| only_value(&answer.streams, at))) {
            figures.set(Figure::Latest, value);
        }
        match figures.reading(counted) {
            Some(reading) => (Some(Reading { partial: warning.is_some(), ..reading }), warning),
            None => (None, warning.or(error).or(Some(QueryError::Empty))),
        }
    }

    /// The seconds between the kubelet's samples at the time `at`, if the metric needs that and it can be had.
    pub async fn scrape_interval(&self, queries: &Queries, at: i64) -> Option<f64> {
        let scheme = self.scheme();
        let mut measured = self.instant(&queries.scrape_interval(&scheme)?, at).await;
        if measured == Err(QueryError::Empty)
            && let Some(better) = self.better_scheme(&scheme, at).await
        {
            measured = Box::pin(self.instant(&queries.scrape_interval(&better)?, at)).await;
        }
        self.scrape_interval_given(measured.ok())
    }

    /// The metric at the multiples of `step` in `span`.
    pub async fn readings(&self, queries: &Queries, span: Range<i64>, step: i64) -> Fetched<Past> {
        let scheme = self.scheme();
        let fetched = self.readings_in(&scheme, queries, span.clone(), step).await;
        if queries.is_built_in()
            && fetched.error == Some(QueryError::Empty)
            && let Some(better) = self.better_scheme(&scheme, span.end).await
        {
            return Box::pin(self.readings_in(&better, queries, span, step)).await;
        }
        fetched
    }

    async fn readings_in(&self, scheme: &Scheme, queries: &Queries, span: Range<i64>, step: i64) -> Fetched<Past> {
        let (grid, mut error) = Grid::over(span.clone(), step);
        let queries = queries.texts(scheme, if grid.points <= RECENT_SAMPLES { Detail::ByPod } else { Detail::Sums });
        let mut points = vec![Figures::default(); grid.points];
        let (mut failed, mut uncounted, mut worth_asking) = (Vec::new(), Vec::new(), true);
        if let Some(query) = &queries.written {
            let fetched = self.range(query, span, step).await;
            let totals = fetched.series.values;
            points.iter_mut().zip(&totals).for_each(|(point, &total)| point.set(Figure::Total, total));
            (failed, error, worth_asking) = (fetched.failed, fetched.error, totals.iter().any(|it| it.is_finite()));
        }
        let batches = &queries.figures;
        for query in batches.iter().filter(|_| worth_asking) {
            let take = |streams: &[Stream], chunk: Range<usize>| {
                for (index, stream) in streams.iter().filter_map(|it| Some((figure_of(it)?, it))) {
                    let mut values = vec![f64::NAN; chunk.len()];
                    place(std::slice::from_ref(stream), grid.time_at(chunk.start), grid.step, &mut values);
                    let known = points[chunk.clone()].iter_mut().zip(values).filter(|(_, value)| !value.is_nan());
                    known.for_each(|(point, value)| point.take(scheme, stream, index, value));
                }
            };
            let (spans, cause) = self.in_chunks(query, grid, take).await;
            if queries.written.is_some() {
                uncounted.extend(spans);
            } else {
                error = error.or(cause);
                failed.extend(spans);
            }
        }
        let readings: Vec<Option<Reading>> = (0..grid.points)
            .map(|index| {
                let within = |spans: &[Range<i64>]| spans.iter().any(|span| span.contains(&grid.time_at(index)));
                points[index].reading(!batches.is_empty() && !within(&uncounted)).filter(|_| !within(&failed))
            })
            .collect();
        if grid.points > 0 && readings.iter().all(Option::is_none) {
            error = error.or(Some(QueryError::Empty));
        }
        Fetched { series: Past { start: grid.start, step: grid.step, readings }, failed, error }
    }
}
