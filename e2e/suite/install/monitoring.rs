//! The chart's alerts and dashboard, on a real Prometheus that scrapes the operator.

use std::process::Command;

use regex::Regex;
use serde_json::{Value, json};

use crate::harness::{Load, Namespace, Object, Prometheus, Release, manifests, merged, run, settings, wait};

#[test]
fn the_alerts_pass_their_rule_tests() {
    let tests = settings::repository("e2e/monitoring/alerts.yaml");
    assert!(run(Command::new("promtool").args(["test", "rules"]).arg(tests), "").contains("SUCCESS"));
}

/// Lets the API server hold one of the Prometheus Operator's kinds, unless that is installed. It checks no field.
fn define_if_absent(namespace: &Namespace, kind: &str) {
    let plural = format!("{}s", kind.to_lowercase());
    let name = format!("{plural}.monitoring.coreos.com");
    let anything = json!({"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": true}});
    let definition = json!({
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": name},
        "spec": {
            "group": "monitoring.coreos.com",
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": plural},
            "versions": [{"name": "v1", "served": true, "storage": true, "schema": anything}],
        },
    });
    namespace.try_kubectl(&["create", "-f", "-"], &definition.to_string());
    wait(&format!("{kind} is served"), || namespace.get(&format!("crd/{name}")).is("Established"));
}

fn assert_selects(selector: &Value, object: &Value) {
    let labels = selector["matchLabels"].as_object().unwrap();
    assert!(
        labels.iter().all(|(key, value)| object["metadata"]["labels"][key] == *value),
        "{selector} misses {object}"
    );
}

#[test]
fn every_dashboard_and_alert_query_finds_the_operators_metrics() {
    let namespace = Namespace::new("monitoring");
    define_if_absent(&namespace, "ServiceMonitor");
    define_if_absent(&namespace, "PrometheusRule");
    let source = Prometheus::start(&namespace, &[Load::steady("shop", 450.0).with_history(3600, 5)]);
    let on = json!({"enabled": true});
    let values = json!({
        "serviceMonitor": on,
        "prometheusRule": {"enabled": true, "disabled": ["ForesailDown"]},
        "grafanaDashboard": on,
        "podDisruptionBudget": on,
        "networkPolicy": {"enabled": true, "ingressFrom": [{"ipBlock": {"cidr": "0.0.0.0/0"}}]},
        "liveView": on,
        "prices": {"cpu": 0.03, "memory": "0.004"},
    });
    let release = Release::install(&namespace, &source, values);
    let queue = json!({"maxWait": "1h", "backlog": "vector(3)", "arrivals": Load::query("shop")});
    let metrics = json!([{"name": "jobs", "perReplica": 100, "queue": queue}, manifests::constant(450)[0]]);
    let guards = json!([{"name": "latency", "query": "vector(0.1)", "above": 1}]);
    let notes = run(&mut release.helm(&["get", "notes", "foresail"]), "");
    assert!(notes.contains("serviceMonitor.labels") && notes.contains("prometheusRule.labels"), "{notes}");
    namespace.apply(&[
        manifests::unscheduled("shop", 1),
        manifests::forecast(
            "shop",
            json!({"maxReplicas": 4, "metrics": metrics, "guards": guards, "forecast": {"model": "ar"}}),
        ),
        manifests::unscheduled("blind", 1),
        manifests::forecast("blind", json!({})),
    ]);

    let (monitor, service) = (namespace.get("servicemonitor/foresail"), namespace.get("service/foresail"));
    let (endpoint, pod) = (&monitor["spec"]["endpoints"][0], namespace.get(&format!("pod/{}", release.pod())));
    assert_selects(&monitor["spec"]["selector"], &service);
    assert_selects(&json!({"matchLabels": service["spec"]["selector"]}), &pod);
    assert_selects(&namespace.get("pdb/foresail")["spec"]["selector"], &pod);
    assert_selects(&namespace.get("networkpolicy/foresail")["spec"]["podSelector"], &pod);
    assert_eq!(endpoint["port"], service["spec"]["ports"][0]["name"]);

    // As the Prometheus Operator would, with the operator's own namespace as a label of the scrape.
    let mut scrape = Prometheus::scrape_through_api(&namespace, "foresail", &release.path_to(endpoint.text("/path")));
    scrape["static_configs"][0]["labels"] = json!({"namespace": "of-the-operator"});
    let scrape = merged(scrape, json!({"honor_labels": endpoint["honorLabels"]}));
    let rules = namespace.get("prometheusrule/foresail")["spec"].clone();
    let rule_file = namespace.write_file("rules.yaml", &rules.to_string());
    let config =
        json!({"global": {"evaluation_interval": "2s"}, "rule_files": [rule_file], "scrape_configs": [scrape]});
    let prometheus = Prometheus::start_with(&namespace, &[], config);
    let finds = |query: &str| {
        wait(&format!("data for {query}"), || {
            !prometheus.query(query).expect("Prometheus refuses the query").is_empty()
        });
    };

    let dashboard = namespace.get("configmap/foresail-dashboard");
    let dashboard: Value = serde_json::from_str(dashboard["data"]["foresail.json"].as_str().unwrap()).unwrap();
    let queries = dashboard_queries(&dashboard, &namespace.name);
    assert!(queries.len() > 25, "{queries:?}");
    queries.iter().for_each(|query| finds(query));

    let alerts: Vec<&Value> = rules.list("/groups").iter().flat_map(|group| group.list("/rules")).collect();
    assert!(alerts.len() > 10 && alerts.iter().all(|alert| alert["alert"] != "ForesailDown"));
    // A healthy operator makes most alerts empty, so each series that they select is looked for too.
    let selector = Regex::new(r"foresail_\w+(\{[^}]*\})?").unwrap();
    for expression in alerts.iter().map(|alert| alert.text("/expr")) {
        assert!(prometheus.query(expression).is_some(), "Prometheus refuses {expression}");
        selector.find_iter(expression).for_each(|found| finds(found.as_str()));
    }
    finds("ALERTS{alertname=\"ForesailMetricsUnavailable\", name=\"blind\"}");
    finds("ALERTS{alertname=\"ForesailAtMaxReplicas\", name=\"shop\"}");
    assert!(namespace.kubectl(&["get", "--raw", &release.path_to("/view")]).contains("shop"));
}

/// The queries of the panels and of the variables, with the variables filled in as Grafana would.
fn dashboard_queries(dashboard: &Value, namespace: &str) -> Vec<String> {
    let panels = dashboard.list("/panels").iter().flat_map(|panel| panel.list("/targets"));
    let variables = dashboard.list("/templating/list").iter().filter_map(|variable| {
        let (series, label) =
            variable.text("/query").strip_prefix("label_values(")?.strip_suffix(')')?.rsplit_once(", ")?;
        Some(format!("count({series}) by ({label}) unless on ({label}) vector(0)"))
    });
    let values = [
        ("$namespace", namespace),
        ("$name", "shop"),
        ("$metric", ".*"),
        ("$__rate_interval", "1m"),
        ("$__range", "1h"),
    ];
    let fill = |query: String| values.iter().fold(query, |query, (variable, value)| query.replace(variable, value));
    panels.map(|target| target.text("/expr").to_owned()).chain(variables).map(fill).collect()
}
