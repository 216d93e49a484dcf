//! How long a person waits to see the whole fleet.

use serde_json::Value;

use crate::harness::{Namespace, Object, Operator, browser, now, run, settings};

/// The seconds that `foresail status -A` takes.
pub fn time_status(namespace: &Namespace, targets: usize) -> f64 {
    let status = |flags: &[&str]| run(namespace.command(&settings::binary()).args(["status", "-A"]).args(flags), "");
    let began = now();
    let table = status(&[]);
    let seconds = now() - began;
    assert_eq!(table.lines().filter(|line| line.contains("/service-") && line.contains(" Scale ")).count(), targets);
    let fleet: Value = serde_json::from_str(&status(&["--json"])).unwrap();
    assert!(
        fleet.number("/totals/scaling/counted") >= 0.99 * targets as f64,
        "savings are missing: {}",
        fleet["totals"]
    );
    seconds
}

/// The seconds in which `operator` serves the front page, plus those in which a browser then shows it. The operator is
/// ended in between, since a browser does not share its machine.
pub fn time_front_page(namespace: &Namespace, mut operator: Operator, targets: usize) -> f64 {
    let began = now();
    let page = operator.get("/view").unwrap().1;
    let served = now() - began;
    operator.terminate();
    assert_eq!(page.matches("href=\"view/").count(), targets);
    let [found] = browser::probe_in(namespace, &page, [browser::WIDE]);
    assert!(found.list("/errors").is_empty() && found["seconds"].is_number(), "{found}");
    served + found.number("/seconds")
}
