//! Observations in, a decision out.
//!
//! A [`Controller`] owns all that one target's decisions depend on. A driver, which is the operator or a replay, gathers
//! an [`Observation`], asks for a decision, carries it out and says that it has. Slow work leaves the controller through
//! its [`Metric`]s: they say which history they lack, and hand out training jobs.
//!
//! ```text
//! observation, rules   what a driver gives
//! pods                 who is ready and since when; the lead time; requests and limits
//! judge                the least and the most that demand can be; when a pod is full
//! samples              what of that a forecaster may learn
//! inputs               the other series that a model reads
//! cost                 the CPU that a unit of demand costs
//! metric               one metric's readings, history and forecaster
//! queue                a queue's backlog, and what its workers achieve
//! guard                limits above which the pods count as full
//! trial                whether added pods help
//! count                the count that a decision goes on from
//! rival                when to stop answering another writer of the count
//! events               the events that are announced, and those that have been
//! controller           the steps of a decision
//! prospects            the replicas that the coming days will need
//! ```

mod controller;
mod cost;
mod count;
mod events;
mod guard;
mod inputs;
mod judge;
mod metric;
mod observation;
mod pods;
mod prospects;
mod queue;
mod rival;
mod rules;
mod samples;
mod trial;

pub use controller::{Controller, Memory, Outcome};
pub use cost::Verdict;
pub use count::ScaleChange;
pub use guard::{Guard, GuardState};
pub use judge::{Demand, Doubt};
pub use metric::{ALL_TIME, Assessment, COST_HISTORY, Metric, PATIENCE, panic_text};
pub use observation::{Authority, Observation, Origin, Past, PodUsage, Reading, Readings};
pub use pods::{Amounts, Arrangement, BlueGreen, GIB, Pod, PodState, Requests, Resources, lead_time_of};
pub use prospects::{Coming, Prospects};
pub use queue::{Queue, QueueReading, QueueState};
pub use rival::Pause;
pub use rules::{Capacity, Counts, Definition, Measure, Resource, Rules, Sampling};
