//! Runs trials side by side and keeps the best.
//!
//! Trial `i` is chosen from, and judged against, exactly the trials up to `i - overlap`. So `overlap` trials can run at
//! once, and which of them ends first changes nothing.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::proposal::Proposer;
use super::trial::Curve;
use super::{Candidate, Logbook, Space, Strategy, Trial, TrialRecord};

/// Back-propagation recurses once for each operation. Pages that are never touched cost nothing.
pub const STACK_BYTES: usize = 64 << 20;

/// A search to run.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub space: &'a Space,
    pub strategy: Strategy,
    /// The most candidates to try; at least one is. A small space or grid may run out before.
    pub trials: usize,
    /// The most trials to run at once. The result does not depend on it. With 1 they run on the calling thread, which
    /// then needs a stack of [`STACK_BYTES`].
    pub threads: usize,
    pub seed: u64,
    pub cancel: &'a AtomicBool,
    /// Told the share of the trials that have ended.
    pub progress: &'a (dyn Fn(f64) + Sync),
    /// Candidates known to be good, tried before any other. They count towards `trials`.
    pub first: &'a [Candidate],
    /// Trials that guide this search too. None is tried again, unless it is among `first`.
    pub earlier: Option<&'a Logbook>,
}

/// The outcome of a search.
pub struct Tuned<T> {
    /// What the trial with the lowest loss made.
    pub best: T,
    /// In the order in which they began.
    pub trials: Vec<TrialRecord>,
}

/// Why a search has no outcome.
#[derive(Debug, thiserror::Error)]
pub enum TuneError {
    #[error("training was cancelled")]
    Cancelled,
    /// Holds the first trial's failure.
    #[error("every candidate failed, the first with: {0}")]
    AllFailed(String),
}

struct Ended<T> {
    index: usize,
    record: TrialRecord,
    curve: Curve,
    outcome: Result<(f64, T), String>,
}

/// The trials that have begun. Only the best one's product is kept.
struct Ledger<T> {
    /// `None` while the trial runs.
    trials: Vec<Option<(TrialRecord, Curve)>>,
    best: Option<(f64, usize, T)>,
    first_failure: String,
}

impl<T> Ledger<T> {
    fn running(&self) -> usize {
        self.trials.iter().filter(|trial| trial.is_none()).count()
    }

    fn enter(&mut self, Ended { index, record, curve, outcome }: Ended<T>) {
        match outcome {
            Ok((loss, made)) if self.best.as_ref().is_none_or(|best| (loss, index) < (best.0, best.1)) => {
                self.best = Some((loss, index, made));
            }
            Err(failure) if index == 0 => self.first_failure = failure,
            _ => {}
        }
        self.trials[index] = Some((record, curve));
    }
}

fn attempt<T, E: Display>(
    mut trial: Trial,
    guided: bool,
    objective: &impl Fn(&mut Trial) -> Result<(f64, T), E>,
) -> Ended<T> {
    let outcome = match catch_unwind(AssertUnwindSafe(|| objective(&mut trial))) {
        Ok(Ok((loss, made))) if loss.is_finite() => Ok((loss, made)),
        Ok(Ok(_)) => Err("the loss is not a number".to_owned()),
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err("a panic".to_owned()),
    };
    let index = trial.index;
    let (record, curve) = trial.finish(outcome.as_ref().ok().map(|(loss, _)| *loss), guided);
    Ended { index, record, curve, outcome }
}

