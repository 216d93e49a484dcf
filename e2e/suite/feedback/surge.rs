//! A load that triples, so that the ready pods are full and most of it is not served.

use super::rig::{CAPACITY, Moment, Rig, Service, Signal, Timeline, WINDOW};
use crate::harness::{Namespace, Object};

const LOAD: f64 = 260.0;
const NEED: u32 = (3.0 * LOAD / CAPACITY).ceil() as u32;

#[test]
fn a_tripled_load_has_enough_slow_pods_within_four_minutes_and_never_twice_too_many() {
    let namespace = Namespace::new("surge");
    // At 90%, a pod that is held at its limit hardly looks overloaded.
    let signals = [("served", Signal::Served), ("cpu", Signal::Cpu { utilization: 90 }), ("offered", Signal::Offered)];
    // At a shorter step, the one surge would be over 5% of the errors that the margin is learned from.
    let services = signals.map(|(name, signal)| Service {
        start_seconds: 40.0,
        step_seconds: 15.0,
        ..Service::new(name, signal, 3, LOAD)
    });
    let rig = Rig::start(&namespace, services);
    let _operator = rig.operate();

    signals.iter().for_each(|(name, _)| rig.offer(name, 3.0 * LOAD));
    let rise = rig.record_until(240.0, "each service has enough ready pods", |all| {
        all.iter().all(|moments| moments.end().ready >= NEED)
    });
    // The readings still cover the shortage for a window, and must not take the new pods away.
    let after = rig.record(WINDOW + 20.0);

    let most_asked = |index: usize| rise[index].most_asked().max(after[index].most_asked());
    let saturated = |moment: &Moment| moment.forecast.is("Saturated");
    for (index, (name, signal)) in signals.into_iter().enumerate() {
        if signal == Signal::Offered {
            assert!(most_asked(index) <= NEED + 1, "{name} was given {} for a need of {NEED}", most_asked(index));
        } else {
            assert!(most_asked(index) <= 2 * NEED, "{name} was given {} for a need of {NEED}", most_asked(index));
            assert!(rise[index].iter().any(saturated), "status never said that {name} was saturated");
        }
        assert!(rise[index].fewest_asked() >= 3, "{name} lost a replica while it was short");
        assert!(after[index].fewest_asked() >= NEED, "{name} was made short again");
    }
    // That is known only a window after the last pod is ready, and pods beyond the need may come well after it is met.
    rig.record_until(120.0, "no service is said to be saturated", |all| all.iter().all(|it| !saturated(it.end())));
}
