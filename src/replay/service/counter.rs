//! A counter with its scraped samples, and rates over them as Prometheus computes them.

use std::collections::VecDeque;

/// Prometheus extends a rate to the edge of its window if that lies within this many intervals of a sample, and
/// otherwise by half an interval. That is why a gap in the scrapes makes a rate dip.
const REACH: f64 = 1.1;

#[derive(Clone, Default)]
pub struct Counter {
    /// Since the last sample. Increments are kept in place of totals, so that one huge one costs later ones no digits.
    unscraped: f64,
    /// As (time, increase since the sample before), oldest first.
    samples: VecDeque<(i64, f64)>,
}

impl Counter {
    pub fn add(&mut self, amount: f64) {
        self.unscraped += amount;
    }

    /// Takes a sample, and drops those that are more than `retention` seconds older.
    pub fn scrape(&mut self, time: i64, retention: i64) {
        while self.samples.pop_front_if(|(then, _)| *then < time - retention).is_some() {}
        self.samples.push_back((time, std::mem::take(&mut self.unscraped)));
    }

    fn window(&self, at: i64, window: i64) -> impl DoubleEndedIterator<Item = (i64, f64)> + Clone {
        let [first, end] = [at - window - 1, at].map(|edge| self.samples.partition_point(|&(time, _)| time <= edge));
        self.samples.range(first..end).copied()
    }

    pub fn samples_in(&self, at: i64, window: i64) -> usize {
        self.window(at, window).count()
    }

    /// The time of the newest sample up to `at`.
    pub fn newest(&self, at: i64) -> Option<i64> {
        self.samples.iter().rev().map(|&(time, _)| time).find(|&time| time <= at)
    }

    /// `rate`.
    pub fn rate(&self, at: i64, window: i64) -> Option<f64> {
        let mut samples = self.window(at, window);
        let (first, last) = (samples.next()?.0, samples.clone().next_back()?.0);
        let (sampled, increase) = ((last - first) as f64, samples.clone().map(|(_, increase)| increase).sum::<f64>());
        let interval = sampled / samples.count() as f64;
        let extension = |gap: i64| if (gap as f64) < REACH * interval { gap as f64 } else { interval / 2.0 };
        Some(increase / sampled * (sampled + extension(first - (at - window)) + extension(at - last)) / window as f64)
    }

    /// `irate`.
    pub fn latest_rate(&self, at: i64, window: i64) -> Option<f64> {
        let mut newest_first = self.window(at, window).rev();
        let ((last, increase), (before, _)) = (newest_first.next()?, newest_first.next()?);
        Some(increase / (last - before) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_dips_when_scrapes_stop_and_the_latest_rate_does_not() {
        let mut counter = Counter::default();
        for time in (0..=300).step_by(15) {
            counter.add(150.0);
            counter.scrape(time, 600);
        }
        // At 360 the window holds 60 s of samples, and half an interval is added.
        assert_eq!([307, 360, 430].map(|at| counter.rate(at, 120)), [Some(10.0), Some(10.0 * 67.5 / 120.0), None]);
        assert_eq!(counter.latest_rate(360, 120), Some(10.0));
    }
}
