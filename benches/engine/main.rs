//! Times a training step of the fused layers beside PyTorch's. `benches/engine/run` sets PyTorch up and starts it.
//!
//! The two take turns, so that both meet the same state of the machine, and each figure is the median of the rounds.

use std::fs;
use std::hint::black_box;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};
use foresail::unstable::engine::{Forecast, Parts, Workload};

/// Batch, length and units, with the steps in one round.
const SHAPES: [(usize, usize, usize, usize); 3] = [(32, 48, 16, 200), (64, 144, 32, 20), (128, 144, 64, 6)];
const ROUNDS: usize = 7;
const SMALL_STEPS: usize = 500;
const FORECASTS: usize = 2000;

/// `pytorch.py`, which answers each line `cell batch length units steps` with the milliseconds of one step.
struct PyTorch {
    process: Child,
    questions: ChildStdin,
    answers: Lines<BufReader<ChildStdout>>,
}

impl PyTorch {
    fn start() -> Result<Self> {
        let python =
            std::env::var_os("PYTORCH_PYTHON").context("PYTORCH_PYTHON is not set: use `make bench-engine`")?;
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/engine/pytorch.py");
        let mut process = Command::new(python).arg(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (questions, answers) = process.stdin.take().zip(process.stdout.take()).context("Python has no pipes")?;
        Ok(Self { process, questions, answers: BufReader::new(answers).lines() })
    }

    fn ask(&mut self, question: &str) -> Result<f64> {
        writeln!(self.questions, "{question}")?;
        Ok(self.answers.next().context("pytorch.py ended early")??.parse()?)
    }

    fn stop(mut self) -> Result<()> {
        drop(self.questions);
        self.process.wait()?;
        Ok(())
    }
}

/// This thread's time on a processor, where Linux tells it.
fn cpu_milliseconds() -> Option<f64> {
    // The figure is brought up to date when the thread gives way.
    std::thread::yield_now();
    let nanoseconds: f64 = fs::read_to_string("/proc/thread-self/schedstat").ok()?.split(' ').next()?.parse().ok()?;
    Some(nanoseconds / 1e6)
}

/// The processor time that `work` takes, or else the time on the wall clock.
fn milliseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let (before, started) = (cpu_milliseconds(), Instant::now());
    work()?;
    Ok(before.zip(cpu_milliseconds()).map_or(started.elapsed().as_secs_f64() * 1e3, |(before, after)| after - before))
}

fn each_forecast<T>(forecast: impl Fn() -> Result<T>) -> Result<f64> {
    Ok(milliseconds(|| (0..FORECASTS).try_for_each(|_| black_box(forecast()).map(drop)))? / FORECASTS as f64)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn main() -> Result<()> {
    let mut pytorch = PyTorch::start()?;
    let mut notes = Vec::new();
    println!("cell,batch,length,units,foresail_ms,pytorch_ms");
    for cell in ["lstm", "gru"] {
        for (batch, length, units, steps) in SHAPES {
            let mut workload = Workload::new(cell, batch, length, units)?;
            workload.train(3)?;
            let (mut ours, mut theirs) = (Vec::new(), Vec::new());
            for _ in 0..ROUNDS {
                ours.push(milliseconds(|| workload.train(steps))? / steps as f64);
                theirs.push(pytorch.ask(&format!("{cell} {batch} {length} {units} {steps}"))?);
            }
            let (ours, theirs) = (median(ours), median(theirs));
            println!("{cell},{batch},{length},{units},{ours:.3},{theirs:.3}");
            let (ratio, forecast) = (ours / theirs, each_forecast(|| workload.forecast())?);
            notes.push(format!(
                "{cell} {batch}x{length}x{units}: {ratio:.2} of PyTorch; a forecast takes {forecast:.3} ms"
            ));
        }
    }
    let mut times = [Parts::Own, Parts::CandleOptimiser, Parts::Candle].map(|parts| (parts, Vec::new()));
    for _ in 0..ROUNDS {
        for (parts, times) in &mut times {
            times.push(milliseconds(|| parts.train(SMALL_STEPS))? / SMALL_STEPS as f64);
        }
    }
    notes.extend(times.map(|(parts, times)| format!("dense layers, {parts:?}: a step takes {:.3} ms", median(times))));
    for model in ["auto", "lstm", "hbnn", "lstmd", "attention", "gru"] {
        let forecast = Forecast::new(model)?;
        notes.push(format!("model {model}: a whole forecast takes {:.3} ms", each_forecast(|| forecast.run())?));
    }
    eprintln!("{}", notes.join("\n"));
    pytorch.stop()
}
