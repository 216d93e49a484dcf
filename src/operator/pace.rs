//! The rate at which all targets together write their status.
//!
//! A write costs the API server many times what a read does. A restart or an outage of Prometheus changes every status
//! at once, and without a limit thousands of targets would take a whole core of it for minutes.

use std::num::NonZeroU32;
use std::sync::Mutex;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::operator::lock;
use crate::operator::queue::FairQueue;

/// After a quiet spell, the writes of so many seconds may go at once.
const BURST_SECONDS: f64 = 5.0;

pub struct StatusPace {
    per_second: f64,
    /// The writes that could go at once, and when that was so. It is negative while one is waiting.
    allowance: Mutex<(f64, Instant)>,
    queue: FairQueue,
}

impl StatusPace {
    pub fn new(per_second: NonZeroU32) -> Self {
        let per_second = f64::from(per_second.get());
        Self {
            per_second,
            allowance: Mutex::new((BURST_SECONDS * per_second, Instant::now())),
            queue: FairQueue::new(1),
        }
    }

    /// Ends when a write may go. Namespaces take turns.
    pub async fn admit(&self, namespace: &str) {
        let _turn = self.queue.turn(namespace).await;
        let lacking = -self.spend(1.0, Instant::now());
        if lacking > 0.0 {
            sleep(Duration::from_secs_f64(lacking / self.per_second)).await;
        }
    }

    /// Whether a write that can be done without would keep no other waiting.
    pub fn has_spare(&self) -> bool {
        self.spend(0.0, Instant::now()) >= BURST_SECONDS * self.per_second / 2.0
    }

    /// Returns what is left.
    fn spend(&self, writes: f64, now: Instant) -> f64 {
        let (left, since) = &mut *lock(&self.allowance);
        let earned = now.duration_since(std::mem::replace(since, now)).as_secs_f64() * self.per_second;
        *left = (*left + earned).min(BURST_SECONDS * self.per_second) - writes;
        *left
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_burst_goes_at_once_and_the_rest_must_wait() {
        let pace = StatusPace::new(NonZeroU32::MIN);
        assert!(pace.has_spare());
        assert!((0..5).all(|_| pace.admit("web").now_or_never().is_some()));
        assert!(!pace.has_spare() && pace.admit("web").now_or_never().is_none());
    }

    #[test]
    fn the_allowance_grows_at_the_rate_and_only_up_to_a_burst() {
        let (pace, start) = (StatusPace::new(NonZeroU32::new(20).unwrap()), Instant::now());
        let left =
            [(100.0, 0), (0.0, 2), (0.0, 60)].map(|(writes, at)| pace.spend(writes, start + Duration::from_secs(at)));
        assert_eq!(left, [0.0, 40.0, 100.0]);
    }
}
