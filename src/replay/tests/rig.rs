//! A driver that treats the simulated service as the operator treats a cluster.

use std::sync::atomic::AtomicBool;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::{
    Amounts, Arrangement, Assessment, Authority, BlueGreen, Capacity, Controller, Counts, Definition, Measure, Memory,
    Metric, Observation, Origin, Outcome, Past, Reading, Readings, Resource, Resources, Rules,
};
use crate::forecast::Settings;
use crate::models::{ModelKind, ModelSpec};
use crate::replay::service::{Build, Faults, Service};
use crate::scaling::{Policy, Schedule};
use crate::series::duration::{HOUR, MINUTE};

/// Monday 5 January 2026, 00:00 UTC.
pub const START: i64 = 1_767_571_200;
pub const TICK: i64 = 5;

/// What the one metric reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A rate of requests, whose series carry the label of the pod that counts them.
    Requests(Counts),
    /// The same with no such label.
    Unlabelled(Counts),
    /// The rate of what is offered, through a recording rule that hides its window.
    Recorded,
    /// What is served, as a gauge.
    Gauge,
    Cpu,
    Memory,
}

pub const OFFERED: Kind = Kind::Requests(Counts::Offered);
pub const SERVED: Kind = Kind::Requests(Counts::Served);

/// What holds a pod to a load of 1, which is one core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pod {
    Limited,
    OneThread,
    /// Nothing: it takes what the node has.
    Unlimited,
}

/// The choices of one test. Spans are in seconds.
#[derive(Clone, Debug)]
pub struct Scene {
    pub kind: Kind,
    pub pod: Pod,
    /// What the node gives a pod that wants a whole core.
    pub cores: f64,
    pub replicas: u32,
    /// What the spec says that a pod serves.
    pub per_replica: f64,
    /// In place of that, the share of its one core up to which a pod's capacity is learned.
    pub utilization: Option<f64>,
    pub start_time: i64,
    pub start_up_work: f64,
    pub idle_work: f64,
    pub authority: Authority,
    pub scrape_interval: i64,
    /// Of a query's rate.
    pub window: i64,
    pub interval: i64,
    pub delay: i64,
    pub model: ModelKind,
    pub metrics_api: bool,
    pub schedules: Vec<Schedule>,
}

impl Scene {
    pub fn new(kind: Kind, replicas: u32) -> Self {
        Self {
            kind,
            pod: Pod::Limited,
            cores: 1.0,
            replicas,
            per_replica: 1.0,
            utilization: None,
            start_time: 40,
            start_up_work: 0.8,
            idle_work: 0.0,
            authority: Authority::Scale,
            scrape_interval: 15,
            window: 2 * MINUTE,
            interval: 30,
            delay: 0,
            model: ModelKind::Auto,
            metrics_api: false,
            schedules: Vec::new(),
        }
    }

    pub fn service(&self, now: i64) -> Service {
        let requests = Amounts { cpu: Some(1.0), memory: Some(1.0) };
        let build = Build {
            capacity: if self.pod == Pod::Unlimited { 16.0 } else { self.cores },
            start_time: self.start_time,
            start_up_work: self.start_up_work,
            idle_work: self.idle_work,
            scrape_interval: self.scrape_interval,
            retention: HOUR,
            resources: Resources {
                requests,
                cpu_limit: (self.pod == Pod::Limited).then_some(1.0),
                ..Resources::default()
            }
            .into(),
        };
        Service::new(build, now, self.replicas)
    }

    pub fn rules(&self) -> Rules {
        let of_pods = |resource| Measure::Resource { resource, container: None, window: None, warm_up: None };
        let measure = match self.kind {
            Kind::Requests(_) | Kind::Unlabelled(_) => Measure::Query { counts: None, window: self.window },
            Kind::Recorded => Measure::Query { counts: Some(Counts::Offered), window: 0 },
            Kind::Gauge => Measure::Query { counts: None, window: 0 },
            Kind::Cpu => of_pods(Resource::Cpu),
            Kind::Memory => of_pods(Resource::Memory),
        };
        let define = |name: &str, measure, capacity| Definition {
            name: name.into(),
            series: String::new(),
            measure,
            capacity,
            delay: self.delay,
            queue: None,
        };
        let capacity = self.utilization.map_or(Capacity::PerReplica(self.per_replica), |share| {
            Capacity::Learned(define("cpu", of_pods(Resource::Cpu), Capacity::OfRequest(share)).into())
        });
        let settings = Settings { model: ModelSpec::new(self.model), trials: 1, ..Settings::default() };
        Rules {
            policy: Policy {
                schedules: self.schedules.clone(),
                ..Policy::up_to(2000, settings.lead_time, self.interval)
            },
            settings,
            measures_lead_time: true,
            runs_live: true,
            metrics: vec![define("m", measure, capacity)],
            inputs: Vec::new(),
            guards: Vec::new(),
        }
    }
}

