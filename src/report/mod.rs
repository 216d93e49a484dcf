//! HTML and terminal output.
//!
//! Everything here turns results into text and does no input or output itself.

mod concerns;
pub mod evaluation;
mod evidence;
pub mod explanation;
pub mod fleet;
mod html;
pub mod live;
mod liveness;
mod money;
pub mod past;
mod review;
pub mod survey;
mod terminal;
#[cfg(test)]
mod tests;

pub use evidence::evidence;
pub use html::CONTENT_SECURITY_POLICY;
pub use liveness::Liveness;
pub use money::{Prices, Saving};
pub use review::{Costing, Review};
pub use terminal::{Palette, chart, number, plain, sparkline, table};
