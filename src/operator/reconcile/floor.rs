//! Mode HpaFloor: raising an HPA's `minReplicas`, and giving the user's value back while the target is served.

use kube::api::ListParams;

use super::journal::Write;
use crate::operator::cluster::owners::{Claim, OwnerKind};
use crate::operator::cluster::wakeups::WorkloadKey;
use crate::operator::cluster::{ApiError, if_found, kinds, patching};
use crate::operator::context::Context;
use crate::operator::floor::{has_finalizer, owner, raising, removing_finalizer, restoring, with_floor};
use crate::operator::subject::Subject;

/// One WorkloadForecast's hold on HPAs.
#[derive(Default)]
pub struct Floor {
    /// Whether any HPA may carry our note.
    held: bool,
    /// The one HPA that may, once all others are known not to.
    only_on: Option<String>,
    /// The minimums that were given back, until the journal takes them.
    pub given_back: Vec<Write>,
}

impl Floor {
    /// Takes over a floor under `workload` that an earlier leader raised.
    pub fn resume(&mut self, context: &Context, subject: &Subject, workload: &WorkloadKey) {
        let mut claims = context.owners.of(workload).into_iter().flatten();
        self.held |= claims.any(|claim| claim.note.is_some_and(|note| note.owner == subject.name));
    }

    /// Sets the HPA's minimum to `floor`, but never below the user's value. Returns the minimum that it had, which the
    /// watch may not show yet, and the HPA as it is afterwards.
    pub async fn raise(
        &mut self,
        context: &Context,
        subject: &Subject,
        hpa: &Claim,
        floor: u32,
    ) -> Result<(u32, Claim), ApiError> {
        if self.only_on.as_ref() != Some(&hpa.name) {
            self.restore_all_but(context, subject, Some(&hpa.name)).await?;
        }
        let wanted = with_floor(hpa, &subject.name, floor);
        self.held |= wanted.note.is_some();
        if wanted == *hpa {
            return Ok((hpa.min_replicas, wanted));
        }
        let (cluster, api) = (&context.cluster, context.cluster.api(&kinds::hpas(), &subject.namespace));
        let live = cluster.read(api.get(&hpa.name)).await?;
        let (raised, patch) = raising(&live, &subject.name, floor);
        self.held |= raised.note.is_some();
        cluster.scale(api.patch(&hpa.name, &patching(), &patch)).await?;
        Ok((Claim::read(OwnerKind::Hpa, &live).min_replicas, raised))
    }

    /// Gives every HPA that we raised its own minimum back, unless a pause forbids that.
    pub async fn release(&mut self, context: &Context, subject: &Subject) -> Result<(), ApiError> {
        self.restore_all_but(context, subject, None).await
    }

    /// Whether an HPA may still have a minimum that we raised.
    pub fn is_held(&self) -> bool {
        self.held
    }

    async fn restore_all_but(
        &mut self,
        context: &Context,
        subject: &Subject,
        kept: Option<&String>,
    ) -> Result<(), ApiError> {
        if self.held && context.process.pause.current().is_some() {
            self.only_on = None;
            return Ok(());
        }
        if self.held {
            // Listed afresh, because the watch may not have seen our last write yet.
            let (cluster, api) = (&context.cluster, context.cluster.api(&kinds::hpas(), &subject.namespace));
            for live in cluster.read(api.list(&ListParams::default())).await? {
                if owner(&live).as_ref() == Some(&subject.name) && live.metadata.name.as_ref() != kept {
                    let (restored, patch) = restoring(&live);
                    cluster.scale(api.patch(&restored.name, &patching(), &patch)).await?;
                    let note = format!("minReplicas of HPA {} is {} again", restored.name, restored.min_replicas);
                    context.events.normal(subject, "FloorRestored", &note);
                    let raised = Claim::read(OwnerKind::Hpa, &live).min_replicas;
                    let write = Write::of_floor(&restored.name, raised, restored.min_replicas);
                    self.given_back.push(Write { gives_back: true, ..write });
                }
            }
        }
        self.held &= kept.is_some();
        self.only_on = kept.cloned();
        Ok(())
    }
}

/// Removes the finalizer that an earlier release put on the WorkloadForecast. Returns whether it has gone.
pub async fn remove_finalizer(context: &Context, subject: &Subject) -> bool {
    let (cluster, Subject { namespace, name, .. }) = (&context.cluster, subject);
    let api = cluster.api(&kinds::forecasts(), namespace);
    let removal = async {
        let object = cluster.read(api.get_metadata(name)).await?.metadata;
        if has_finalizer(&object) {
            cluster.write(api.patch(name, &patching(), &removing_finalizer(&object))).await?;
        }
        Ok(())
    };
    let result = if_found(removal.await);
    if let Some(error) = result.as_ref().err().filter(|error| !error.is_transient()) {
        tracing::warn!(namespace, name, %error, "cannot remove the finalizer");
    }
    result.is_ok()
}
