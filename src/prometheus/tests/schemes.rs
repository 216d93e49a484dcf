//! The same pods under each scheme of names, in a namespace for each, on real servers.

use std::fmt::Write;

use serde_json::{Value, json};

use super::real::{prometheus_with, victoria_metrics_importing, wait_for};
use super::stub::{NOW, Stub, success};
use super::{queries_of_shop, shop, sources};
use crate::control::{Origin, Sampling};
use crate::prometheus::{Client, Flaw, Queries, Residents, Subject};
use crate::series::duration::{DAY, HOUR, MINUTE};

const KUBELET: [&str; 2] = ["container_cpu_usage_seconds_total", "container_memory_working_set_bytes"];
const SAMPLING: Sampling = Sampling { window: 240, scrape_interval: 60, warm_up: 60 };

/// A namespace, its metrics, and its labels with `N`, `P` and `C` for the names of the namespace, pod and container.
type Naming = (&'static str, [&'static str; 2], &'static str);

const PLAIN: [Naming; 6] = [
    ("kubelet", KUBELET, "namespace=N,pod=P,container=C"),
    ("docker", KUBELET, "namespace=N,pod=P"),
    ("renamed", KUBELET, "kubernetes_namespace=N,pod=P,container=C"),
    (
        "exported",
        KUBELET,
        r#"namespace="agents",pod="agent",container="agent",exported_namespace=N,exported_pod=P,exported_container=C"#,
    ),
    (
        "otel",
        ["container_cpu_time_seconds_total", "container_memory_working_set_bytes"],
        "k8s_namespace_name=N,k8s_pod_name=P,k8s_container_name=C",
    ),
    (
        "unsuffixed",
        ["container_cpu_time", "container_memory_working_set"],
        "k8s_namespace_name=N,k8s_pod_name=P,k8s_container_name=C",
    ),
];
const DOTTED: Naming = (
    "dotted",
    ["container.cpu.time", "container.memory.working_set"],
    "k8s.namespace.name=N,k8s.pod.name=P,k8s.container.name=C",
);
const UNKNOWN: Naming = ("unknown", ["cpu:seconds", "bytes"], "project=N,unit=P,part=C");
const STATED: &str = "scheme: {cpuMetric: 'cpu:seconds', memoryMetric: bytes, namespaceLabel: project, podLabel: unit, containerLabel: part}";

fn now() -> i64 {
    (jiff::Timestamp::now().as_second() / HOUR - 24) * HOUR
}

