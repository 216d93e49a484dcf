//! Every released version of what a forecaster stores still opens, and means the same.

use super::*;
use crate::tune::{Candidate, TrialEnd, TrialRecord};

const END: i64 = MONDAY + 3 * DAY;

fn daily(time: i64) -> f64 {
    steady(time) + (time % DAY / HOUR) as f64 * 10.0
}

fn backfilled(settings: Settings) -> Forecaster {
    let mut forecaster = Forecaster::new(settings);
    forecaster.backfill(sampled(MONDAY..END, 10 * MINUTE, daily).view(), &[]);
    forecaster
}

#[test]
fn a_version_1_forecaster_gives_the_forecast_that_it_gave_then() {
    let mut forecaster = backfilled(settings());
    assert_eq!(forecaster.restore(include_bytes!("fixtures/v1-auto.state")), Ok(true));
    assert_eq!((forecaster.members().len(), forecaster.training_due()), (5, None));
    let Forecast { point, upper, .. } = forecaster.forecast().unwrap();
    assert!((point - 150.421).abs() < 0.01 && (upper - 165.969).abs() < 0.01, "{point} {upper}");
}

#[test]
fn a_version_1_training_result_is_adopted() {
    let mut forecaster = backfilled(Settings { model: ModelSpec::new(ModelKind::Ema), ..settings() });
    assert!(forecaster.adopt(Trained::from_bytes(include_bytes!("fixtures/v1-ema.trained")).unwrap()));
    assert_eq!(forecaster.summary().model, ModelKind::Ema);
}

#[test]
fn a_version_1_forecaster_gains_the_horizons_at_its_next_full_training_and_stores_them() {
    let settings = Settings { start_cost: 10 * MINUTE, retrain_every: 20 * HOUR, ..settings() };
    let mut forecaster = backfilled(settings.clone());
    forecaster.restore(include_bytes!("fixtures/v1-auto.state")).unwrap();
    assert_eq!(forecaster.training_due(), None);
    assert!(follow(&mut forecaster, END + 21 * HOUR, daily).iter().all(|it| it.trained));
    let from_errors = forecaster.forecast().unwrap().later;
    assert_eq!((train(&mut forecaster), forecaster.members().len()), (Some(Cause::Age), 4));
    let later = forecaster.forecast().unwrap().later;
    assert!(later != from_errors && (295.0..330.0).contains(&later.far.high), "{later:?}");

    let mut restarted = Forecaster::new(settings);
    restarted.backfill(forecaster.samples(), &[]);
    restarted.restore(&forecaster.save().unwrap()).unwrap();
    assert_eq!(restarted.forecast().unwrap().later, later);
}

#[test]
fn peaks_beyond_the_history_are_remembered_across_a_restart_and_a_change_of_the_step() {
    let settings = Settings { model: ModelSpec::new(ModelKind::Last), history: 2 * DAY, ..settings() };
    let weekly = |time: i64| if (time - MONDAY) % (7 * DAY) / HOUR == 10 { 300.0 } else { steady(time) };
    let soon = MONDAY + 21 * DAY + 10 * HOUR - 10 * MINUTE;
    let mut first = trained(settings.clone(), MONDAY + 2 * DAY, weekly);
    for time in (MONDAY + 2 * DAY..soon - DAY).step_by(600) {
        first.observe(time, Some(weekly(time)), &[]);
        first.forecast_at(time);
    }
    let mut second = Forecaster::new(settings);
    second.backfill(sampled(soon - 2 * DAY..soon + 1, 10 * MINUTE, weekly).view(), &[]);
    assert_eq!(second.forecast_at(soon).unwrap().calendar_peak, 0.0);
    second.restore(&first.save().unwrap()).unwrap();
    assert_eq!(second.forecast_at(soon).unwrap().calendar_peak, 300.0);

    // They outlast a change of the step too, before or after the restart.
    let finer = Settings { step: 5 * MINUTE, ..first.settings().clone() };
    let mut third = Forecaster::new(finer.clone());
    assert_eq!(third.restore(&first.save().unwrap()), Ok(false));
    assert!(first.reconfigure(finer));
    for mut forecaster in [first, third] {
        forecaster.backfill(sampled(soon - 2 * DAY..soon + 1, 5 * MINUTE, weekly).view(), &[]);
        assert_eq!(forecaster.forecast_at(soon).unwrap().calendar_peak, 300.0);
    }
}

