//! One WorkloadForecast, from its first sight to its deletion.
//!
//! The `worker` takes each pass through parts that keep their own state: `spec`, `observe`, the controller, `act`,
//! `score` and `journal`. `report`, `conditions`, `foresight` and `questions` only read what those have found.

mod act;
mod conditions;
mod floor;
mod foresight;
mod guards;
mod inputs;
mod journal;
mod observe;
mod questions;
mod queues;
mod report;
mod role;
mod score;
mod spec;
mod standby;
mod worker;
mod workload;
mod writer;

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use jiff::Timestamp;
use kube::ResourceExt;
use kube::api::DynamicObject;
use serde_json::Value;
use tokio::sync::watch;

use self::journal::Journal;
use self::report::Report;
use self::worker::Worker;
use self::writer::StatusWriter;
use super::context::Context;
use super::fault::Fault;
use super::subject::Subject;
use crate::api::{RETRAIN_ANNOTATION, WorkloadForecastStatus};
use crate::control::panic_text;
use crate::operator::digest;

const PAUSE_AFTER_PANIC: Duration = Duration::from_secs(10);

/// The parts of a WorkloadForecast that call for a new decision when they change.
#[derive(PartialEq)]
pub struct Object {
    generation: Option<i64>,
    created: Option<Timestamp>,
    spec: Value,
    /// DemandEvents select by these.
    labels: BTreeMap<String, String>,
    retrain: Option<String>,
    deleting: bool,
    has_finalizer: bool,
}

impl Object {
    pub fn read(object: &DynamicObject) -> Self {
        Self {
            generation: object.metadata.generation,
            created: object.creation_timestamp().map(|time| time.0),
            spec: object.data["spec"].clone(),
            labels: object.labels().clone(),
            retrain: object.annotations().get(RETRAIN_ANNOTATION).map(|value| digest(value)),
            deleting: object.metadata.deletion_timestamp.is_some(),
            has_finalizer: super::floor::has_finalizer(&object.metadata),
        }
    }
}

/// Serves one target until the task is ended. `stored` is its status in the cluster.
pub async fn serve(
    context: Arc<Context>,
    subject: Subject,
    objects: watch::Receiver<Arc<Object>>,
    stored: WorkloadForecastStatus,
) {
    let journal = Journal::resume(&stored);
    let writer = StatusWriter::new(context.clone(), context.process.targets.add(subject), stored);
    let work = || Worker::new(&context, &writer, &journal, objects.clone()).run();
    let report_panic = |panic: &str| {
        let message = format!("the operator hit a bug ({panic}) and starts this target anew: please report it");
        let mut report = Report::resume(&writer.latest());
        report.begin(objects.borrow().generation);
        report.finish(Err(Fault::passing("InternalError", message)), &context, writer.subject());
        writer.publish(report.status(), None, Vec::new());
    };
    tokio::join!(
        writer.run(),
        journal.run(&context, writer.subject()),
        survive_panics(work, report_panic, PAUSE_AFTER_PANIC)
    );
}

/// Runs `work` to its end, starting it anew after each panic.
async fn survive_panics<F: Future<Output = ()>>(work: impl Fn() -> F, report_panic: impl Fn(&str), pause: Duration) {
    while let Err(text) = AssertUnwindSafe(work()).catch_unwind().await.map_err(|it| panic_text(&*it).to_owned()) {
        report_panic(&text);
        tokio::time::sleep(pause).await;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[tokio::test]
    async fn a_target_that_panics_is_reported_and_started_anew_while_its_neighbour_goes_on() {
        let log = &Mutex::new(Vec::new());
        let note = |text: &str| log.lock().unwrap().push(text.to_owned());
        let faulty = || async {
            let first_try = log.lock().unwrap().is_empty();
            assert!(!first_try, "index out of range");
            note("recovered");
        };
        let neighbour = || async { note("neighbour decided") };
        let pause = Duration::from_millis(1);
        tokio::join!(survive_panics(faulty, note, pause), survive_panics(neighbour, note, pause));
        assert_eq!(*log.lock().unwrap(), ["index out of range", "neighbour decided", "recovered"]);
    }
}
