//! The numbers behind one reading, gathered from the series of one or more answers.

use super::Scheme;
use super::queries::{FIGURE_LABEL, Figure};
use crate::control::{Origin, Reading};
use crate::series::read::answer::Stream;

/// Each [`Figure`] at one time.
#[derive(Clone)]
pub struct Figures {
    /// NaN where there is none.
    values: [f64; Figure::COUNT],
    /// The labels of each cluster that a pod's series came from.
    clusters: Vec<Vec<String>>,
}

/// Which figure `stream` gives, or a pod's part of.
pub fn figure_of(stream: &Stream) -> Option<usize> {
    stream.label(FIGURE_LABEL)?.parse().ok().filter(|&index| index < Figure::COUNT)
}

impl Default for Figures {
    fn default() -> Self {
        Self { values: [f64::NAN; Figure::COUNT], clusters: Vec::new() }
    }
}

impl Figures {
    pub fn set(&mut self, figure: Figure, value: f64) {
        self.values[figure as usize] = value;
    }

    /// Takes the `value` that `stream` has for the figure `index`. One pod's is added to the others', and counted.
    pub fn take(&mut self, scheme: &Scheme, stream: &Stream, index: usize, value: f64) {
        if stream.label(&scheme.pod_label).is_none() {
            self.values[index] = value;
            return;
        }
        self.add(index, value);
        if index == Figure::Warm as usize {
            self.add(Figure::WarmPods as usize, 1.0);
            self.set(Figure::Largest, self.values[Figure::Largest as usize].max(value));
            return;
        }
        self.add(Figure::Sources as usize, 1.0);
        let cluster = || scheme.cluster_labels().map(|label| stream.label(label).unwrap_or_default());
        if !self.clusters.iter().any(|known| cluster().eq(known)) {
            self.clusters.push(cluster().map(str::to_owned).collect());
            self.add(Figure::Clusters as usize, 1.0);
        }
    }

    fn add(&mut self, index: usize, value: f64) {
        let sum = &mut self.values[index];
        *sum = if sum.is_nan() { value } else { *sum + value };
    }

    /// `counted` is whether the sources were asked for, so that their absence means that there are none.
    pub fn reading(&self, counted: bool) -> Option<Reading> {
        let get = |figure: Figure| Some(self.values[figure as usize]).filter(|value| value.is_finite());
        let count = |figure| get(figure).map(|value| value as u32);
        let origin = match (get(Figure::OwnPods), get(Figure::AnyPods)) {
            (Some(_), _) => Some(Origin::OwnPods),
            (None, Some(_)) => Some(Origin::OtherPods),
            (None, None) => get(Figure::Sources).map(|_| Origin::Unlabelled),
        };
        let share = get(Figure::LargestShare).filter(|_| origin == Some(Origin::OwnPods));
        let largest = get(Figure::Largest).or_else(|| Some(share? * get(Figure::Latest)?));
        Some(Reading {
            total: get(Figure::Total)?,
            latest: get(Figure::Latest),
            partial: false,
            sources: count(Figure::OwnPods).or(count(Figure::Sources)).or(counted.then_some(0)),
            origin,
            scrapes: count(Figure::Scrapes),
            clusters: count(Figure::Clusters).unwrap_or(0),
            settled: get(Figure::Settled).unwrap_or(0.0),
            warm: get(Figure::Warm).unwrap_or(0.0),
            warm_pods: count(Figure::WarmPods).unwrap_or(0),
            largest: largest.unwrap_or(0.0),
        })
    }
}
