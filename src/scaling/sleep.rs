//! Whether an idle workload should have a replica.
//!
//! Keeping one costs its time, waking costs a start, and an arrival that finds none ready costs the most. The cheapest
//! course through the coming steps is found backwards from the last, and its first move is made.

use crate::forecast::Arrivals;

/// A cold arrival waits for a whole window. That is worth this many windows of a replica, over `1 - confidence`.
const COLD_ARRIVAL: f64 = 0.75;

/// Whether to have a replica now. `awake` is whether there is one. `harm` is the share of a cold arrival's wait that
/// matters. Costs are in steps of one replica.
pub fn wants_replica(arrivals: &Arrivals, start_cost: i64, harm: f64, awake: bool) -> bool {
    let Arrivals { step, chances, window, confidence } = arrivals;
    let (start, cold) = (start_cost as f64 / *step as f64, harm * COLD_ARRIVAL * *window as f64 / (1.0 - confidence));
    // What remains to be paid until the next arrival has a replica, from each step on, with one ready and with none.
    let last = chances.last().map_or(0.0, |chance| chance.recip());
    let mut when_ready = vec![last.min(start + cold); chances.len() + 1];
    let mut when_asleep = start + cold;
    let mut wanted = awake;
    for (index, chance) in chances.iter().enumerate().rev() {
        let sleep = chance * (start + cold) + (1.0 - chance) * when_asleep;
        let stay = 1.0 + (1.0 - chance) * when_ready[index + 1];
        let ready_at = (index + window.saturating_sub(1)).min(chances.len());
        let after_start = if ready_at == index { stay } else { when_ready[ready_at] };
        let while_starting = |rest: f64, chance: &f64| 1.0 + chance * cold + (1.0 - chance) * rest;
        let wake = start + chances[index..ready_at].iter().rev().fold(after_start, while_starting);
        (when_ready[index], when_asleep) = (stay.min(sleep), wake.min(sleep));
        wanted = if awake { stay < sleep } else { wake < sleep };
    }
    wanted
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arrivals(chance: impl Fn(usize) -> f64) -> Arrivals {
        Arrivals { step: 60, chances: (0..74).map(chance).collect(), window: 4, confidence: 0.95 }
    }

    #[test]
    fn random_arrivals_keep_a_replica_while_they_are_closer_than_a_start_and_a_cold_arrival_cost() {
        let kept = [65.0, 75.0].map(|minutes| wants_replica(&arrivals(|_| 1.0 / minutes), 600, 1.0, true));
        assert_eq!(kept, [true, false]);
    }

    #[test]
    fn it_sleeps_until_a_timer_and_wakes_just_in_time() {
        let timer = |minutes: usize| arrivals(move |index| f64::from(index + 1 == minutes));
        assert_eq!([5, 4].map(|minutes| wants_replica(&timer(minutes), 600, 1.0, false)), [false, true]);
        // Sleeping saves the minutes before the window, and costs a start of ten.
        assert_eq!([13, 15].map(|minutes| wants_replica(&timer(minutes), 600, 1.0, true)), [true, false]);
    }
}
