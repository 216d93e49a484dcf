//! A queue's present and a guard's value, and why they are not known.

use futures::future::OptionFuture;

use super::queries::QueueTexts;
use super::{Client, Queries, QueryError};
use crate::control::{QueueReading, Reading};

/// A metric at one time, and what went wrong.
pub struct Present {
    pub reading: Option<Reading>,
    /// All unknown for a metric that is no queue.
    pub queue: QueueReading,
    pub error: Option<QueryError>,
}

impl Client {
    /// [`Self::reading`], with the state of the queue if the metric is one.
    pub async fn present(&self, queries: &Queries, at: i64) -> Present {
        match queries.queue(&self.scheme()) {
            Some(texts) => Box::pin(self.present_of_queue(queries, &texts, at)).await,
            None => {
                let (reading, error) = self.reading(queries, at).await;
                Present { reading, queue: QueueReading::default(), error }
            }
        }
    }

    /// The state of the queue at the time `at`, if all that a decision needs of it is known.
    pub async fn check_queue(&self, queries: &Queries, at: i64) -> Result<QueueReading, QueryError> {
        let present = self.present(queries, at).await;
        present.error.map_or(Ok(present.queue), Err)
    }

    async fn present_of_queue(&self, queries: &Queries, texts: &QueueTexts, at: i64) -> Present {
        let ask =
            async |query: &Option<String>| OptionFuture::from(query.as_ref().map(|it| self.instant(it, at))).await;
        let ((reading, of_arrivals), backlog, in_progress, completions, partitions) = tokio::join!(
            self.reading(queries, at),
            self.instant(&texts.backlog, at),
            ask(&texts.in_progress),
            ask(&texts.completions),
            ask(&texts.partitions),
        );
        let is_built_in = !texts.needs.is_empty();
        // Built-in completions are absent on purpose while an offset that was set by hand would pass for work.
        let completions = completions.filter(|it| !(is_built_in && *it == Err(QueryError::Empty)));
        let parts = [("backlog", Some(backlog)), ("inProgress", in_progress), ("completions", completions)];
        let [backlog, in_progress, completions] = parts.each_ref().map(|(_, it)| it.clone()?.ok());
        let partitions = partitions.and_then(Result::ok).map(|count| count as u32);
        let mut errors = parts.into_iter().filter_map(|(field, it)| Some((field, it?.err()?)));
        let error = match errors.next().or(of_arrivals.map(|error| ("arrivals", error))) {
            Some((_, QueryError::Empty)) if is_built_in => Some(self.first_unmet_need(texts, at).await),
            Some((field, error)) if !is_built_in && error.is_of_the_query() => {
                Some(QueryError::OfQueue(field, error.into()))
            }
            other => other.map(|(_, error)| error),
        };
        Present { reading, queue: QueueReading { backlog, in_progress, completions, partitions }, error }
    }

    async fn first_unmet_need(&self, texts: &QueueTexts, at: i64) -> QueryError {
        for need in &texts.needs {
            match self.instant(&need.query, at).await {
                Ok(_) => {}
                Err(QueryError::Empty) => return QueryError::Queue(need.lack, need.advice.clone()),
                Err(error) => return error,
            }
        }
        QueryError::Absent("a series of the broker is missing: check that Prometheus drops none of them".into())
    }

    /// What a guard's `query` gives at the time `at`. A latency or a share of no requests is NaN, which is no fault.
    pub async fn guard_value(&self, query: &str, at: i64) -> Result<f64, QueryError> {
        match self.instant(query, at).await {
            Err(QueryError::InvalidValue(value)) => Ok(value),
            answer => answer,
        }
    }
}