/// How Prometheus answers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Source {
    #[default]
    Well,
    Down,
    WithWarning,
    /// It adds a twin cluster's series, under a label that foresail knows or one that it does not.
    Mixed {
        labelled: bool,
    },
}

/// The state after one decision.
#[derive(Clone, Debug)]
pub struct Step {
    /// Seconds since the run began.
    pub time: i64,
    pub load: f64,
    pub ready: u32,
    pub before: u32,
    pub replicas: u32,
    /// It is the first of its controller.
    pub is_first: bool,
    pub outcome: Outcome,
}

impl Step {
    pub fn metric(&self) -> &Assessment {
        &self.outcome.metrics[0]
    }
}

pub struct Rig {
    pub scene: Scene,
    pub service: Service,
    /// A second set of pods, which follows the count and gets no load.
    pub standby: Option<Service>,
    pub promotions: u32,
    pub controller: Controller,
    pub now: i64,
    pub faults: Faults,
    pub source: Source,
    /// What each pod holds.
    pub memory: f64,
    /// Seconds in which the load exceeded the ready pods.
    pub short_seconds: i64,
    /// Gives the count that is really set after a decision, so that a fault can be planted.
    pub carry_out: fn(&Step) -> u32,
    pub has_decided: bool,
}

impl Rig {
    /// A service that has just begun at `now`, and a controller that has loaded nothing.
    pub fn bare(scene: Scene, now: i64) -> Self {
        let controller = || Controller::new(scene.rules(), Memory::default());
        let mut rig = Self {
            scene: scene.clone(),
            service: scene.service(now),
            standby: None,
            promotions: 0,
            controller: controller(),
            now,
            faults: Faults::default(),
            source: Source::Well,
            memory: 0.0,
            short_seconds: 0,
            carry_out: |step| step.replicas,
            has_decided: false,
        };
        rig.replace_controller(controller());
        rig
    }

    pub fn replace_controller(&mut self, controller: Controller) {
        (self.controller, self.has_decided) = (controller, false);
        let scrape_interval = self.scene.scrape_interval as f64;
        self.metric().set_scrape_interval(scrape_interval);
    }

    /// A service that has had `load` for ten minutes, seen by a new controller whose history is `past` of the time.
    pub fn with_past(scene: Scene, load: f64, hours: i64, past: impl Fn(i64) -> f64) -> Self {
        let mut rig = Self { now: START, ..Self::bare(scene, START - 10 * MINUTE) };
        (0..10 * MINUTE / TICK).for_each(|_| rig.service.advance(TICK, load, Faults::default()));
        let (pods, start) = (rig.scene.replicas, START - hours * HOUR);
        let reading = |time: i64| {
            let total = past(time - START);
            let whole =
                Reading { settled: total, warm: total, warm_pods: pods, sources: Some(pods), ..Reading::of(total) };
            let of_memory = Reading { largest: total / f64::from(pods), ..whole };
            Some(if rig.scene.kind == Kind::Memory {
                of_memory
            } else {
                Reading { settled: total, ..Reading::of(total) }
            })
        };
        let past = Past { start, step: MINUTE, readings: (start..START).step_by(60).map(reading).collect() };
        rig.metric().backfill(&past, &[]);
        (rig.metric().learner.missing, rig.metric().learner.loading) = (None, false);
        rig
    }

    /// The same with a steady load, which the controller has followed for ten minutes.
    pub fn settled(scene: Scene, load: f64) -> Self {
        let mut rig = Self::with_past(scene, load, 5, |_| load);
        rig.run(10 * MINUTE, |_| load);
        rig
    }

