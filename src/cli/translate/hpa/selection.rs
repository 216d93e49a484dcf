//! The series that a custom or external metric asks for, before any adapter has named their labels.

use k8s_openapi::api::autoscaling::v2::MetricIdentifier;

use crate::prometheus::promql::{escape_regex, quote};

#[derive(Clone)]
pub struct Matcher {
    pub label: String,
    pub operator: &'static str,
    pub value: String,
}

pub struct Selection<'a> {
    pub name: &'a str,
    /// The HPA's.
    pub namespace: Option<&'a str>,
    /// The pods or the object, with their kind in lower case as the label. An external metric has none.
    pub subject: Option<Matcher>,
    /// The metric's own selector.
    pub labels: Vec<Matcher>,
}

impl Matcher {
    pub fn equal(label: &str, value: &str) -> Self {
        Self { label: label.to_owned(), operator: "=", value: value.to_owned() }
    }

    pub fn on(&self, label: &str) -> Self {
        Self { label: label.to_owned(), ..self.clone() }
    }
}

impl<'a> Selection<'a> {
    pub fn new(metric: &'a MetricIdentifier, namespace: Option<&'a str>, subject: Option<Matcher>) -> Self {
        let selector = metric.selector.clone().unwrap_or_default();
        let equal = selector.match_labels.iter().flatten().map(|(key, value)| Matcher::equal(key, value));
        let expressions = selector.match_expressions.iter().flatten().map(|expression| {
            let values: Vec<String> = expression.values.iter().flatten().map(|value| escape_regex(value)).collect();
            let operator = if matches!(&*expression.operator, "NotIn" | "Exists") { "!~" } else { "=~" };
            Matcher { label: expression.key.clone(), operator, value: values.join("|") }
        });
        Self { name: &metric.name, namespace, subject, labels: equal.chain(expressions).collect() }
    }

    /// The matchers for the namespace and the subject, if there is a subject, under Kubernetes' own names.
    pub fn scope(&self) -> Vec<Matcher> {
        let namespace = self.namespace.filter(|_| self.subject.is_some()).map(|name| Matcher::equal("namespace", name));
        namespace.into_iter().chain(self.subject.clone()).collect()
    }

    /// The sum of the series that would have the same name and labels in Prometheus.
    pub fn guess(&self) -> String {
        format!("sum({})", series(self.name, &[self.scope(), self.labels.clone()].concat()))
    }
}

/// What stands between a selector's braces.
pub fn listed(matchers: &[Matcher]) -> String {
    let texts = matchers.iter().map(|it| format!("{}{}{}", identifier(&it.label), it.operator, quote(&it.value)));
    texts.collect::<Vec<_>>().join(",")
}

pub fn series(name: &str, matchers: &[Matcher]) -> String {
    if matchers.is_empty() { identifier(name) } else { format!("{}{{{}}}", identifier(name), listed(matchers)) }
}

/// A name as Prometheus stores it.
pub fn identifier(name: &str) -> String {
    let prefix = if name.starts_with(|first: char| first.is_ascii_digit()) { "_" } else { "" };
    prefix.to_owned() + &name.replace(|it: char| !it.is_ascii_alphanumeric() && it != ':', "_")
}
