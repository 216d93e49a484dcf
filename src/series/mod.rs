//! Samples on a time grid, calendars and trace files.
//!
//! Times are Unix seconds and spans are seconds, both as `i64`. A sample that is not known is NaN, never zero.

mod calendar;
pub mod duration;
mod events;
mod grid;
pub mod periods;
pub mod read;
pub mod records;
pub mod stats;
mod trace;

pub use calendar::{Calendar, LocalTime};
pub use events::{Event, Events, merge_periods};
pub use grid::{Series, SeriesView, format_time};
pub use trace::{Column, Trace};
