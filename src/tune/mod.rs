//! Hyperparameter search: Bayesian optimisation, random search and grid search.
//!
//! A [`Search`] draws [`Candidate`]s from a [`Space`], hands each to the caller's objective as a [`Trial`], and returns
//! whatever the best trial made, with a record of them all. It knows nothing of what is being trained. With a
//! [`Logbook`] it goes on from earlier searches.

mod gaussian_process;
mod logbook;
mod proposal;
mod search;
mod space;
mod trial;

pub use logbook::Logbook;
pub use proposal::Strategy;
pub use search::{STACK_BYTES, Search, TuneError, Tuned};
pub use space::{Candidate, Space};
pub use trial::{Trial, TrialEnd, TrialRecord};
