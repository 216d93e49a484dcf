//! What all targets share.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::cluster::Cluster;
use super::cluster::demand_events::DemandEvents;
use super::cluster::events::Events;
use super::cluster::owners::Owners;
use super::cluster::pods::PodStore;
use super::cluster::usage::MetricsApi;
use super::cluster::wakeups::Wakeups;
use super::pace::StatusPace;
use super::pause::PauseSwitch;
use super::queue::FairQueue;
use super::telemetry::{TargetIndex, Telemetry};
use super::training::JobTemplate;
use crate::prometheus::Sources;
use crate::report::Prices;

/// The administrator's choices.
pub struct Options {
    pub listen: SocketAddr,
    /// Empty for all.
    pub namespaces: Vec<String>,
    /// The labels of this shard's WorkloadForecasts.
    pub selector: Option<String>,
    pub lease_name: String,
    /// Also where training Jobs run.
    pub lease_namespace: String,
    pub lease_duration: Duration,
    pub training_threads: usize,
    pub training_timeout: Duration,
    pub job_template: Option<JobTemplate>,
    pub max_jobs: usize,
    pub backfills: usize,
    pub status_interval: Duration,
    /// Status writes in a second.
    pub status_rate: NonZeroU32,
    pub live_view: bool,
    pub prices: Option<Prices>,
    pub seed: u64,
}

const STARTS_AT_ONCE: usize = 8;
const FILINGS_AT_ONCE: usize = 2;

/// What lasts as long as the process.
pub struct Process {
    pub options: Options,
    pub sources: Sources,
    /// The API server's address and credentials.
    pub access: kube::Config,
    pub telemetry: Telemetry,
    pub targets: TargetIndex,
    /// First passes, which cost several times a later one. All at once, they would make running targets late.
    pub starts: FairQueue,
    pub backfills: FairQueue,
    /// Full trainings, on threads or as Jobs.
    pub trainings: FairQueue,
    /// Refreshes and baselines, which take moments and would otherwise wait for hours behind a fleet's trainings.
    pub quick_trainings: FairQueue,
    /// Journals being repacked, each of which is wholly in memory meanwhile.
    pub filings: FairQueue,
    pub status_pace: StatusPace,
    pub pause: PauseSwitch,
}

impl Process {
    pub fn new(options: Options, sources: Sources, access: kube::Config) -> Self {
        let at_once = if options.job_template.is_some() { options.max_jobs } else { options.training_threads };
        Self {
            starts: FairQueue::new(STARTS_AT_ONCE),
            backfills: FairQueue::new(options.backfills),
            trainings: FairQueue::new(at_once),
            quick_trainings: FairQueue::new(1),
            filings: FairQueue::new(FILINGS_AT_ONCE),
            status_pace: StatusPace::new(options.status_rate),
            pause: PauseSwitch::default(),
            telemetry: Telemetry::default(),
            targets: TargetIndex::default(),
            options,
            sources,
            access,
        }
    }
}

/// What lasts as long as one spell of leadership.
pub struct Context {
    pub process: Arc<Process>,
    pub began: Instant,
    pub cluster: Cluster,
    pub owners: Owners,
    pub pods: PodStore,
    pub demand_events: DemandEvents,
    pub metrics_api: MetricsApi,
    pub wakeups: Wakeups,
    pub events: Events,
}
