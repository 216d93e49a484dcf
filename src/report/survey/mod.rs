//! A scan's results: for a terminal, for programs, and as a page.

mod data;
mod page;
mod text;

use super::money::{ONCE_NODES_GO, Prices, Saving, SavingColumns};
use super::terminal::percent;
use crate::api::TargetRef;
use crate::control::Requests;
use crate::scaling::format_amount;
use crate::scan::{Advice, Figures, Finding};

/// One workload.
pub struct Row {
    pub namespace: String,
    pub target: TargetRef,
    pub finding: Finding,
    /// One pod's.
    pub requests: Requests,
    /// Its WorkloadForecast's name, and the YAML if the advice is to switch.
    pub manifest_name: String,
    pub manifest: Option<String>,
}

/// What all pods request now.
pub struct Whole {
    /// The only one that could be seen, or `None` for the cluster.
    pub namespace: Option<String>,
    pub requests: Requests,
}

/// Every workload, ranked by saving.
pub struct Survey {
    /// What was scanned, such as `namespace web`.
    scope: String,
    rows: Vec<Row>,
    whole: Option<Whole>,
    prices: Option<Prices>,
    columns: SavingColumns,
}

impl Row {
    fn title(&self) -> String {
        format!("{}/{}", self.namespace, self.target.name)
    }

    fn saving(&self) -> Option<Saving> {
        Some(Saving::of(self.finding.replicas_saved()?, self.requests))
    }
}

impl Survey {
    pub fn new(scope: String, mut rows: Vec<Row>, whole: Option<Whole>, prices: Option<Prices>) -> Self {
        let worth = |row: &Row| row.saving().unwrap_or_default();
        let name = |row: &Row| (row.title(), row.target.kind.clone());
        rows.sort_by(|one, other| {
            let by_advice = one.finding.advice.cmp(&other.finding.advice);
            by_advice.then(worth(other).compare(worth(one), prices)).then_with(|| name(one).cmp(&name(other)))
        });
        let columns = SavingColumns::new(rows.iter().filter_map(Row::saving), prices);
        Self { scope, rows, whole, prices, columns }
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    fn count(&self, advice: Advice) -> usize {
        self.rows.iter().filter(|row| row.finding.advice == advice).count()
    }

    fn total(&self) -> Saving {
        self.rows.iter().filter_map(Row::saving).sum()
    }

    /// The total's share of the whole in cores, memory and GPUs, each if any is requested.
    fn shares(&self) -> [Option<f64>; 3] {
        let (freed, all) = (self.total().requests, self.whole.as_ref().map(|it| it.requests).unwrap_or_default());
        [(freed.cores, all.cores), (freed.gib, all.gib), (freed.gpus, all.gpus)]
            .map(|(freed, all)| (all > 0.0).then(|| freed / all))
    }

    /// What follows the headline, if there is a saving.
    fn in_proportion(&self) -> Option<String> {
        let named = self.shares().into_iter().zip(["cores", "memory", "GPUs"]);
        let mut parts: Vec<_> =
            named.filter_map(|(share, name)| Some(format!("{} of the {name}", percent(share?, 1)))).collect();
        let share = self.whole.as_ref().zip(parts.pop()).map(|(whole, last)| {
            let list = if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) };
            let place = whole.namespace.as_ref().map_or("the cluster".to_owned(), |name| format!("namespace {name}"));
            format!("That is {list} that the pods of {place} request now. ")
        });
        (self.count(Advice::Switch) > 0).then(|| share.unwrap_or_default() + ONCE_NODES_GO)
    }

    fn headline(&self) -> String {
        let (total, all) = (self.total(), self.rows.len());
        let workloads = if all == 1 { "workload" } else { "workloads" };
        match self.count(Advice::Switch) {
            _ if all == 0 => format!("No workload in {} has an autoscaler, or two replicas or more.", self.scope),
            0 if self.count(Advice::Unknown) == all => "No advice can be given yet.".to_owned(),
            0 => format!("No saving was found in {all} {workloads}."),
            some => format!("Switching {some} of {all} {workloads} {}.", total.in_words(self.prices)),
        }
    }

    /// The headings of the table's columns after the workload and the advice.
    fn headings(&self) -> impl Iterator<Item = &'static str> {
        ["Replicas", "With foresail"]
            .into_iter()
            .chain(self.columns.headings())
            .chain(["Pod capacity", "Time over capacity"])
    }

    fn cells(&self, row: &Row) -> Vec<String> {
        let finding = &row.finding;
        let replicas = [finding.actual, finding.foresail].map(|side| side.map(|it| format!("{:.1}", it.mean_replicas)));
        let saving = self.columns.cells(row.saving()).map(|cell| cell.map(|(_, text)| text));
        let above = |side: Option<Figures>| Some(percent(side?.short_share?, 1));
        let load = [
            finding.per_replica.map(format_amount),
            above(finding.actual).zip(above(finding.foresail)).map(|(real, ours)| format!("{real} → {ours}")),
        ];
        replicas.into_iter().chain(saving).chain(load).map(|cell| cell.unwrap_or_else(|| "-".to_owned())).collect()
    }
}

/// What the columns mean.
const LEGEND: &str = "Replicas are means over the replayed days: those that really ran, and foresail's. Pod capacity is the \
                      cores that one pod is taken to carry. Time over capacity is the share of the time in which pods \
                      used more than that: as they really ran → with foresail.";
