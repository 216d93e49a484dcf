//! The default configuration, with its trained model, on a simulated queue.

mod broker;
mod cases;
mod seeds;
