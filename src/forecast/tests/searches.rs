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

/// Each sample is a turn of the one twenty minutes before it, with noise that makes the pattern drift. No period or time of day
/// gives it away, and the first candidate reads only sixteen samples.
fn echoing(seed: u64, days: i64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut values = vec![0.0; 20];
    for at in 20..(days * DAY / (5 * MINUTE)) as usize {
        values.push(-0.9 * values[at - 20] + random.random_range(-1.0..1.0));
    }
    values.iter().map(|value| 100.0 + 10.0 * value).collect()
}

/// The winner's loss after the first training, and after each daily one. The process restarts every day.
fn daily_losses(strategy: &str, seed: u64, days: i64) -> Vec<f64> {
    let (step, values) = (5 * MINUTE, echoing(seed, 10 + days));
    let demand = |time: i64| values[((time - MONDAY) / step) as usize];
    let mut settings =
        Settings { step, lead_time: 0, history: 10 * DAY, outage_hold: 0, seed, ..by_the_minute(ModelKind::Lstm) };
    settings.model.options = serde_json::from_value(serde_json::json!({"lstm": {"search": strategy}})).unwrap();
    let mut forecaster = trained(settings.clone(), MONDAY + 10 * DAY, demand);
    let mut losses = vec![forecaster.summary().search.unwrap().loss];
    // Two trials a day, as by default, but with no full search to begin with.
    let mut searches = Searches { trials: Some(8), ..forecaster.searches() };
    for day in 1..=days {
        follow(&mut forecaster, MONDAY + (10 + day) * DAY, demand);
        forecaster.reconfigure(Settings { trials: 8, ..settings.clone() });
        let mut job = forecaster.job_for(Cause::Age);
        job.searches = searches;
        forecaster.adopt(run(job));
        forecaster = restarted(&forecaster);
        searches = forecaster.searches();
        losses.push(forecaster.summary().search.unwrap().loss);
    }
    losses
}

#[test]
#[ignore = "probe"]
fn probe_daily() {
    for seed in 0..std::env::var("N").unwrap().parse().unwrap() {
        for strategy in ["bayesian", "random"] {
            println!("{strategy} {seed} {:.2?}", daily_losses(strategy, seed, 14));
        }
    }
}
