//! The commands of the manual's first pages, as a new user types them.

mod alone;

use crate::harness::settings;

/// In the order in which they are read.
pub const PAGES: [&str; 5] = ["docs/try.md", "docs/install.md", "docs/switch.md", "docs/operate.md", "docs/on-call.md"];

/// How the commands begin that are left to other tests.
const RUN_ELSEWHERE: [&str; 9] = [
    // tests/cli/docs.rs
    "cargo run --release -- demo",
    "foresail demo",
    "foresail backtest",
    "foresail convert",
    // tests/install
    "cargo install",
    // The test of the plain manifest
    "sed ",
    // The suite's own image is built from the same Dockerfile, and its cluster has no registry.
    "make image",
    "docker push",
    // It runs this suite.
    "make test",
];

/// The commands of a page that need a cluster, each on one line.
fn commands(page: &str) -> Vec<String> {
    let text = std::fs::read_to_string(settings::repository(page)).unwrap();
    let script: String = text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n")).collect();
    let script = script.replace("\\\n", " ").replace("|\n", "| ");
    let is_ours = |line: &&str| !line.is_empty() && !RUN_ELSEWHERE.iter().any(|start| line.starts_with(start));
    script.lines().map(str::trim).filter(is_ours).map(str::to_owned).collect()
}

#[test]
fn the_readme_takes_some_of_the_same_steps_in_the_same_order() {
    let (mut steps, readme) = (PAGES.into_iter().flat_map(commands), commands("README.md"));
    assert!(readme.iter().any(|command| command.starts_with("helm install")), "{readme:?}");
    for command in readme {
        assert!(steps.any(|step| step == command), "no later step of the first pages is: {command}");
    }
}
