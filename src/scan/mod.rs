//! A workload's past in, its shown capacity and advice out.
//!
//! The past is cut in two. The earlier days train a model and give the capacity: a load that the pods really carried.
//! The later days are replayed, and set beside what really ran.
//!
//! ```text
//! past       demand, the load on a warm pod and the replicas, minute by minute
//! resize     the pods' request over today's, if it has changed
//! capacity   the load that a pod has shown it can carry
//! trial      foresail beside the real replicas, on the later days
//! search     the confidence and the capacity with which its pods are no hotter
//! advice     the steps, and what can stop them
//! reason     the advice in words
//! ```

mod advice;
mod capacity;
mod past;
mod reason;
mod resize;
mod search;
#[cfg(test)]
mod tests;
mod trial;

pub use advice::{Advice, Finding, LEAST_SAVING, OtherMetric, Workload, assess};
pub use past::Past;
pub use resize::{Resize, is_same_request};
pub use trial::{Course, Figures};

pub use crate::series::records::{PodRecord, Records, STEP};
