//! A user's own queries for a queue.

use super::QueueTexts;
use crate::api::QueueSpec;

/// The samples of the backlog that its growth is taken from.
const SAMPLES_IN_WINDOW: i64 = 4;

pub fn texts(queue: &QueueSpec, window: i64) -> QueueTexts {
    let derived = || {
        // A query may end in a comment.
        let total = |query: &String| format!("sum({query}\n)");
        let held = queue.backlog.iter().chain(&queue.in_progress).map(total).collect::<Vec<_>>().join("+");
        let (done, step) = (queue.completions.as_ref().map(total), (window / SAMPLES_IN_WINDOW).max(1));
        // A purge is a fall that nobody completed. A backlog that has just gone missing still has a growth.
        format!("clamp_min({}+delta(({held})[{window}s:{step}s])/{window},0) and {held}", done.unwrap_or_default())
    };
    QueueTexts {
        arrivals: queue.arrivals.clone().unwrap_or_else(derived),
        backlog: queue.backlog.clone().unwrap_or_default(),
        in_progress: queue.in_progress.clone(),
        completions: queue.completions.clone(),
        ..QueueTexts::default()
    }
}
