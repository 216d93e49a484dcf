//! The CPU that a unit of demand costs.
//!
//! A pod is taken to use `idle + per_unit × load` cores. The line is fitted anew to the latest [`Point`]s whenever one
//! comes, so a controller that has fetched them from the history knows what its predecessor knew.

mod fit;

use std::collections::BTreeMap;

/// A day's worth, at the usual spacing.
const POINTS_KEPT: usize = 1440;
/// With an idle pod above this share of the cores that it may use, the capacity would be mostly the error of the fit.
const MOST_IDLE: f64 = 0.9;
/// Pods below this share of their target may have been all but idle.
const COOL: f64 = 0.5;

/// Demand and CPU that were both exact at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub demand: f64,
    pub cores: f64,
    /// The pods that shared them.
    pub pods: f64,
}

/// What a pod uses, in cores.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub idle: f64,
    pub per_unit: f64,
    /// While the idle use is unknown: the usual point, through which the line was drawn from zero.
    anchor: Option<Point>,
}

impl Line {
    /// The load at which a pod uses `cores`.
    pub fn load_at(self, cores: f64) -> f64 {
        (cores - self.idle) / self.per_unit
    }

    /// Whether `demand` would add pods on the word of cool ones. If their use was idle and their demand only health
    /// checks, the first real requests would otherwise ask for many times the pods that they need.
    fn overreaches(self, demand: f64, target: f64) -> bool {
        self.anchor.is_some_and(|it| it.cores < COOL * target * it.pods && demand > it.pods * self.load_at(target))
    }
}

/// What the points show.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Verdict {
    /// Too few have a demand like the present one.
    #[default]
    Learning,
    Learned(Line),
    /// CPU does not follow demand.
    Unexplained,
    /// A pod with no load already uses about all that it may.
    IdleAboveTarget,
}

impl Verdict {
    pub fn line(self) -> Option<Line> {
        if let Self::Learned(line) = self { Some(line) } else { None }
    }
}

/// One metric's points, and what follows from them.
#[derive(Clone, Default)]
pub struct Cost {
    points: BTreeMap<i64, Point>,
    verdict: Verdict,
}

impl Cost {
    /// Takes points with their times, and keeps the first of every `spacing` seconds.
    pub fn learn(&mut self, points: impl IntoIterator<Item = (i64, Point)>, spacing: i64) {
        let held = self.points.len();
        for (time, point) in points {
            if point.pods > 0.0 && point.cores > 0.0 && point.demand >= 0.0 {
                self.points.entry(time - time.rem_euclid(spacing.max(1))).or_insert(point);
            }
        }
        if self.points.len() > held {
            while self.points.len() > POINTS_KEPT {
                self.points.pop_first();
            }
            let points: Vec<Point> = self.points.values().copied().collect();
            self.verdict = fit::verdict(&points, self.verdict == Verdict::Unexplained);
        }
    }

    /// `target` is the cores that a pod may use, if that is known, and `demand` the most that is planned for.
    pub fn verdict(&self, target: Option<f64>, demand: f64) -> Verdict {
        match self.verdict.line().zip(target) {
            Some((line, target)) if line.idle > MOST_IDLE * target => Verdict::IdleAboveTarget,
            Some((line, target)) if line.overreaches(demand, target) => Verdict::Learning,
            _ => self.verdict,
        }
    }
}