#[test]
fn a_version_1_forecaster_with_horizons_and_peaks_gives_what_it_gave_then() {
    let mut forecaster = Forecaster::new(Settings { start_cost: 10 * MINUTE, ..settings() });
    let shop = |time: i64| steady(time) + if time % DAY < HOUR { 200.0 } else { 0.0 };
    let end = MONDAY + 4 * DAY;
    // Two days are too few to find the peak again.
    forecaster.backfill(sampled(end - 2 * DAY..end, 10 * MINUTE, shop).view(), &[]);
    assert_eq!(forecaster.restore(include_bytes!("fixtures/v1-horizons.state")), Ok(true));
    let Forecast { later, calendar_peak, .. } = forecaster.forecast_at(end - 10 * MINUTE).unwrap();
    let figures = [later.near.high, later.far.median, calendar_peak];
    assert!(
        figures.iter().zip([111.476, 103.995, 300.804]).all(|(now, then)| (now - then).abs() < 0.01),
        "{figures:?}"
    );
}

#[test]
fn a_version_1_forecaster_is_saved_with_no_loss_and_shrinks_at_its_first_refresh() {
    let old = include_bytes!("fixtures/v1-auto.state");
    let [mut first, mut second] = [(); 2].map(|()| backfilled(settings()));
    first.restore(old).unwrap();
    second.restore(&first.save().unwrap()).unwrap();
    assert_eq!((second.forecast(), second.summary()), (first.forecast(), first.summary()));

    follow(&mut second, END + 21 * HOUR, daily);
    let before = second.forecast().unwrap().upper;
    assert_eq!(train(&mut second), Some(Cause::Refresh));
    assert!((second.forecast().unwrap().upper / before - 1.0).abs() < 0.02);
    assert!(second.save().unwrap().len() < old.len() / 3);
}

/// A noisy daily wave by the minute, with a burst every seven hours: more of them than are remembered.
fn bursty(time: i64) -> f64 {
    let wave = 30.0 * ((time % DAY - DAY / 2).abs() as f64 / DAY as f64);
    let late = (20.0 * noise(time / (7 * HOUR)).abs()) as i64 * MINUTE;
    let bursting = (late..late + 10 * MINUTE).contains(&(time % (7 * HOUR)));
    (100.0 + wave + 10.0 * noise(time)) * if bursting { 2.5 } else { 1.0 }
}

fn with_horizons() -> Settings {
    Settings { start_cost: 10 * MINUTE, retrain_every: 100 * DAY, ..by_the_minute(ModelKind::Auto) }
}

fn with_gateway() -> Settings {
    Settings { inputs: vec![Input { name: "gateway".into(), series: String::new() }], ..with_horizons() }
}

/// [`bursty`] until `end`, with a gateway that shows it six minutes early.
fn backfill_with_gateway(forecaster: &mut Forecaster, end: i64) {
    let [own, gateway] = [0, 6 * MINUTE].map(|lead| sampled(end - 14 * DAY..end, MINUTE, |time| bursty(time + lead)));
    forecaster.backfill(own.view(), &[&gateway.values]);
}

