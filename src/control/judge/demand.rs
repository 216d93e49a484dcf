//! A reading is an interval, from the least to the most that demand can be.

/// What is known of demand at one time. Replicas are added for its least, and removed only if its most allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    least: Option<f64>,
    most: f64,
    doubt: Option<Doubt>,
}

/// Why a reading has no top, and may be far below demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The source gave no number, or said that data is missing from it.
    SourceFailed,
    IncompleteScrapes,
    MixedClusters,
    /// There are series of more pods than are known, which may have gone before the pods were watched.
    PodsUnaccounted,
    /// Every pod is within its warm-up.
    PodsStarting,
    /// No pod is ready, so nothing is served.
    PodsUnready,
    /// Another set of pods served during a part of the reading.
    Promoted,
    Saturated,
}

impl Demand {
    pub fn exactly(value: f64) -> Self {
        Self { least: Some(value), most: value, doubt: None }
    }

    pub fn unknown(doubt: Doubt) -> Self {
        Self { least: None, most: f64::INFINITY, doubt: Some(doubt) }
    }

    /// The same, but certain to be `least` or more.
    pub fn at_least(self, least: f64) -> Self {
        Self { least: Some(self.least.map_or(least, |own| own.max(least))), ..self.up_to(least) }
    }

    /// The same, but possibly as much as `most`.
    pub fn up_to(self, most: f64) -> Self {
        Self { most: self.most.max(most), ..self }
    }

    /// The same, but certain of no more than `least`.
    pub fn lowered_to(self, least: f64) -> Self {
        Self { least: self.least.map(|own| own.min(least)), ..self }
    }

    /// The same with its top open, if there is a `doubt` and was none before.
    pub fn in_doubt(self, doubt: Option<Doubt>) -> Self {
        doubt.map_or(self, |doubt| Self { most: f64::INFINITY, doubt: self.doubt.or(Some(doubt)), ..self })
    }

    pub fn least(self) -> Option<f64> {
        self.least
    }

    pub fn most(self) -> f64 {
        self.most
    }

    /// The least, unless it is in doubt: the value to report and to learn.
    pub fn trusted(self) -> Option<f64> {
        self.least.filter(|_| self.doubt.is_none())
    }

    pub fn doubt(self) -> Option<Doubt> {
        self.doubt
    }
}
