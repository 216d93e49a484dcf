//! The default configuration, with its trained model, on a simulated queue.

pub mod broker;
mod cases;
mod seeds;
