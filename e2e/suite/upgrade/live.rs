//! An earlier release that has trained and scaled is upgraded as docs/upgrade.md says, while every change is recorded.

use serde_json::{Value, json};

use super::{earlier_chart, earlier_release};
use crate::harness::{
    Load, Namespace, Object, Process, Prometheus, Release, manifests, metric, run, settings, wait, wait_within,
};

/// The targets that train, each named after its model.
const MODELS: [&str; 6] = ["auto", "lstm", "gru", "hbnn", "attention", "ar"];
/// What their demand needs, with or without the margin of a bound.
const REPLICAS: u32 = 5;

/// Every version of the namespace's objects of one kind.
struct Recording(Process);

impl Recording {
    fn start(namespace: &Namespace, kind: &str) -> Self {
        let mut kubectl = namespace.command("kubectl");
        kubectl.args(["get", kind, "-n", &namespace.name, "--watch", r#"-o=jsonpath={@}{"\n"}"#]);
        let recording = Self(Process::start(kubectl, namespace.path(kind)));
        wait("the recording has begun", || recording.0.log().contains('\n'));
        recording
    }

    /// Oldest first.
    #[track_caller]
    fn versions(&mut self, name: &str) -> Vec<Value> {
        assert_eq!(self.0.exit_status(), None, "the recording has a gap");
        let log = self.0.log();
        let objects = log.rsplit_once('\n').unwrap().0.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let versions: Vec<Value> = objects.filter(|object| object["metadata"]["name"] == name).collect();
        assert!(!versions.is_empty(), "{name} was not recorded");
        versions
    }
}

/// A WorkloadForecast with the defaults for scaling down, which differ between releases.
fn trained(model: &str) -> Value {
    let metrics = json!([{"name": "requests", "query": Load::query("shop"), "perReplica": 100}]);
    let forecast = json!({"model": model, "step": "1m", "history": "2d", "tuning": {"trials": 1}});
    let spec = json!({"metrics": metrics, "interval": "2s", "leadTime": "1m", "behavior": null, "forecast": forecast});
    manifests::forecast(model, spec)
}

fn others() -> [Value; 7] {
    let target = json!({"apiVersion": "apps/v1", "kind": "Deployment", "name": "floor"});
    let hpa = json!({
        "apiVersion": "autoscaling/v2",
        "kind": "HorizontalPodAutoscaler",
        "metadata": {"name": "floor"},
        "spec": {"scaleTargetRef": target, "minReplicas": 2, "maxReplicas": 9},
    });
    let patient = json!({"behavior": {"scaleDown": {"stabilizationWindowSeconds": 3600}}});
    [
        manifests::unscheduled("floor", 2),
        hpa,
        manifests::forecast("floor", json!({"mode": "HpaFloor", "behavior": null})),
        manifests::unscheduled("held", 1),
        manifests::forecast("held", patient),
        manifests::unscheduled("asleep", 1),
        manifests::forecast("asleep", json!({"minReplicas": 0})),
    ]
}

fn assert_totals_go_on(name: &str, versions: &[Value]) {
    for pair in versions.windows(2) {
        let [before, after] = [&pair[0], &pair[1]].map(|it| &it["status"]["comparison"]);
        assert_eq!(before["since"], after["since"], "{name}'s comparison began anew");
        for total in ["foresail", "hpa"]
            .map(|it| ["replicaHours", "minutesShort", "scalingActions"].map(|key| format!("/{it}/{key}")))
            .as_flattened()
        {
            assert!(after.number(total) >= before.number(total) - 1e-9, "{name} lost {total}: {before} became {after}");
        }
    }
}

#[test]
#[ignore = "it needs an earlier release: `make e2e-upgrade`"]
fn no_count_dips_and_no_model_or_total_is_lost() {
    let namespace = Namespace::alone("upgrade");
    namespace.kubectl(&["delete", "-f", "crds"]);
    let shop = Load::shaped("shop", |time| 430.0 + 10.0 * (time / 600.0).sin()).with_history(2 * 86_400, 60);
    let loads = [shop, Load::steady("floor", 450.0), Load::steady("held", 750.0), Load::steady("asleep", 0.0)];
    let prometheus = Prometheus::start(&namespace, &loads);
    let values =
        json!({"image": {"tag": earlier_release()}, "extraArgs": ["--status-interval=2s"], "training": {"threads": 2}});
    let release = Release::install_chart(&namespace, &earlier_chart(), &prometheus, values);
    namespace.apply(MODELS.map(|model| [manifests::unscheduled(model, 1), trained(model)]).as_flattened());
    namespace.apply(&others());

    let status = |name: &str| namespace.get(&format!("wf/{name}"));
    let hours = |name: &str| status(name).number("/status/comparison/foresail/replicaHours");
    for model in MODELS {
        wait_within(1800, &format!("{model} is trained and stored"), || {
            let stored = namespace.get(&format!("forecastmodel/{model}.requests"))["spec"]["model"] == model;
            (stored && status(model).is("ForecastReady") && hours(model) > 0.0).then_some(())
        });
    }
    for (name, replicas) in
        MODELS.map(|model| (model, REPLICAS)).into_iter().chain([("floor", 5), ("held", 8), ("asleep", 0)])
    {
        namespace.wait_for_replicas(name, replicas);
    }
    prometheus.set("held", 50.0);
    wait("only its window holds a count", || status("held")["status"]["limit"] == "ScaleDownStabilized");

    let [mut deployments, mut hpas] = ["deployments", "hpa"].map(|kind| Recording::start(&namespace, kind));
    let before = namespace.list("wf");
    let image = settings::image();
    let tag = format!("--set-string=image.tag={}", image.rsplit_once(':').unwrap().1);
    let upgrade = |flags: &[&str]| run(release.helm(&["upgrade", "foresail", "charts/foresail", &tag]).args(flags), "");
    // This flag leaves the chart without the defaults of any value that is new.
    upgrade(&["--reuse-values", "--dry-run=server"]);
    // A training that no node takes cannot hide a model that was lost.
    let nowhere = r#"--set-json=training.jobs={"enabled": true, "nodeSelector": {"example.com/pool": "none"}}"#;
    upgrade(&["--reset-then-reuse-values", nowhere, "--wait", "--timeout=4m"]);
    // Not earlier, since a change of its definition ends the watches on a kind.
    let mut forecasts = Recording::start(&namespace, "workloadforecasts");
    wait("only the new operator is left", || {
        let pods = namespace.list("pod");
        let mut operators =
            pods.iter().filter(|it| it["metadata"]["labels"]["app.kubernetes.io/component"] == "operator");
        operators.all(|pod| pod.text("/spec/containers/0/image") == image)
    });

    for model in MODELS {
        wait(&format!("the new operator forecasts with the stored {model}"), || {
            let (metrics, labels) = (release.metrics(), [("name", model), ("model", model)]);
            let restored = namespace.events(model).iter().any(|event| event.starts_with("ModelRestored"));
            let bound = metric(&metrics, "foresail_upper_bound", &labels[..1]).filter(|it| (400.0..500.0).contains(it));
            restored && bound.and(metric(&metrics, "foresail_model_trained_timestamp_seconds", &labels)).is_some()
        });
    }
    // A minute of five replicas more, in which every target decides many times.
    let goal = hours("auto") + f64::from(REPLICAS) / 60.0;
    wait("the totals go on", || hours("auto") > goal);
    assert_eq!(metric(&release.metrics(), "foresail_crd_outdated", &[]), Some(0.0));
    assert!(!release.log().contains("orbidden"), "the chart's rights are not enough");

    for name in MODELS.into_iter().chain(["floor", "held"]) {
        let counts: Vec<f64> = deployments.versions(name).iter().map(|it| it.number("/spec/replicas")).collect();
        assert!(counts.iter().all(|count| *count >= counts[0]), "{name} dipped: {counts:?}");
        let first = before.iter().filter(|it| it["metadata"]["name"] == name).cloned();
        assert_totals_go_on(name, &first.chain(forecasts.versions(name)).collect::<Vec<_>>());
        let events = namespace.events(name);
        assert!(!events.iter().any(|event| event.starts_with("ModelDamaged")), "{events:?}");
    }
    assert!(hpas.versions("floor").iter().all(|hpa| hpa["spec"]["minReplicas"] == 5), "the floor dipped");
    assert!(status("floor").list("/metadata/finalizers").is_empty());

    // The new operator is in charge: of a count, of a zero that the old one set, and of the floor that it raised.
    assert_eq!(namespace.replicas("asleep"), 0);
    prometheus.set("shop", 850.0);
    prometheus.set("asleep", 150.0);
    wait("every target follows its demand", || {
        MODELS.iter().all(|model| namespace.replicas(model) >= 9) && namespace.replicas("asleep") >= 2
    });
    run(&mut release.helm(&["uninstall", "foresail"]), "");
    assert_eq!(namespace.get("hpa/floor")["spec"]["minReplicas"], 2);
}
