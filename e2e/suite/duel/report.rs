//! The duel's results as Markdown.

use super::Lane;
use super::arm::Arm;
use super::record::Record;
use super::verdict::{ALWAYS_ALLOWED, Clause, Score, clauses};

/// The text, and whether every clause holds. `node_cores` is what the node lets pods request.
pub fn report(lanes: &[Lane], record: &Record, capacity: f64, node_cores: f64) -> (String, bool) {
    let mut text = String::new();
    let mut passed = true;
    for (lanes, scores) in lanes.chunks(Arm::ALL.len()).zip(record.scores(lanes).chunks(Arm::ALL.len())) {
        let scenario = lanes[0].scenario;
        let clauses = clauses(&scenario.name, scores);
        passed &= clauses.iter().all(Clause::holds);
        text += &format!(
            "### The {}\n\n{}: {} requests to each arm.\n\n",
            scenario.name, scenario.origin, scores[0].requests
        );
        text += &(table(Score::HEADER, scores) + &table(Clause::HEADER, &clauses));
    }

    let fairness = [
        (
            "failed % while pods had room, which an overloaded machine causes",
            record.failed_with_room(lanes),
            ALWAYS_ALLOWED,
        ),
        ("most cores requested at once, against the node's", record.most_cores_requested(), node_cores),
        ("foresail arms with no model at the start", record.untrained.len() as f64, 0.0),
    ]
    .map(|(what, figure, limit)| Clause { what: what.to_owned(), figure, limit });
    text += &format!("### The run\n\nA full pod served {capacity:.2} requests a second. ");
    text += &format!("{}\n\n", record.machine.summary());
    (text + &table(Clause::HEADER, &fairness), passed && fairness.iter().all(Clause::holds))
}

pub fn table(header: &str, rows: &[impl ToString]) -> String {
    format!("{header}\n{}\n\n", rows.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))
}
