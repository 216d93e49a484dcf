//! The ways in which a valid spec may not do what its writer meant. None of them changes a decision.

use super::foresight::Outlook;
use crate::api::status::Question;
use crate::operator::TargetPlan;
use crate::prometheus::not_demand;
use crate::series::format_time;

/// The most that are reported of one kind.
const MOST_OF_A_KIND: usize = 4;
const MAXIMUM_TOO_LOW: &str = "MaxReplicasTooLow";

/// The gravest first. `unusable` says why each DemandEvent that is left out is.
pub fn about(plan: &TargetPlan, unusable: &[String], outlook: Option<&Outlook>, now: i64) -> Vec<Question> {
    let (schedules, most) = (&plan.rules.policy.schedules, plan.spec.max_replicas);
    let wrong_queries = plan.spec.metrics.iter().filter_map(|metric| {
        Some(format!("the query of metric {} {}", metric.name, not_demand(metric.query.as_deref()?)?))
    });
    let to_come = schedules.iter().filter(|schedule| schedule.end().is_none_or(|end| end > now));
    let too_high = to_come.filter(|schedule| schedule.min_replicas > most).map(|schedule| {
        let (name, floor) = (&schedule.name, schedule.min_replicas);
        format!(
            "schedule {name} asks for {floor} replicas and will get {most}: raise maxReplicas, or lower its minReplicas"
        )
    });
    // A DemandEvent that has been is not this spec's to remove.
    let past = schedules.iter().take(plan.spec.schedules.len()).filter_map(|schedule| {
        let end = format_time(schedule.end().filter(|&end| end <= now)?);
        Some(format!(
            "schedule {} ended at {end} and will not come again: correct its date, or remove it",
            schedule.name
        ))
    });
    let kinds: [(&str, Vec<String>); 5] = [
        ("NotTotalDemand", wrong_queries.collect()),
        ("ScheduleAboveMax", too_high.collect()),
        (MAXIMUM_TOO_LOW, outlook.and_then(|outlook| beyond_maximum(plan, outlook)).into_iter().collect()),
        ("EventUnusable", unusable.to_vec()),
        ("SchedulePast", past.collect()),
    ];
    let questions = kinds.into_iter().flat_map(|(reason, messages)| {
        messages.into_iter().take(MOST_OF_A_KIND).map(move |message| Question { reason: reason.to_owned(), message })
    });
    questions.collect()
}

/// The largest need that is foreseen, if the maximum will cut it. Of equal ones, the present is named.
fn beyond_maximum(plan: &TargetPlan, Outlook { prospects, needed, .. }: &Outlook) -> Option<String> {
    let events = prospects.coming.iter().filter(|it| it.demand_factor.is_some());
    let events =
        events.filter_map(|it| Some((it.replicas?, format!("for {} at {}", it.name, format_time(it.period.start)))));
    let usual =
        prospects.busiest.map(|(time, count)| (count, format!("around {}, going by earlier days", format_time(time))));
    let needs = std::iter::once((*needed, "now".to_owned())).chain(events).chain(usual);
    let most = plan.spec.max_replicas;
    let (count, when) = needs.filter(|(count, _)| *count > most).reduce(|a, b| if b.0 > a.0 { b } else { a })?;
    Some(format!(
        "the forecast needs {count} replicas {when}, and maxReplicas is {most}: raise it, or check the capacity"
    ))
}

/// Whether two questions are the same, though a forecast may have moved between them.
pub fn are_alike(one: &Question, other: &Question) -> bool {
    one.reason == other.reason && (one.reason == MAXIMUM_TOO_LOW || one.message == other.message)
}
