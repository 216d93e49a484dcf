//! What was released keeps working.
//!
//! `surface` holds the working tree to the listings in `released`, with every `make test`. The ignored tests need an
//! earlier release itself, which `e2e/upgrade` builds.

mod chart;
mod live;
pub mod surface;

use crate::harness::settings;

const FIRST_RELEASE: &str = "6f079c8";

/// The commit that `e2e/upgrade` has built.
fn earlier_release() -> String {
    std::env::var("E2E_RELEASE").expect("run this with `make e2e-upgrade`")
}

fn earlier_chart() -> String {
    std::env::var("E2E_RELEASE_FOLDER").expect("run this with `make e2e-upgrade`") + "/charts/foresail"
}

/// The path of a file in this folder.
fn file(name: &str) -> std::path::PathBuf {
    settings::repository("e2e/suite/upgrade").join(name)
}
