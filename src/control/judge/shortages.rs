//! When the present was found to be only a lower bound. Samples of those times come later, and must not be learned.

use std::collections::VecDeque;
use std::ops::Range;

use crate::series::duration::{HOUR, MINUTE};

const KEPT: i64 = 2 * HOUR;
/// A longer pause between two looks may have hidden a shortage.
const LONGEST_UNWATCHED: i64 = 2 * MINUTE;

#[derive(Clone, Default)]
pub struct Shortages {
    /// The unbroken span up to the last look.
    watched: Option<Range<i64>>,
    spans: VecDeque<Range<i64>>,
}

impl Shortages {
    /// Notes that the pods' load was looked at.
    pub fn watch(&mut self, time: i64) {
        let unbroken = self.watched.take().filter(|span| time - span.end <= LONGEST_UNWATCHED);
        self.watched = Some(unbroken.map_or(time, |span| span.start)..time);
    }

    pub fn was_watching(&self, time: i64) -> bool {
        self.watched.as_ref().is_some_and(|span| (span.start..=span.end).contains(&time))
    }

    pub fn note(&mut self, span: Range<i64>) {
        while self.spans.pop_front_if(|old| old.end < span.end - KEPT).is_some() {}
        let joined = self.spans.pop_back_if(|last| last.end >= span.start);
        self.spans.push_back(joined.map_or(span.start, |last| last.start.min(span.start))..span.end);
    }

    /// Whether a reading that covers `span` holds some of a shortage.
    pub fn touch(&self, span: Range<i64>) -> bool {
        self.spans.iter().any(|shortage| shortage.start < span.end && span.start < shortage.end)
    }
}