#[test]
fn the_default_model_at_its_largest_takes_at_most_48_kib_with_an_input_and_reads_back_the_same() {
    let (mut forecaster, start) = (Forecaster::new(with_gateway()), MONDAY + 130 * DAY);
    forecaster.backfill(sampled(MONDAY..start, MINUTE, bursty).view(), &[]);
    forecaster.reconfigure(Settings { history: 14 * DAY + MINUTE, ..with_gateway() });
    backfill_with_gateway(&mut forecaster, start);
    // A full logbook, whose winners are the largest networks of the search at its highest rate.
    let trial = |number: u32| {
        let (bayesian, l2) = (f64::from(number % 2), 2e-6 * (1.0 + f64::from(number) / 7.0));
        let sizes =
            [("bayesian", bayesian), ("length", 32.0), ("units", 16.0), ("hidden", 48.0), ("rate", 2e-2), ("l2", l2)];
        let (candidate, loss) = (Candidate::from(sizes), Some(0.5 + f64::from(number) / 777.0));
        TrialRecord { candidate, loss, checks: 6, end: TrialEnd::Completed, guided: true, epoch_losses: Vec::new() }
    };
    let mut job = forecaster.job_for(Cause::NoModel);
    job.searches.logbook.add(&(0..100).map(trial).collect::<Vec<_>>());
    forecaster.adopt(run(job));
    // After a day the record is full.
    for time in (start..start + DAY).step_by(60) {
        forecaster.observe(time, Some(bursty(time)), &[bursty(time + 6 * MINUTE)]);
        assert!(matches!(train(&mut forecaster), None | Some(Cause::Refresh)));
    }
    let (saved, summary) = (forecaster.save().unwrap(), forecaster.summary());
    assert!(
        summary.inputs[0].used && summary.description.matches("32 samples, 16+48 units").count() == 2,
        "{summary:?}"
    );
    // A ForecastModel holds it as base64, beside about a kibibyte of names and metadata.
    let in_object = saved.len().div_ceil(3) * 4 + 1024;
    assert!(in_object <= 48 * 1024, "{in_object}");

    let mut restarted = Forecaster::new(forecaster.settings().clone());
    restarted.restore(&saved).unwrap();
    assert!(restarted.save().unwrap() == saved);
    let gateway = sampled(forecaster.samples().start..start + DAY, MINUTE, |time| bursty(time + 6 * MINUTE));
    restarted.backfill(forecaster.samples(), &[&gateway.values]);
    assert_eq!((restarted.forecast(), restarted.summary()), (forecaster.forecast(), summary));
}

#[test]
fn a_version_2_forecaster_gives_the_forecast_that_it_gave_then() {
    let (mut forecaster, end) = (Forecaster::new(with_horizons()), MONDAY + 131 * DAY);
    assert_eq!(forecaster.restore(include_bytes!("../../../tests/models/fixtures/v2/auto.state")), Ok(true));
    forecaster.backfill(sampled(end - 14 * DAY..end, MINUTE, bursty).view(), &[]);
    let Forecast { point, upper, later, .. } = forecaster.forecast().unwrap();
    let figures = [point, upper, later.near.high, later.far.median, 100.0 * forecaster.summary().coverage.unwrap()];
    assert!(
        figures.iter().zip([121.507, 129.810, 124.051, 123.799, 94.861]).all(|(now, then)| (now - then).abs() < 0.01),
        "{figures:?}"
    );
}

#[test]
fn a_version_3_forecaster_gives_the_forecast_that_it_gave_then() {
    let mut forecaster = Forecaster::new(with_gateway());
    assert_eq!(forecaster.restore(include_bytes!("../../../tests/models/fixtures/v3/auto.state")), Ok(true));
    backfill_with_gateway(&mut forecaster, MONDAY + 131 * DAY);
    let (Forecast { point, upper, later, .. }, summary) = (forecaster.forecast().unwrap(), forecaster.summary());
    let figures = [point, upper, later.near.high, later.far.median, summary.spreads.unwrap()[1]];
    assert!(
        figures.iter().zip([123.863, 123.952, 124.682, 124.084, 0.247]).all(|(now, then)| (now - then).abs() < 0.01),
        "{figures:?}"
    );
    assert_eq!((summary.inputs[0].lead, summary.search.unwrap().trials), (Some(6 * MINUTE), 100));
}

#[test]
fn the_largest_networks_that_options_allow_are_stored_and_read_back() {
    for (kind, options) in [
        (ModelKind::Hbnn, r#"{"hbnn": {"covariance": "full", "work": 0.01}}"#),
        (ModelKind::Lstm, r#"{"lstm": {"units": 128, "layers": 1, "length": 2, "work": 0.01}}"#),
        (ModelKind::Lstm, r#"{"lstm": {"units": 128, "layers": 5, "length": 2, "work": 0.01}}"#),
    ] {
        let settings =
            Settings { model: ModelSpec { kind, options: serde_json::from_str(options).unwrap() }, ..settings() };
        let forecaster = trained(settings.clone(), END, daily);
        let mut restarted = backfilled(settings);
        assert_eq!(restarted.restore(&forecaster.save().unwrap()), Ok(true), "{options}");
        assert_eq!((restarted.forecast(), restarted.summary().model), (forecaster.forecast(), kind), "{options}");
    }
}
