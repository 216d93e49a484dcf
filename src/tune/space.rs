//! The settings that a search may try.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// One value for each dimension of a [`Space`], by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Candidate(BTreeMap<String, f64>);

impl Candidate {
    /// The value of a dimension; NaN if there is none of that name.
    pub fn value(&self, name: &str) -> f64 {
        self.0.get(name).copied().unwrap_or(f64::NAN)
    }

    /// The value of a dimension of whole numbers.
    pub fn count(&self, name: &str) -> usize {
        self.value(name).round() as usize
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().map(|(name, &value)| (name.as_str(), value))
    }
}

impl<const N: usize> From<[(&str, f64); N]> for Candidate {
    fn from(values: [(&str, f64); N]) -> Self {
        Self(values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }
}

/// Such as `length 16, rate 6.0e-3`.
impl fmt::Display for Candidate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let setting = |(name, value): (&str, f64)| match value.fract() {
            0.0 => format!("{name} {value}"),
            _ => format!("{name} {value:.1e}"),
        };
        out.write_str(&self.iter().map(setting).collect::<Vec<_>>().join(", "))
    }
}

impl FromIterator<(String, f64)> for Candidate {
    fn from_iter<I: IntoIterator<Item = (String, f64)>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

#[derive(Clone, Debug)]
enum Values {
    /// Positive, and searched on a logarithmic scale, as sizes and rates are.
    Range { low: f64, high: f64, whole: bool },
    /// In an order that makes neighbours alike.
    Choice(Vec<f64>),
}

impl Values {
    /// The logarithms of a range's ends. Whole numbers get half a unit more, so that the ends are as likely as the rest.
    fn ends(low: f64, high: f64, whole: bool) -> (f64, f64) {
        let margin = if whole { 0.5 } else { 0.0 };
        ((low - margin).ln(), (high + margin).ln())
    }

    fn at(&self, position: f64) -> f64 {
        match *self {
            Self::Range { low, high, whole } => {
                let (from, to) = Self::ends(low, high, whole);
                let value = (from + position * (to - from)).exp();
                (if whole { value.round() } else { value }).max(low).min(high)
            }
            Self::Choice(ref values) => {
                let index = (position * values.len() as f64) as usize;
                values.get(index).or(values.last()).copied().unwrap_or(f64::NAN)
            }
        }
    }

    /// The position of the nearest value; the middle for NaN.
    fn position(&self, value: f64) -> f64 {
        let position = match *self {
            _ if value.is_nan() => f64::NAN,
            Self::Range { low, high, whole } => {
                let (from, to) = Self::ends(low, high, whole);
                (value.ln() - from) / (to - from)
            }
            Self::Choice(ref values) => {
                let distance = |&index: &usize| (values[index] - value).abs();
                let nearest = (0..values.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                (nearest.unwrap_or(0) as f64 + 0.5) / values.len() as f64
            }
        };
        if position.is_nan() { 0.5 } else { position.clamp(0.0, 1.0) }
    }

    fn count(&self) -> usize {
        match *self {
            Self::Range { low, high, whole, .. } if whole || low == high => (high - low) as usize + 1,
            Self::Range { .. } => usize::MAX,
            Self::Choice(ref values) => values.len().max(1),
        }
    }
}

/// Named dimensions. Inside the search each is the interval from 0 to 1, and a candidate is a point of that cube.
#[derive(Clone, Debug, Default)]
pub struct Space(Vec<(&'static str, Values)>);

impl Space {
    fn range(mut self, name: &'static str, low: f64, high: f64, whole: bool) -> Self {
        self.0.push((name, Values::Range { low, high: high.max(low), whole }));
        self
    }

    /// Adds whole numbers from 1 up, of which each doubling gets the same attention.
    pub fn log_integer(self, name: &'static str, low: usize, high: usize) -> Self {
        self.range(name, low.max(1) as f64, high as f64, true)
    }

    /// Adds positive numbers, of which each doubling gets the same attention.
    pub fn log(self, name: &'static str, low: f64, high: f64) -> Self {
        self.range(name, low, high, false)
    }

    /// Adds a list of values. Neighbours in it are taken to behave alike.
    pub fn choice(mut self, name: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        self.0.push((name, Values::Choice(values.into_iter().collect())));
        self
    }

    /// The largest value of a dimension; NaN if there is none of that name.
    pub fn largest(&self, name: &str) -> f64 {
        self.candidate(&vec![1.0; self.dimensions()]).value(name)
    }

    pub(super) fn dimensions(&self) -> usize {
        self.0.len()
    }

    pub(super) fn candidate(&self, point: &[f64]) -> Candidate {
        Candidate(self.0.iter().zip(point).map(|((name, values), &at)| ((*name).to_owned(), values.at(at))).collect())
    }

    pub(super) fn point(&self, candidate: &Candidate) -> Vec<f64> {
        self.0.iter().map(|(name, values)| values.position(candidate.value(name))).collect()
    }

    /// Moves a point onto the candidate that it stands for, so that equal candidates have equal points.
    pub(super) fn snap(&self, point: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let snap = |((_, values), at): (&(_, Values), f64)| match values.count() {
            usize::MAX => at.clamp(0.0, 1.0),
            _ => values.position(values.at(at.clamp(0.0, 1.0))),
        };
        self.0.iter().zip(point).map(snap).collect()
    }

    /// How many values of each dimension a grid of about `budget` points takes: every choice, and as many evenly spread
    /// values of each range as still fit.
    pub(super) fn grid_levels(&self, budget: usize) -> Vec<usize> {
        let mut levels: Vec<usize> =
            self.0.iter().map(|(_, values)| if let Values::Choice(_) = values { values.count() } else { 1 }).collect();
        loop {
            let size = levels.iter().fold(1usize, |size, &count| size.saturating_mul(count));
            let can_grow = |&index: &usize| {
                levels[index] < self.0[index].1.count() && size.saturating_add(size / levels[index]) <= budget
            };
            let Some(coarsest) = (0..levels.len()).filter(can_grow).min_by_key(|&index| levels[index]) else {
                return levels;
            };
            levels[coarsest] += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn space() -> Space {
        Space::default()
            .log_integer("layers", 1, 5)
            .log_integer("length", 1, 512)
            .log("rate", 1e-4, 1.0)
            .choice("batch", [16.0, 64.0])
    }

    #[test]
    fn the_corners_of_the_cube_are_the_ends_of_each_dimension() {
        let ends = |at| ["layers", "length", "batch"].map(|name| space().candidate(&[at; 4]).count(name));
        assert_eq!((ends(0.0), ends(1.0)), ([1, 1, 16], [5, 512, 64]));
        assert!((space().candidate(&[0.5; 4]).value("rate") - 0.01).abs() < 1e-12);
    }

    #[test]
    fn a_candidate_from_outside_moves_to_the_nearest_one_inside() {
        let outside = Candidate::from([("layers", 9.0), ("length", 48.0), ("batch", 20.0)]);
        let inside = space().candidate(&space().point(&outside));
        assert_eq!(["layers", "length", "batch"].map(|name| inside.count(name)), [5, 48, 16]);
    }

    #[test]
    fn a_grid_keeps_every_choice_and_shares_the_rest_among_the_ranges() {
        assert_eq!(space().grid_levels(1), [1, 1, 1, 2]);
        assert_eq!(space().grid_levels(60), [3, 3, 3, 2]);
    }
}
