//! Training in a Kubernetes Job: making it from the administrator's template, and seeing it through.

use std::time::Duration;

use kube::ResourceExt;
use kube::api::{Api, DeleteParams, DynamicObject, ListParams, PostParams};
use serde_json::{Value, json};

use crate::api::yaml;
use crate::operator::cluster::{ApiError, Cluster, if_found, kinds};
use crate::operator::context::Context;
use crate::operator::digest;

/// The variable that tells the pod what to train.
pub const ORDER_VARIABLE: &str = "FORESAIL_TRAINING";
const ORDER_ANNOTATION: &str = "foresail.dev/order";
const POLL: Duration = Duration::from_secs(2);
const RETRIES: u32 = 2;
/// How long a failed Job stays for its logs to be read, in seconds.
const KEPT_FOR: u32 = 600;

/// A Job manifest whose first container runs `foresail train-job`.
pub struct JobTemplate(DynamicObject);

impl JobTemplate {
    pub fn parse(text: &str) -> Result<Self, String> {
        let job: DynamicObject = yaml::from_str(text).map_err(|error| error.to_string())?;
        let container = job.data.pointer("/spec/template/spec/containers/0").filter(|it| it["image"].is_string());
        match container {
            Some(_) => Ok(Self(job)),
            None => Err("it must be a Job with an image at spec.template.spec.containers[0]".into()),
        }
    }

    fn fill(&self, name: &str, order: &str, limit: Duration) -> DynamicObject {
        let mut job = DynamicObject::new(name, &kinds::jobs()).data(self.0.data.clone());
        job.labels_mut().clone_from(self.0.labels());
        job.labels_mut().insert("app.kubernetes.io/component".into(), "training".into());
        job.annotations_mut().clone_from(self.0.annotations());
        job.annotations_mut().insert(ORDER_ANNOTATION.into(), digest(order));
        let or = |field: &mut Value, default: Value| {
            if field.is_null() {
                *field = default;
            }
        };
        let spec = &mut job.data["spec"];
        or(&mut spec["backoffLimit"], json!(RETRIES));
        or(&mut spec["activeDeadlineSeconds"], json!(limit.as_secs()));
        or(&mut spec["ttlSecondsAfterFinished"], json!(KEPT_FOR));
        let pod = &mut spec["template"]["spec"];
        or(&mut pod["restartPolicy"], json!("Never"));
        let mut variables = pod["containers"][0]["env"].as_array().cloned().unwrap_or_default();
        variables.push(json!({"name": ORDER_VARIABLE, "value": order}));
        pod["containers"][0]["env"] = variables.into();
        job
    }
}

/// The message of the Job's condition `kind`, if that holds.
fn condition<'a>(job: &'a DynamicObject, kind: &str) -> Option<&'a str> {
    let mut conditions = job.data["status"]["conditions"].as_array()?.iter();
    conditions.find(|it| it["type"] == kind && it["status"] == "True").map(|it| it["message"].as_str().unwrap_or(""))
}

/// The exit code of the training in `pod`, if another container keeps the pod running: a sidecar that a mesh has
/// injected as an ordinary container. Kubernetes then neither ends the Job nor tries again.
fn exit_beside_sidecar(pod: &Value, trainer: &Value) -> Option<i64> {
    let containers = pod["status"]["containerStatuses"].as_array()?;
    let code = containers.iter().find(|it| it["name"] == *trainer)?["state"]["terminated"]["exitCode"].as_i64()?;
    let is_final = code == 0 || pod["spec"]["restartPolicy"] == "Never";
    (is_final && containers.iter().any(|it| it["state"]["terminated"].is_null())).then_some(code)
}

/// How the Job's training ended, or `None` while it has not.
async fn ending(cluster: &Cluster, job: &DynamicObject) -> Option<Result<(), String>> {
    let (namespace, name) = (job.namespace()?, job.name_any());
    let logs = format!("kubectl logs -n {namespace} job/{name}");
    if let Some(cause) = condition(job, "Failed") {
        return Some(Err(format!("the Job failed ({cause}): see `{logs}`")));
    }
    if condition(job, "Complete").is_some() {
        return Some(Ok(()));
    }
    // Without the right to list its pods, the Job's conditions are all there is to go by.
    let own_pods = ListParams::default().labels(&format!("batch.kubernetes.io/controller-uid={}", job.uid()?));
    let pods = cluster.read(cluster.api(&kinds::pods(), &namespace).list(&own_pods)).await.ok()?;
    let trainer = &job.data["spec"]["template"]["spec"]["containers"][0]["name"];
    // A pod that is being evicted is replaced.
    let mut staying = pods.iter().filter(|pod| pod.metadata.deletion_timestamp.is_none());
    match staying.find_map(|pod| exit_beside_sidecar(&pod.data, trainer))? {
        0 => Some(Ok(())),
        code => Some(Err(format!("the Job failed (exit code {code}): see `{logs} -c {}`", trainer.as_str()?))),
    }
}

