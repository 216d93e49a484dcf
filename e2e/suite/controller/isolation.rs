//! Bad objects, which must harm nothing but themselves.

use serde_json::json;

use super::{constant, forecast, set_spec, start, wait_for_event, wait_for_reason};
use crate::harness::manifests::unscheduled;
use crate::harness::{Fault, Namespace, Object, Operator, Prometheus, Proxy, merged, wait, wait_for};

#[test]
fn a_damaged_model_is_reported_and_trained_again_and_a_removed_metrics_model_is_deleted() {
    let namespace = Namespace::new("damaged");
    let (_prometheus, mut operator) = start(&namespace, &[]);
    let metrics = json!([constant(250)[0], merged(constant(50)[0].clone(), json!({"name": "orders"}))]);
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", 0, json!({"metrics": metrics}))]);
    namespace.wait_for_condition("shop", "ForecastReady", true);
    operator.terminate();
    let data = |metric: &str| namespace.get(&format!("forecastmodel/shop.{metric}")).text("/spec/data").to_owned();
    let damage = [("requests", data("requests")[..200].to_owned()), ("orders", "not base64!".to_owned())];
    for (metric, data) in &damage {
        namespace.patch(&format!("forecastmodel/shop.{metric}"), json!({"spec": {"data": data}}));
    }
    operator.restart();
    for (metric, damaged) in &damage {
        wait_for_event(&namespace, "shop", &format!("ModelDamaged: ForecastModel shop.{metric} cannot be used"));
        wait("a new model is stored", || data(metric).len() > damaged.len());
    }
    namespace.wait_for_condition("shop", "ForecastReady", true);

    set_spec(&namespace, "shop", json!({"metrics": constant(250)}));
    wait("only the remaining metric has a model", || namespace.models().len() == 1);
}

#[test]
fn a_spec_that_only_the_operator_can_fault_affects_no_other_and_scales_if_it_can() {
    let namespace = Namespace::new("malformed");
    let names = ["unreadable", "cron", "good"];
    let schedules = json!([
        {"name": "never", "cron": "0 9 31 2 *", "duration": "1h", "minReplicas": 9},
        {"name": "always", "cron": "* * * * *", "duration": "1h", "minReplicas": 5},
    ]);
    namespace.apply(&names.map(|name| unscheduled(name, 1)));
    // They exist before the operator starts, so all arrive in one list.
    namespace.apply(&[
        forecast("unreadable", 0, json!({"metrics": [{"name": "m", "query": "vector(1)", "perReplica": "1e999"}]})),
        forecast("cron", 250, json!({"schedules": schedules})),
        forecast("good", 250, json!({})),
    ]);
    let (_prometheus, _operator) = start(&namespace, &[]);
    namespace.wait_for_replicas("good", 3);
    namespace.wait_for_replicas("cron", 5);
    for (name, field) in [("unreadable", "spec.metrics[0]"), ("cron", "spec.schedules[0]")] {
        let forecast = wait_for_reason(&namespace, name, "Stalled", "InvalidSpec");
        assert!(forecast.condition("Ready").text("/message").starts_with(field), "{forecast}");
    }
    set_spec(&namespace, "unreadable", json!({"metrics": constant(150)}));
    namespace.wait_for_replicas("unreadable", 2);
}

#[test]
fn a_missing_or_outdated_crd_is_reported_at_start_up_with_its_remedy() {
    let namespace = Namespace::new("outdated");
    let prometheus = Prometheus::start(&namespace, &[]);
    let path = "/openapi/v3/apis/foresail.dev/v1alpha1";
    let spec = "/components/schemas/dev.foresail.v1alpha1.WorkloadForecast/properties/spec/properties";
    let mut older =
        wait_for("the schema is published", || Some(namespace.read(path)).filter(|it| it.pointer(spec).is_some()));
    older.pointer_mut(spec).unwrap().as_object_mut().unwrap().remove("schedules");

    // The proxy plays the older cluster, since other tests need the real CRD.
    let proxy = Proxy::to(&namespace.api_url());
    proxy.inject_when(move |request| (request.path == path).then(|| Fault::answer(404, "", "not found")));
    let operator = Operator::spawn(&namespace, Some(&proxy.url()), &["--prometheus-url", &prometheus.url()]);
    wait("the lack is logged", || operator.log().contains("the CRDs are not installed: run `helm upgrade`"));
    assert_eq!(operator.get("/readyz").unwrap().0, 503);

    proxy.inject_when(move |request| (request.path == path).then(|| Fault::json(200, &older)));
    wait("the missing field is logged", || operator.log().contains("\"missing\":\"WorkloadForecast.spec.schedules\""));
    assert_eq!(operator.metric("foresail_crd_outdated", &[]), Some(1.0));
    proxy.heal();
    wait("the upgrade is noticed", || operator.metric("foresail_crd_outdated", &[]) == Some(0.0));
}
