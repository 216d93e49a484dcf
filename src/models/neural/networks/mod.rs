//! The layers of the networks that serve both as models of their own and as members of `auto`.
//!
//! They know nothing of series, scales or losses. A caller gives their sizes, and then tensors.

mod hybrid;
mod side;
mod stack;

pub use hybrid::{Distribution, Head, HybridLayers, HybridSizes, SPREAD_NAMES};
pub use side::{Inputs, Side};
pub use stack::{StackLayers, StackSizes, layer_inputs, recurrent_layers};
