//! Labels that tell clusters apart, and labels that only look so, on a real Prometheus.

use std::fmt::Write;

use super::real::{prometheus_with, wait_for};
use super::sources;
use crate::api::TargetRef;
use crate::prometheus::{Flaw, RecordsError, Residents, Subject};
use crate::series::duration::{HOUR, MINUTE};

/// Each case is a namespace. Its series are of the pods `db-N`, with more labels.
const CASES: [(&str, &[(u32, &str)]); 8] = [
    ("apart", &[(0, r#"site="eu""#), (1, r#"site="eu""#), (2, r#"site="us""#)]),
    ("namesakes", &[(0, r#"tenant="a",id="/pod11_aa""#), (0, r#"tenant="b",id="/pod22_bb""#)]),
    ("pools", &[(0, r#"hardware="small""#), (1, r#"hardware="large""#)]),
    ("shrunk", &[(0, r#"hardware="small""#), (2, r#"hardware="large""#)]),
    (
        "zones",
        &[(0, r#"topology_kubernetes_io_zone="a",node="x""#), (2, r#"topology_kubernetes_io_zone="b",node="y""#)],
    ),
    ("copies", &[(0, r#"agent="a",id="/pod11_aa""#), (0, r#"agent="b",id="/pod11_aa""#)]),
    ("lists", &[(0, r#"list="cadvisor",id="/pod11_aa""#), (0, r#"list="resource""#)]),
    ("usual", &[(0, r#"cluster="a""#), (1, r#"cluster="b""#)]),
];

#[tokio::test]
async fn a_mix_of_clusters_is_refused_whatever_label_tells_them_apart() {
    let now = (jiff::Timestamp::now().as_second() / HOUR - 24) * HOUR;
    let mut text = String::new();
    for time in (now - 20 * MINUTE..=now).step_by(60) {
        for (namespace, series) in CASES {
            for (pod, labels) in series {
                let labels = format!(r#"namespace="{namespace}",pod="db-{pod}",container="app",{labels}"#);
                writeln!(text, "container_cpu_usage_seconds_total{{{labels}}} {} {time}", time - now + HOUR).unwrap();
            }
        }
        writeln!(text, r#"kube_statefulset_status_replicas{{namespace="shrunk",statefulset="db"}} 2 {time}"#).unwrap();
    }
    let (_server, url) = prometheus_with(text);
    wait_for(&super::client(&url, ""), "kube_statefulset_status_replicas", now).await;

    let target = TargetRef { api_version: "apps/v1".into(), kind: "StatefulSet".into(), name: "db".into() };
    let found = async |namespace, settings, residents| {
        let subject = Subject { namespace, target: &target, container: None, hpa: None };
        let client = sources(&url, settings).client("main", namespace).unwrap();
        match client.records(&subject, residents, now - 10 * MINUTE..now).await {
            Ok(records) => format!("{} pods", records.pods.len()),
            Err(RecordsError::Flawed(Flaw::Mixed(it))) => format!("{}={}", it.label, it.own.unwrap_or_default()),
            Err(error) => panic!("{namespace}: {error}"),
        }
    };
    let (here, unknown) =
        (Residents { names: ["db-0".into(), "db-1".into()].into(), uids: vec!["22-bb".into()] }, Residents::default());
    let expected = ["site=eu", "tenant=b", "2 pods", "2 pods", "2 pods", "1 pods", "1 pods", "cluster="];
    for ((namespace, _), expected) in CASES.into_iter().zip(expected) {
        assert_eq!(found(namespace, "", &here).await, expected, "{namespace}");
    }
    assert_eq!(found("apart", "", &unknown).await, "site=");
    assert_eq!(found("apart", "labels: {site: eu}", &here).await, "2 pods");
    assert_eq!(found("pools", "labels: {container: app}", &unknown).await, "2 pods");
}
