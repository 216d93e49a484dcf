//! Models in ForecastModel objects.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use kube::ResourceExt;
use kube::api::{Api, DeleteParams, DynamicObject, Patch, PatchParams};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Shared;
use crate::api::{API_VERSION, ForecastModelSpec, model_name};
use crate::operator::cluster::{ApiError, Cluster, FIELD_MANAGER, if_found, kinds};
use crate::operator::fault::Fault;
use crate::operator::subject::Subject;
use crate::series::format_time;

const RETRY: Duration = Duration::from_secs(3);

/// Creates or replaces the ForecastModel `name`, in one request.
pub async fn apply(
    api: &Api<DynamicObject>,
    subject: &Subject,
    name: &str,
    spec: &ForecastModelSpec,
) -> kube::Result<()> {
    let mut owner = subject.reference();
    owner["controller"] = true.into();
    let labels = json!({"foresail.dev/metric": spec.metric});
    let metadata = json!({"name": name, "labels": labels, "ownerReferences": [owner]});
    let object = json!({"apiVersion": API_VERSION, "kind": "ForecastModel", "metadata": metadata, "spec": spec});
    // Asking for the metadata alone saves receiving the model again.
    api.patch_metadata(name, &PatchParams::apply(FIELD_MANAGER).force(), &Patch::Apply(object)).await.map(drop)
}

/// The fingerprint and the bytes in a ForecastModel's spec.
pub(super) fn unpack(spec: &Value) -> Result<(String, Vec<u8>), String> {
    let spec = ForecastModelSpec::deserialize(spec).map_err(|error| error.to_string())?;
    Ok((
        spec.fingerprint,
        BASE64_STANDARD.decode(spec.data).map_err(|error| format!("its data is not base64: {error}"))?,
    ))
}

/// Deletes a ForecastModel. One that stays behind goes with its owner.
pub async fn remove(cluster: &Cluster, namespace: &str, name: &str) {
    let _ = cluster.write(cluster.api(&kinds::models(), namespace).delete(name, &DeleteParams::default())).await;
}

/// Puts the stored model to use, if there is a fitting one. Returns false if the API server should be asked again.
pub(super) async fn restore(shared: &Shared) -> bool {
    let (context, subject) = (&shared.context, &shared.subject);
    let name = model_name(&subject.name, &shared.name);
    let api = context.cluster.api(&kinds::models(), &subject.namespace);
    let object = match if_found(context.cluster.read(api.get(&name)).await) {
        Ok(Some(object)) => object,
        Ok(None) => return true,
        Err(error) => {
            tracing::warn!(namespace = subject.namespace, model = name, %error, "cannot read a stored model");
            return !error.is_transient();
        }
    };
    let restored = unpack(&object.data["spec"]).and_then(|(fingerprint, bytes)| {
        if fingerprint != shared.series {
            return Ok(false);
        }
        shared.forecaster(|forecaster| forecaster.restore(&bytes)).unwrap_or(Ok(false)).map_err(|it| it.to_string())
    });
    match restored {
        Ok(false) => {}
        Ok(true) => {
            context.events.normal(subject, "ModelRestored", &format!("{}: using ForecastModel {name}", shared.name));
            // After a restore from a backup the owner has a new uid, and the model would be collected as garbage.
            if object.owner_references().iter().all(|owner| owner.uid != subject.uid) {
                let _ = write(shared).await;
            }
        }
        Err(cause) => {
            let message = format!("ForecastModel {name} cannot be used ({cause}), so a new model will be trained");
            context.events.warning(subject, "ModelDamaged", &message);
            context.process.telemetry.count_error("ModelDamaged");
            shared.state().trouble = Some(Fault::passing("ModelDamaged", message));
        }
    }
    true
}

enum SaveError {
    Api(ApiError),
    Encoding(String),
}

/// Stores the model in use, waiting out any outage of the API server.
pub(super) async fn save(shared: &Shared) {
    let cause = loop {
        match write(shared).await {
            Ok(()) => return,
            Err(SaveError::Api(error)) if error.is_transient() => tokio::time::sleep(RETRY).await,
            Err(SaveError::Api(error)) => break error.to_string(),
            Err(SaveError::Encoding(cause)) => break cause,
        }
    };
    let message = format!("{}: the model is in use, but a restart will have to train it again: {cause}", shared.name);
    shared.context.events.warning(&shared.subject, "ModelNotSaved", &message);
    shared.context.process.telemetry.count_error("ModelNotSaved");
}

async fn write(shared: &Shared) -> Result<(), SaveError> {
    let spec = {
        let Some((bytes, summary)) = shared.forecaster(|it| (it.save(), it.summary())) else { return Ok(()) };
        ForecastModelSpec {
            forecast: shared.subject.name.clone(),
            metric: shared.name.clone(),
            model: summary.model.to_string(),
            trained_at: summary.trained_at.map(format_time),
            fingerprint: shared.series.clone(),
            data: BASE64_STANDARD.encode(bytes.map_err(|error| SaveError::Encoding(error.to_string()))?),
        }
    };
    let (cluster, subject) = (&shared.context.cluster, &shared.subject);
    let api = cluster.api(&kinds::models(), &subject.namespace);
    cluster.write(apply(&api, subject, &model_name(&subject.name, &shared.name), &spec)).await.map_err(SaveError::Api)
}
