//! What the members see of a moment.
//!
//! Every amount is given as its distance from the recent level, in units of the recent noise, through `asinh`. So a
//! member learns shapes, which outlast a change of level or of unit, and a spike cannot swamp it. Quantiles pass through
//! such a transform unchanged, and unlike a logarithm it is harmless near zero.

mod recent;
mod seasons;
mod signal;

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

pub use self::signal::{SIGNAL_WIDTH, Signal, SignalView};
use super::options::{Options, Part};
use crate::models::{Goal, History, Task, file};
use crate::series::{periods, stats};

/// The length of [`Inputs::side`].
pub const WIDTH: usize = recent::WIDTH + seasons::WIDTH;
/// The share of the whole history's noise in the unit, which keeps a calm spell from shrinking it to nothing.
const NOISE_FLOOR: f64 = 0.1;
/// The unit, in ordinary changes between samples. Distances below it are encoded almost in proportion.
const UNIT_IN_CHANGES: f64 = 2.0;

/// The level and unit of one moment.
#[derive(Clone, Copy, Debug)]
pub struct LocalScale {
    pub level: f64,
    pub unit: f64,
}

impl LocalScale {
    /// A difference between two amounts.
    pub fn squash(&self, difference: f64) -> f32 {
        let ratio = (difference / self.unit).clamp(-1e9, 1e9) as f32;
        // asinh, at a third of the library function's cost.
        (ratio.abs() + (ratio * ratio + 1.0).sqrt()).ln().copysign(ratio)
    }

    pub fn encode(&self, amount: f64) -> f32 {
        self.squash(amount - self.level)
    }

    pub fn decode(&self, encoded: f32) -> f64 {
        self.level + self.unit * f64::from(encoded.clamp(-20.0, 20.0)).sinh()
    }
}

/// One moment.
#[derive(Clone, Debug)]
pub struct Inputs {
    pub scale: LocalScale,
    /// The latest samples, oldest first. Gaps repeat the sample before them.
    pub sequence: Vec<f32>,
    /// Recent statistics, the calendar, and what followed this moment in earlier cycles.
    pub side: [f32; WIDTH],
    /// The median outcome that earlier cycles suggest, encoded: the seasonal rule's forecast.
    pub seasonal: f32,
    /// One for each of [`Encoder::signals`].
    pub signals: Vec<SignalView>,
}

/// The facts about a whole history that inputs depend on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Encoder {
    #[serde(deserialize_with = "file::read_goal")]
    pub goal: Goal,
    /// Whether the calendar and earlier cycles are shown at all.
    seasonal: bool,
    /// The workload's own periods in samples, strongest first.
    pub periods: Vec<NonZeroU32>,
    /// The mean of the samples, and of the changes between them.
    typical_level: f64,
    typical_change: f64,
    /// The weight of a sample in the level, relative to the next newer one.
    #[serde(default = "recent::slowest_decay")]
    level_decay: f64,
    /// The samples of [`Inputs::sequence`].
    #[serde(default = "usual_length")]
    pub length: u16,
    /// The steps of the later windows.
    #[serde(default, deserialize_with = "file::read_windows")]
    pub later: Option<[usize; 2]>,
    /// The other series that are read.
    #[serde(default)]
    pub signals: Vec<Signal>,
}

fn usual_length() -> u16 {
    32
}

impl Encoder {
    /// With no signal.
    pub fn new(history: &History, task: &Task, options: &Options) -> Self {
        let (series, Task { goal, later, .. }) = (history.target, *task);
        let seasonal = options.has(Part::SeasonalInputs);
        let periods = if seasonal && options.has(Part::OwnPeriods) { periods::find(series) } else { Vec::new() };
        let size = stats::mean(series.known().map(f64::abs)).unwrap_or(0.0);
        let change = stats::mean(series.known().zip(series.known().skip(1)).map(|(a, b)| (b - a).abs())).unwrap_or(0.0);
        Self {
            goal,
            seasonal,
            periods: periods.into_iter().filter_map(|period| NonZeroU32::new(period as u32)).collect(),
            typical_level: size.max(1e-30),
            typical_change: change.max(1e-6 * size).max(1e-30),
            level_decay: recent::best_decay(series.values, goal),
            length: usual_length(),
            later,
            signals: Vec::new(),
        }
    }

    /// The inputs at the end of `history`. `None` with no recent known sample.
    pub fn inputs(&self, history: &History) -> Option<Inputs> {
        let values = history.target.values;
        let spans = recent::spans(values)?;
        let noise = (spans[1].change + spans[2].change) / 2.0;
        let level = recent::level(values, self.level_decay).unwrap_or(spans[0].mean);
        let scale = LocalScale { level, unit: UNIT_IN_CHANGES * (noise + NOISE_FLOOR * self.typical_change) };

        let sequence = recent::sequence(values, self.length.into(), &scale);
        let mut side = Vec::with_capacity(WIDTH);
        recent::describe(self, &scale, &spans, &sequence, &mut side);
        let suggestion = if self.seasonal { seasons::describe(self, history, &scale, &mut side) } else { 0.0 };
        side.resize(WIDTH, 0.0);
        let [near, far] = self.later.unwrap_or([self.goal.steps(); 2]);
        let view =
            |signal: &Signal| signal.view(history, &scale, level.min(spans[0].mean), [self.goal.steps(), near, far]);
        let signals = self.signals.iter().map(view).collect();
        Some(Inputs { scale, sequence, side: side.try_into().ok()?, seasonal: suggestion, signals })
    }
}
