//! Traces saved as JSON: the answers of Prometheus, CloudWatch, Datadog and Graphite.

use std::collections::BTreeMap;

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{
    MAX_COLUMNS, ReadError, ReadOptions, Rows,
    answer::{Answer, Number, Stream},
    choice::find_series,
    cloudwatch, datadog, excerpt,
};

/// A name, and samples as Unix seconds and values.
pub type Named = (String, Vec<(f64, f64)>);

/// The keys that tell the forms apart.
#[derive(Deserialize)]
struct Document {
    status: Option<String>,
    error: Option<IgnoredAny>,
    data: Option<Data>,
    /// From `get-metric-data`.
    #[serde(rename = "MetricDataResults")]
    metric_data_results: Option<IgnoredAny>,
    /// From `get-metric-statistics`.
    #[serde(rename = "Datapoints")]
    statistics: Option<Vec<serde_json::Map<String, Value>>>,
    /// These three are Datadog's.
    series: Option<IgnoredAny>,
    res_type: Option<IgnoredAny>,
    errors: Option<IgnoredAny>,
    /// One of Graphite's series, taken out of its list.
    datapoints: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Data {
    /// Prometheus's.
    result: Option<IgnoredAny>,
    /// Datadog's.
    attributes: Option<IgnoredAny>,
}

/// The keys that tell lists of series apart.
#[derive(Deserialize)]
struct Listed {
    values: Option<IgnoredAny>,
    histograms: Option<IgnoredAny>,
    metric: Option<IgnoredAny>,
    pointlist: Option<IgnoredAny>,
    datapoints: Option<IgnoredAny>,
}

/// A series from Graphite's `render?format=json`.
#[derive(Deserialize)]
struct Target {
    target: Option<String>,
    /// A value, and then its time.
    datapoints: Vec<(Number, Number)>,
}

pub fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('{') || text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']))
}

pub fn read(text: &str, options: &ReadOptions, warnings: &mut Vec<String>) -> Result<Rows, ReadError> {
    let mut series = series(text.trim_end(), warnings)?;
    series.retain(|(_, samples)| !samples.is_empty());
    let names: Vec<String> = series.iter().map(|(name, _)| name.clone()).collect();
    match (&options.column, &names[..]) {
        (_, []) => return Err(ReadError("it holds no samples: check the query and its period".into())),
        (Some(wanted), _) => series[..=find_series(&names, &names, wanted)?].rotate_right(1),
        (None, [_]) => {}
        (None, _) => {
            let used = series.iter().position(|(_, samples)| samples.iter().any(|(_, value)| value.is_finite()));
            series[..=used.unwrap_or(0)].rotate_right(1);
            warnings.push(format!(
                "it holds {} series and {} is used: choose with --column, or add them up with sum(...) in the query",
                names.len(),
                excerpt(&series[0].0)
            ));
        }
    }
    series.truncate(MAX_COLUMNS);
    // A row for each time, and a further row each time that one series repeats it.
    let mut rows: BTreeMap<(i64, usize), Vec<f64>> = BTreeMap::new();
    for (column, (_, samples)) in series.iter().enumerate() {
        let mut seen: BTreeMap<i64, usize> = BTreeMap::new();
        for &(time, value) in samples {
            if !(0.0..1e11).contains(&time) {
                return Err(ReadError(format!("{time} is not a time in Unix seconds")));
            }
            let time = (time * 1000.0).round() as i64;
            let repeat = *seen.entry(time).and_modify(|count| *count += 1).or_default();
            let row = rows.entry((time, repeat)).or_insert_with(|| vec![f64::NAN; series.len()]);
            row[column] = if value.is_finite() { value } else { f64::NAN };
        }
    }
    let values = |column: usize| rows.values().map(|row| row[column]).collect();
    let columns = series.into_iter().enumerate().map(|(column, (name, _))| (name, values(column))).collect();
    let times = rows.keys().map(|(time, _)| *time).collect();
    Ok(Rows { times, lines: Vec::new(), columns, apart: Vec::new(), zone_assumed: false })
}

fn series(text: &str, warnings: &mut Vec<String>) -> Result<Vec<Named>, ReadError> {
    if text.trim_start().starts_with('[') {
        return listed_series(text);
    }
    let document: Document = parse(text)?;
    if document.metric_data_results.is_some() {
        return parse::<cloudwatch::Answer>(text)?.into_series(warnings);
    }
    if let Some(points) = document.statistics {
        return cloudwatch::statistics(&points);
    }
    if document.datapoints.is_some() {
        return graphite(&format!("[{text}]"));
    }
    let (result, attributes) = document.data.map_or((None, None), |data| (data.result, data.attributes));
    if result.is_none() && attributes.or(document.series).or(document.res_type).or(document.errors).is_some() {
        return parse::<datadog::Answer>(text)?.into_series(warnings);
    }
    document.status.and(result.or(document.error)).ok_or_else(|| unknown_form("it has none of their keys"))?;
    let answer: Answer = parse(text)?;
    if let Some(error) = &answer.error {
        return Err(ReadError(format!("it is an error from Prometheus, {}: run the query again", excerpt(error))));
    }
    warnings
        .extend(answer.incompleteness().map(|why| format!("Prometheus said that data is missing: {}", excerpt(why))));
    prometheus(answer.into_streams())
}

/// The series alone, as Graphite answers, and as `promtool query range -o json` or `jq .series` prints them.
fn listed_series(text: &str) -> Result<Vec<Named>, ReadError> {
    match parse::<Vec<Listed>>(text)?.first() {
        None => Ok(Vec::new()),
        Some(first) if first.datapoints.is_some() => graphite(text),
        Some(first) if first.pointlist.is_some() => Ok(datadog::named(parse(text)?)),
        Some(first) if first.metric.or(first.values).or(first.histograms).is_some() => prometheus(parse(text)?),
        Some(_) => Err(unknown_form("its list holds no series")),
    }
}

fn graphite(text: &str) -> Result<Vec<Named>, ReadError> {
    // Graphite writes infinity as a number that is too large to parse.
    let targets: Vec<Target> = parse(&text.replace("-1e9999", "null").replace("1e9999", "null"))?;
    let named = |Target { target, datapoints }| {
        let samples = datapoints.into_iter().map(|(value, time)| (time.unix_seconds(), value.0));
        (target.unwrap_or_else(|| "value".into()), samples.collect())
    };
    Ok(targets.into_iter().map(named).collect())
}

impl Number {
    /// A time in seconds or milliseconds, which cannot be confused between 1973 and 5138, as seconds.
    pub(super) fn unix_seconds(self) -> f64 {
        if self.0 >= 1e11 { self.0 / 1000.0 } else { self.0 }
    }
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, ReadError> {
    serde_json::from_str(text).map_err(|error| unknown_form(&error.to_string()))
}

fn unknown_form(detail: &str) -> ReadError {
    let detail = excerpt(detail);
    ReadError(format!(
        "it is not JSON in a known form, from Prometheus's query_range, CloudWatch, Datadog or Graphite ({detail}): \
         export it again, or as CSV"
    ))
}

fn prometheus(streams: Vec<Stream>) -> Result<Vec<Named>, ReadError> {
    if streams.iter().any(Stream::has_histograms) {
        return Err(ReadError("it holds a native histogram: export histogram_count(...) of it instead".into()));
    }
    Ok(streams.iter().map(|stream| (stream.name(), stream.samples().collect())).collect())
}
