//! Whether a source is slow for many of its users at once, which one heavy query does not make it.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// A query for the present that takes longer is slow.
const SLOW: Duration = Duration::from_secs(1);
/// About so many of the newest queries count.
const REMEMBERED: f64 = 100.0;
const MOST_SLOW_SHARE: f64 = 0.1;

/// The share of a source's recent queries for the present that were slow.
#[derive(Default)]
pub struct Strain(Mutex<f64>);

impl Strain {
    pub fn note(&self, took: Duration) {
        let mut share = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *share += (f64::from(took > SLOW) - *share) / REMEMBERED;
    }

    pub fn is_high(&self) -> bool {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) > MOST_SLOW_SHARE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_slow_queries_are_a_strain_until_they_pass_and_a_few_are_none() {
        let strain = Strain::default();
        let with_one_slow_in = |period: u64| {
            (1..=1000).for_each(|query| strain.note(Duration::from_secs(if query % period == 0 { 10 } else { 0 })));
            strain.is_high()
        };
        assert_eq!([20, 4, 20].map(with_one_slow_in), [false, true, false]);
    }
}
