//! The events that the schedules announce, and those that the target has been through.

use std::ops::Range;

use super::Rules;
use crate::series::duration::{DAY, WEEK};
use crate::series::{Event, Events, merge_periods};

/// The latest periods that are remembered once no schedule names them.
const REMEMBERED: usize = 32;

/// One target's events over time.
#[derive(Default)]
pub struct EventLog {
    /// The occurrences around a time, with that time. They reach a day further than is needed.
    listed: Option<(i64, Vec<Event>)>,
    /// The events that were under way at some decision. One that was only named afterwards may be a slip of the date.
    witnessed: Vec<Range<i64>>,
}

impl EventLog {
    pub fn resume(witnessed: Vec<Range<i64>>) -> Self {
        Self { listed: None, witnessed }
    }

    pub fn witnessed(&self) -> &[Range<i64>] {
        &self.witnessed
    }

    pub fn schedules_changed(&mut self) {
        self.listed = None;
    }

    /// The events as they are known at `now`. A sample holds some of one for `settling` seconds after its end.
    pub fn at(&mut self, now: i64, rules: &Rules, settling: i64) -> Events {
        let oldest = now - rules.settings.history - DAY;
        self.listed.take_if(|(listed_at, _)| !(0..DAY).contains(&(now - *listed_at)));
        let (_, listed) = self.listed.get_or_insert_with(|| (now, occurrences(rules, oldest..now + WEEK + DAY)));
        // One that is no longer announced ends here.
        let so_far = self.witnessed.iter().filter(|it| it.end > oldest).map(|it| it.start..it.end.min(now));
        let under_way = listed.iter().map(|event| event.period.clone()).filter(|period| period.contains(&now));
        self.witnessed = merge_periods(so_far.chain(under_way).collect());
        self.witnessed.drain(..self.witnessed.len().saturating_sub(REMEMBERED));
        Events::new(listed.clone(), &self.witnessed, settling)
    }
}

fn occurrences(rules: &Rules, within: Range<i64>) -> Vec<Event> {
    let mut events = Vec::new();
    for (place, schedule) in rules.policy.schedules.iter().enumerate() {
        if let Some(factor) = schedule.demand_factor {
            events.extend(schedule.periods(within.clone()).map(|period| Event { schedule: place, period, factor }));
        }
    }
    events
}
