//! Asking Prometheus for the newest samples of a target's inputs.

use std::ops::Range;
use std::time::Duration;

use futures::future::join_all;

use crate::control::{Controller, PATIENCE, Readings};
use crate::operator::TargetPlan;
use crate::prometheus::Client;

/// The longest that a decision waits for an input. What is missed is asked for again with the next sample.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// The samples that any metric is due at `now`, and the few before them that may have been late.
pub fn span_due(controller: &Controller, step: i64, now: i64) -> Option<Range<i64>> {
    let spans = controller.metrics().iter().filter_map(|metric| metric.samples_due(now));
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).map(|it| it.start - PATIENCE * step..it.end)
}

/// One for each of the rules' inputs. A failure leaves samples unknown, and is no fault of the target.
pub async fn read(plan: &TargetPlan, client: Option<&Client>, span: Option<Range<i64>>) -> Vec<Readings> {
    let samples = async |name: &str| {
        let queries = plan.input_queries(name);
        let fetch = client?.readings(&queries, span.clone()?, plan.rules.settings.step);
        Some(tokio::time::timeout(LONGEST_WAIT, fetch).await.ok()?.series)
    };
    let all = join_all(plan.rules.inputs.iter().map(|input| samples(&input.name))).await;
    all.into_iter().map(|samples| Readings { samples, ..Readings::default() }).collect()
}
