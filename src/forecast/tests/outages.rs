//! Collapses of demand, and single incidents.

use super::*;

const FALL: i64 = MONDAY + 10 * HOUR;

/// Steady demand that falls to 2 for so many minutes from [`FALL`].
fn falling_for(minutes: i64) -> impl Fn(i64) -> f64 + Copy {
    move |time| if (FALL..FALL + minutes * MINUTE).contains(&time) { 2.0 } else { steady(time) }
}

fn lowest_known(forecaster: &Forecaster) -> f64 {
    forecaster.samples().known().fold(f64::INFINITY, f64::min)
}

#[test]
fn an_outage_keeps_the_bound_and_stays_out_of_the_history() {
    let mut forecaster = trained(by_the_minute(ModelKind::Last), FALL, steady);
    let during = follow(&mut forecaster, FALL + 20 * MINUTE, falling_for(20));
    assert!(during.iter().all(|forecast| forecast.outage && forecast.upper > 100.0), "{during:?}");
    assert_eq!((forecaster.summary().outage_since, forecaster.training_due()), (Some(FALL), None));
    let after = follow(&mut forecaster, FALL + HOUR, falling_for(20));
    assert!(after.iter().all(|forecast| !forecast.outage && (97.0..115.0).contains(&forecast.upper)), "{after:?}");
    assert!(lowest_known(&forecaster) > 90.0);
}

#[test]
fn a_lasting_fall_is_followed_when_the_hold_ends() {
    let mut forecaster = trained(by_the_minute(ModelKind::Last), FALL, steady);
    let forecasts = follow(&mut forecaster, FALL + 2 * HOUR, falling_for(500));
    assert!(forecasts[..30].iter().all(|forecast| forecast.outage));
    assert!(forecasts[30..].iter().all(|forecast| !forecast.outage && forecast.upper < 10.0));
    assert_eq!(forecaster.samples().at(FALL), Some(2.0));
}

#[test]
fn a_hold_of_zero_follows_the_fall_at_once() {
    let mut forecaster = trained(Settings { outage_hold: 0, ..by_the_minute(ModelKind::Last) }, FALL, steady);
    assert!(bound_at(&mut forecaster, FALL, falling_for(20)) < 10.0);
}

#[test]
fn a_restart_during_an_outage_finds_it_in_the_history() {
    let forecaster = trained(by_the_minute(ModelKind::Last), FALL + 10 * MINUTE, falling_for(20));
    assert!(forecaster.forecast().is_some_and(|forecast| forecast.outage && forecast.upper > 100.0));
}

#[test]
fn a_backfill_of_older_samples_keeps_the_hold() {
    let mut forecaster = trained(by_the_minute(ModelKind::Last), FALL + 10 * MINUTE, falling_for(20));
    forecaster.backfill(sampled(MONDAY - HOUR..MONDAY, MINUTE, steady).view(), &[]);
    assert_eq!(forecaster.summary().outage_since, Some(FALL));
    assert!(lowest_known(&forecaster) > 90.0);
}

#[test]
fn a_fall_that_comes_every_day_is_no_outage() {
    let nightly = |time: i64| falling_for(20)(MONDAY + (time - MONDAY) % DAY);
    let mut forecaster = trained(by_the_minute(ModelKind::Last), FALL + DAY, nightly);
    assert!(follow(&mut forecaster, FALL + DAY + HOUR, nightly).iter().all(|forecast| !forecast.outage));
}

#[test]
fn noise_on_a_quiet_service_is_no_outage() {
    let quiet = |time| (4.0 + 2.2 * (noise(time) + noise(!time))).round().max(0.0);
    let mut forecaster = Forecaster::new(by_the_minute(ModelKind::Last));
    assert!(follow(&mut forecaster, MONDAY + DAY, quiet).iter().all(|forecast| !forecast.outage));
}

#[test]
fn neither_a_spike_nor_an_outage_is_replayed_the_next_day() {
    for level in [2000.0, 2.0] {
        let incident = MONDAY + 3 * DAY + 10 * HOUR;
        let demand = |time| if (incident..incident + 20 * MINUTE).contains(&time) { level } else { steady(time) };
        let mut forecaster = trained(settings(), incident + 20 * HOUR, demand);
        let forecasts = follow(&mut forecaster, incident + DAY + HOUR, demand);
        assert!(forecasts.iter().all(|forecast| (95.0..120.0).contains(&forecast.upper)), "{level}: {forecasts:?}");
    }
}
