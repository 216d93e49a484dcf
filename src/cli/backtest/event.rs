//! Rehearsing an event that has yet to come, on a like day of the replay.

use std::ops::Range;

use anyhow::Context;

use crate::{
    cli::{UsageError, output},
    replay::backtest::Setup,
    scaling::{Schedule, format_amount},
    series::{
        Calendar, Trace,
        duration::{self, DAY, WEEK},
        format_time,
    },
};

/// How far beyond the trace a repeating event is looked for. One on 29 February may be eight years off.
const FURTHEST: i64 = 9 * 365 * DAY;

/// Moves the event `name` into the replay, and multiplies the trace's demand there by its factor.
pub fn rehearse(name: &str, trace: &mut Trace, setup: &mut Setup) -> anyhow::Result<()> {
    let (schedule, factor) = find(name, &mut setup.policy.schedules)?;
    let series = &mut trace.target.series;
    let replayed = setup.train_until.max(series.start)..series.view().end();
    let from = schedule.end().map_or(replayed.end, |end| end - 1);
    let event = schedule.periods(from..from + FURTHEST).next().with_context(|| format!("{name} never comes"))?;
    let period = on_like_day(&event, &replayed, &setup.settings.calendar).with_context(|| {
        let [lasts, replay] = [&event, &replayed].map(|period| duration::format((period.end - period.start).max(0)));
        format!(
            "{name} lasts {lasts}, and the replay of {replay} holds no such stretch from its time of day: give an \
             earlier --train-until, or a longer trace"
        )
    })?;
    let [first, end] = [period.start, period.end].map(|time| series.view().count_before(time));
    series.values[first..end].iter_mut().for_each(|demand| *demand *= factor);
    *schedule = Schedule::once(&schedule.name, period.start, period.end - period.start, schedule.min_replicas)
        .with_demand_factor(Some(factor));
    let (start, factor) = (format_time(period.start), format_amount(factor));
    output::note(format_args!("{name} is rehearsed at {start}, on {factor} times the demand of the trace."));
    Ok(())
}

fn find<'a>(name: &str, schedules: &'a mut [Schedule]) -> Result<(&'a mut Schedule, f64), UsageError> {
    let events: Vec<_> = schedules.iter_mut().filter_map(|it| it.demand_factor.map(|factor| (it, factor))).collect();
    let names: Vec<&str> = events.iter().map(|(schedule, _)| &*schedule.name).collect();
    let remedy = match names.is_empty() {
        true => "--rehearse needs a schedule or a DemandEvent with a demandFactor: add one to the manifest".to_owned(),
        false => format!("give --rehearse one of {}", names.join(", ")),
    };
    let is_named = |schedule: &Schedule| schedule.name == name || schedule.name == format!("DemandEvent/{name}");
    events.into_iter().find(|(schedule, _)| is_named(schedule)).ok_or(UsageError(remedy))
}

/// The latest period within `replayed` that starts at the same time of day as `event`: on its weekday, if there is one.
fn on_like_day(event: &Range<i64>, replayed: &Range<i64>, calendar: &Calendar) -> Option<Range<i64>> {
    let fewest = (event.end - replayed.end).div_euclid(DAY) - 1;
    let moved = |days: i64| {
        let start = calendar.days_before(event.start, days);
        Some(start..start + event.end - event.start).filter(|it| replayed.start <= it.start && it.end <= replayed.end)
    };
    let days = fewest..fewest + 2 * WEEK / DAY;
    days.clone().filter(|days| days % 7 == 0).chain(days).find_map(moved)
}
