//! What a forecaster has learned, in the form that is stored.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Input;
use super::feedback::Feedback;
use super::horizons::HorizonModels;
use super::peaks::Peaks;
use crate::models::{History, Model, ModelSpec, Task};
use crate::tune::Logbook;

/// What outlives the process. The samples do not: they are fetched again.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Learned {
    pub fit: Option<Fit>,
    #[serde(rename = "track")]
    pub feedback: Feedback,
    pub last_search: LastSearch,
    #[serde(default)]
    pub searches: Searches,
    pub outlook: Vec<(i64, f64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub horizons: Option<Arc<HorizonModels>>,
    #[serde(default)]
    pub peaks: Peaks,
}

/// A model with what it was fitted for.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Fit {
    pub model: Arc<Model>,
    pub spec: ModelSpec,
    pub task: Task,
    pub step: i64,
    /// The other series that it was offered. Absent before version 3.
    #[serde(default)]
    pub inputs: Option<Vec<Input>>,
    /// The time of the newest sample when it was fitted, and when it last learned.
    pub fitted_at: i64,
    pub learned_until: i64,
}

impl Fit {
    /// Whether its bound means what that of a model of `spec` for `task` would.
    pub fn bounds(&self, spec: &ModelSpec, task: &Task) -> bool {
        (&self.spec, self.task.goal, self.task.confidence) == (spec, task.goal, task.confidence)
    }

    /// The other series of `history`, which are the `offered` ones, in the model's own order. One that has gone is empty.
    pub fn others<'a>(&self, history: &History<'a>, offered: &[Input]) -> Vec<&'a [f64]> {
        let find = |input| history.others.get(offered.iter().position(|it| it == input)?).copied();
        self.inputs.as_deref().unwrap_or(offered).iter().map(|input| find(input).unwrap_or_default()).collect()
    }
}

/// The search for hyperparameters, which goes on from one training to the next whether their models came into use or not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Searches {
    pub logbook: Logbook,
    /// The settings' trials and request at the last one. The first is absent before version 3.
    pub trials: Option<usize>,
    pub request: Option<String>,
}

/// The latest full fit, whether its model came into use or not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(i64, usize)", into = "(i64, usize)")]
pub enum LastSearch {
    /// There has been none since the start, or since the calendar changed. It is stored as one on no samples.
    #[default]
    NoneWithThisCalendar,
    /// With the time of the newest sample then, and the number of known samples.
    Done { at: i64, samples: usize },
}

impl From<(i64, usize)> for LastSearch {
    fn from((at, samples): (i64, usize)) -> Self {
        if samples == 0 { Self::NoneWithThisCalendar } else { Self::Done { at, samples } }
    }
}

impl From<LastSearch> for (i64, usize) {
    fn from(search: LastSearch) -> Self {
        match search {
            LastSearch::NoneWithThisCalendar => (0, 0),
            LastSearch::Done { at, samples } => (at, samples.max(1)),
        }
    }
}
