//! What a seed stands for: a service, its load, the spec, and what happens to them.

use std::f64::consts::TAU;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::control::Counts;
use crate::replay::service::{Balance, Faults};
use crate::replay::tests::rig::{Kind, OFFERED, Pod, SERVED, Scene, Source, noise};
use crate::series::duration::{HOUR, MINUTE};

/// The seconds of history, and of the run that follows it.
pub const PAST: i64 = 8 * HOUR;
pub const LENGTH: i64 = 3 * HOUR;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Steady,
    Noisy,
    /// With its period.
    Wave(i64),
    /// From a time on and for some seconds, to a multiple of the level. Then it returns.
    Climb(i64, i64, f64),
    /// At a time and by a factor, to stay.
    Step(i64, f64),
    /// One in each period, for some seconds, to a multiple of the level. The history has them too.
    Bursts(i64, i64, f64),
}

/// The load that is offered, in pods' worth.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub level: f64,
    pub shape: Shape,
    /// The standard deviation from one quarter of a minute to the next, as a share.
    noise: f64,
    seed: u64,
}

impl Load {
    /// Without its noise. The history lies before time 0.
    pub fn mean_at(&self, time: i64) -> f64 {
        let factor = match self.shape {
            Shape::Steady | Shape::Noisy => 1.0,
            Shape::Wave(period) => 1.5 + 0.5 * (TAU * time as f64 / period as f64).sin(),
            Shape::Climb(start, seconds, top) if (start..start + seconds).contains(&time) => {
                1.0 + (top - 1.0) * (time - start) as f64 / seconds as f64
            }
            Shape::Step(start, factor) if time >= start => factor,
            Shape::Bursts(period, seconds, height) => {
                let late = (noise(self.seed ^ 1, time.div_euclid(period)).abs() * period as f64 / 10.0) as i64;
                if (late..late + seconds).contains(&time.rem_euclid(period)) { height } else { 1.0 }
            }
            Shape::Climb(..) | Shape::Step(..) => 1.0,
        };
        self.level * factor
    }

    pub fn at(&self, time: i64) -> f64 {
        self.mean_at(time) * (1.0 + self.noise * noise(self.seed, time.div_euclid(15)))
    }

