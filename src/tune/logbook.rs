//! The trials of earlier searches, from which a later one goes on.

use serde::{Deserialize, Serialize};

use super::{Candidate, TrialEnd, TrialRecord};
use crate::series::stats;

/// The newest trials that are kept: as many as the longest search has.
const KEPT: usize = 100;
/// The part of a change in the winners' losses that is put down to the day. The rest is chance: a winner was lucky, and
/// does worse when it is tried again. Taking all of it would make every earlier trial look worse than the newest.
const OWED_TO_THE_DAY: f64 = 1.0 / 3.0;

/// A trial of an earlier search.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub candidate: Candidate,
    /// Infinite if it failed.
    pub loss: f64,
    /// The searches that there have been since its own.
    pub age: u16,
}

/// A value for each dimension, the loss (`f32::MAX` for a failure, since JSON has no infinity), and the age.
type Row = (Box<[f32]>, f32, u16);

/// Trials, oldest first. Their losses must be relative to a reference on the same examples, since each search has other
/// ones. Names are kept once, because an operator holds thousands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Logbook {
    dimensions: Vec<String>,
    rows: Vec<Row>,
    /// Distinct candidates so far, and those of them that the Gaussian process chose.
    pub tried: u32,
    pub guided: u32,
}

impl Logbook {
    /// Adds the trials of one more search, and brings the earlier losses onto its footing.
    pub fn add(&mut self, trials: &[TrialRecord]) {
        let Some(first) = trials.first() else { return };
        let dimensions: Vec<String> = first.candidate.iter().map(|(name, _)| name.to_owned()).collect();
        if dimensions != self.dimensions {
            *self = Self { dimensions, ..Self::default() };
        }
        let values_of = |trial: &TrialRecord| trial.candidate.iter().map(|(_, value)| value as f32).collect::<Box<_>>();
        // Some days are harder than others. The winners that were tried again show by how much.
        let changes = trials.iter().filter(|trial| trial.end == TrialEnd::Completed).filter_map(|trial| {
            let (_, before, _) = self.rows.iter().find(|(values, _, age)| *age == 0 && *values == values_of(trial))?;
            Some((trial.loss? / f64::from(*before)).ln())
        });
        let factor = stats::mean(changes).map_or(1.0, |change| (OWED_TO_THE_DAY * change).exp()) as f32;
        for (_, loss, age) in &mut self.rows {
            *loss = if *loss < f32::MAX { (*loss * factor).min(f32::MAX) } else { *loss };
            *age = age.saturating_add(1);
        }
        for trial in trials {
            let values = values_of(trial);
            let is_new = self.rows.iter().all(|(earlier, ..)| *earlier != values);
            self.tried = self.tried.saturating_add(is_new.into());
            self.guided = self.guided.saturating_add(trial.guided.into());
            self.rows.push((values, trial.loss.map_or(f32::MAX, |loss| (loss as f32).min(f32::MAX)), 0));
        }
        while self.rows.len() > KEPT {
            // The oldest search gives way, and its worst trial first: the winners may be among a long one's earliest.
            let rank = |&at: &usize| (self.rows[at].2, self.rows[at].1.to_bits());
            self.rows.remove((0..self.rows.len()).max_by_key(rank).unwrap_or(0));
        }
        self.rows.shrink_to_fit();
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.rows.iter().take(KEPT).map(|row| self.entry(row))
    }

    fn entry(&self, (values, loss, age): &Row) -> Entry {
        Entry {
            candidate: self.dimensions.iter().cloned().zip(values.iter().copied().map(f64::from)).collect(),
            loss: if *loss < f32::MAX { f64::from(*loss) } else { f64::INFINITY },
            age: *age,
        }
    }

    /// The best of the latest search among those that are `eligible`. Only its trials were judged on the same examples.
    pub fn winner(&self, eligible: impl Fn(&Candidate) -> bool) -> Option<Entry> {
        let mut latest: Vec<&Row> = self.rows.iter().filter(|(_, loss, age)| *age == 0 && *loss < f32::MAX).collect();
        latest.sort_by(|a, b| a.1.total_cmp(&b.1));
        latest.into_iter().map(|row| self.entry(row)).find(|entry| eligible(&entry.candidate))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trials(losses: impl IntoIterator<Item = (u32, f64)>) -> Vec<TrialRecord> {
        let trial = |(units, loss): (u32, f64)| TrialRecord {
            candidate: Candidate::from([("units", units.into())]),
            loss: loss.is_finite().then_some(loss),
            checks: 1,
            end: TrialEnd::Completed,
            guided: false,
            epoch_losses: Vec::new(),
        };
        losses.into_iter().map(trial).collect()
    }

    #[test]
    fn the_winner_is_of_the_latest_search_and_a_repeated_candidate_counts_once() {
        let mut log = Logbook::default();
        log.add(&trials([(1, 0.5), (2, 0.25), (3, f64::NAN)]));
        log.add(&trials([(2, 2.0), (4, 0.75)]));
        let log: Logbook = serde_json::from_value(serde_json::to_value(&log).unwrap()).unwrap();
        assert_eq!((log.tried, log.winner(|_| true).unwrap().candidate.count("units")), (4, 4));
        let earlier: Vec<_> = log.entries().take(3).map(|it| (it.loss, it.age)).collect();
        assert_eq!(earlier, [(1.0, 1), (0.5, 1), (f64::INFINITY, 1)]);
    }

    #[test]
    fn a_full_logbook_keeps_the_winner_of_a_search_that_is_longer_than_it() {
        let mut log = Logbook::default();
        log.add(&trials((1..=150).map(|units| (units, units.into()))));
        assert_eq!((log.tried, log.entries().count(), log.winner(|_| true).unwrap().loss), (150, KEPT, 1.0));
    }
}
