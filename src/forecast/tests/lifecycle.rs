//! Calibration, retraining, and what is stored.

use super::*;

#[test]
fn the_bound_holds_as_often_as_promised_while_the_noise_grows() {
    let demand = |time| 1000.0 + (time - MONDAY) as f64 / 3000.0 * noise(time).powi(3);
    for (confidence, allowed) in [(0.8, 0.015), (0.95, 0.01), (0.99, 0.005)] {
        let mut forecaster = trained(Settings { confidence, ..by_the_minute(ModelKind::Last) }, MONDAY + HOUR, demand);
        let coverage = coverage(&follow(&mut forecaster, MONDAY + 3 * DAY, demand), demand);
        assert!((coverage - confidence).abs() < allowed, "{coverage} at {confidence}");
    }
}

#[test]
fn a_new_target_moves_to_better_models_as_its_history_grows() {
    let mut forecaster = Forecaster::new(by_the_minute(ModelKind::Auto));
    assert_eq!(forecaster.forecast(), None);
    let mut stages = Vec::new();
    for minute in 1..=420 {
        follow(&mut forecaster, MONDAY + minute * MINUTE, steady);
        train(&mut forecaster);
        stages.push((forecaster.summary().model, forecaster.members().len()));
    }
    stages.dedup();
    assert_eq!(stages, [(ModelKind::Last, 0), (ModelKind::Auto, 2), (ModelKind::Auto, 4)]);
}

#[test]
fn a_lasting_change_of_pattern_calls_for_training_and_a_spike_does_not() {
    let change = MONDAY + DAY;
    let causes = |demand: &dyn Fn(i64) -> f64| {
        let mut forecaster = trained(by_the_minute(ModelKind::Last), change - 8 * HOUR, demand);
        follow(&mut forecaster, change, demand);
        let due = |minute| {
            follow(&mut forecaster, change + minute * MINUTE, demand);
            forecaster.training_due()
        };
        (1..180).filter_map(due).collect::<Vec<_>>()
    };
    let wilder = |time| steady(time) + if time >= change { 30.0 * noise(!time) } else { 0.0 };
    assert!(causes(&wilder).contains(&Cause::Drift));
    assert!(!causes(&|time| if time == change { 5000.0 } else { steady(time) }).contains(&Cause::Drift));
}

#[test]
fn a_retrained_model_takes_over_only_if_it_did_better() {
    let period = |minutes: i64| move |time| steady(time) + 100.0 * f64::from(time / MINUTE % minutes == 0);
    let (good, bad, end) = (period(20), period(23), MONDAY + DAY);
    for (first, second, takes_over) in [(good, bad, false), (bad, good, true)] {
        // Each model learns from its own first 16 hours, and both are judged on the same last 8.
        let then_good = |early: &dyn Fn(i64) -> f64, time| if time < end - 8 * HOUR { early(time) } else { good(time) };
        let mut incumbent = trained(by_the_minute(ModelKind::Seasonal), end - 8 * HOUR, first);
        follow(&mut incumbent, end, good);
        let mut rival = Forecaster::new(by_the_minute(ModelKind::Seasonal));
        rival.backfill(sampled(MONDAY..end, MINUTE, |time| then_good(&second, time)).view(), &[]);
        assert_eq!(incumbent.adopt(run(rival.job_for(Cause::Age))), takes_over);
    }
}

#[test]
fn a_restored_forecaster_gives_the_same_forecast_with_no_training() {
    let original = trained(settings(), MONDAY + 3 * DAY, steady);
    let mut restored = Forecaster::new(settings());
    assert_eq!(restored.restore(&original.save().unwrap()), Ok(true));
    restored.backfill(original.samples(), &[]);
    assert_eq!((restored.forecast(), restored.summary()), (original.forecast(), original.summary()));
    assert_eq!(restored.training_due(), None);
    assert_eq!(Forecaster::new(Settings::default()).restore(&original.save().unwrap()), Ok(false));
}

#[test]
fn a_new_lead_time_retrains_while_the_old_model_serves() {
    let mut forecaster = trained(by_the_minute(ModelKind::Ema), MONDAY + HOUR, steady);
    assert!(!forecaster.reconfigure(Settings { lead_time: 10 * MINUTE, ..by_the_minute(ModelKind::Ema) }));
    assert_eq!((forecaster.summary().model, train(&mut forecaster)), (ModelKind::Ema, Some(Cause::NoModel)));
    assert_eq!(forecaster.training_due(), None);
}

#[test]
fn training_that_never_comes_back_is_tried_again_later() {
    let mut forecaster = Forecaster::new(by_the_minute(ModelKind::Ema));
    follow(&mut forecaster, MONDAY + HOUR, steady);
    assert!(forecaster.training_job().is_some() && forecaster.training_due().is_none());
    follow(&mut forecaster, MONDAY + 2 * HOUR, steady);
    assert_eq!(forecaster.training_due(), Some(Cause::NoModel));
}

#[test]
fn the_history_is_bounded_and_backfill_fills_only_its_gaps() {
    let mut forecaster = Forecaster::new(Settings { history: 4 * MINUTE, ..Settings::default() });
    follow(&mut forecaster, MONDAY + HOUR, |_| 5.0);
    forecaster.observe(MONDAY + HOUR + MINUTE, Some(6.0), &[]);
    forecaster.observe(MONDAY + HOUR, Some(9.0), &[]);
    forecaster.backfill(sampled(MONDAY..MONDAY + HOUR + MINUTE, MINUTE, |_| 7.0).view(), &[]);
    assert_eq!(forecaster.samples().values, [5.0, 5.0, 7.0, 6.0]);
}

#[test]
fn every_neural_model_gives_the_later_windows_itself() {
    // A peak of five minutes in every thirty. Errors alone could not tell when the next one is.
    let demand = |time: i64| steady(time) + if time / MINUTE % 30 >= 25 { 200.0 } else { 0.0 };
    for kind in
        [ModelKind::Auto, ModelKind::Lstm, ModelKind::Hbnn, ModelKind::Lstmd, ModelKind::Gru, ModelKind::Attention]
    {
        let settings = Settings { start_cost: 10 * MINUTE, ..by_the_minute(kind) };
        let mut forecaster = trained(settings, MONDAY + DAY, demand);
        let [just_after, midway] = [1, 12]
            .map(|minute| follow(&mut forecaster, MONDAY + DAY + minute * MINUTE + 1, demand).last().unwrap().later);
        let figures = [just_after.far.median, midway.near.median, midway.far.median];
        assert!(figures[0] < 170.0 && figures[1] < 170.0 && figures[2] > 230.0, "{kind}: {figures:?}");
        assert!(!forecaster.summary().description.contains("trees"));
    }
}

#[test]
fn trees_stand_in_where_both_networks_are_left_out() {
    let mut settings = Settings { start_cost: 10 * MINUTE, ..by_the_minute(ModelKind::Auto) };
    settings.model.options = serde_json::from_str(r#"{"auto": {"without": ["lstm", "hbnn"]}}"#).unwrap();
    let demand = |time: i64| steady(time) + if time / MINUTE % 30 >= 25 { 200.0 } else { 0.0 };
    let mut forecaster = trained(settings, MONDAY + DAY, demand);
    let later = follow(&mut forecaster, MONDAY + DAY + 12 * MINUTE + 1, demand).last().unwrap().later;
    assert!(later.near.median < 170.0 && later.far.median > 230.0, "{later:?}");
    assert_eq!((&*forecaster.members()[0].name, forecaster.training_due()), ("trees", None));
}