    /// Replaces the controller with one that knows only what Prometheus still holds: the last 50 minutes.
    pub fn restart(&mut self) {
        self.replace_controller(Controller::new(self.scene.rules(), self.controller.memory()));
        self.decide();
        let start = self.now - self.now.rem_euclid(MINUTE) - 50 * MINUTE;
        let past = |read: &dyn Fn(i64) -> Option<Reading>| Past {
            start,
            step: MINUTE,
            readings: (start..self.now).step_by(60).map(read).collect(),
        };
        let (own, cpu) = (past(&|time| self.read(time)), past(&|time| self.read_cpu(time)));
        self.metric().backfill(&own, &[]);
        self.metric().backfill_cost(&own, &cpu);
        (self.metric().learner.missing, self.metric().learner.loading) = (None, false);
    }

    /// Starts a second set of pods, as a blue-green release does.
    pub fn preview(&mut self) {
        let mut standby = Scene { replicas: 0, ..self.scene.clone() }.service(self.now);
        standby.scale(self.service.replicas());
        self.standby = Some(standby);
    }

    /// Sends the load to the second set, while the first stands by.
    pub fn promote(&mut self) {
        std::mem::swap(&mut self.service, self.standby.as_mut().unwrap());
        self.promotions += 1;
    }

    pub fn metric(&mut self) -> &mut Metric {
        &mut self.controller.metrics_mut()[0]
    }

    pub fn train(&mut self) {
        assert!(self.train_if_due());
    }

    pub fn train_if_due(&mut self) -> bool {
        let trained = self.metric().learner.forecaster(|forecaster| {
            let job = forecaster.training_job()?;
            Some(forecaster.adopt(job.run(1, &AtomicBool::new(false), &|_| ()).unwrap()))
        });
        trained.unwrap().is_some()
    }

    /// The samples that were learned in the last `seconds`.
    pub fn learned(&mut self, seconds: i64) -> Vec<f64> {
        let since = self.now - seconds;
        let recent = self.metric().learner.forecaster(|forecaster| {
            let samples = forecaster.samples();
            samples.slice(samples.count_before(since)..usize::MAX).known().collect()
        });
        recent.unwrap()
    }

    /// Runs for `seconds` under `load`, a function of the seconds since now.
    pub fn run(&mut self, seconds: i64, load: impl Fn(i64) -> f64) -> Vec<Step> {
        (0..seconds).step_by(TICK as usize).filter_map(|time| self.tick(time, load(time))).collect()
    }

    /// Serves `load` for one tick, which begins `time` seconds into the run, and decides if that is due.
    pub fn tick(&mut self, time: i64, load: f64) -> Option<Step> {
        self.service.advance(TICK, load, self.faults);
        self.standby.iter_mut().for_each(|standby| standby.advance(TICK, 0.0, Faults::default()));
        self.short_seconds += TICK * i64::from(load > self.scene.cores * f64::from(self.service.ready()));
        self.now += TICK;
        // Out of step with the scrapes and the samples, as a real target is.
        if self.now.rem_euclid(self.scene.interval) != 10 {
            return None;
        }
        let (before, ready, outcome) = (self.service.replicas(), self.service.ready(), self.decide());
        let (replicas, is_first) = (outcome.decision.replicas, !std::mem::replace(&mut self.has_decided, true));
        let mut step = Step { time: time + TICK, load, ready, before, replicas, is_first, outcome };
        step.replicas = (self.carry_out)(&step);
        step.outcome.decision.replicas = step.replicas;
        if step.outcome.authority == Authority::Scale {
            self.service.scale(step.replicas);
            self.standby.iter_mut().for_each(|standby| standby.scale(step.replicas));
        }
        self.controller.applied(&step.outcome);
        Some(step)
    }

