//! The JSON that Prometheus's query API answers with, whether it comes from a server or was saved to a file.

use std::{collections::BTreeMap, fmt};

use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, Visitor, value::MapAccessDeserializer};

/// The body of an answer.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Answer {
    pub status: String,
    pub error_type: Option<String>,
    pub error: Option<String>,
    warnings: Option<Vec<String>>,
    /// Set by VictoriaMetrics when a storage node did not answer.
    #[serde(default)]
    is_partial: bool,
    data: Option<Data>,
}

#[derive(Debug, Deserialize)]
struct Data {
    result: Option<Vec<Item>>,
}

/// One labelled series.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Stream {
    metric: BTreeMap<String, String>,
    value: Option<Sample>,
    values: Vec<Sample>,
    histogram: Option<IgnoredAny>,
    histograms: Option<IgnoredAny>,
}

/// Unix seconds and a value.
#[derive(Clone, Copy, Debug, Deserialize)]
struct Sample(Number, Number);

/// A number, bare or in a string. It is parsed in place, so that a sample costs no allocation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number(pub f64);

/// An element of `result`: a series, or one half of a scalar's `[time, value]`.
#[derive(Debug)]
enum Item {
    Stream(Stream),
    Number(f64),
}

impl Answer {
    /// The server's word that data is missing from the answer, if it gave one.
    pub fn incompleteness(&self) -> Option<&str> {
        let warning = self.warnings.iter().flatten().find(|warning| !is_harmless(warning));
        warning.map(String::as_str).or(self.is_partial.then_some("a storage node did not answer"))
    }

    /// The series of a vector or a matrix. A scalar is one series without labels.
    pub fn into_streams(self) -> Vec<Stream> {
        let items = self.data.and_then(|data| data.result).unwrap_or_default();
        if let [Item::Number(time), Item::Number(value)] = items[..] {
            return vec![Stream { value: Some(Sample(Number(time), Number(value))), ..Stream::default() }];
        }
        items.into_iter().filter_map(|item| if let Item::Stream(stream) = item { Some(stream) } else { None }).collect()
    }
}

/// Whether `warning` is a remark on the query, after which no sample was left out. One that is not known may mean a loss.
fn is_harmless(warning: &str) -> bool {
    const REMARKS: [&str; 6] = [
        "should be between",
        "is not a counter",
        "is not a gauge",
        "counter resets",
        "is ineffective",
        "has start time",
    ];
    // Prometheus 2.48 to 2.53 put their hints among the warnings.
    let is_hint = warning.starts_with("PromQL info") || warning.ends_with("more info annotations omitted");
    is_hint || (warning.starts_with("PromQL warning") && REMARKS.iter().any(|remark| warning.contains(remark)))
}

impl Stream {
    /// Unix seconds and values, as the server sent them.
    pub fn samples(&self) -> impl Iterator<Item = (f64, f64)> {
        self.value.iter().chain(&self.values).map(|Sample(time, value)| (time.0, value.0))
    }

    pub fn label(&self, name: &str) -> Option<&str> {
        self.metric.get(name).map(String::as_str)
    }

    pub fn label_names(&self) -> impl Iterator<Item = &str> {
        self.metric.keys().map(String::as_str)
    }

    pub fn has_histograms(&self) -> bool {
        self.histogram.is_some() || self.histograms.is_some()
    }

    /// The series as PromQL would select it, or `value` if it has no labels.
    pub fn name(&self) -> String {
        let labels = self.metric.iter().filter(|(name, _)| *name != "__name__");
        let labels: Vec<String> = labels.map(|(name, value)| format!("{name}={value:?}")).collect();
        match (self.metric.get("__name__"), labels.is_empty()) {
            (None, true) => "value".to_owned(),
            (Some(name), true) => name.clone(),
            (name, false) => format!("{}{{{}}}", name.map_or("", String::as_str), labels.join(",")),
        }
    }
}

struct ItemVisitor;

impl<'de> Visitor<'de> for ItemVisitor {
    type Value = Item;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a series or a number")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Item, E> {
        Ok(Item::Number(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Item, E> {
        Ok(Item::Number(number as f64))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Item, E> {
        Ok(Item::Number(number as f64))
    }

    fn visit_unit<E>(self) -> Result<Item, E> {
        Ok(Item::Number(f64::NAN))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Item, E> {
        text.trim().parse().map(Item::Number).map_err(|_| E::custom("a sample is not a number"))
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Item, A::Error> {
        Stream::deserialize(MapAccessDeserializer::new(map)).map(Item::Stream)
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(ItemVisitor)
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match Item::deserialize(input)? {
            Item::Number(number) => Ok(Self(number)),
            Item::Stream(_) => Err(de::Error::custom("a sample is not a number")),
        }
    }
}
