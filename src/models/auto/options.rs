//! The settings of the `auto` model.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::shape::Kind;
use crate::models::FitError;

/// A part of the `auto` model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Part {
    Lstm,
    Hbnn,
    Trees,
    SeasonalInputs,
    OwnPeriods,
    OnlineLearning,
}

/// Settings of the `auto` model. It needs none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(inline)]
pub struct Options {
    /// Parts to leave out, to save training time or to measure what they add: the members `lstm` and `hbnn`,
    /// `seasonalInputs`, `ownPeriods` and `onlineLearning`. Boosted `trees` stand in when both members are left out.
    #[schemars(length(max = 6))]
    pub without: Vec<Part>,
}

impl Options {
    pub fn check(&self) -> Result<(), FitError> {
        match self.without.iter().enumerate().find(|(index, part)| self.without[..*index].contains(part)) {
            Some(_) => Err(FitError::BadOption("auto.without names a part twice: name each part once".to_owned())),
            None => Ok(()),
        }
    }

    pub fn networks(&self) -> impl Iterator<Item = Kind> {
        let both = [(Part::Lstm, Kind::Lstm), (Part::Hbnn, Kind::Hbnn)];
        both.into_iter().filter(|(part, _)| self.has(*part)).map(|(_, kind)| kind)
    }

    /// Whether trees stand in for the networks.
    pub fn grows_trees(&self) -> bool {
        self.has(Part::Trees) && self.networks().next().is_none()
    }

    pub fn has(&self, part: Part) -> bool {
        !self.without.contains(&part)
    }
}
