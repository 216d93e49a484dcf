//! The fleet benchmark: one operator with no, 500 and 5,000 targets. docs/research/methods.md gives the method.

mod demand;
mod measure;
mod overview;
mod targets;

use crate::harness::{Namespace, settings};
use demand::Store;
use measure::{Figures, measure};
use targets::Fleet;

/// How many times larger the large fleet is than the small one.
const FACTOR: usize = 10;

#[test]
#[ignore = "it is `make bench-fleet`, and takes half an hour"]
fn five_thousand_targets_fit_in_one_operator() {
    let (figures, passed) = benchmark();
    settings::report(&figures);
    assert!(passed, "a limit was missed");
}

/// The figures, and whether all are within limits.
fn benchmark() -> (String, bool) {
    let large = settings::number("E2E_TARGETS", 5000) as usize;
    let namespace = Namespace::alone("fleet");
    let store = Store::start(&namespace, large);
    let mut fleet = Fleet::new(&namespace, &store, large);

    // Every Deployment and pod already exists, so the first run also shows what unrelated pods cost.
    let [none, few, many] = [(0, 20.0), (large / FACTOR, 60.0), (large, 300.0)].map(|(size, seconds)| {
        fleet.grow_to(size);
        measure(&namespace, &store, size, seconds)
    });

    let limits = [
        ("later decisions that were over 2 s late, %", 100.0 * few.late_share.max(many.late_share), 1.0),
        ("seconds from a restart until every target is decided", many.restart_seconds, 90.0),
        ("peak resident MiB with all targets", many.peak_mib, 1280.0),
        ("cores outside training with all targets", many.cores, 0.5),
        ("peak resident MiB with none", none.peak_mib, 40.0),
        ("memory, large fleet over small", many.peak_mib / few.peak_mib, FACTOR as f64),
        ("CPU, large fleet over small", many.cores / few.cores, FACTOR as f64),
        ("most status writes of a steady target in 5 minutes", many.steady_status_writes, 1.0),
        ("seconds for status -A with all targets", many.status_seconds, 5.0),
        ("seconds for the front page with all targets", many.front_page_seconds, 2.0),
        ("KiB of a stored model", fleet.model_kib(), 48.0),
    ];
    let mut report = format!("\n{}\n{none}\n{few}\n{many}\n\n", Figures::HEADER);
    for (name, figure, limit) in limits {
        report += &format!("{name}: {figure:.3} (limit {limit}){}\n", if figure <= limit { "" } else { " MISSED" });
    }
    (report, limits.iter().all(|(_, figure, limit)| figure <= limit))
}
