//! The controller in a closed loop with the simulated service. A pod really serves a load of 1.

mod arrangements;
mod capacity;
mod defaults;
mod events;
mod faults;
mod first_model;
mod properties;
pub mod queues;
mod resources;
mod rig;
mod rival;
mod saturation;
mod shapes;
mod simulation;
mod sources;
mod uneven;
