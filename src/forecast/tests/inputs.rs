//! Other series that a model reads: which it keeps, and what happens when they fail.

use super::*;

const END: i64 = MONDAY + 3 * DAY;

/// Bursts of ten minutes, in a fifth of all half hours and at any minute of them.
fn irregular(time: i64) -> f64 {
    let slot = time / (30 * MINUTE);
    let start = (19.0 * noise(!slot).abs()) as i64;
    let bursting = noise(slot) > 0.6 && (start..start + 10).contains(&(time / MINUTE % 30));
    steady(time) * if bursting { 3.0 } else { 1.0 }
}

/// In another unit, with noise of its own.
fn upstream(lead: i64) -> impl Fn(i64) -> f64 + Copy {
    move |time| 7.0 * irregular(time + lead) * (1.0 + 0.05 * noise(!time))
}

fn offered(kind: ModelKind, names: &[&str]) -> Settings {
    let inputs = names.iter().map(|name| Input { name: (*name).into(), series: String::new() }).collect();
    Settings { inputs, start_cost: 10 * MINUTE, ..by_the_minute(kind) }
}

fn backfill(forecaster: &mut Forecaster, series: &[&dyn Fn(i64) -> f64]) {
    let others: Vec<Series> = series.iter().map(|shape| sampled(MONDAY..END, MINUTE, shape)).collect();
    let others: Vec<&[f64]> = others.iter().map(|series| &series.values[..]).collect();
    forecaster.backfill(sampled(MONDAY..END, MINUTE, irregular).view(), &others);
}

fn trained_with(settings: Settings, series: &[&dyn Fn(i64) -> f64]) -> Forecaster {
    let mut forecaster = Forecaster::new(settings);
    backfill(&mut forecaster, series);
    train(&mut forecaster);
    forecaster
}

/// The forecasts of the next twelve hours.
fn follow_with(mut forecaster: Forecaster, series: &[&dyn Fn(i64) -> f64]) -> Vec<Forecast> {
    let observe = |time| {
        forecaster.observe(time, Some(irregular(time)), &series.iter().map(|it| it(time)).collect::<Vec<_>>());
        forecaster.forecast().expect("an input never stops a forecast")
    };
    (END..END + 12 * HOUR).step_by(60).map(observe).collect()
}

/// Of the forecasts that were made a lead time before a burst, the share that foresaw most of it.
fn foreseen(forecasts: &[Forecast]) -> f64 {
    let is_burst = |time: i64| irregular(time) > 200.0;
    let before = forecasts.iter().filter(|it| is_burst(it.time + 4 * MINUTE) && !is_burst(it.time + 3 * MINUTE));
    stats::mean(before.map(|it| f64::from(it.upper > 250.0))).unwrap()
}

#[test]
fn a_series_that_leads_is_kept_and_announces_bursts_and_one_that_says_nothing_is_dropped() {
    for (kind, lead) in [(ModelKind::Auto, 5 * MINUTE), (ModelKind::Lstm, 30 * MINUTE), (ModelKind::Hbnn, 12 * MINUTE)]
    {
        let series: [&dyn Fn(i64) -> f64; 3] = [&|time| irregular(2 * END - time), &upstream(lead), &|_| 4.0];
        let forecaster = trained_with(offered(kind, &["unrelated", "gateway", "constant"]), &series);
        let uses: Vec<_> = forecaster.summary().inputs.iter().map(|input| (input.used, input.lead)).collect();
        assert_eq!(uses, [(false, None), (true, Some(lead)), (false, None)], "{kind}");
        let forecasts = follow_with(forecaster, &series);
        let usual = stats::quantile(forecasts.iter().map(|it| it.upper), 0.5).unwrap();
        assert!(foreseen(&forecasts) > 0.9 && usual < 125.0, "{kind}: {} {usual}", foreseen(&forecasts));
    }
}

#[test]
fn a_series_that_is_dropped_changes_nothing() {
    let unrelated = |time| irregular(2 * END - time);
    let with = follow_with(trained_with(offered(ModelKind::Auto, &["unrelated"]), &[&unrelated]), &[&unrelated]);
    assert!(with == follow_with(trained_with(offered(ModelKind::Auto, &[]), &[]), &[]));
}

#[test]
fn a_series_that_goes_missing_or_absurd_never_takes_the_bound_below_a_calm_load_or_what_it_had_announced() {
    let gateway = upstream(5 * MINUTE);
    let forecaster = trained_with(offered(ModelKind::Auto, &["gateway"]), &[&gateway]);
    let healthy = follow_with(forecaster.clone(), &[&gateway]);
    // It fails a minute after it has announced a burst.
    let announced = healthy.iter().position(|it| gateway(it.time) > 1400.0 && irregular(it.time) < 200.0).unwrap();
    for fault in [f64::NAN, 0.0, -5.0, 1e15, f64::INFINITY, 150.0] {
        let failing = |time| if time > healthy[announced].time { fault } else { gateway(time) };
        let forecasts = follow_with(forecaster.clone(), &[&failing]);
        let coming = &forecasts[announced + 1..][..4];
        assert!(coming.iter().all(|it| it.upper > 250.0), "{fault}: {coming:?}");
        let lowest = forecasts[announced..].iter().map(|it| it.upper).fold(f64::INFINITY, f64::min);
        assert!(lowest > 99.0 && forecasts.iter().all(|it| it.upper < 400.0), "{fault}: {lowest}");
    }
}

#[test]
fn a_sample_that_comes_late_counts_when_it_comes() {
    let gateway = upstream(4 * MINUTE);
    let mut forecaster = trained_with(offered(ModelKind::Auto, &["gateway"]), &[&gateway]);
    let announcement =
        (END..).step_by(60).find(|&time| gateway(time) > 1400.0 && gateway(time - MINUTE) < 1400.0).unwrap();
    (END..announcement).step_by(60).for_each(|time| forecaster.observe(time, Some(irregular(time)), &[gateway(time)]));
    let mut on_time = forecaster.clone();
    on_time.observe(announcement, Some(irregular(announcement)), &[gateway(announcement)]);
    forecaster.observe(announcement, Some(irregular(announcement)), &[f64::NAN]);
    assert!(forecaster.summary().inputs[0].missing && forecaster.forecast() != on_time.forecast());
    forecaster.complete_inputs(announcement, &[gateway(announcement)]);
    assert_eq!((forecaster.forecast(), forecaster.summary()), (on_time.forecast(), on_time.summary()));
}

#[test]
fn a_model_finds_its_series_by_name_until_it_is_trained_for_the_new_list() {
    let (gateway, other) = (upstream(5 * MINUTE), |_| 4.0);
    let mut forecaster = trained_with(offered(ModelKind::Auto, &["gateway"]), &[&gateway]);
    assert!(forecaster.reconfigure(offered(ModelKind::Auto, &["other", "gateway"])));
    backfill(&mut forecaster, &[&other, &gateway]);
    assert!(foreseen(&follow_with(forecaster.clone(), &[&other, &gateway])) > 0.9);
    assert_eq!((train(&mut forecaster), forecaster.training_due()), (Some(Cause::NewSettings), None));
}
