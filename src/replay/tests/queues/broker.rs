//! A queue of whole messages, whose workers each finish one job at a time, and a driver for it.

use std::sync::atomic::AtomicBool;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use crate::control::{
    Authority, Capacity, Controller, Counts, Definition, Guard, Measure, Memory, Observation, Outcome, Past, Queue,
    QueueReading, QueueState, Reading, Readings, Rules,
};
use crate::forecast::Settings;
use crate::replay::service::{Faults, Service};
use crate::replay::tests::rig::{OFFERED, START, Scene, TICK};
use crate::scaling::Policy;
use crate::series::duration::{HOUR, MINUTE};

const SCRAPE: i64 = 15;
const PAST: i64 = 8 * HOUR;

/// The choices of one test. Spans are in seconds.
#[derive(Clone, Debug)]
pub struct Setting {
    pub seed: u64,
    /// The messages that a worker really finishes in a second, and whether the spec says so.
    pub rate: f64,
    pub is_stated: bool,
    pub max_wait: i64,
    pub start_time: i64,
    pub window: i64,
    pub replicas: u32,
    pub min_replicas: u32,
    pub counts_in_progress: bool,
    pub counts_completions: bool,
    pub partitions: Option<u32>,
    pub authority: Authority,
    /// A latency guard at one second.
    pub has_guard: bool,
}

impl Default for Setting {
    fn default() -> Self {
        Self {
            seed: 0,
            rate: 4.0,
            is_stated: false,
            max_wait: 2 * MINUTE,
            start_time: MINUTE,
            window: MINUTE,
            replicas: 3,
            min_replicas: 1,
            counts_in_progress: true,
            counts_completions: true,
            partitions: None,
            authority: Authority::Scale,
            has_guard: false,
        }
    }
}

impl Setting {
    fn rules(&self) -> Rules {
        let definition = Definition {
            name: "jobs".into(),
            series: String::new(),
            measure: Measure::Query { counts: Some(Counts::Offered), window: self.window },
            capacity: if self.is_stated { Capacity::PerReplica(self.rate) } else { Capacity::WorkerRate },
            delay: 0,
            queue: Some(Queue { max_wait: self.max_wait }),
        };
        let settings = Settings { trials: 1, ..Settings::default() };
        Rules {
            policy: Policy { min_replicas: self.min_replicas, ..Policy::up_to(500, settings.lead_time, 30) },
            settings,
            measures_lead_time: true,
            runs_live: true,
            metrics: vec![definition],
            inputs: Vec::new(),
            guards: self
                .has_guard
                .then(|| Guard { name: "latency".into(), above: 1.0, window: MINUTE })
                .into_iter()
                .collect(),
        }
    }
}

/// The broker's series at one time. The first two are counters.
#[derive(Clone, Copy, Debug, Default)]
struct Scrape {
    arrived: f64,
    finished: f64,
    backlog: f64,
    in_progress: f64,
}

/// The state after one decision.
#[derive(Clone, Debug)]
pub struct Step {
    /// Seconds since the run began.
    pub time: i64,
    /// As they were last scraped.
    pub backlog: f64,
    pub in_progress: f64,
    pub ready: u32,
    pub before: u32,
    pub replicas: u32,
    pub outcome: Outcome,
}

impl Step {
    pub fn queue(&self) -> QueueState {
        self.outcome.metrics[0].queue.unwrap()
    }

    pub fn capacity(&self) -> f64 {
        self.outcome.metrics[0].capacity.unwrap()
    }
}

pub struct Broker {
    pub setting: Setting,
    pub controller: Controller,
    pub backlog: f64,
    /// The most messages a second that the workers' database allows.
    pub dependency: f64,
    pub hides_backlog: bool,
    /// The guard's value with so many workers ready.
    pub latency: fn(u32) -> f64,
    /// Gives the count that is really set after a decision, so that a fault can be planted.
    pub carry_out: fn(&Step) -> u32,
    pods: Service,
    now: i64,
    random: ChaCha8Rng,
    /// The part of its job that each ready worker has left, oldest worker first.
    jobs: Vec<f64>,
    totals: Scrape,
    scrapes: Vec<Scrape>,
}

impl Broker {
    /// A queue that has had `usual` arrivals a second for hours, and a controller that has trained on them.
    pub fn new(setting: Setting, usual: f64) -> Self {
        let scene = Scene { start_time: setting.start_time, ..Scene::new(OFFERED, setting.replicas) };
        let mut broker = Self {
            controller: Controller::new(setting.rules(), Memory { scaled_to_zero: true, ..Memory::default() }),
            backlog: 0.0,
            dependency: f64::INFINITY,
            hides_backlog: false,
            latency: |_| 0.1,
            carry_out: |step| step.replicas,
            pods: scene.service(START),
            now: START - PAST,
            random: ChaCha8Rng::seed_from_u64(setting.seed),
            jobs: Vec::new(),
            totals: Scrape::default(),
            scrapes: vec![Scrape::default()],
            setting,
        };
        while broker.now < START {
            broker.serve(usual);
            broker.backlog = 0.0;
        }
        broker.load_history();
        broker
    }

