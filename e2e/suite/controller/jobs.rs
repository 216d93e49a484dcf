//! Training in Jobs, with the chart's template and rights.

use serde_json::{Value, json};

use super::{wait_for_event, wait_for_reason};
use crate::harness::manifests::{forecast, unscheduled};
use crate::harness::{Load, Mesh, Namespace, Object, Operator, Prometheus, Release, manifests, wait, wait_for};

fn small_network() -> Value {
    json!({"forecast": {"model": "lstm", "history": "30m", "tuning": {"trials": 1}, "lstm": {"work": 0.1}}})
}

fn wave() -> Load {
    Load::shaped("shop", |time| 250.0 + 30.0 * (time / 10.0).sin()).with_history(1800, 5)
}

#[test]
fn a_job_trains_a_model_that_comes_into_use_and_leaves_nothing_behind() {
    let namespace = Namespace::new("job");
    let prometheus = Prometheus::start(&namespace, &[wave()]);
    let jobs = json!({"enabled": true, "resources": {"requests": {"cpu": "100m"}}});
    let release = Release::install(&namespace, &prometheus, json!({"training": {"jobs": jobs}}));
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", small_network())]);
    wait("a Job is made", || !namespace.list("job").is_empty());
    let trained = wait_for_reason(&namespace, "shop", "ForecastReady", "Trained");
    assert_eq!(trained["status"]["metrics"][0]["model"], "lstm");
    assert!(
        namespace.list("event").iter().any(|it| it["involvedObject"]["kind"] == "Job" && it["reason"] == "Completed")
    );

    let is_training = |pod: &Value| pod.text("/metadata/name").starts_with("foresail-train-");
    wait("the Job and its pod have gone", || {
        namespace.list("job").is_empty() && !namespace.list("pod").iter().any(is_training)
    });
    let models = namespace.models();
    assert_eq!(models.iter().map(|model| model.text("/metadata/name")).collect::<Vec<_>>(), ["shop.requests"]);

    // A later Job goes on with the search.
    namespace.patch("wf/shop", json!({"spec": {"forecast": {"tuning": {"trials": 3}}}}));
    wait("two more candidates are tried", || namespace.get("wf/shop").number("/status/metrics/0/search/trials") == 3.0);
    assert!(
        release.metrics().contains("foresail_training_cpu_seconds_total 0.0\n"),
        "the operator trained nothing itself"
    );
}

#[test]
fn a_job_that_keeps_failing_is_reported_while_the_target_goes_on_scaling() {
    let namespace = Namespace::new("failed-job");
    let prometheus = Prometheus::start(&namespace, &[wave()]);
    let pod =
        manifests::deployment_running("training", 1, json!({"command": ["sh", "-c", "exit 1"]}))["spec"]["template"]
            .clone();
    let template = json!({"apiVersion": "batch/v1", "kind": "Job", "spec": {"backoffLimit": 1, "template": pod}});
    let template = namespace.write_file("job.yaml", &template.to_string());
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url(), "--job-template", &template]);
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", small_network())]);
    let job = wait_for("the Job has failed", || namespace.list("job").into_iter().find(|job| job.is("Failed")));
    assert_eq!((job.number("/status/failed"), job.number("/spec/ttlSecondsAfterFinished")), (2.0, 600.0));
    wait_for_event(
        &namespace,
        "shop",
        &format!("kubectl logs -n {} job/{}", namespace.name, job.text("/metadata/name")),
    );
    assert!(wait_for_reason(&namespace, "shop", "ForecastReady", "TrainingFailed").is("Ready"));
    assert!(namespace.replicas("shop") >= 3);
}

#[test]
fn a_job_whose_pod_a_mesh_keeps_running_gives_its_model_and_is_removed() {
    let namespace = Namespace::new("meshed-job");
    let prometheus = Prometheus::start(&namespace, &[wave()]);
    let (tenant, annotations) = (namespace.sibling("tenant"), json!({"example.com/proxy-first": "true"}));
    let jobs = json!({"enabled": true, "resources": {"requests": {"cpu": "100m"}}, "podAnnotations": annotations});
    // Its own namespace is not watched, so the right to the Job's pods must come with the Jobs.
    let values = json!({"training": {"jobs": jobs}, "watchNamespaces": [tenant.name]});
    let _release = Release::install(&namespace, &prometheus, values);
    let _mesh = Mesh::inject_into(&namespace);
    tenant.apply(&[unscheduled("shop", 1), forecast("shop", small_network())]);
    let training = || namespace.list("pod").into_iter().find(|pod| pod.text("/metadata/name").contains("-train-"));
    let pod = wait_for("the Job has a pod", training);
    assert_eq!(pod.text("/spec/containers/0/name"), "mesh-proxy");
    assert_eq!(pod["metadata"]["annotations"]["example.com/proxy-first"], "true");
    wait_for_reason(&tenant, "shop", "ForecastReady", "Trained");
    wait("the Job and its pod have gone", || namespace.list("job").is_empty() && training().is_none());
}

#[test]
fn a_failure_in_a_pod_that_a_mesh_keeps_running_is_reported_at_once() {
    let namespace = Namespace::new("meshed-failure");
    let prometheus = Prometheus::start(&namespace, &[wave()]);
    let _mesh = Mesh::inject_into(&namespace);
    let failing = manifests::deployment_running("training", 1, json!({"command": ["sh", "-c", "exit 3"]}));
    let template = json!({"apiVersion": "batch/v1", "kind": "Job", "spec": {"template": failing["spec"]["template"]}});
    let template = namespace.write_file("job.yaml", &template.to_string());
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url(), "--job-template", &template]);
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", small_network())]);
    let failed = wait_for_reason(&namespace, "shop", "ForecastReady", "TrainingFailed");
    let message = failed.condition("ForecastReady").text("/message");
    assert!(message.contains("exit code 3") && message.ends_with(" -c app`"), "{message}");
}
