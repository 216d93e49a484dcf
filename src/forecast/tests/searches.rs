//! The search for hyperparameters, from one training to the next.

use super::*;

fn tried(forecaster: &Forecaster) -> (u32, u32) {
    forecaster.summary().search.map(|search| (search.trials, search.guided)).unwrap()
}

fn restarted(forecaster: &Forecaster) -> Forecaster {
    let mut successor = Forecaster::new(forecaster.settings().clone());
    successor.restore(&forecaster.save().unwrap()).unwrap();
    successor.backfill(forecaster.samples(), &[]);
    successor
}

#[test]
fn the_default_search_is_guided_and_goes_on_daily_on_request_and_when_trials_are_raised() {
    let settings = Settings { trials: Settings::default().trials, retrain_every: DAY, ..settings() };
    let mut forecaster = trained(settings.clone(), MONDAY + 4 * DAY, steady);
    assert_eq!(tried(&forecaster), (8, 4));

    follow(&mut forecaster, MONDAY + 5 * DAY, steady);
    let mut forecaster = restarted(&forecaster);
    assert_eq!((train(&mut forecaster), tried(&forecaster)), (Some(Cause::Age), (9, 5)));

    forecaster.reconfigure(Settings { trials: 11, ..settings.clone() });
    assert_eq!((train(&mut forecaster), tried(&forecaster)), (Some(Cause::MoreTrials), (12, 8)));

    for (request, count) in [("first", 14), ("second", 16)] {
        forecaster.reconfigure(Settings { trials: 4, request: Some(request.into()), ..settings.clone() });
        assert_eq!((train(&mut forecaster), tried(&forecaster).0), (Some(Cause::Requested), count));
        assert_eq!([forecaster.training_due(), restarted(&forecaster).training_due()], [None; 2]);
    }
}

const STEP: i64 = 5 * MINUTE;
const FIRST_DAYS: i64 = 3;
const MOST_DAYS: i64 = 20;
/// The share of the first candidate's loss.
const CLEARLY_BETTER: f64 = 0.5;

const SAMPLES: usize = ((FIRST_DAYS + MOST_DAYS) * DAY / STEP) as usize;

/// Hénon's map: chaos that follows from the last two samples. From three days of it, the first candidate takes too
/// few steps to learn its folds.
fn chaos(seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let first = (random.random_range(0.0..0.2), 0.1);
    let states = std::iter::successors(Some(first), |&(x, before)| Some((1.0 - 1.4 * x * x + 0.3 * before, x)));
    states.take(SAMPLES).map(|(x, _)| 200.0 + 50.0 * x + random.random_range(-0.3..0.3)).collect()
}

/// The daily retrainings, each with one new candidate, until the winner is clearly better than the first.
/// One more than [`MOST_DAYS`] if none has. The process restarts every day.
fn days_to_improve(strategy: &str, seed: u64) -> i64 {
    let values = chaos(seed);
    let demand = |time: i64| values[((time - MONDAY) / STEP) as usize];
    let usual =
        Settings { step: STEP, lead_time: 0, history: FIRST_DAYS * DAY, seed, ..by_the_minute(ModelKind::Lstm) };
    let options = serde_json::from_value(serde_json::json!({"lstm": {"search": strategy}})).unwrap();
    let settings = Settings { model: ModelSpec { options, ..usual.model.clone() }, ..usual };
    let mut forecaster = trained(settings.clone(), MONDAY + FIRST_DAYS * DAY, demand);
    let first = forecaster.summary().search.unwrap();
    forecaster.reconfigure(Settings { trials: Settings::default().trials, ..settings });
    let is_better = |day: &i64| {
        follow(&mut forecaster, MONDAY + (FIRST_DAYS + day) * DAY, demand);
        let trained = run(forecaster.job_for(Cause::Age));
        forecaster.adopt(trained);
        forecaster = restarted(&forecaster);
        let search = forecaster.summary().search.unwrap();
        assert_eq!(i64::from(search.trials), 1 + day);
        search.winner != first.winner && search.loss <= CLEARLY_BETTER * first.loss
    };
    (1..=MOST_DAYS).find(is_better).unwrap_or(MOST_DAYS + 1)
}

#[test]
fn daily_retraining_finds_a_clearly_better_candidate_across_restarts() {
    assert!(days_to_improve("bayesian", 0) <= MOST_DAYS);
}

#[test]
#[ignore = "it is `make bench-search`, and takes some minutes"]
fn the_guided_search_needs_fewer_trials_than_a_random_one() {
    let days = |strategy| (0..10).map(|seed| days_to_improve(strategy, seed)).collect::<Vec<_>>();
    let [guided, random] = ["bayesian", "random"].map(days);
    println!("New candidates until the loss is half of the first one's. Guided: {guided:?}. Random: {random:?}.");
    assert!(guided.iter().sum::<i64>() < random.iter().sum());
}
