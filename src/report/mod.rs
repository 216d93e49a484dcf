//! HTML and terminal output.
//!
//! Everything here turns results into text and does no input or output itself.

pub mod evaluation;
mod evidence;
pub mod explanation;
mod html;
pub mod live;
mod money;
pub mod past;
mod review;
pub mod survey;
mod terminal;
#[cfg(test)]
mod tests;

pub use evidence::evidence;
pub use html::CONTENT_SECURITY_POLICY;
pub use money::Prices;
pub use review::{Costing, Review};
pub use terminal::{Palette, chart, number, plain, sparkline, table};
