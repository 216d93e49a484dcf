//! What to do about a target, and why.

use super::record::Record;
use crate::replay::backtest::ALWAYS_ALLOWED_SHORT;
use crate::report::terminal::{percent, roughly};
use crate::scan::LEAST_SAVING;
use crate::series::duration::DAY;

/// A shorter record may lack the weekend, or the one busy day of the week.
pub const DAYS_NEEDED: f64 = 7.0;

/// In the order in which they call for a person.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Attention,
    Switch,
    TooEarly,
    Keep,
    Paused,
    Scaling,
}

impl Verdict {
    pub const ALL: [Self; 6] = [Self::Attention, Self::Switch, Self::TooEarly, Self::Keep, Self::Paused, Self::Scaling];

    /// The fixed word for programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Attention => "attention",
            Self::Switch => "switch",
            Self::TooEarly => "tooEarly",
            Self::Keep => "keep",
            Self::Paused => "paused",
            Self::Scaling => "scaling",
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Attention => "needs attention",
            Self::Switch => "ready to switch",
            Self::TooEarly => "too early",
            Self::Keep => "keep the HPA",
            Self::Paused | Self::Scaling => self.name(),
        }
    }
}

/// The seconds of known demand that a verdict on `record` still needs.
pub fn seconds_to_go(record: Option<&Record>) -> i64 {
    ((DAYS_NEEDED - record.map_or(0.0, |it| it.days)).max(0.0) * DAY as f64).ceil() as i64
}

/// Whether a target that foresail does not scale yet should be switched.
pub fn advise(record: Option<&Record>) -> (Verdict, String) {
    let to_go = seconds_to_go(record);
    let Some(record) = record.filter(|_| to_go == 0) else {
        return (Verdict::TooEarly, format!("{} to go", roughly(to_go)));
    };
    let (ours, theirs) = (record.foresail.short_share, record.theirs.short_share);
    let saved = record.share_saved().unwrap_or(if record.foresail.replicas > 0.0 { -1.0 } else { 0.0 });
    if ours > theirs.max(ALWAYS_ALLOWED_SHORT) {
        (Verdict::Keep, "it would be short more often: raise confidence".to_owned())
    } else if saved >= LEAST_SAVING {
        let shortage = if ours <= theirs { "no more often" } else { "only rarely" };
        (Verdict::Switch, format!("fewer replicas, and short {shortage}"))
    } else if saved > -LEAST_SAVING && theirs > ALWAYS_ALLOWED_SHORT && ours <= theirs / 2.0 {
        (Verdict::Switch, "as many replicas, and short far less often".to_owned())
    } else if saved > -LEAST_SAVING {
        (Verdict::Keep, format!("it would save under {}", percent(LEAST_SAVING, 0)))
    } else if theirs > ALWAYS_ALLOWED_SHORT && ours < theirs {
        (Verdict::Keep, "it would be short less often, but run more replicas".to_owned())
    } else {
        (Verdict::Keep, "it would run more replicas".to_owned())
    }
}
