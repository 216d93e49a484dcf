//! The resource that keeps a trained model.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::models::file::MAX_BYTES;

const LONGEST_NAME: usize = 253;

/// One metric's model with its calibration. It is written whole, in one request, so it is never half stored.
#[derive(CustomResource, Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "foresail.dev",
    version = "v1alpha1",
    kind = "ForecastModel",
    namespaced,
    category = "foresail",
    doc = "A trained model, written by the operator and owned by its WorkloadForecast. A restart reuses it.",
    printcolumn = r#"{"name":"Forecast","type":"string","jsonPath":".spec.forecast"}"#,
    printcolumn = r#"{"name":"Metric","type":"string","jsonPath":".spec.metric"}"#,
    printcolumn = r#"{"name":"Model","type":"string","jsonPath":".spec.model"}"#,
    printcolumn = r#"{"name":"Trained","type":"date","jsonPath":".spec.trainedAt"}"#
)]
#[serde(rename_all = "camelCase")]
pub struct ForecastModelSpec {
    /// The name of the WorkloadForecast.
    pub forecast: String,
    /// The name of the metric. Empty in a journal.
    pub metric: String,
    /// The kind of model, or journal for the changes of the count that `foresail explain --since` lists.
    pub model: String,
    /// When it was trained.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("format" = "date-time"))]
    pub trained_at: Option<String>,
    /// A digest of the series that it learned from. A model of another query or source is not used.
    pub fingerprint: String,
    /// The model in its versioned and checksummed stored form, as base64. At most 512 KiB before encoding.
    #[schemars(length(max = MAX_BYTES.div_ceil(3) * 4))]
    pub data: String,
}

/// The name of a metric's ForecastModel. A metric's name has no dot, so no two pairs give the same.
pub fn model_name(forecast: &str, metric: &str) -> String {
    let whole = format!("{forecast}.{metric}");
    if whole.len() <= LONGEST_NAME {
        return whole;
    }
    let start = forecast[..forecast.floor_char_boundary(160)].trim_end_matches(['.', '-']);
    format!("{start}-{:08x}.{metric}", crc32fast::hash(forecast.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_are_cut_to_a_valid_length_and_stay_distinct() {
        let [first, second] = ["x", "y"].map(|end| model_name(&format!("{}{end}", "a.".repeat(126)), &"m".repeat(63)));
        assert!(first.len() <= LONGEST_NAME && !first.contains(".-"), "{first}");
        assert_ne!(first, second);
        assert_eq!(model_name("shop", "requests"), "shop.requests");
    }
}
