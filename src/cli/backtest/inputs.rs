//! Which of a trace's other columns the model is offered.

use super::workload::Workload;
use crate::cli::{UsageError, output};
use crate::models::{ModelKind, ModelSpec};
use crate::series::{Column, Trace};

/// Leaves the columns that are `named`, and those that have the name of one of the manifest's other series. If none is
/// named, `gru` reads them all.
pub fn choose(trace: &mut Trace, named: &[String], workload: &Workload, model: &ModelSpec) -> Result<(), UsageError> {
    let is = |column: &Column, name: &str| column.name.eq_ignore_ascii_case(name);
    let has = |name: &str| trace.others.iter().any(|column| is(column, name));
    if let Some(name) = named.iter().find(|name| !has(name)) {
        let others: Vec<String> = trace.others.iter().map(|column| format!("{:?}", column.name)).collect();
        let remedy =
            if others.is_empty() { "add one".to_owned() } else { format!("choose from {}", others.join(", ")) };
        return Err(UsageError(format!("--input {name:?} is no column beside {:?}: {remedy}", trace.target.name)));
    }
    if !named.is_empty() && !model.reads_inputs() {
        let remedy = "choose auto, lstm, hbnn, lstmd or gru, with a network and not in a plain or point form";
        return Err(UsageError(format!("with these settings the model {} reads no --input: {remedy}", model.kind)));
    }
    let inputs = || workload.spec.forecast.inputs.iter().map(|input| input.name.as_str());
    for name in inputs().filter(|name| model.reads_inputs() && !has(name)) {
        output::warn(format_args!(
            "the trace has no column for the manifest's input {name}: add one of that name, or give --prometheus-url"
        ));
    }
    let metrics = workload.spec.metrics.iter().filter(|it| workload.from_file && it.name != workload.metric().name);
    let wanted: Vec<&str> =
        named.iter().chain(metrics.map(|it| &it.name)).map(String::as_str).chain(inputs()).collect();
    if model.kind != ModelKind::Gru || !named.is_empty() {
        trace.others.retain(|column| wanted.iter().any(|name| is(column, name)));
    }
    Ok(())
}
