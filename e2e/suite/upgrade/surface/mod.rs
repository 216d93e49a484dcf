//! Everything that users write against, as one line each, found by running a release.
//!
//! ```text
//! flag backtest --points          choice convert --mode Observe     variable operator FORESAIL_LISTEN
//! json backtest .model.name       csv evaluate upper                option baseline.window
//! field WorkloadForecast .spec    value .training.threads           alert ForesailDown
//! metric foresail_demand          label foresail_demand namespace   route /readyz
//! ```

mod calls;
mod declared;
mod served;

use std::collections::BTreeSet;

use serde_json::Value;

use super::{FIRST_RELEASE, earlier_chart, earlier_release, file};
use crate::harness::{Load, Namespace, Prometheus, settings};

type Surface = BTreeSet<String>;

/// The surface of the binary under test, and of `chart`.
fn find(chart: &str) -> Surface {
    let namespace = Namespace::new("surface");
    let wave = Load::shaped("shop", |time| 250.0 + 30.0 * (time / 10.0).sin()).with_history(3600, 5);
    let prometheus = Prometheus::start(&namespace, &[wave]);
    let mut surface = declared::by_help(&namespace);
    surface.extend(declared::by_definitions(&namespace));
    surface.extend(declared::by_chart(&settings::repository(chart)));
    let operator = served::start(&namespace, &prometheus);
    surface.extend(served::by(&operator, &namespace));
    surface.extend(calls::run_all(&namespace, &prometheus));
    surface
}

fn listing(release: &str) -> Surface {
    let text = std::fs::read_to_string(file(&format!("released/{release}.txt")));
    let text = text.unwrap_or_else(|error| panic!("{error}: write the listing with `e2e/upgrade --record {release}`"));
    text.lines().map(str::to_owned).collect()
}

/// The path of every key in `value`, such as `.model.members[].name`.
pub fn key_paths(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(|item| key_paths(item, &format!("{path}[]"))).collect(),
        Value::Object(fields) => {
            let paths = fields.iter().map(|(key, value)| (format!("{path}.{key}"), value));
            paths.flat_map(|(path, value)| [key_paths(value, &path), vec![path]].concat()).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn nothing_that_was_released_is_missing() {
    let present = find("charts/foresail");
    let releases = std::fs::read_dir(file("released")).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<String> = releases.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect();
    assert!(releases.iter().any(|release| release == FIRST_RELEASE));
    for release in releases {
        let missing: Vec<String> = listing(&release).difference(&present).cloned().collect();
        assert!(missing.is_empty(), "{release} had these:\n{}", missing.join("\n"));
    }
}

#[test]
fn every_flag_and_value_of_the_first_release_is_used_by_a_test() {
    let values: Value = serde_yaml::from_str(super::chart::EVERY_VALUE).unwrap();
    let mut used: Surface = key_paths(&values, "").iter().map(|path| format!("value {path}")).collect();
    for call in calls::all().into_iter().chain([format!("operator {}", served::FLAGS)]) {
        let command = call.split(' ').next().unwrap();
        used.extend(call.split(' ').map(|word| format!("flag {command} {word}")));
    }
    let needed =
        listing(FIRST_RELEASE).into_iter().filter(|line| line.starts_with("flag ") || line.starts_with("value "));
    assert_eq!(needed.filter(|line| !used.contains(line)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "it needs an earlier release: `make e2e-upgrade`"]
fn the_listing_is_what_the_earlier_release_has() {
    let (found, listed) = (find(&earlier_chart()), listing(&earlier_release()));
    assert_eq!(found.symmetric_difference(&listed).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "it is `e2e/upgrade --record`"]
fn record() {
    let lines: String = find(&earlier_chart()).into_iter().map(|line| line + "\n").collect();
    std::fs::write(file(&format!("released/{}.txt", earlier_release())), lines).unwrap();
}
