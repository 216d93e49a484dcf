//! The leader's watches, and one task for each WorkloadForecast of its shard.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use futures::future::join_all;
use kube::ResourceExt;
use kube::api::{ApiResource, DynamicObject};
use kube::runtime::watcher::Event;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::cluster::owners::OwnerKind;
use super::cluster::watch::Watch;
use super::cluster::{Cluster, Mandate, events, kinds};
use super::context::{Context, Process};
use super::floor;
use super::reconcile::{self, Object};
use super::subject::Subject;

/// Starts everything that a leader does. Dropping the result ends it.
pub fn start(process: Arc<Process>, mandate: Arc<Mandate>) -> anyhow::Result<JoinSet<()>> {
    let named = &process.options.namespaces;
    let scopes = if named.is_empty() { vec![None] } else { named.iter().cloned().map(Some).collect() };
    let (events, publisher) = events::queue();
    let cluster = Cluster::new(&process.access, mandate)?;
    let (owners, pods, metrics_api, wakeups) = Default::default();
    let demand_events = Default::default();
    let context = Arc::new(Context {
        process,
        began: Instant::now(),
        cluster,
        owners,
        pods,
        demand_events,
        metrics_api,
        wakeups,
        events,
    });
    let mut tasks = JoinSet::new();
    for scope in scopes {
        tasks.spawn(watch_scope(context.clone(), scope));
    }
    let announced = context.clone();
    tasks.spawn(async move { announced.demand_events.follow(&announced.cluster.client).await });
    let swept = context.clone();
    tasks.spawn(async move { floor::sweep::run(&swept).await });
    tasks.spawn(async move { publisher.run(&context.cluster).await });
    Ok(tasks)
}

async fn watch_scope(context: Arc<Context>, scope: Option<String>) {
    let (context, namespace) = (&context, scope.as_deref());
    let watch = |kind: ApiResource, labels| Watch { client: context.cluster.client.clone(), kind, namespace, labels };
    let shard = context.process.options.selector.as_deref();
    // With no shards, one watch of WorkloadForecasts serves for the targets and for their claims.
    let owners =
        OwnerKind::WATCHED.into_iter().filter(|&kind| kind != OwnerKind::Forecast || shard.is_some()).map(|kind| {
            watch(kind.resource(), None)
                .follow(move |event| context.owners.apply(kind, namespace, event, &context.wakeups))
        });
    let workloads = kinds::common_workloads().map(|kind| {
        let shows_canaries = kind == OwnerKind::Canary.resource();
        watch(kind.clone(), None).follow(move |event| {
            if shows_canaries {
                context.owners.on_deployment(namespace, event.as_ref(), &context.wakeups);
            }
            context.wakeups.on_workload(&kind, namespace, event);
        })
    });
    let pods = watch(kinds::pods(), None).follow(|event| context.pods.apply(namespace, event));
    let mut targets = Targets { context: context.clone(), running: HashMap::new(), listed: HashSet::new() };
    let forecasts = watch(kinds::forecasts(), shard).follow(|event: Option<Event<DynamicObject>>| {
        if shard.is_none() {
            context.owners.apply(OwnerKind::Forecast, namespace, event.clone(), &context.wakeups);
        }
        targets.apply(event);
    });
    tokio::join!(join_all(owners), join_all(workloads), pods, forecasts);
}

struct Running {
    object: watch::Sender<Arc<Object>>,
    /// Dropping it ends the task.
    _task: JoinSet<()>,
}

/// The tasks of one watch, by the uid of their object.
struct Targets {
    context: Arc<Context>,
    running: HashMap<String, Running>,
    listed: HashSet<String>,
}

impl Targets {
    fn apply(&mut self, event: Option<Event<DynamicObject>>) {
        match event {
            None | Some(Event::Init) => self.listed.clear(),
            Some(Event::InitApply(object)) => {
                self.listed.insert(object.uid().unwrap_or_default());
                self.put(object);
            }
            Some(Event::InitDone) => {
                let listed = std::mem::take(&mut self.listed);
                self.running.retain(|uid, _| listed.contains(uid));
            }
            Some(Event::Apply(object)) => self.put(object),
            Some(Event::Delete(object)) => drop(self.running.remove(&object.uid().unwrap_or_default())),
        }
    }

    fn put(&mut self, found: DynamicObject) {
        let (uid, object) = (found.uid().unwrap_or_default(), Arc::new(Object::read(&found)));
        if let Some(running) = self.running.get(&uid) {
            // Most events are the echoes of our own status writes.
            if *running.object.borrow() != object {
                running.object.send_replace(object);
            }
            return;
        }
        let subject = Subject { namespace: found.namespace().unwrap_or_default(), name: found.name_any(), uid };
        let status = serde::Deserialize::deserialize(&found.data["status"]).unwrap_or_default();
        let ((sender, receiver), mut task) = (watch::channel(object), JoinSet::new());
        task.spawn(reconcile::serve(self.context.clone(), subject.clone(), receiver, status));
        self.running.insert(subject.uid, Running { object: sender, _task: task });
    }
}
