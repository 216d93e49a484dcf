//! The examples, and the YAML in the documentation, against the real API server.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::{chart, parse_yaml};
use crate::guide;
use crate::harness::{Namespace, Object, Operator, Prometheus, manifests, merged, settings, wait};

fn files_in(folder: &str) -> Vec<PathBuf> {
    fs::read_dir(settings::repository(folder)).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn every_example_applies_and_is_understood() {
    let namespace = Namespace::new("examples");
    let prometheus = Prometheus::start(&namespace, &[]);
    let _operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    namespace.kubectl(&["apply", "--validate=strict", "--warnings-as-errors", "-f", "examples"]);
    // It would outlive the namespace.
    namespace.kubectl(&["delete", "demandevent", "spring-sale"]);

    let forecasts = namespace.list("wf");
    assert!(forecasts.len() >= files_in("examples").iter().filter(|path| path.extension().unwrap() == "yaml").count());
    for forecast in forecasts {
        for query in forecast.list("/spec/metrics").iter().filter_map(|metric| metric["query"].as_str()) {
            assert!(prometheus.query(query).is_some(), "Prometheus refuses {query}");
        }
        // The target is looked for only once the spec has been found good.
        let object = format!("wf/{}", forecast.text("/metadata/name"));
        wait(&format!("{object} lacks only its workload"), || {
            namespace.get(&object).condition("Ready")["reason"] == "TargetNotFound"
        });
    }
}

#[test]
fn every_yaml_block_in_the_documentation_is_accepted() {
    let namespace = Namespace::new("documents");
    let default_values = fs::read_to_string(settings::repository("charts/foresail/values.yaml")).unwrap();
    let default_values = parse_yaml(&default_values).remove(0);
    let definition = namespace.get("crd/workloadforecasts.foresail.dev");
    let spec_fields =
        &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]["properties"];
    let served = namespace.kubectl(&["api-versions"]);
    let fence = regex::Regex::new(r"(?s)```ya?ml\n(.*?)```").unwrap();

    let (mut objects, mut problems) = (0, Vec::new());
    let pages = ["docs", "docs/research"].into_iter().flat_map(files_in).chain([settings::repository("README.md")]);
    for page in pages.filter(|path| path.extension().is_some_and(|it| it == "md")) {
        let (name, text) = (page.file_name().unwrap().to_str().unwrap(), fs::read_to_string(&page).unwrap());
        for block in fence.captures_iter(&text).flat_map(|found| parse_yaml(&found[1])) {
            let within =
                |known: &Value| block.as_object().is_some_and(|it| it.keys().all(|key| known.get(key).is_some()));
            let outcome = if served.lines().any(|version| block["apiVersion"] == version) {
                objects += 1;
                dry_run(&namespace, block.clone())
            } else if within(&json!({"spec": {}}))
                && block["spec"].as_object().is_some_and(|it| it.keys().all(|key| spec_fields.get(key).is_some()))
            {
                dry_run(&namespace, fragment(block["spec"].clone()))
            } else if within(spec_fields) {
                dry_run(&namespace, fragment(block.clone()))
            } else if within(&default_values) {
                chart::render(&namespace, &merged(json!({"prometheusUrl": "http://prometheus.example"}), block.clone()))
            } else {
                // A new user copies from these, so each of their blocks must be one that can be checked.
                let mut first_pages = guide::PAGES.into_iter().chain(["README.md"]).map(settings::repository);
                assert!(
                    !first_pages.any(|it| it == page),
                    "{name} has a block that is no object, spec or values: {block}"
                );
                continue;
            };
            if !outcome.success {
                problems.push(format!("{name}: {block}\n{}", outcome.stderr));
            }
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    assert!(objects > 0, "no block was found");
}

fn fragment(spec: Value) -> Value {
    manifests::forecast("fragment", merged(json!({"maxReplicas": 1000, "forecast": {"step": "1m"}}), spec))
}

fn dry_run(namespace: &Namespace, object: Value) -> crate::harness::Outcome {
    let mut object = merged(object, json!({"metadata": {"namespace": null}}));
    // It has no namespace, and an example of the same name is applied meanwhile.
    if object["kind"] == "DemandEvent" {
        object["metadata"]["name"] = namespace.name.clone().into();
    }
    namespace.try_kubectl(&["create", "--dry-run=server", "--validate=strict", "-f", "-"], &object.to_string())
}
