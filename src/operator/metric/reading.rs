//! Asking Prometheus for one decision: a metric's present, and its samples since the last one.

use futures::future::OptionFuture;

use super::Metric;
use crate::control::{self, Readings};
use crate::operator::fault::Fault;
use crate::prometheus::{Client, Present, QueryError};
use crate::series::duration::MINUTE;

/// Seconds between two measurements of the scrape interval, and until one that gave nothing is tried again.
const REMEASURE_AFTER: i64 = 15 * MINUTE;
const RETRY_AFTER: i64 = MINUTE;

/// What Prometheus gave, and why not more.
pub struct Answer {
    pub readings: Readings,
    pub fault: Option<Fault>,
}

#[derive(Default)]
pub struct Reader {
    measure_scrapes_at: i64,
    answered: bool,
    /// The last query failed as they do when Prometheus is overloaded.
    overloaded: bool,
}

impl Reader {
    /// Whether the last query was run, even if it found nothing.
    pub fn was_answered(&self) -> bool {
        self.answered
    }
}

impl Metric {
    /// The cpu and memory of pods whose names begin with one of `left_out` do not count.
    pub async fn read(&mut self, source: &Result<Client, QueryError>, now: i64, left_out: &[String]) -> Answer {
        let failure = |fault| Answer { readings: Readings { failed: true, ..Readings::default() }, fault };
        let (shared, reader) = (&self.shared, &mut self.reader);
        reader.answered = false;
        let client = match source {
            Ok(client) => client,
            Err(error) => return failure(Some(error.clone().into())),
        };
        let wanted = shared.metric(|it| (it.sampling(), it.cpu().map(control::Metric::sampling), it.samples_due(now)));
        let Some((sampling, cpu_sampling, due)) = wanted else { return failure(None) };
        let plan = shared.state().plan.clone();
        let plan = if left_out.is_empty() { plan } else { plan.without_pods(left_out).into() };
        let (queries, at) = (plan.queries(&shared.name, sampling), now - client.delay());
        let cpu_queries = cpu_sampling.map(|sampling| plan.cpu_queries(&shared.name, sampling));
        let of_kubelet = cpu_queries.as_ref().unwrap_or(&queries);
        let present = async {
            let cpu = cpu_queries.as_ref().map(|queries| Box::pin(client.reading(queries, at)));
            tokio::join!(client.present(&queries, at), OptionFuture::from(cpu))
        };
        let measure_scrapes = now >= reader.measure_scrapes_at;
        let rest = async {
            tokio::join!(
                OptionFuture::from(due.map(|span| client.readings(&queries, span, plan.rules.settings.step))),
                OptionFuture::from(measure_scrapes.then(|| client.scrape_interval(of_kubelet, at))),
            )
        };
        let is_overload = |error: &Option<QueryError>| error.as_ref().is_some_and(QueryError::may_be_from_load);
        // What a target has missed grows with every failure. If it kept asking for that, a server that has once fallen
        // behind would never recover.
        let ((Present { reading: present, queue, error }, cpu), (samples, scrape_interval)) = if reader.overloaded {
            let present = present.await;
            let rest = if is_overload(&present.0.error) { (None, None) } else { rest.await };
            (present, rest)
        } else {
            tokio::join!(present, rest)
        };
        reader.overloaded = is_overload(&error);
        if let Some(measured) = scrape_interval {
            reader.measure_scrapes_at = now + if measured.is_some() { REMEASURE_AFTER } else { RETRY_AFTER };
            shared.metric(|metric| measured.into_iter().for_each(|seconds| metric.set_scrape_interval(seconds)));
        }
        reader.answered = error.as_ref().is_none_or(QueryError::was_run);
        let (samples, gap) = match samples {
            Some(fetched) if !fetched.failed.is_empty() => (None, fetched.error),
            fetched => (fetched.map(|fetched| fetched.series), None),
        };
        let fault = error.or(gap).map(Fault::from);
        let cpu = cpu.and_then(|(reading, _)| reading);
        Answer { readings: Readings { present, samples, cpu, queue, failed: fault.is_some() }, fault }
    }
}
