//! An HPA at 70% of what a pod really serves, which reads the same signal as the controller.

use super::rig::{Kind, Rig, Scene, TICK};
use crate::replay::hpa::{self, Hpa, Usage};
use crate::series::duration::HOUR;

const TARGET: f64 = 0.7;

#[derive(Default)]
pub struct Rival(Hpa);

impl Rival {
    /// Seconds after the load steps from `before` to `after` until it has enough pods ready.
    pub fn recovery(scene: &Scene, before: f64, after: f64) -> i64 {
        let scene = Scene { replicas: (before / scene.cores / TARGET).ceil() as u32, ..scene.clone() };
        let (need, mut rig, mut rival) =
            (after / scene.cores, Rig::with_past(scene, before, 0, |_| before), Self::default());
        (0..HOUR).step_by(TICK as usize).find(|_| f64::from(rival.tick(&mut rig, after)) >= need).unwrap()
    }

    /// Serves `load` for one tick with the HPA in charge of the rig's service. Returns the pods that were ready.
    pub fn tick(&mut self, rig: &mut Rig, load: f64) -> u32 {
        let ready = rig.service.ready();
        rig.service.advance(TICK, load, rig.faults);
        rig.now += TICK;
        if rig.now % hpa::SYNC_PERIOD == 0 {
            let current = rig.service.replicas();
            let proposal = usage(rig).map(|usage| hpa::propose(usage, TARGET * rig.scene.cores, current));
            rig.service.scale(self.0.tick(rig.now, current, proposal, (1, u32::MAX), None));
        }
        ready
    }
}

fn usage(rig: &Rig) -> Option<Usage> {
    let (scene, at) = (&rig.scene, rig.now - rig.scene.delay);
    let (load, counted) = match (scene.kind, scene.metrics_api) {
        (Kind::Cpu, true) => rig.service.cpu_of_ready_pods(rig.now, None),
        (Kind::Cpu, false) => rig.service.cpu_of_ready_pods(at, Some(rig.controller.metrics()[0].sampling().window)),
        _ => (rig.stored(at)?.total, rig.service.ready()),
    };
    Some(Usage { load, counted, unready: rig.service.replicas() - counted, missing: 0 })
}
