//! The manual: its commands, its manifests, its links and its length.
//!
//! The commands of the first pages that need no cluster are run as written, but for Prometheus's address. The end-to-end
//! test `guide` runs the others.

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

use regex::Regex;

use crate::{
    sandbox::{BINARY, Ran, Sandbox, assert_holds},
    server::Prometheus,
};

const PAGES: [&str; 6] =
    ["README.md", "docs/try.md", "docs/install.md", "docs/switch.md", "docs/operate.md", "docs/on-call.md"];
/// What a user may have to read, counted as `wc -w` does. The research and the generated reference are apart.
const MOST_WORDS: usize = 24_000;

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The fenced blocks of a page in `language`.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(repository(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n').map(str::to_owned)).collect()
}

#[test]
fn the_commands_that_need_no_cluster_work_as_written() {
    let sandbox = Sandbox::new();
    let server = Prometheus::start(&sandbox, 600);
    sandbox.write("hpa.yaml", include_str!("fixtures/hpa.yaml"));
    std::os::unix::fs::symlink(repository("examples"), sandbox.path("examples")).unwrap();
    let text: String = PAGES.iter().flat_map(|page| blocks(page, "sh")).collect();
    let text = text.replace("\\\n", " ").replace("cargo run --release --", "foresail");
    let is_local = Regex::new(r"^foresail (demo|backtest|convert)\b").unwrap();

    let mut seen = HashSet::new();
    for command in text.lines().map(str::trim).filter(|line| is_local.is_match(line) && seen.insert(*line)) {
        let line = command.replace("http://localhost:9090", &server.url);
        let script = format!(r#"foresail() {{ "$BINARY" "$@"; }}; {line}"#);
        let ran = Ran::from(sandbox.command("bash").args(["-euo", "pipefail", "-c", &script]).env("BINARY", BINARY));
        assert_eq!(ran.status, Some(0), "{command}\n{}", ran.stderr);
        if !command.contains("--model") && !command.contains(" convert ") {
            assert_holds(&ran.stdout, &["lstm", "hbnn"]);
        }
    }
    assert!(seen.contains("foresail demo"), "{seen:?}");
    for file in ["foresail-demo.html", "shop.html", "forecast.yaml"] {
        assert!(!sandbox.read(file).is_empty(), "{file}");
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
    let short = Regex::new(r"(kubectl|foresail explain)\b(\\\n|[^\n`])*[ ,=]wfc?\b").unwrap();
    for bad in
        ["kubectl delete wf --all", "kubectl get hpa,wfc", "kubectl wait \\\n  wf/shop", "kubectl explain wf.spec"]
    {
        assert!(short.is_match(bad), "{bad}");
    }
    let places = ["README.md", "CONTRIBUTING.md", "docs", "charts", "crds", "deploy", "examples", "src", "e2e/demo"];
    for file in places.iter().flat_map(|place| files(repository(place))) {
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        assert_eq!(short.find(&text).map(|found| found.as_str()), None, "{}", file.display());
    }
}

fn pages_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    files(repository(folder)).into_iter().filter(|file| file.extension().is_some_and(|it| it == "md"))
}

/// Whether `link` leads from `folder` to a file, and to a heading in it if it names one as GitHub does.
fn leads_somewhere(folder: &Path, link: &str) -> bool {
    let Some((file, anchor)) = link.split_once('#') else { return folder.join(link).exists() };
    let text = fs::read_to_string(folder.join(file)).unwrap_or_default();
    let prose = text.split("```").step_by(2).flat_map(str::lines);
    let mut headings = prose.filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    headings.any(|(_, heading)| {
        let kept = heading.to_lowercase().replace(|it: char| !it.is_alphanumeric() && !" -_".contains(it), "");
        kept.replace(' ', "-") == anchor
    })
}

#[test]
fn every_link_and_every_page_that_the_code_names_exists() {
    let mut broken = Vec::new();
    let link = Regex::new(r"\]\(([^):\s]+)\)").unwrap();
    for page in ["README.md", "CONTRIBUTING.md", "docs", "e2e/README.md"].into_iter().flat_map(pages_in) {
        for found in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let own = if found[1].starts_with('#') { page.file_name().unwrap().to_str().unwrap() } else { "" };
            if !leads_somewhere(page.parent().unwrap(), &format!("{own}{}", &found[1])) {
                broken.push(format!("{}: {}", page.display(), &found[1]));
            }
        }
    }
    let named = Regex::new(r"\bdocs/[\w/-]+\.md(#[\w-]+)?").unwrap();
    let places = ["benches", "charts", "deploy", "e2e", "examples", "src", "tests"];
    for file in places.iter().flat_map(|place| files(repository(place))) {
        let text = fs::read_to_string(&file).unwrap_or_default();
        let missing = named.find_iter(&text).filter(|it| !leads_somewhere(&repository(""), it.as_str()));
        broken.extend(missing.map(|it| format!("{}: {}", file.display(), it.as_str())));
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn the_manual_stays_short() {
    let is_apart = |page: &PathBuf| page.starts_with(repository("docs/research")) || page.ends_with("fields.md");
    let pages = pages_in("docs").filter(|page| !is_apart(page)).chain(pages_in("README.md"));
    let words: usize = pages.map(|page| fs::read_to_string(page).unwrap().split_whitespace().count()).sum();
    assert!(words <= MOST_WORDS, "{words} words: cut what is said twice, and move methods to docs/research");
}
