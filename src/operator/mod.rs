//! The driver that connects the controller to Kubernetes and Prometheus.
//!
//! The leader runs one task for each WorkloadForecast, so a slow query, a bad spec or a panic stays with its target.
//! That task only observes, asks the controller, scales and reports. Fetching history and training happen beside it, behind queues
//! that take namespaces in turn.
//!
//! ```text
//! cluster     calls to the API server, watches, the Lease, other owners of a target, events
//! pause       what `foresail pause` forbids
//! queue       a limit on work in progress that takes namespaces in turn
//! training    the training threads, training Jobs
//! floor       a raised minimum of an HPA, and giving it back when its WorkloadForecast or the operator has gone
//! target_plan a spec and its source, made into the controller's rules and the queries that feed it
//! metric      one metric: asking Prometheus, training, the stored model
//! reconcile   one WorkloadForecast: observe, decide, scale, report
//! supervisor  starts and stops targets
//! serve       /healthz, /readyz, /metrics and the live view
//! ```

mod cluster;
mod context;
mod fault;
mod floor;
mod metric;
mod pace;
mod pause;
mod queue;
mod reconcile;
mod serve;
mod subject;
mod supervisor;
mod target_plan;
mod telemetry;
mod training;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::Context as _;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;

use self::cluster::lease::{Elector, Standing};
use self::cluster::{Mandate, definitions};
pub use self::context::Options;
use self::context::Process;
pub use self::floor::uninstall::leftovers;
pub use self::metric::train_for_job;
pub use self::target_plan::{TargetPlan, digest};
pub use self::training::JobTemplate;
use crate::cluster::connect;
use crate::prometheus::Sources;

/// Runs the operator until it is told to stop.
pub async fn run(options: Options, sources: Sources, access: kube::Config) -> anyhow::Result<()> {
    let client = connect(access.clone())?;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let listener = TcpListener::bind(options.listen).await;
    let listener = listener.with_context(|| format!("cannot listen on {}: change --listen", options.listen))?;
    tracing::info!(address = %listener.local_addr()?, version = env!("CARGO_PKG_VERSION"), "listening");

    let mut elector =
        Elector::new(client.clone(), &options.lease_namespace, &options.lease_name, options.lease_duration);
    let process = Arc::new(Process::new(options, sources, access));
    let background = async {
        let check = definitions::check(&client, &process.telemetry);
        tokio::join!(check, serve::serve(listener, process.clone())).1
    };
    let ended = tokio::select! {
        ended = background => ended.context("the HTTP server stopped"),
        ended = lead_when_elected(&process, &mut elector) => ended,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    elector.release().await;
    tracing::info!("stopped");
    ended
}

/// One unbroken spell as leader. Dropping it ends all writing at once, and the tasks soon after.
struct Term {
    mandate: Arc<Mandate>,
    tasks: JoinSet<()>,
}

impl Drop for Term {
    fn drop(&mut self) {
        self.mandate.revoke();
    }
}

/// Keeps a term running whenever this process holds the Lease. A term survives an outage of the API server, unable to
/// write, so that histories and scale-down windows do too. It ends only when someone else has held the Lease.
async fn lead_when_elected(process: &Arc<Process>, elector: &mut Elector) -> anyhow::Result<()> {
    let mut term: Option<Term> = None;
    loop {
        let standing = elector.step(&process.pause).await;
        if matches!(standing, Standing::Standby | Standing::Acquired(_)) && term.take().is_some() {
            tracing::warn!("lost leadership");
        }
        if let Standing::Acquired(renewal) | Standing::Renewed(renewal) = standing {
            let mandate = term.as_ref().map(|term| term.mandate.clone()).unwrap_or_default();
            mandate.extend(renewal);
            if term.is_none() {
                tracing::info!(identity = elector.identity(), "became leader");
                term = Some(Term { tasks: supervisor::start(process.clone(), mandate.clone())?, mandate });
            }
        }
        if let Some(ended) = term.as_mut().and_then(|term| term.tasks.try_join_next()) {
            anyhow::bail!("a watch ended unexpectedly ({ended:?}), so the process must be restarted");
        }
        let telemetry = &process.telemetry;
        telemetry.lease_read.fetch_or(!matches!(standing, Standing::Unknown), Ordering::Relaxed);
        telemetry.leader.set(term.as_ref().is_some_and(|term| term.mandate.deadline().is_some()).into());
        tokio::time::sleep(elector.rest()).await;
    }
}

/// The present in Unix seconds.
fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

/// Locks a mutex that a panic may have poisoned: one target's panic must not spread to the others.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
