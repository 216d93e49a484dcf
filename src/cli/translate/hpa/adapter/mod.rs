//! The query that prometheus-adapter runs for a metric, from its rules.
//!
//! The adapter lists the series that a rule's `seriesQuery` finds, and offers each under a new name. With no server to
//! list them, the way leads back from that name: to the series that the rule names, or else through its renaming.

mod naming;
mod template;

use std::collections::HashMap;

use serde_json::Value;

use self::naming::Naming;
use super::selection::{Matcher, Selection};
use crate::{api::yaml, cli::translate::converted::bracketed};

/// Where the adapter's own file and its Helm chart's values keep their rules, and whether those are external.
const LISTS: [(&str, bool); 4] =
    [("/rules", false), ("/externalRules", true), ("/rules/custom", false), ("/rules/external", true)];

#[derive(Default)]
pub struct AdapterRules {
    /// The rules that name their series, by the names of the metrics that they make.
    stated: HashMap<String, Vec<(String, Rule)>>,
    /// Those that find their series by a pattern.
    open: Vec<(Naming, Rule)>,
    problems: Vec<String>,
}

#[derive(Clone)]
struct Rule {
    is_external: bool,
    resources: Value,
    metrics_query: String,
}

/// What the rules make of a metric.
pub struct Ruled {
    /// The total over the pods, or why the rule's query cannot be filled in.
    pub query: Result<String, String>,
    /// The series that rules could make the metric from. The query reads the first.
    pub series: Vec<String>,
}

impl AdapterRules {
    /// The rules in any of `objects`: a ConfigMap, the adapter's own file, or its chart's values.
    pub fn among(objects: &[Value]) -> Self {
        let mut rules = Self::default();
        for object in objects {
            rules.add(object);
            let files = object["data"].as_object().filter(|_| object["kind"] == "ConfigMap").into_iter().flatten();
            for text in files.filter_map(|(_, text)| text.as_str()).filter(|text| text.contains("seriesQuery")) {
                match yaml::documents(text) {
                    Ok(documents) => documents.iter().for_each(|document| rules.add(document)),
                    Err(error) => {
                        let name = &object["metadata"]["name"];
                        rules.problems.push(format!("the rules in ConfigMap {name} are passed over: {error}"));
                    }
                }
            }
        }
        rules
    }

    /// Why some rules could not be read.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }

    fn add(&mut self, file: &Value) {
        for (path, is_external) in LISTS {
            for written in file.pointer(path).and_then(Value::as_array).into_iter().flatten() {
                let (Some(series_query), Some(metrics_query)) =
                    (written["seriesQuery"].as_str(), written["metricsQuery"].as_str())
                else {
                    continue;
                };
                let rule =
                    Rule { is_external, resources: written["resources"].clone(), metrics_query: metrics_query.into() };
                match Naming::new(series_query, written) {
                    Ok(naming) if naming.stated().is_empty() => self.open.push((naming, rule)),
                    Ok(naming) => {
                        for (series, metric) in naming.stated() {
                            self.stated.entry(metric).or_default().push((series, rule.clone()));
                        }
                    }
                    Err(why) => self.problems.push(format!("the rule for {series_query:?} is passed over: {why}")),
                }
            }
        }
    }

    /// `None` if no rule makes the metric.
    pub(super) fn find(&self, selection: &Selection) -> Option<Ruled> {
        let applies = |(_, rule): &(String, &Rule)| match &selection.subject {
            Some(subject) => !rule.is_external && rule.label(&subject.label).is_some(),
            None => rule.is_external,
        };
        // Of several rules for one metric, the adapter keeps the last.
        let stated = self.stated.get(selection.name).into_iter().flatten().rev();
        let mut found: Vec<_> = stated.map(|(series, rule)| (series.clone(), rule)).filter(applies).take(1).collect();
        if found.is_empty() {
            let open = self.open.iter().filter_map(|(naming, rule)| Some((naming.series_of(selection.name)?, rule)));
            found = open.filter(applies).collect();
            // The chart's default rules could make any name from a series of the kubelet, and seldom do.
            found.sort_by_key(|(series, _)| series.starts_with("container_"));
            found.dedup_by(|later, earlier| later.0 == earlier.0);
        }
        let query = found.first().map(|(series, rule)| rule.query(series, selection))?;
        Some(Ruled { query, series: found.into_iter().map(|(series, _)| series).collect() })
    }
}

impl Rule {
    /// The label that names objects of `kind`, which is in lower case.
    fn label(&self, kind: &str) -> Option<String> {
        let spellings = [kind.to_owned(), format!("{kind}s"), format!("{kind}es")];
        let is_kind = |resource: &str| spellings.iter().any(|it| it.eq_ignore_ascii_case(resource));
        let mut overrides = self.resources["overrides"].as_object().into_iter().flatten();
        let stated = overrides.find(|(_, it)| it["resource"].as_str().is_some_and(is_kind)).map(|it| it.0.clone());
        let is_core = matches!(kind, "pod" | "namespace" | "service");
        let field = |name: &str| match name {
            ".Resource" => Some(kind.to_owned()),
            ".Group" if is_core => Some(String::new()),
            _ => None,
        };
        stated.or_else(|| template::fill(self.resources["template"].as_str()?, field).ok())
    }

    fn query(&self, series: &str, selection: &Selection) -> Result<String, String> {
        let in_namespace = selection.namespace.filter(|_| !self.is_external || self.resources["namespaced"] != false);
        let namespace = in_namespace.and_then(|name| Some(Matcher::equal(&self.label("namespace")?, name)));
        let subject = selection.subject.as_ref().and_then(|it| Some(it.on(&self.label(&it.label)?)));
        let group_by = subject.as_ref().map_or(String::new(), |it| it.label.clone());
        let matchers: Vec<Matcher> = namespace.into_iter().chain(subject).chain(selection.labels.clone()).collect();
        let query = template::query(&self.metrics_query, series, &matchers, &group_by)?;
        Ok(format!("sum{}", bracketed(query.trim())))
    }
}
