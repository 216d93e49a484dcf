//! Leader election on a Lease.
//!
//! Every change is a compare-and-swap. A standby never reads the Lease's times, which come from another clock: it takes
//! over once it has itself seen the object stay unchanged for the holder's whole duration.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::Lease;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::ResourceExt;
use kube::api::{Api, PostParams};
use tokio::time::{Instant, timeout};

use super::mandate::Renewal;
use super::{ApiError, FIELD_MANAGER};
use crate::api::pause::{self, FleetPause};
use crate::operator::pause::PauseSwitch;

/// Where this process stands after one attempt.
#[derive(Clone, Copy)]
pub enum Standing {
    /// It holds the Lease, which someone else may have held since its last attempt.
    Acquired(Renewal),
    Renewed(Renewal),
    Standby,
    /// The attempt failed.
    Unknown,
}

/// One contender for a Lease.
pub struct Elector {
    api: Api<Lease>,
    name: String,
    identity: String,
    duration: Duration,
    /// The version of the Lease in which another held it, and when that will have run out.
    rival: Option<(Option<String>, Instant)>,
    /// Someone else has held the Lease since the last success. Kept because an acquisition may succeed unheard.
    interrupted: bool,
    failing: bool,
    /// The annotation of a pause as last read, so that deleting the Lease does not end that.
    pause: Option<String>,
}

impl Elector {
    pub fn new(client: kube::Client, namespace: &str, name: &str, duration: Duration) -> Self {
        let host = std::env::var("HOSTNAME").unwrap_or_else(|_| "foresail".into());
        let identity = format!("{host}_{:08x}", rand::random::<u32>());
        let api = Api::namespaced(client, namespace);
        Self {
            api,
            name: name.to_owned(),
            identity,
            duration,
            rival: None,
            interrupted: true,
            failing: false,
            pause: None,
        }
    }

    pub fn identity(&self) -> &str {
        &self.identity
    }

    /// The time between attempts: several may fail before writing has to stop.
    pub fn rest(&self) -> Duration {
        self.duration / 7
    }

    /// Tries once to get or keep the Lease, and tells `switch` of the pause that is noted on it.
    pub async fn step(&mut self, switch: &PauseSwitch) -> Standing {
        let result = timeout(self.duration / 2, self.contend(switch)).await.unwrap_or(Err(ApiError::Timeout));
        let was_failing = std::mem::replace(&mut self.failing, result.is_err());
        result.unwrap_or_else(|error| {
            if !was_failing && error.code() != Some(409) {
                tracing::warn!(lease = self.name, %error, "cannot get or renew the Lease");
            }
            Standing::Unknown
        })
    }

    async fn contend(&mut self, switch: &PauseSwitch) -> Result<Standing, ApiError> {
        let found = self.api.get_opt(&self.name).await?;
        let exists = found.is_some();
        let mut lease = found.unwrap_or_default();
        if exists {
            self.pause = lease.annotations().get(pause::ANNOTATION).cloned();
        }
        for key in [pause::ANNOTATION, pause::OBEYED_ANNOTATION] {
            lease.annotations_mut().remove(key);
            lease.annotations_mut().extend(self.pause.clone().map(|text| (key.to_owned(), text)));
        }
        switch.set(FleetPause::read(lease.annotations()));
        let spec = lease.spec.get_or_insert_default();
        let holder = spec.holder_identity.take().filter(|holder| !holder.is_empty());
        let ours = holder.as_ref() == Some(&self.identity);
        self.interrupted |= !ours;
        let version = &lease.metadata.resource_version;
        if holder.is_some() && !ours {
            if self.rival.as_ref().is_none_or(|(seen, _)| seen != version) {
                let seconds = spec.lease_duration_seconds.and_then(|seconds| u64::try_from(seconds).ok());
                self.rival =
                    Some((version.clone(), Instant::now() + seconds.map_or(self.duration, Duration::from_secs)));
            }
        } else if exists {
            // Only a holder that let go is known to have stopped. One whose Lease was deleted may still be writing.
            self.rival = None;
        }
        if self.rival.as_ref().is_some_and(|(_, end)| Instant::now() < *end) {
            return Ok(Standing::Standby);
        }

        let renewal = Renewal::starting_now(self.duration);
        spec.holder_identity = Some(self.identity.clone());
        spec.lease_duration_seconds = Some(self.duration.as_secs() as i32);
        spec.renew_time = Some(MicroTime(Timestamp::now()));
        if !ours {
            spec.acquire_time = spec.renew_time.clone();
            spec.lease_transitions = Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
        }
        lease.metadata.name = Some(self.name.clone());
        if exists {
            self.api.replace(&self.name, &posting(), &lease).await?;
        } else {
            self.api.create(&posting(), &lease).await?;
        }
        Ok(if std::mem::take(&mut self.interrupted) { Standing::Acquired(renewal) } else { Standing::Renewed(renewal) })
    }

    /// Lets go, so that a standby need not wait. If that fails, the Lease runs out by itself.
    pub async fn release(&self) {
        let attempt = async {
            loop {
                let mut lease = self.api.get(&self.name).await.ok()?;
                lease.spec.as_mut()?.holder_identity.take_if(|holder| *holder == self.identity)?;
                match self.api.replace(&self.name, &posting(), &lease).await {
                    // The last renewal may still have been on its way.
                    Err(kube::Error::Api(status)) if status.code == 409 => {}
                    result => return result.ok(),
                }
            }
        };
        let _ = timeout(Duration::from_secs(3), attempt).await;
    }
}

fn posting() -> PostParams {
    PostParams { field_manager: Some(FIELD_MANAGER.into()), ..PostParams::default() }
}