    fn load_history(&mut self) {
        let past = self.arrivals_during(START - PAST + 10 * MINUTE..self.now);
        let metric = &mut self.controller.metrics_mut()[0];
        metric.backfill(&past, &[]);
        (metric.learner.missing, metric.learner.loading) = (None, false);
    }

    pub fn restart(&mut self) {
        self.controller = Controller::new(self.setting.rules(), self.controller.memory());
        self.load_history();
    }

    fn serve(&mut self, arrivals: f64) {
        let finished_before = self.totals.finished;
        let came = Poisson::new(arrivals * TICK as f64).map_or(0.0, |poisson| self.random.sample(poisson));
        let ready = self.pods.ready().min(self.setting.partitions.unwrap_or(u32::MAX));
        // The job of a worker that is ended goes back to the queue.
        self.backlog += came + self.jobs.iter().skip(ready as usize).filter(|&&left| left > 0.0).count() as f64;
        self.jobs.resize(ready as usize, 0.0);
        let speed = self.setting.rate.min(self.dependency / f64::from(ready));
        for left in &mut self.jobs {
            let work = speed * TICK as f64 * self.random.random_range(0.8..1.2);
            let taken = (work - *left).ceil().clamp(0.0, self.backlog);
            let held = left.ceil() + taken;
            (*left, self.backlog) = ((*left + taken - work).max(0.0), self.backlog - taken);
            self.totals.finished += held - left.ceil();
        }
        // A tick hides the moments within it, so quick jobs are seen in progress as often as they were.
        let busy = ((self.totals.finished - finished_before) / (speed * TICK as f64)).min(ready.into());
        let in_progress = match speed * TICK as f64 >= 1.0 && self.backlog == 0.0 {
            true => (0..ready).filter(|_| self.random.random_bool(busy / f64::from(ready))).count(),
            false => self.jobs.iter().filter(|&&left| left > 0.0).count(),
        };
        self.totals.arrived += came;
        self.now += TICK;
        if self.now % SCRAPE == 0 {
            self.scrapes.push(Scrape { backlog: self.backlog, in_progress: in_progress as f64, ..self.totals });
        }
    }

    fn scraped(&self, at: i64) -> Scrape {
        self.scrapes[((at - START + PAST) / SCRAPE) as usize]
    }

    fn rate(&self, at: i64, counter: fn(Scrape) -> f64) -> f64 {
        (counter(self.scraped(at)) - counter(self.scraped(at - self.setting.window))) / self.setting.window as f64
    }

    fn arrivals_during(&self, span: std::ops::Range<i64>) -> Past {
        let reading = |time| Some(Reading::of(self.rate(time, |it| it.arrived)));
        Past { start: span.start, step: MINUTE, readings: span.step_by(MINUTE as usize).map(reading).collect() }
    }

    /// Runs for `seconds` under `arrivals`, a function of the seconds since now.
    pub fn run(&mut self, seconds: i64, arrivals: impl Fn(i64) -> f64) -> Vec<Step> {
        let tick = |time| {
            self.serve(arrivals(time));
            self.pods.advance(TICK, 0.0, Faults::default());
            (self.now % 30 == 10).then(|| self.decide(time + TICK))
        };
        (0..seconds).step_by(TICK as usize).filter_map(tick).collect()
    }

    fn decide(&mut self, time: i64) -> Step {
        let (now, before, ready) = (self.now, self.pods.replicas(), self.pods.ready());
        let Scrape { backlog, in_progress, .. } = self.scraped(now);
        let queue = QueueReading {
            backlog: Some(backlog).filter(|_| !self.hides_backlog),
            in_progress: Some(in_progress).filter(|_| self.setting.counts_in_progress),
            completions: Some(self.rate(now, |it| it.finished)).filter(|_| self.setting.counts_completions),
            partitions: self.setting.partitions,
        };
        let present = Some(Reading::of(self.rate(now, |it| it.arrived)));
        let samples = self.controller.metrics()[0].samples_due(now).map(|span| self.arrivals_during(span));
        let outcome = self.controller.decide(&Observation {
            time: now,
            replicas: before,
            authority: self.setting.authority,
            removals_paused: false,
            pods: Some(self.pods.pods()),
            arrangement: Default::default(),
            namesakes: 0,
            usage: Vec::new(),
            metrics: vec![Readings { present, samples, queue, ..Readings::default() }],
            guards: vec![Some((self.latency)(ready))],
        });
        let mut step = Step { time, backlog, in_progress, ready, before, replicas: outcome.decision.replicas, outcome };
        step.replicas = (self.carry_out)(&step);
        step.outcome.decision.replicas = step.replicas;
        if self.setting.authority == Authority::Scale {
            self.pods.scale(step.replicas);
        }
        self.controller.applied(&step.outcome);
        self.controller.metrics_mut()[0].learner.forecaster(|forecaster| {
            let job = forecaster.training_job()?;
            Some(forecaster.adopt(job.run(1, &AtomicBool::new(false), &|_| ()).unwrap()))
        });
        step
    }
}

/// One line for each decision, for the message of a test that fails.
pub fn story(steps: &[Step]) -> String {
    let line = |Step { time, backlog, ready, replicas, outcome, .. }: &Step| {
        format!("\n{time:5} s: {backlog} wait, {ready} ready of {replicas}. {}", outcome.decision.reason())
    };
    steps.iter().map(line).collect()
}