    fn decide(&mut self) -> Outcome {
        let (now, failed) = (self.now, !self.source_answers());
        let step = self.metric().learner.forecaster(|forecaster| forecaster.settings().step).unwrap();
        let samples = self.metric().samples_due(now).filter(|_| !failed).map(|span| Past {
            start: span.start,
            step,
            readings: span.step_by(step as usize).map(|time| self.read(time)).collect(),
        });
        let asks = self.scene.metrics_api && self.controller.wants_usage(now, failed);
        let at = now - self.scene.delay;
        self.controller.decide(&Observation {
            time: now,
            replicas: self.service.replicas(),
            authority: self.scene.authority,
            removals_paused: false,
            pods: Some(self.service.pods()),
            arrangement: Arrangement {
                starts_in_turn: self.service.starts_in_turn,
                blue_green: self
                    .standby
                    .as_ref()
                    .map(|standby| BlueGreen { active: self.promotions.to_string(), standby: standby.replicas() }),
            },
            namesakes: self.standby.as_ref().map_or(0, Service::replicas),
            usage: if asks { self.service.usage(self.memory) } else { Vec::new() },
            metrics: vec![Readings {
                present: self.read(at),
                samples,
                cpu: self.read_cpu(at),
                failed,
                ..Readings::default()
            }],
            guards: Vec::new(),
        })
    }

    fn read_cpu(&self, at: i64) -> Option<Reading> {
        let sampling = self.controller.metrics()[0].cpu()?.sampling();
        self.service.resource(Resource::Cpu, 0.0, at, sampling).filter(|_| self.source != Source::Down)
    }

    pub fn source_answers(&self) -> bool {
        !matches!(self.source, Source::Down | Source::WithWarning)
    }

    /// The reading that the scrapes give, whatever becomes of the answer.
    pub fn stored(&self, at: i64) -> Option<Reading> {
        let (service, sampling) = (&self.service, self.controller.metrics()[0].sampling());
        let requests = |counts| {
            let own = service.requests(counts, at, self.scene.window)?;
            let standby = self.standby.as_ref().filter(|_| counts == Counts::Served);
            // A sum over the pods' own series finds both sets.
            Some(standby.and_then(|it| it.requests(counts, at, self.scene.window)).map_or(own, |other| Reading {
                total: own.total + other.total,
                latest: own.latest.map(|latest| latest + other.latest.unwrap_or(0.0)),
                sources: own.sources.zip(other.sources).map(|(own, other)| own + other),
                ..own
            }))
        };
        Some(match self.scene.kind {
            Kind::Requests(counts) => requests(counts)?,
            Kind::Unlabelled(counts) => Reading { origin: Some(Origin::Unlabelled), largest: 0.0, ..requests(counts)? },
            Kind::Recorded => Reading::of(requests(Counts::Offered)?.total),
            Kind::Gauge => {
                Reading::of(service.requests(Counts::Served, at, 2 * self.scene.scrape_interval - 1)?.latest?)
            }
            Kind::Cpu => service.resource(Resource::Cpu, 0.0, at, sampling)?,
            Kind::Memory => service.resource(Resource::Memory, self.memory, at, sampling)?,
        })
    }

    fn read(&self, at: i64) -> Option<Reading> {
        let reading = self.stored(at)?;
        match self.source {
            Source::Well => Some(reading),
            Source::Down => None,
            Source::WithWarning => Some(Reading { partial: true, ..reading }),
            Source::Mixed { labelled } => Some(Reading {
                total: 2.0 * reading.total,
                settled: 2.0 * reading.settled,
                sources: reading.sources.map(|pods| if labelled { pods } else { 2 * pods }),
                clusters: 1 + u32::from(labelled),
                ..reading
            }),
        }
    }
}

/// A standard normal number that depends only on `seed` and `index`.
pub fn noise(seed: u64, index: i64) -> f64 {
    ChaCha8Rng::seed_from_u64(seed << 32 ^ index as u64).sample(StandardNormal)
}

pub fn most(steps: &[Step]) -> u32 {
    steps.iter().map(|step| step.replicas).max().unwrap()
}

pub fn fewest(steps: &[Step]) -> u32 {
    steps.iter().map(|step| step.replicas).min().unwrap()
}

/// One line for each decision, for the message of a test that fails.
pub fn story(steps: &[Step]) -> String {
    let line = |Step { time, load, ready, outcome, .. }: &Step| {
        format!("\n{time:5} s: load {load:.2}, {ready} ready. {}", outcome.decision.reason())
    };
    steps.iter().map(line).collect()
}
