//! The results as Markdown, and the limits that foresail is held to.

use std::fmt;

use super::arm::Arm;
use super::record::Record;
use super::{Clock, Lane, START, WORK};
use crate::duel::report::table;
use crate::duel::verdict::Clause;

/// One arm's run.
pub struct Score {
    pub arm: Arm,
    /// Of every pod that was asked for, ready or not.
    pub worker_minutes: f64,
    pub messages: usize,
    pub late: usize,
    /// Seconds.
    pub longest_wait: f64,
    pub pods_started: u32,
    pub changes: usize,
}

impl Score {
    const HEADER: &str = "| Scaler | Worker-minutes | Late messages | Late % | Longest wait, s | Pods started | Changes |\n\
                          |---|--:|--:|--:|--:|--:|--:|";
}

impl fmt::Display for Score {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { arm, worker_minutes, late, longest_wait, pods_started, changes, .. } = self;
        let share = 100.0 * *late as f64 / self.messages as f64;
        write!(
            out,
            "| {arm} | {worker_minutes:.1} | {late} | {share:.2} | {longest_wait:.0} | {pods_started} | {changes} |"
        )
    }
}

/// The text, and whether every clause holds.
pub fn report(lanes: &[Lane], record: &Record, Clock { max_wait, .. }: Clock) -> (String, bool) {
    let (mut text, mut passed) = (String::new(), true);
    for lanes_and_scores in Vec::from_iter(lanes.iter().zip(&record.scores(lanes)))
        .chunk_by(|(one, _), (other, _)| one.arrivals.scenario.name == other.arrivals.scenario.name)
    {
        let (arrivals, scores) =
            (lanes_and_scores[0].0.arrivals, Vec::from_iter(lanes_and_scores.iter().map(|it| it.1)));
        let (scenario, messages) = (&arrivals.scenario, scores[0].messages);
        let clauses = clauses(if scenario.name == "burst" { 0.85 } else { 1.05 }, &scores);
        passed &= clauses.iter().all(Clause::holds);
        text += &format!(
            "### The {}\n\n{}, from its minute {}: {messages} messages to each arm, which are {:.1} worker-minutes of work.\n\n",
            scenario.name,
            scenario.origin,
            arrivals.skipped,
            messages as f64 * WORK / 60.0
        );
        text += &(table(Score::HEADER, &scores) + &table(Clause::HEADER, &clauses));
    }

    let fairness = [
        (
            "seconds of the slowest start, which an overloaded machine lengthens",
            record.slowest_start() as f64,
            1.5 * f64::from(START),
        ),
        ("% of looks at KEDA's HPAs that found no metric, or a rate of 0", record.blind_share(), 2.0),
        ("seconds by which a look at the counts came late", record.lag, 15.0),
        ("foresail arms with no model at the start", record.untrained as f64, 0.0),
    ]
    .map(|(what, figure, limit)| Clause { what: what.to_owned(), figure, limit });
    text += &format!(
        "### The run\n\nA message takes {WORK} s and is late after {max_wait} s. A worker starts in {START} s. KEDA's \
         backlog is in percent of what a worker does in those {max_wait} s, its rate in percent of a worker's, and \
         its window is that for scaling down. {}\n\n",
        record.machine.summary()
    );
    (text + &table(Clause::HEADER, &fairness), passed && fairness.iter().all(Clause::holds))
}

/// Each foresail arm may take `limit` of its rival's worker-minutes.
fn clauses(limit: f64, scores: &[&Score]) -> Vec<Clause> {
    let clause = |own: &&Score| {
        let keda = scores.iter().filter(|it| !it.arm.is_foresail());
        // If every arm of KEDA was later, the least late stands in.
        let allowed = keda.clone().map(|it| it.late).min().unwrap().max(own.late);
        let rival = keda.filter(|it| it.late <= allowed).min_by(|a, b| a.worker_minutes.total_cmp(&b.worker_minutes));
        let rival = rival.unwrap();
        let what = format!("{}: worker-minutes over those of {}", own.arm, rival.arm);
        Clause { what, figure: own.worker_minutes / rival.worker_minutes, limit }
    };
    scores.iter().filter(|score| score.arm.is_foresail()).map(clause).collect()
}

#[test]
fn foresail_is_set_against_the_cheapest_keda_with_no_more_late_messages() {
    let cost_against_rival = |late: [usize; 4]| {
        let [one, two, three, ..] = super::arm::REACTIVE.map(Arm::Keda);
        let runs = [one, two, three, Arm::Foresail(false)].into_iter().zip([400.0, 200.0, 125.0, 100.0]).zip(late);
        let score = |((arm, worker_minutes), late)| Score {
            arm,
            worker_minutes,
            late,
            messages: 100,
            longest_wait: 0.0,
            pods_started: 0,
            changes: 0,
        };
        clauses(1.0, &Vec::from_iter(&Vec::from_iter(runs.map(score))))[0].figure
    };
    assert_eq!(cost_against_rival([0, 10, 30, 30]), 0.8);
    assert_eq!(cost_against_rival([0, 10, 30, 29]), 0.5);
    assert_eq!(cost_against_rival([20, 10, 30, 0]), 0.5);
}
