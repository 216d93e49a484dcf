//! CloudWatch's answers, and the signs that one is incomplete.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use super::{ReadError, excerpt, json::Named, table::Table};

/// From `get-metric-data`.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Answer {
    metric_data_results: Vec<MetricData>,
    next_token: Option<String>,
    messages: Option<Vec<Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MetricData {
    id: String,
    label: Option<String>,
    timestamps: Vec<Value>,
    values: Vec<Option<f64>>,
    status_code: Option<String>,
}

impl Answer {
    pub fn into_series(self, warnings: &mut Vec<String>) -> Result<Vec<Named>, ReadError> {
        // Where pages are joined, all but a metric's last say that more is to come.
        let last_status: BTreeMap<_, _> =
            self.metric_data_results.iter().map(|it| ((&it.id, &it.label), it.status_code.as_deref())).collect();
        let status = last_status.into_values().flatten().find(|status| is_incomplete(status));
        let token = self.next_token.as_ref().filter(|token| !token.is_empty()).map(|_| "NextToken");
        // Each of its messages is about a limit that cut the answer short.
        let message = self.messages.iter().flatten().find_map(|message| message["Code"].as_str());
        warnings.extend(incompleteness([token, status, message].into_iter().flatten()));
        metric_data(self.metric_data_results)
    }
}

/// A warning if a row above the `first` of the console's CSV says that a series is incomplete.
pub fn check_heading(table: &Table, first: usize) -> Option<String> {
    let row = (0..first).find(|&row| table.cell(row, 0).replace(' ', "").eq_ignore_ascii_case("StatusCode"))?;
    incompleteness(table.cells(row).find(|status| is_incomplete(status)))
}

fn is_incomplete(status: &str) -> bool {
    matches!(status, "PartialData" | "InternalError" | "Forbidden")
}

fn incompleteness<'a>(signs: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let signs: Vec<String> = signs.into_iter().map(excerpt).collect();
    (!signs.is_empty()).then(|| {
        format!(
            "the export is incomplete, since it has {}: export it again with all its pages, which the AWS CLI \
             fetches unless it is given --no-paginate or --max-items",
            signs.join(" and ")
        )
    })
}

fn seconds(time: &Value) -> Result<f64, ReadError> {
    let spelled = || Some(time.as_str()?.parse::<Timestamp>().ok()?.as_duration().as_secs_f64());
    time.as_f64().or_else(spelled).ok_or_else(|| ReadError(format!("{} is not a time", excerpt(&time.to_string()))))
}

/// A long answer comes in pages, each of which lists every metric again.
fn metric_data(results: Vec<MetricData>) -> Result<Vec<Named>, ReadError> {
    let mut series: Vec<Named> = Vec::new();
    let mut places = BTreeMap::new();
    for MetricData { id, label, timestamps, values, .. } in results {
        let name = label.unwrap_or_else(|| id.clone());
        if timestamps.len() != values.len() {
            return Err(ReadError(format!("{} has not as many values as times: export it again", excerpt(&name))));
        }
        let place = *places.entry((id, name.clone())).or_insert(series.len());
        if place == series.len() {
            series.push((name, Vec::new()));
        }
        for (time, value) in timestamps.iter().zip(values) {
            series[place].1.push((seconds(time)?, value.unwrap_or(f64::NAN)));
        }
    }
    Ok(series)
}

/// From `get-metric-statistics`.
pub fn statistics(points: &[serde_json::Map<String, Value>]) -> Result<Vec<Named>, ReadError> {
    let series = ["Sum", "Average", "Maximum", "Minimum", "SampleCount"].into_iter().map(|name| {
        let given = points.iter().filter_map(|point| Some((point.get("Timestamp")?, point.get(name)?.as_f64()?)));
        let samples = given.map(|(time, value)| Ok((seconds(time)?, value)));
        Ok((name.to_owned(), samples.collect::<Result<_, _>>()?))
    });
    series.collect()
}
