//! Workloads for the benchmark of the training engine. The caller holds the clock.

use std::sync::atomic::AtomicBool;

use candle_core::Tensor;
use candle_nn::{AdamW, Module, Optimizer, VarBuilder, VarMap};
use rand::SeedableRng;

use crate::models::{self, Effort, Goal, History, Model, ModelKind, ModelSpec, Task};
use crate::nn::{Activation, Architecture, Builder, Cell, Dense, Network, Random, Recurrent, Schedule, loss, noise};
use crate::series::{Calendar, Series};

/// Features at each time step.
const INPUTS: usize = 4;

#[derive(Clone)]
struct Regressor {
    cell: Cell,
    units: usize,
}

impl Architecture for Regressor {
    type Layers = (Recurrent, Dense);

    fn build(&self, builder: &mut Builder) -> candle_core::Result<Self::Layers> {
        let recurrent = Recurrent::new(builder, "recurrent", self.cell, INPUTS, self.units)?;
        Ok((recurrent, Dense::output(builder, "output", self.units, 1)?))
    }
}

/// One recurrent layer with a linear output, and a batch of random data to train it on.
pub struct Workload {
    network: Network<Regressor>,
    inputs: Tensor,
    targets: Tensor,
}

impl Workload {
    /// `cell` is `lstm` or `gru`.
    pub fn new(cell: &str, batch: usize, length: usize, units: usize) -> anyhow::Result<Self> {
        let mut random = Random::seed_from_u64(0);
        Ok(Self {
            network: Network::new(Regressor { cell: serde_json::from_value(cell.into())?, units }, 0)?,
            inputs: noise(&mut random, (batch, length, INPUTS))?,
            targets: noise(&mut random, (batch, 1))?,
        })
    }

    /// Takes steps of the loop that every model trains with: forward, loss, backward, clipping and Adam.
    pub fn train(&mut self, steps: usize) -> anyhow::Result<()> {
        let error = |(recurrent, output): &(Recurrent, Dense)| {
            loss::mean_squared(&output.forward(&recurrent.last(&self.inputs)?)?, &self.targets)
        };
        Ok(self.network.fine_tune(&Schedule::new(steps, 1e-3), &AtomicBool::new(false), error)?)
    }

    /// Predicts from the first sequence alone.
    pub fn forecast(&self) -> anyhow::Result<f32> {
        let (recurrent, output) = self.network.layers();
        Ok(output.forward(&recurrent.last(&self.inputs.narrow(0, 0, 1)?)?)?.reshape(())?.to_scalar()?)
    }
}

/// The dense layers of the default model's networks, which hold most of their weights.
#[derive(Clone)]
struct Mixer;

impl Mixer {
    /// The inputs, and each layer's outputs.
    const SIZES: [usize; 4] = [92, 48, 16, 6];
    const BATCH: usize = 128;
}

impl Architecture for Mixer {
    type Layers = Vec<Dense>;

    fn build(&self, builder: &mut Builder) -> candle_core::Result<Vec<Dense>> {
        let layer = |it: &[usize]| Dense::new(builder, &it[0].to_string(), it[0], it[1], Activation::Relu);
        Self::SIZES.windows(2).map(layer).collect()
    }
}

/// Whose layers and optimiser train a small network.
#[derive(Clone, Copy, Debug)]
pub enum Parts {
    /// Ours, with clipping and averaging.
    Own,
    /// Our layers under candle-nn's `AdamW`, with neither.
    CandleOptimiser,
    /// candle-nn's `Linear` under its `AdamW`.
    Candle,
}

impl Parts {
    /// Trains a new network for so many steps.
    pub fn train(self, steps: usize) -> anyhow::Result<()> {
        let mut random = Random::seed_from_u64(0);
        let (inputs, targets) = (
            noise(&mut random, (Mixer::BATCH, Mixer::SIZES[0]))?,
            noise(&mut random, (Mixer::BATCH, Mixer::SIZES[3]))?,
        );
        let error = |layers: &Vec<Dense>| {
            loss::mean_squared(&layers.iter().try_fold(inputs.clone(), |x, it| it.forward(&x))?, &targets)
        };
        let mut network = Network::new(Mixer, 0)?;
        match self {
            Self::Own => network.fine_tune(&Schedule::new(steps, 1e-3), &AtomicBool::new(false), error)?,
            Self::CandleOptimiser => {
                let (layers, variables) = network.variables()?;
                let mut optimiser = AdamW::new_lr(variables, 1e-3)?;
                (0..steps).try_for_each(|_| optimiser.backward_step(&error(&layers)?))?;
            }
            Self::Candle => {
                let variables = VarMap::new();
                let builder = VarBuilder::from_varmap(&variables, inputs.dtype(), inputs.device());
                let layers = Mixer::SIZES.windows(2).map(|it| candle_nn::linear(it[0], it[1], builder.pp(it[0])));
                let layers = layers.collect::<Result<Vec<_>, _>>()?;
                let outputs = || layers.iter().try_fold(inputs.clone(), |x, it| it.forward(&x)?.relu());
                let mut optimiser = AdamW::new_lr(variables.all_vars(), 1e-3)?;
                (0..steps).try_for_each(|_| optimiser.backward_step(&loss::mean_squared(&outputs()?, &targets)?))?;
            }
        }
        Ok(())
    }
}

/// A model fitted for scaling, as the operator holds it.
pub struct Forecast {
    model: Model,
    series: Series,
    calendar: Calendar,
}

impl Forecast {
    /// Fits the first candidate of the model so named to four days of a daily wave.
    pub fn new(model: &str) -> anyhow::Result<Self> {
        let kind: ModelKind = serde_json::from_value(model.into())?;
        let load = |minute| 2.0 + (f64::from(minute) * std::f64::consts::TAU / 1440.0).sin();
        let (series, calendar) = (Series::new(0, 60, (0..4 * 1440).map(load).collect()), Calendar::default());
        let history = History { target: series.view(), others: &[], calendar: &calendar };
        let task = Task { later: Some([9, 19]), ..Task::new(Goal::Peak(4), 0.95) };
        let model = models::fit(&ModelSpec::new(kind), &history, &task, &Effort::new(0, 1))?;
        Ok(Self { model, series, calendar })
    }

    /// One whole prediction, from the samples to a number in their units.
    pub fn run(&self) -> anyhow::Result<f64> {
        let history = History { target: self.series.view(), others: &[], calendar: &self.calendar };
        Ok(self.model.fitted().predict(&history).ok_or_else(|| anyhow::anyhow!("the model gave no forecast"))?.point)
    }
}