    /// As (time, factor).
    pub fn steps_up(&self) -> impl Iterator<Item = (i64, f64)> {
        let step = if let Shape::Step(time, factor) = self.shape { Some((time, factor)) } else { None };
        step.into_iter().filter(|(_, factor)| *factor > 1.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// From now on, until the next of its kind.
    Trouble(Faults, Source),
    Restart,
    Edit(Edit),
}

/// A change of the spec.
#[derive(Clone, Copy, Debug)]
pub enum Edit {
    Confidence(f64),
    StartCost(i64),
    Step(i64),
    MinReplicas(u32),
    /// A floor for twenty minutes, a quarter of an hour from now.
    Schedule(u32),
    DownWindow(i64),
    Tolerance(f64),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub scene: Scene,
    pub balance: Balance,
    pub load: Load,
    /// With their times.
    pub events: Vec<(i64, Event)>,
}

impl Case {
    pub fn draw(seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (load, scene) = (draw_load(random, seed), draw_scene(random));
        // Only a signal that tells the pods apart can show that one is busier.
        let is_uneven = matches!(scene.kind, Kind::Cpu | SERVED) && random.random_bool(0.25);
        let balance = if is_uneven { Balance::Weighted(random.random_range(1.2..1.6)) } else { Balance::Even };
        // Nor can it show that the busiest is full below a capacity that is stated too high, unless that is its limit.
        let is_hidden = scene.per_replica > 1.0 && (scene.kind, scene.pod) != (Kind::Cpu, Pod::Limited);
        let balance = if is_hidden { Balance::Even } else { balance };
        let mut events = Vec::new();
        for _ in 0..pick(random, &[0, 0, 1, 2, 3]) {
            let time = MINUTE * random.random_range(10..150);
            let event = draw_event(random, load.level.ceil() as u32);
            events.push((time, event));
            if let Event::Trouble(..) = event {
                let end = time + MINUTE * random.random_range(1..15);
                events.push((end, Event::Trouble(Faults::default(), Source::Well)));
            }
        }
        Self { scene, balance, load, events }
    }

    /// Whether there is no fault and no limit of the user's, so that it can be set against an HPA.
    pub fn is_comparable(&self) -> bool {
        self.events.iter().all(|(_, event)| matches!(event, Event::Restart))
    }

    pub fn restarts(&self) -> bool {
        self.events.iter().any(|(_, event)| matches!(event, Event::Restart))
    }

    /// The seconds from a change of the load until a decision must have seen it.
    pub fn lag(&self) -> i64 {
        let Scene { scrape_interval, delay, interval, window, kind, .. } = self.scene;
        2 * scrape_interval + delay + interval + if kind == Kind::Recorded { window } else { 0 }
    }
}

fn pick<T: Copy>(random: &mut ChaCha8Rng, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

fn draw_load(random: &mut ChaCha8Rng, seed: u64) -> Load {
    let minutes = |random: &mut ChaCha8Rng, from: i64, to: i64| MINUTE * random.random_range(from..to);
    let shape = match random.random_range(0..8) {
        0 => Shape::Steady,
        1 => Shape::Noisy,
        2 => Shape::Wave(minutes(random, 60, 300)),
        3 => Shape::Climb(minutes(random, 30, 60), minutes(random, 20, 70), random.random_range(2.0..8.0)),
        4 => Shape::Bursts(minutes(random, 40, 100), minutes(random, 3, 15), random.random_range(1.5..3.0)),
        _ => {
            let time = minutes(random, 40, 80) + 5 * random.random_range(0..12);
            Shape::Step(time, pick(random, &[0.5, 1.3, 1.6, 2.0, 3.0, 3.0, 4.0, 6.0]))
        }
    };
    let noise = if shape == Shape::Noisy { 0.1 } else { pick(random, &[0.01, 0.02, 0.03]) };
    let unit = Load { level: 1.0, shape, noise, seed };
    let highest = (0..LENGTH).step_by(60).map(|time| unit.mean_at(time)).fold(0.0, f64::max);
    // The highest need is from 1 to 500 replicas, with as many cases for each power of ten.
    Load { level: random.random_range(0.8f64.ln()..500f64.ln()).exp() / highest, ..unit }
}

fn draw_scene(random: &mut ChaCha8Rng) -> Scene {
    let kinds =
        [Kind::Cpu, Kind::Cpu, Kind::Cpu, SERVED, SERVED, Kind::Unlabelled(Counts::Served), OFFERED, Kind::Recorded];
    let kind = pick(random, &kinds);
    let pod =
        if kind == Kind::Cpu { pick(random, &[Pod::Limited, Pod::OneThread, Pod::Unlimited]) } else { Pod::Limited };
    // Nothing can show that a capacity is too high unless the reading stops at the true one.
    let has_ceiling = !matches!(kind, OFFERED | Kind::Recorded) && pod != Pod::Unlimited;
    let scrape_interval = pick(random, &[15, 15, 30, 60]);
    Scene {
        pod,
        per_replica: pick(random, &[0.7, 0.8, 0.9, 0.95, 1.0, if has_ceiling { 1.15 } else { 0.9 }]),
        start_time: pick(random, &[5, 15, 40, 90, 180, 600]),
        start_up_work: pick(random, &[0.0, 0.5, 1.0]),
        scrape_interval,
        window: (MINUTE * pick(random, &[1, 2, 2, 5])).max(4 * scrape_interval),
        interval: pick(random, &[15, 30, 30, 30, 60]),
        delay: pick(random, &[0, 0, 0, 30]),
        metrics_api: random.random(),
        ..Scene::new(kind, 1)
    }
}

fn draw_event(random: &mut ChaCha8Rng, replicas: u32) -> Event {
    let (some, well) = (replicas.div_ceil(random.random_range(2..8)) as usize, Faults::default());
    match random.random_range(0..16) {
        0 => Event::Trouble(Faults { failing: some, ..well }, Source::Well),
        1 => Event::Trouble(Faults { unscraped: some, ..well }, Source::Well),
        2 => Event::Trouble(Faults { scrapes_stopped: true, ..well }, Source::Well),
        3 => Event::Trouble(Faults { no_nodes: true, ..well }, Source::Well),
        4 => Event::Trouble(well, Source::Down),
        5 => Event::Trouble(well, Source::WithWarning),
        6 => Event::Edit(Edit::Confidence(pick(random, &[0.9, 0.99]))),
        7 => Event::Edit(Edit::StartCost(pick(random, &[0, 30 * MINUTE]))),
        8 => Event::Edit(Edit::Step(2 * MINUTE)),
        9 => Event::Edit(Edit::MinReplicas(3 * replicas)),
        10 => Event::Edit(Edit::Schedule(4 * replicas)),
        11 => Event::Edit(Edit::DownWindow(pick(random, &[MINUTE, 5 * MINUTE]))),
        12 => Event::Edit(Edit::Tolerance(0.05)),
        _ => Event::Restart,
    }
}
