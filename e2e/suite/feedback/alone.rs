//! What users get: the default model, trained by the operator, and the default planner. Training has the lowest
//! priority and must be done before a peak whose time is fixed, so no other test runs meanwhile.

use std::sync::Arc;

use super::rig::{CAPACITY, Moment, Rig, Service, Signal, Timeline};
use crate::harness::{Namespace, Object, now};

/// Seconds.
const PERIOD: f64 = 1800.0;
const PEAK_LASTS: f64 = 60.0;
const FIRST_PEAK_IN: f64 = 150.0;
const CREEP_LASTS: f64 = 80.0;

const QUIET: f64 = 130.0;
const PEAK: f64 = 430.0;
const CPU: Signal = Signal::Cpu { utilization: 100 };

fn need(load: f64) -> u32 {
    (load / CAPACITY).ceil() as u32
}

fn service(name: &'static str, signal: Signal, load: f64) -> Service {
    let plain = Service::new(name, signal, need(load), load);
    Service { has_defaults: true, is_limited: signal != CPU, start_seconds: 10.0, step_seconds: 15.0, ..plain }
}

fn peaking(name: &'static str, at: f64) -> Service {
    let load = move |time: f64| if (time - at).rem_euclid(PERIOD) < PEAK_LASTS { PEAK } else { QUIET };
    Service { load: Arc::new(load), ..service(name, CPU, QUIET) }
}

fn never_fell_below(moments: &[Moment], need: u32) -> bool {
    moments.windows(2).all(|pair| pair[1].asked >= pair[0].asked.min(need))
}

#[test]
fn the_defaults_meet_a_recurring_peak_a_surge_and_a_creep_into_saturation() {
    let namespace = Namespace::alone("defaults");
    let peak = ((now() + FIRST_PEAK_IN) / 15.0).ceil() * 15.0 + 1.0;
    let services = [
        peaking("peak", peak),
        peaking("later", peak + PERIOD / 2.0),
        Service { works_to_start: true, ..service("surge", CPU, 2.0 * QUIET) },
        // Its pods are full before the reading reaches what they are said to serve.
        Service { per_replica: 1.1 * CAPACITY, ..service("creep", Signal::Served, 2.0 * QUIET) },
    ];
    let rig = Rig::start(&namespace, services);
    let _operator = rig.start_operator(&rig.prometheus.url());
    rig.record_until(FIRST_PEAK_IN, "the default model is trained for each", |all| {
        let forecasts = || all.iter().map(|moments| &moments.end().forecast);
        forecasts().all(|it| it.is("ForecastReady") && it.text("/status/metrics/0/modelDetail").contains("hbnn"))
    });

    let start = now();
    rig.offer("surge", 8.0 * QUIET);
    rig.offer_shaped("creep", move |time| 2.0 * QUIET + (PEAK - 2.0 * QUIET) * ((time - start) / CREEP_LASTS).min(1.0));
    let [peaked, later, surge, creep] = rig.record_until(300.0, "the peak has come, and all have their pods", |all| {
        now() > peak.max(start + CREEP_LASTS)
            && all[2].end().ready >= need(8.0 * QUIET)
            && all[3].end().ready >= need(PEAK)
    });

    let before = peaked.iter().rfind(|moment| start + moment.seconds < peak - 1.0).expect("training ended too late");
    assert!(before.ready >= need(PEAK), "{} pods were ready for the peak", before.ready);
    assert!(later.end().asked < need(PEAK), "a peak that is a quarter of an hour away has its pods");
    for (name, moments, need) in
        [("peak", peaked, need(PEAK)), ("surge", surge, need(8.0 * QUIET)), ("creep", creep, need(PEAK))]
    {
        assert!(never_fell_below(&moments, need), "{name} fell back below its need of {need}");
        assert!(moments.most_asked() <= 2 * need + 2, "{name} was given {} for {need}", moments.most_asked());
    }
}
