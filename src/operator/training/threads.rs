//! Training on a thread of its own, which yields the processor to decisions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::sync::oneshot;

use crate::control::panic_text;
use crate::forecast::{Trained, TrainingJob};
use crate::operator::queue::Turn;
use crate::operator::telemetry::ThreadMeter;
use crate::series::duration;
use crate::tune::STACK_BYTES;

const NICENESS: i32 = 10;

struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A thread that is fit for training.
pub fn builder() -> std::thread::Builder {
    std::thread::Builder::new().name("training".into()).stack_size(STACK_BYTES)
}

/// Runs `job` for at most `limit`. Giving up the wait cancels it; `turn` is held until the thread has really ended.
/// `progress` is told the share done.
pub async fn run(
    job: TrainingJob,
    turn: Turn,
    limit: Duration,
    meter: &ThreadMeter,
    progress: impl Fn(f64) + Send + Sync + 'static,
) -> Result<Trained, String> {
    let cancel = CancelOnDrop(Arc::default());
    let (cancelled, meter, (sender, receiver)) = (cancel.0.clone(), meter.clone(), oneshot::channel());
    let work = move || {
        let (_turn, _metered) = (turn, meter.this_thread());
        // Elsewhere it would lower the priority of the whole process.
        if cfg!(target_os = "linux") {
            let _ = rustix::process::nice(NICENESS);
        }
        let result = catch_unwind(AssertUnwindSafe(|| job.run(1, &cancelled, &progress).map_err(|it| it.to_string())));
        let _ = sender.send(result.unwrap_or_else(|panic| Err(format!("training panicked: {}", panic_text(&*panic)))));
    };
    builder().spawn(work).map_err(|error| format!("no thread could be started: {error}"))?;
    let Ok(result) = tokio::time::timeout(limit, receiver).await else {
        let limit = duration::format(limit.as_secs() as i64);
        return Err(format!("training took over {limit}: lower forecast.tuning.trials, or choose a smaller model"));
    };
    result.map_err(|_| "the training thread ended with no result".to_owned())?
}
