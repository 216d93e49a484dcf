//! The built-in queries and those derived from a user's, on real servers. Pods are scraped once a minute.

use std::fmt::Write;

use serde_json::{Value, json};

use super::real::{prometheus_with, victoria_metrics_with, wait_for};
use super::{client, queries_of_shop};
use crate::api::MetricSpec;
use crate::control::{Measure, Origin, Reading, Sampling};
use crate::forecast::Settings;
use crate::prometheus::{Client, rate_window};

/// The time that is asked about, and the samples with times in units of `1 / per_second` seconds.
fn samples(per_second: i64) -> (i64, String) {
    let now = (jiff::Timestamp::now().as_second() / 3600 - 24) * 3600;
    // The cluster, the pod, the minutes before now in which it ran, and the cores that it used.
    let pods = [
        ("a", "shop-7d4b9c6f5d-bbbbb", -40..=0, 0.5),
        ("a", "shop-7d4b9c6f5d-ccccc", -40..=0, 0.25),
        ("a", "shop-7d4b9c6f5d-ddddd", -2..=0, 2.0),
        ("a", "shop-7d4b9c6f5d-fffff", -40..=-4, 8.0),
        ("a", "shop-api-7d4b9c6f5d-bbbbb", -40..=0, 16.0),
        ("b", "shop-56c8f9d4b-ggggg", -40..=0, 32.0),
    ];
    let mut text = String::new();
    for name in ["container_cpu_usage_seconds_total", "container_memory_working_set_bytes"] {
        for (cluster, pod, minutes, cores) in pods.clone() {
            // VictoriaMetrics is given the namespace on import.
            let namespace = if per_second == 1 { r#"namespace="web","# } else { "" };
            let series = format!(r#"{name}{{cluster="{cluster}",{namespace}pod="{pod}",container="app"}}"#);
            for minute in minutes.clone() {
                let value =
                    cores * if name.contains("cpu") { 60.0 * f64::from(minute - minutes.start()) } else { 100.0 };
                writeln!(text, "{series} {value} {}", (now + i64::from(minute) * 60) * per_second).unwrap();
            }
        }
    }
    (now + 10, text)
}

/// The metric's present reading, which must also be its sample for the same time.
async fn read(client: &Client, metric: Value, at: i64) -> Reading {
    let metric: MetricSpec = serde_json::from_value(metric).unwrap();
    let measure = match metric.resource {
        Some(resource) => Measure::Resource { resource, container: None, window: None, warm_up: None },
        None => Measure::Query { counts: None, window: rate_window(metric.query.as_deref().unwrap()) },
    };
    let sampling = |measured| Sampling::new(&measure, Settings::default().lead_time, measured);
    let sampling = sampling(client.scrape_interval(&queries_of_shop(client, &metric, sampling(None)), at).await);
    assert_eq!(sampling.window, 240);
    let queries = queries_of_shop(client, &metric, sampling);
    let (present, error) = client.reading(&queries, at).await;
    assert_eq!(error, None);
    let present = present.unwrap();
    // A few samples are asked for by pod, and many as sums.
    for samples in [1, 40] {
        let past = client.readings(&queries, at - 10 * (samples - 1)..at + 1, 10).await.series;
        let sample = past.readings.last().unwrap().unwrap();
        assert_eq!(
            (sample.sources, sample.clusters, sample.warm_pods),
            (present.sources, present.clusters, present.warm_pods)
        );
        for (of_past, of_present) in
            [(sample.total, present.total), (sample.settled, present.settled), (sample.warm, present.warm)]
        {
            assert!((of_past - of_present).abs() <= 0.01 * of_present, "{samples} samples: {sample:?} for {present:?}");
        }
    }
    present
}

async fn check(url: &str, at: i64) {
    let (mixed, own) = (client(url, ""), client(url, "labels: {cluster: a}"));
    wait_for(&own, "count(container_memory_working_set_bytes)", at).await;
    let resource = |name| json!({"name": "m", "resource": name, "perReplica": 1});
    assert_eq!(read(&mixed, resource("cpu"), at).await.clusters, 2);

    let cpu = read(&own, resource("cpu"), at).await;
    assert_eq!((cpu.clusters, cpu.sources, cpu.latest), (1, Some(3), Some(2.75)), "{cpu:?}");
    assert_eq!((cpu.warm, cpu.warm_pods, cpu.scrapes), (0.75, 2, Some(4)), "{cpu:?}");
    assert!((cpu.settled - 0.75).abs() < 0.01 && cpu.total > 1.5, "{cpu:?}");
    let memory = read(&own, resource("memory"), at).await;
    assert_eq!((memory.total, memory.warm, memory.largest), (275.0, 75.0, 50.0), "{memory:?}");

    let of_pods = |pods: &str| {
        let query = format!(r#"sum(rate(container_cpu_usage_seconds_total{{cluster="a",pod=~"{pods}"}}[4m]))"#);
        json!({"name": "m", "query": query, "perReplica": 1})
    };
    let served = read(&own, of_pods("shop-7.*"), at).await;
    assert_eq!((served.origin, served.sources, served.latest), (Some(Origin::OwnPods), Some(3), Some(2.75)));
    assert_eq!(read(&own, of_pods("shop-api.*"), at).await.origin, Some(Origin::OtherPods));
}

#[tokio::test]
async fn prometheus_tells_young_gone_and_foreign_pods_apart() {
    let (at, text) = samples(1);
    let (_server, url) = prometheus_with(text);
    check(&url, at).await;
}

#[tokio::test]
async fn victoria_metrics_tells_young_gone_and_foreign_pods_apart() {
    let (at, text) = samples(1000);
    let (_server, url) = victoria_metrics_with(text).await;
    check(&url, at).await;
}
