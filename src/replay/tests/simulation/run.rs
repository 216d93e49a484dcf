//! One case, played out: a history that was served under an HPA, and then foresail beside that HPA's twin.

use super::draw::{Case, Edit, Event, LENGTH, PAST};
use crate::control::{Controller, Memory, Past, Reading, Rules};
use crate::replay::tests::rig::{Rig, START, Scene, Step, TICK};
use crate::replay::tests::rival::Rival;
use crate::scaling::Schedule;
use crate::series::duration::MINUTE;

pub struct Run {
    pub case: Case,
    pub steps: Vec<Step>,
    /// The pods that were ready in each tick: ours, and the HPA's if there is a step up to compare.
    pub ready: Vec<u32>,
    pub rival_ready: Vec<u32>,
}

/// The operator, with what outlives it.
struct Operator {
    rig: Rig,
    rules: Rules,
    /// What Prometheus holds: a reading for each minute since the history began.
    archive: Vec<Option<Reading>>,
}

impl Operator {
    /// Serves the history under an HPA.
    fn after_history(case: &Case) -> (Self, Rival) {
        let replicas = (case.load.mean_at(-PAST) / 0.7).ceil() as u32;
        let mut rig = Rig::bare(Scene { replicas, ..case.scene.clone() }, START - PAST);
        rig.service.balance = case.balance;
        let (mut operator, mut rival) = (Self { rules: rig.scene.rules(), rig, archive: Vec::new() }, Rival::default());
        for time in (-PAST..0).step_by(TICK as usize) {
            operator.record();
            rival.tick(&mut operator.rig, case.load.at(time));
        }
        (operator, rival)
    }

    fn record(&mut self) {
        if self.rig.now % MINUTE == 0 {
            self.archive.push(self.rig.stored(self.rig.now));
        }
    }

    fn restart(&mut self, memory: Memory) {
        let stored = self.rig.metric().learner.forecaster(|forecaster| forecaster.save().unwrap()).unwrap();
        self.rig.replace_controller(Controller::new(self.rules.clone(), memory));
        self.rig.metric().learner.forecaster(|forecaster| forecaster.restore(&stored).unwrap());
    }

    fn edit(&mut self, edit: Edit) {
        let Rules { policy, settings, .. } = &mut self.rules;
        match edit {
            Edit::Confidence(confidence) => settings.confidence = confidence,
            Edit::StartCost(seconds) => policy.start_cost = seconds,
            Edit::Step(seconds) => settings.step = seconds,
            Edit::MinReplicas(replicas) => policy.min_replicas = replicas,
            Edit::Schedule(floor) => {
                policy.schedules.push(Schedule::once("event", self.rig.now + 15 * MINUTE, 20 * MINUTE, floor));
            }
            Edit::DownWindow(seconds) => policy.behavior.down.stabilization_window = Some(seconds),
            Edit::Tolerance(share) => (policy.behavior.up.tolerance, policy.behavior.down.tolerance) = (share, share),
        }
        self.rig.controller.configure(self.rules.clone());
    }

    /// What the operator does in the background after a decision: fetch the history that is missing, and train.
    fn catch_up(&mut self) {
        let (step, answers) = (self.rules.settings.step, self.rig.source_answers());
        if answers && self.rig.metric().learner.missing.take().is_some() {
            let reached =
                self.archive.iter().take(((self.rig.now - self.rig.scene.delay - START + PAST) / MINUTE) as usize + 1);
            let readings = reached.step_by((step / MINUTE) as usize).copied().collect();
            self.rig.metric().backfill(&Past { start: START - PAST, step, readings }, &[]);
            self.rig.metric().learner.loading = false;
        }
        if !self.rig.metric().learner.loading {
            self.rig.train_if_due();
        }
    }
}

impl Run {
    /// `carry_out` gives the count that is really set after each decision.
    pub fn of(case: Case, carry_out: fn(&Step) -> u32) -> Self {
        let (mut operator, mut rival) = Operator::after_history(&case);
        let mut rival_ready = Vec::new();
        if case.is_comparable() && case.load.steps_up().next().is_some() {
            let mut twin = Rig::bare(operator.rig.scene.clone(), START);
            twin.service = operator.rig.service.clone();
            rival_ready
                .extend((0..LENGTH).step_by(TICK as usize).map(|time| rival.tick(&mut twin, case.load.at(time))));
        }
        operator.rig.carry_out = carry_out;
        let (mut steps, mut ready) = (Vec::new(), Vec::new());
        for time in (0..LENGTH).step_by(TICK as usize) {
            for (_, event) in case.events.iter().filter(|(when, _)| *when == time) {
                match *event {
                    Event::Trouble(faults, source) => (operator.rig.faults, operator.rig.source) = (faults, source),
                    Event::Restart => operator.restart(operator.rig.controller.memory()),
                    Event::Edit(edit) => operator.edit(edit),
                }
            }
            operator.record();
            ready.push(operator.rig.service.ready());
            if let Some(step) = operator.rig.tick(time, case.load.at(time)) {
                steps.push(step);
                operator.catch_up();
            }
        }
        Self { case, steps, ready, rival_ready }
    }
}
