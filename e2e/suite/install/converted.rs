//! What `foresail convert` reads and writes, against the real API server.

use serde_json::{Value, json};

use super::parse_yaml;
use crate::harness::{Namespace, run, settings};

const HPA: &str = "
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: shop}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: shop}
  maxReplicas: 30
  metrics:
    - {type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 60}}}
    - {type: Resource, resource: {name: memory, target: {type: AverageValue, averageValue: 1Gi}}}
    - {type: ContainerResource, containerResource: {name: cpu, container: app, target: {type: AverageValue, averageValue: 300m}}}
    - {type: Pods, pods: {metric: {name: rps, selector: {matchLabels: {verb: GET}}}, target: {type: AverageValue, averageValue: 40}}}
    - type: Object
      object: {describedObject: {kind: Service, name: shop}, metric: {name: hits}, target: {type: AverageValue, averageValue: 2k}}
    - type: External
      external: {metric: {name: jobs, selector: {matchLabels: {queue: mail}}}, target: {type: AverageValue, averageValue: 5}}
  behavior:
    scaleDown: {stabilizationWindowSeconds: 90, tolerance: 50m, policies: [{type: Pods, value: 2, periodSeconds: 30}]}
";
const SCALED_OBJECT: &str = "
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: mail}
spec:
  scaleTargetRef: {name: mail}
  advanced: {horizontalPodAutoscalerConfig: {behavior: {scaleUp: {tolerance: 0.05}}}}
  triggers:
    - {type: prometheus, metadata: {query: sum(jobs), threshold: 0.5}}
    - {type: cron, metadata: {timezone: Asia/Kolkata, start: 0 22 * * MON-FRI, end: 0 6 ? * MON-FRI, desiredReplicas: 4}}
";

/// The spec that `manifest` becomes, once the API server has accepted it.
fn accepted(namespace: &Namespace, manifest: &str) -> Value {
    let converted = run(namespace.command(&settings::binary()).args(["convert", "-"]), manifest);
    let outcome = namespace.try_kubectl(&["create", "--dry-run=server", "--validate=strict", "-f", "-"], &converted);
    assert!(outcome.success, "{converted}\n{}", outcome.stderr);
    parse_yaml(&converted).remove(0)["spec"].take()
}

#[test]
fn an_hpa_is_converted_alike_in_each_version_that_the_api_server_gives_it() {
    let namespace = Namespace::new("converted");
    namespace.apply(&parse_yaml(HPA));
    let [older, newer] = ["v1", "v2"].map(|version| {
        let resource = format!("horizontalpodautoscalers.{version}.autoscaling");
        let exported = namespace.kubectl(&["get", &resource, "--output=yaml"]);
        assert!(exported.contains(&format!("apiVersion: autoscaling/{version}")), "{exported}");
        accepted(&namespace, &exported)
    });
    assert_eq!(older, newer);
    assert_eq!(older["metrics"].as_array().unwrap().len(), 6);
    assert_eq!(older["behavior"]["scaleDown"]["stabilizationWindowSeconds"], 90);
}

#[test]
fn a_converted_scaled_object_is_accepted() {
    let spec = accepted(&Namespace::new("converted-keda"), SCALED_OBJECT);
    assert_eq!([&spec["schedules"][0]["duration"], &spec["schedules"][1]["duration"]], [&json!("8h"), &json!("2d8h")]);
}

#[test]
fn a_schedule_lets_a_cpu_target_of_any_size_go_to_zero() {
    let cpu = "{type: cpu, metricType: Utilization, metadata: {value: 2500}}";
    let manifest = SCALED_OBJECT.replace("{type: prometheus, metadata: {query: sum(jobs), threshold: 0.5}}", cpu);
    let spec = accepted(&Namespace::new("converted-cron"), &manifest);
    assert_eq!([&spec["minReplicas"], &spec["metrics"][0]["utilization"]], [0, 2500]);
}
