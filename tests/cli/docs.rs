//! The commands and manifests in the README and the getting-started page.
//!
//! Whatever needs no cluster is run as written, with two changes: Prometheus's address is the test server's, and a command
//! that names no model gets a baseline, since training networks on days of history takes too long for a test.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    sandbox::{BINARY, Ran, Sandbox},
    server::Prometheus,
};

const PAGES: [&str; 2] = ["README.md", "docs/getting-started.md"];
const PRELUDE: &str = r#"set -euo pipefail
foresail() {
  case " $* " in
    *" --model "* | *" convert "*) "$BINARY" "$@" ;;
    *) "$BINARY" "$@" --model seasonal ;;
  esac
}
"#;

/// The fenced blocks of a page in `language`.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n').map(str::to_owned)).collect()
}

#[test]
fn the_commands_that_need_no_cluster_work_as_written() {
    let sandbox = Sandbox::new();
    let server = Prometheus::start(&sandbox, 600);
    for page in PAGES {
        let text = blocks(page, "sh").concat().replace("\\\n", " ").replace("cargo run --release --", "foresail");
        let is_local = |line: &&str| {
            let command = line.strip_prefix("foresail ").and_then(|rest| rest.split(' ').next());
            matches!(command, Some("demo" | "backtest" | "convert")) && !line.contains("kubectl")
        };
        let commands: Vec<&str> = text.lines().filter(is_local).collect();
        assert!(!commands.is_empty(), "{page}");
        sandbox.write("hpa.yaml", include_str!("fixtures/hpa.yaml"));
        for command in commands {
            let script = format!("{PRELUDE}{}", command.replace("http://localhost:9090", &server.url));
            let ran = Ran::from(sandbox.command("bash").args(["-c", &script]).env("BINARY", BINARY));
            assert_eq!(ran.status, Some(0), "{page}: {command}\n{}", ran.stderr);
        }
    }
}

#[test]
fn the_manifests_are_valid() {
    let sandbox = Sandbox::new();
    let manifests = PAGES.iter().flat_map(|page| blocks(page, "yaml"));
    let manifests: Vec<String> = manifests.filter(|block| block.contains("kind: WorkloadForecast")).collect();
    assert!(!manifests.is_empty());
    for manifest in manifests {
        sandbox.write("forecast.yaml", manifest);
        sandbox.run("backtest trace.csv -f forecast.yaml --model last --per-replica 50").ok();
    }
}

/// The files at or below `path`.
fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// `wf` is Argo Workflows' short name too, so `kubectl delete wf --all` may delete workflows.
#[test]
fn no_command_for_users_has_a_short_name() {
    let short = regex::Regex::new(r"(kubectl|foresail explain)\b(\\\n|[^\n`])*[ ,=]wfc?\b").unwrap();
    for bad in
        ["kubectl delete wf --all", "kubectl get hpa,wfc", "kubectl wait \\\n  wf/shop", "kubectl explain wf.spec"]
    {
        assert!(short.is_match(bad), "{bad}");
    }
    let places = ["README.md", "CONTRIBUTING.md", "docs", "charts", "crds", "deploy", "examples", "src", "e2e/demo"];
    for file in places.iter().flat_map(|place| files(Path::new(env!("CARGO_MANIFEST_DIR")).join(place))) {
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        assert_eq!(short.find(&text).map(|found| found.as_str()), None, "{}", file.display());
    }
}