impl Search<'_> {
    /// Minimises the loss that `objective` returns beside its product. A trial that fails costs only itself.
    pub fn run<T: Send, E: Display>(
        &self,
        objective: impl Fn(&mut Trial) -> Result<(f64, T), E> + Sync,
    ) -> Result<Tuned<T>, TuneError> {
        let budget = self.trials.max(1);
        // Each trial that overlaps is one result fewer to learn from, which a short search cannot afford.
        let overlap = (budget / 16).clamp(2, 8);
        let mut proposer = Proposer::new(self, budget);
        let mut seeds = ChaCha8Rng::seed_from_u64(!self.seed);
        let mut ledger = Ledger { trials: Vec::new(), best: None, first_failure: String::new() };
        let (sender, receiver) = mpsc::channel();
        let await_one = |ledger: &mut Ledger<T>| {
            // Every trial sends once, even after a panic, and `sender` keeps the channel open.
            if let Ok(ended) = receiver.recv() {
                ledger.enter(ended);
                (self.progress)((ledger.trials.len() - ledger.running()) as f64 / budget as f64);
            }
        };
        thread::scope(|scope| {
            for index in 0..budget {
                let visible = (index + 1).saturating_sub(overlap);
                while ledger.running() >= self.threads.max(1) || ledger.trials[..visible].iter().any(Option::is_none) {
                    await_one(&mut ledger);
                }
                if self.cancel.load(Ordering::Relaxed) {
                    break;
                }
                let earlier = ledger.trials[..visible].iter().flatten();
                let (losses, rivals): (Vec<_>, Vec<_>) =
                    earlier.map(|(record, curve)| (record.loss.unwrap_or(f64::INFINITY), curve.clone())).unzip();
                let Some((candidate, guided)) = proposer.next(&losses) else { break };
                let trial = Trial::new(candidate, index, seeds.random(), self.cancel, rivals);
                let (sender, objective) = (sender.clone(), &objective);
                let work = move || sender.send(attempt(trial, guided, objective)).is_ok();
                ledger.trials.push(None);
                if self.threads <= 1 {
                    work();
                    continue;
                }
                let worker = thread::Builder::new().name("trial".into()).stack_size(STACK_BYTES);
                let spawned = worker.spawn_scoped(scope, work);
                spawned.map_err(|error| TuneError::AllFailed(format!("no thread could be started: {error}")))?;
            }
            while ledger.running() > 0 {
                await_one(&mut ledger);
            }
            Ok(())
        })?;
        if self.cancel.load(Ordering::Relaxed) {
            return Err(TuneError::Cancelled);
        }
        (self.progress)(1.0);
        let (_, _, best) = ledger.best.ok_or(TuneError::AllFailed(ledger.first_failure))?;
        Ok(Tuned { best, trials: ledger.trials.into_iter().flatten().map(|(record, _)| record).collect() })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::tune::TrialEnd;

    static NEVER: AtomicBool = AtomicBool::new(false);

    fn search(space: &Space, strategy: Strategy, trials: usize) -> Search<'_> {
        Search {
            space,
            strategy,
            trials,
            threads: 1,
            seed: 1,
            cancel: &NEVER,
            progress: &|_| (),
            first: &[],
            earlier: None,
        }
    }

    fn lowest<T>(tuned: &Tuned<T>) -> f64 {
        tuned.trials.iter().filter_map(|trial| trial.loss).fold(f64::INFINITY, f64::min)
    }

    fn bowl_space() -> Space {
        Space::default().log("rate", 1e-4, 1.0).log_integer("units", 1, 100).log_integer("length", 1, 512)
    }

    /// Trains towards a loss that is 0 at rate 0.01, 70 units and length 24.
    fn bowl(trial: &mut Trial) -> Result<(f64, usize), String> {
        let at = |name| trial.candidate.value(name);
        let floor = (at("rate") / 0.01).log10().powi(2)
            + (at("units") / 70.0).ln().powi(2)
            + (at("length") / 24.0).ln().powi(2) / 2.0;
        let losses = (0..12).map(|check| floor + 0.5f64.powi(check));
        let reached = losses.take_while(|&loss| trial.keep_going(loss)).last();
        Ok((reached.ok_or("stopped at once")?, trial.index))
    }

    #[test]
    fn bayesian_optimisation_beats_random_and_grid_search_on_a_smooth_loss() {
        let space = bowl_space();
        let total = |strategy| {
            (0..4)
                .map(|seed| {
                    Search { seed, ..search(&space, strategy, 24) }.run(bowl).map(|tuned| lowest(&tuned)).unwrap()
                })
                .sum::<f64>()
        };
        let [bayesian, random, grid] = [Strategy::Bayesian, Strategy::Random, Strategy::Grid].map(total);
        assert!(bayesian < random.min(grid) / 2.0, "{bayesian} {random} {grid}");
    }

    #[test]
    fn short_searches_that_share_a_logbook_are_guided_and_beat_as_many_random_draws() {
        let space = bowl_space();
        let after_ten_days = |strategy, seed: u64| {
            let mut log = Logbook::default();
            for day in 0..10 {
                let first: Vec<_> = log.winner(|_| true).map(|it| it.candidate).into_iter().collect();
                let earlier = Some(&log);
                let today = Search { seed: 10 * seed + day, first: &first, earlier, ..search(&space, strategy, 3) };
                let trials = today.run(bowl).unwrap().trials;
                log.add(&trials);
            }
            assert_eq!((log.tried, log.guided > 15), (21, strategy == Strategy::Bayesian));
            log.winner(|_| true).unwrap().loss
        };
        let [guided, random] = [Strategy::Bayesian, Strategy::Random]
            .map(|strategy| (0..4).map(|seed| after_ten_days(strategy, seed)).sum::<f64>());
        assert!(guided < random / 2.0, "{guided} {random}");
    }

    #[test]
    fn the_result_does_not_depend_on_the_number_of_threads() {
        let space = bowl_space();
        let [one, many] =
            [1, 5].map(|threads| Search { threads, ..search(&space, Strategy::Bayesian, 16) }.run(bowl).unwrap());
        assert_eq!((one.best, &one.trials), (many.best, &many.trials));
        assert!(one.trials.iter().any(|trial| trial.end == TrialEnd::Dropped && trial.checks < 12));
        assert_eq!(one.trials[one.best].loss, Some(lowest(&one)));
    }

    #[test]
    fn trials_run_at_the_same_time() {
        let (space, both) = (bowl_space(), Barrier::new(2));
        let meet = |_: &mut Trial| Ok::<_, String>((0.0, both.wait()));
        assert_eq!(Search { threads: 2, ..search(&space, Strategy::Random, 2) }.run(meet).unwrap().trials.len(), 2);
    }

    #[test]
    fn a_small_space_is_tried_once_through_with_the_given_candidate_first() {
        let space = Space::default().choice("units", [8.0, 16.0, 32.0]).log_integer("layers", 1, 2);
        let first = [Candidate::from([("units", 32.0), ("layers", 2.0)])];
        for strategy in [Strategy::Bayesian, Strategy::Random, Strategy::Grid] {
            let size = |trial: &mut Trial| {
                Ok::<_, String>((trial.candidate.value("units") * trial.candidate.value("layers"), ()))
            };
            let tuned = Search { first: &first, ..search(&space, strategy, 20) }.run(size).unwrap();
            assert_eq!(
                (tuned.trials.len(), lowest(&tuned), &tuned.trials[0].candidate),
                (6, 8.0, &first[0]),
                "{strategy:?}"
            );
        }
    }

    #[test]
    fn failed_trials_are_recorded_and_passed_over() {
        let space = bowl_space();
        let fragile = |trial: &mut Trial| match trial.index {
            0 => Err("out of range".to_owned()),
            1 => Ok((f64::NAN, 0)),
            2 => panic!("a fault in one trial"),
            _ => bowl(trial),
        };
        let tuned = search(&space, Strategy::Bayesian, 8).run(fragile).unwrap();
        assert_eq!(tuned.trials.iter().filter(|trial| trial.end == TrialEnd::Failed).count(), 3);
        let failure = search(&space, Strategy::Bayesian, 2).run(fragile).err().unwrap();
        assert!(failure.to_string().ends_with("out of range"), "{failure}");
    }

    #[test]
    fn cancelling_stops_the_running_trial_and_starts_no_other() {
        let (space, cancel) = (bowl_space(), AtomicBool::new(false));
        let calls = std::sync::Mutex::new(Vec::new());
        let outcome = Search { cancel: &cancel, ..search(&space, Strategy::Bayesian, 8) }.run(|trial| {
            cancel.store(true, Ordering::Relaxed);
            calls.lock().unwrap().push(trial.keep_going(1.0));
            Ok::<_, String>((1.0, ()))
        });
        assert!(matches!(outcome, Err(TuneError::Cancelled)));
        assert_eq!(*calls.lock().unwrap(), [false]);
    }
}