/// Runs the Job `name` to its end. One that an earlier leader started for the same order is waited for, not repeated.
pub async fn run(context: &Context, template: &JobTemplate, name: &str, order: &str) -> Result<(), String> {
    let (cluster, options) = (&context.cluster, &context.process.options);
    let api = cluster.api(&kinds::jobs(), &options.lease_namespace);
    let wanted = template.fill(name, order, options.training_timeout);
    let mut started = false;
    loop {
        let attempt = async {
            let job = if_found(cluster.read(api.get(name)).await)?;
            if !started {
                started = start(cluster, &api, &wanted, job).await?;
                return Ok(None);
            }
            let Some(job) = job else { return Ok(Some(Err(format!("Job {name} was deleted before it ended")))) };
            Ok::<_, ApiError>(ending(cluster, &job).await)
        };
        match attempt.await {
            Ok(Some(result)) => return result,
            Err(error) if !error.is_transient() => return Err(format!("cannot run Job {name}: {error}")),
            _ => tokio::time::sleep(POLL).await,
        }
    }
}

/// Takes one step towards a Job for the wanted order, and says whether there is one now.
async fn start(
    cluster: &Cluster,
    api: &Api<DynamicObject>,
    wanted: &DynamicObject,
    found: Option<DynamicObject>,
) -> Result<bool, ApiError> {
    let order = |job: &DynamicObject| job.annotations().get(ORDER_ANNOTATION).cloned();
    match found {
        None => cluster.write(api.create(&PostParams::default(), wanted)).await.map(|_| true),
        Some(job) if order(&job) == order(wanted) && !matches!(ending(cluster, &job).await, Some(Err(_))) => Ok(true),
        Some(job) => {
            if_found(cluster.write(api.delete(&job.name_any(), &DeleteParams::background())).await).map(|_| false)
        }
    }
}

/// Deletes a Job with its pods. If that fails, its time to live does the same later.
pub async fn remove(context: &Context, name: &str) {
    let api = context.cluster.api(&kinds::jobs(), &context.process.options.lease_namespace);
    let _ = context.cluster.write(api.delete(name, &DeleteParams::background())).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_administrators_settings_win_over_the_defaults() {
        let text = "spec: {backoffLimit: 9, template: {spec: {containers: [{image: x, env: [{name: A, value: b}]}]}}}";
        let job = JobTemplate::parse(text).unwrap().fill("job", "order", Duration::from_secs(60));
        let spec = &job.data["spec"];
        assert_eq!((&spec["backoffLimit"], &spec["activeDeadlineSeconds"]), (&json!(9), &json!(60)));
        let variables = json!([{"name": "A", "value": "b"}, {"name": ORDER_VARIABLE, "value": "order"}]);
        assert_eq!(spec["template"]["spec"]["containers"][0]["env"], variables);
    }

    #[test]
    fn an_exit_counts_only_where_kubernetes_will_not_act_on_it() {
        let (running, ended) = (json!({"running": {}}), |code: i64| json!({"terminated": {"exitCode": code}}));
        let exit = |policy: &str, proxy: &Value, train: &Value| {
            let containers = json!([{"name": "proxy", "state": proxy}, {"name": "train", "state": train}]);
            let pod = json!({"spec": {"restartPolicy": policy}, "status": {"containerStatuses": containers}});
            exit_beside_sidecar(&pod, &json!("train"))
        };
        assert_eq!(exit("Never", &running, &ended(0)), Some(0));
        assert_eq!(exit("Never", &running, &ended(137)), Some(137));
        assert_eq!(exit("Never", &ended(0), &running), None);
        assert_eq!(exit("Never", &ended(0), &ended(1)), None, "the pod has failed, and the Job tries again");
        assert_eq!(exit("OnFailure", &running, &ended(1)), None, "the kubelet tries again");
    }

    #[test]
    fn a_template_that_is_no_job_is_refused() {
        for text in ["spec: 3", "spec: {template: {spec: {containers: []}}}", "[]"] {
            assert!(JobTemplate::parse(text).is_err(), "{text}");
        }
    }
}