/// Two pods of `shop`, each with 0.5 cores and 50 bytes in `app` and half of that in `proxy`, for an hour until `now`.
fn samples(namings: &[Naming], now: i64, per_second: i64) -> String {
    let mut text = String::new();
    for (namespace, [cpu, memory], labels) in namings {
        let containers: &[_] =
            if labels.contains("=C") { &[("app", 0.5), ("proxy", 0.25), ("", 0.75)] } else { &[("", 0.75)] };
        for pod in ["shop-7d4b9c6f5d-bbbbb", "shop-7d4b9c6f5d-ccccc"] {
            for (container, cores) in containers {
                let names = [("=N", *namespace), ("=P", pod), ("=C", container)];
                let labels = names
                    .iter()
                    .fold(labels.to_string(), |text, (mark, name)| text.replace(mark, &format!("={name:?}")));
                for (minute, time) in
                    (0..=60).map(|minute| (minute as f64, (now - HOUR + minute * MINUTE) * per_second))
                {
                    writeln!(text, "{cpu}{{{labels}}} {} {time}", cores * 60.0 * minute).unwrap();
                    writeln!(text, "{memory}{{{labels}}} {} {time}", cores * 100.0).unwrap();
                }
            }
        }
        for time in (0..=60).map(|minute| (now - HOUR + minute * MINUTE) * per_second) {
            writeln!(text, r#"kube_deployment_status_replicas{{namespace="{namespace}",deployment="shop"}} 2 {time}"#)
                .unwrap();
        }
    }
    text
}

fn queries(client: &Client, mut metric: Value) -> Queries {
    (metric["name"], metric["perReplica"]) = ("m".into(), 1.into());
    queries_of_shop(client, &serde_json::from_value(metric).unwrap(), SAMPLING)
}

/// Each way of asking starts from a source that knows nothing yet, as a training Job or a scan does.
async fn check(url: &str, settings: &str, namespace: &str, at: i64) {
    let fresh = || sources(url, settings).client("main", namespace).unwrap();
    let client = fresh();
    let cpu = queries(&client, json!({"resource": "cpu"}));
    let (reading, error) = client.reading(&cpu, at).await;
    let reading = reading.unwrap_or_else(|| panic!("{namespace}: {error:?}"));
    assert_eq!((reading.latest, reading.sources, reading.clusters), (Some(1.5), Some(2), 1), "{namespace}");
    let memory = client.reading(&queries(&client, json!({"resource": "memory"})), at).await.0.unwrap();
    assert_eq!((memory.total, memory.largest), (150.0, 75.0), "{namespace}");
    match client.reading(&queries(&client, json!({"resource": "cpu", "container": "proxy"})), at).await {
        (_, Some(error)) if namespace == "docker" => {
            assert!(error.to_string().contains("no container label"), "{error}")
        }
        (reading, _) => assert_eq!(reading.unwrap().latest, Some(0.5), "{namespace}"),
    }

    assert!(fresh().scrape_interval(&cpu, at).await.is_some_and(|it| (55.0..70.0).contains(&it)), "{namespace}");
    let past = fresh().readings(&cpu, at - 40 * MINUTE..at, MINUTE).await.series.readings;
    assert!(
        past.iter().all(|it| it.is_some_and(|it| it.latest == Some(1.5) && it.warm_pods == 2)),
        "{namespace}: {past:?}"
    );

    let target = shop();
    let subject = Subject { namespace, target: &target, container: None, hpa: None };
    let records = fresh().records(&subject, &Residents::default(), at - 30 * MINUTE..at).await.unwrap();
    let cores: Vec<f32> = records.pods.iter().flat_map(|pod| &pod.cpu).map(|(_, cores)| *cores).collect();
    assert_eq!((cores, records.replicas.values), (vec![0.75; 60], vec![2.0; 30]), "{namespace}");
    assert!(records.pods.iter().all(|pod| pod.restarts.is_empty()), "{namespace}");
}

async fn check_all(url: &str, namings: &[Naming], now: i64) {
    let client = |namespace| sources(url, "").client("main", namespace).unwrap();
    wait_for(&client("any"), "count(bytes)", now).await;
    for (namespace, ..) in namings {
        check(url, if *namespace == UNKNOWN.0 { STATED } else { "" }, namespace, now + 10).await;
    }

    let why = async |namespace, at| {
        let client = client(namespace);
        let error = client.reading(&queries(&client, json!({"resource": "cpu"})), at).await.1.unwrap();
        format!("{}: {error}", error.reason())
    };
    let unknown = why("unknown", now).await;
    assert!(unknown.starts_with("NoData") && unknown.contains("state the names in the source's scheme"), "{unknown}");
    let late = why("otel", now + 10 * MINUTE).await;
    assert!(late.contains("is 10m old") && late.contains("delay: 10m"), "{late}");

    let otel = client("otel");
    assert_eq!(otel.find_scheme(now).await, Ok(true));
    let query =
        r#"sum(rate(container_cpu_time_seconds_total{k8s_namespace_name="otel",k8s_container_name="app"}[4m]))"#;
    let own = otel.reading(&queries(&otel, json!({"query": query})), now + 10).await.0.unwrap();
    assert_eq!((own.origin, own.sources, own.largest), (Some(Origin::OwnPods), Some(2), 0.5));
}

#[tokio::test]
async fn prometheus_gives_the_same_figures_under_every_scheme() {
    let (namings, now) = ([&PLAIN[..], &[UNKNOWN]].concat(), now());
    let (_server, url) = prometheus_with(samples(&namings, now, 1));
    check_all(&url, &namings, now).await;
}

#[tokio::test]
async fn victoria_metrics_gives_the_same_figures_under_every_scheme_and_with_dots() {
    let (namings, now) = ([&PLAIN[..], &[UNKNOWN, DOTTED]].concat(), now());
    let (_server, url) = victoria_metrics_importing(samples(&namings, now, 1000), "").await;
    check_all(&url, &namings, now).await;
}

/// Each query that is sent while a source with `settings` reads the memory of `shop` three times.
async fn sent(settings: &str, result: &str) -> Vec<String> {
    let answer = success(result, "");
    let stub = Stub::start(move |_, _| answer.clone()).await;
    let client = super::client(&stub.url, settings);
    for _ in 0..3 {
        client.reading(&queries(&client, json!({"resource": "memory"})), NOW).await;
    }
    stub.seen().into_iter().map(|request| request.params["query"].clone()).collect()
}

#[tokio::test]
async fn the_kubelets_scheme_costs_no_request_and_a_search_is_not_repeated() {
    let total = format!(r#"[{{"metric":{{"foresail_figure":"0"}},"value":[{NOW},"7"]}}]"#);
    assert_eq!(sent("", &total).await.len(), 3);
    assert_eq!(sent("", "[]").await.len(), 3 + 4);
    assert_eq!(sent(STATED, "[]").await.len(), 3 + 1);
}

#[tokio::test]
async fn labels_with_dots_are_quoted_as_prometheus_3_wants_them() {
    let scheme = "scheme: {memoryMetric: a.b, namespaceLabel: k8s.namespace.name, podLabel: k8s.pod.name}";
    let query = sent(&format!("{scheme}, labels: {{k8s.cluster.name: a}}"), "[]").await.remove(0);
    for part in [
        r#"{__name__="a.b","k8s.namespace.name"="web","k8s.pod.name"=~"#,
        r#","k8s.cluster.name"="a"}"#,
        r#"by("k8s.pod.name")"#,
    ] {
        assert!(query.contains(part), "no {part} in {query}");
    }
}

#[tokio::test]
async fn a_short_or_thinned_history_is_found_and_a_stated_interval_reads_it_whole() {
    // Three days, of which only the last has kept its samples of every 15 seconds.
    let (now, series) =
        (now(), format!(r#"{}{{namespace="web",pod="shop-7d4b9c6f5d-bbbbb",container="app"}}"#, KUBELET[0]));
    let times = (now - 3 * DAY + 25..now - DAY).step_by(60).chain((now - DAY..=now).step_by(15));
    let (_server, url) =
        prometheus_with(times.map(|time| format!("{series} {} {time}\n", time - now + 3 * DAY)).collect());
    let (plain, stated) = (super::client(&url, ""), super::client(&url, "scrapeInterval: 1m"));
    wait_for(&plain, &series, now).await;
    let short = Flaw::ShortHistory { held: 3 * DAY, wanted: 14 * DAY };
    assert_eq!(plain.history_flaws(14 * DAY, now).await, Ok(vec![short, Flaw::Thinned { interval: 60 }]));
    assert_eq!(stated.history_flaws(3 * DAY, now).await, Ok(Vec::new()));

    let target = shop();
    let subject = Subject { namespace: "web", target: &target, container: None, hpa: None };
    let cpu = queries(&stated, json!({"resource": "cpu"}));
    assert_eq!(stated.scrape_interval(&cpu, now).await, Some(60.0));
    let minutes = async |client: &Client| {
        client.records(&subject, &Residents::default(), now - 2 * DAY..now).await.unwrap().pods[0].cpu.len()
    };
    assert_eq!([minutes(&plain).await, minutes(&stated).await], [1440, 2 * 1440]);
}
