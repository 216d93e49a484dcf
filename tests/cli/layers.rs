//! The folders of `src/` keep to the order that `src/lib.rs` gives them.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

/// The last of the folders whose results depend on their input alone.
const LAST_PURE: &str = "scan";
/// The cluster, the network, the clocks, and the random numbers of rand and candle that take no seed.
const IMPURE: &str = r"(?x)
    \b(kube|k8s_openapi|tokio|reqwest|getrandom)::
    | \b(Instant|SystemTime|ThreadRng|OsRng|from_os_rng|try_from_os_rng|thread_rng)\b
    | \b(Timestamp|Zoned)::now\b
    | \brand::(\{[^}]*)?\b(rng|random\w*|fill)\b
    | \b(Tensor|Var)::randn?\b";

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Each folder with its row, from the top. Empty lines part the rows.
fn rows() -> Vec<(String, usize)> {
    let (text, module) = (fs::read_to_string(source().join("lib.rs")).unwrap(), Regex::new(r"\bmod (\w+);").unwrap());
    let of_row = |(row, text)| module.captures_iter(text).map(move |found| (found[1].to_owned(), row));
    text.split("\n\n").enumerate().flat_map(of_row).collect()
}

/// Each Rust file under `folder`, with its text less the lines of comment.
fn code(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(code(&path));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            files
                .push((path, text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")).collect()));
        }
    }
    files
}

/// The first name of each path from the crate's root in `text`, which is of a module `depth` levels below the root.
fn imports(text: &str, depth: usize) -> Vec<&str> {
    let root = Regex::new(&format!(r"\b(crate::|(super::){{{depth},}})")).unwrap();
    let mut starts = Vec::new();
    for rest in root.find_iter(text).map(|found| &text[found.end()..]) {
        let Some(list) = rest.strip_prefix('{') else {
            starts.push(rest);
            continue;
        };
        starts.push(list);
        let mut open = 1;
        for (at, mark) in list.match_indices(['{', '}', ',']) {
            match mark {
                "{" => open += 1,
                "}" if open == 1 => break,
                "}" => open -= 1,
                _ => starts.extend(Some(&list[at + 1..]).filter(|_| open == 1)),
            }
        }
    }
    let names =
        starts.into_iter().filter_map(|it| it.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next());
    names.filter(|name| !name.is_empty()).collect()
}

#[test]
fn each_folder_imports_only_from_rows_above_it() {
    let (rows, mut faults) = (rows(), Vec::new());
    let folders = fs::read_dir(source()).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(rows.len(), folders.count());
    for (folder, row) in &rows {
        for (path, text) in code(&source().join(folder)) {
            let depth = path.strip_prefix(source()).unwrap().iter().count() - usize::from(path.ends_with("mod.rs"));
            let is_barred = |name: &&str| name != folder && rows.iter().any(|it| it.0 == *name && it.1 >= *row);
            let barred = imports(&text, depth).into_iter().filter(is_barred);
            faults.extend(barred.map(|name| format!("{} imports {name}", path.display())));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_folder_down_to_scan_uses_the_cluster_a_clock_or_unseeded_randomness() {
    let (rows, impure, mut faults) = (rows(), Regex::new(IMPURE).unwrap(), Vec::new());
    let last = rows.iter().position(|(folder, _)| folder == LAST_PURE).unwrap();
    for (path, text) in rows[..=last].iter().flat_map(|(folder, _)| code(&source().join(folder))) {
        faults.extend(impure.find_iter(&text).map(|found| format!("{} uses {}", path.display(), found.as_str())));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_form_of_an_import_and_of_impurity_is_seen() {
    let text = "use crate::a::B; use crate::{\n c::{x, y},\n d,\n}; super::own(); super::super::e::f(crate::g::H, z);";
    assert_eq!(imports(text, 2), ["a", "c", "d", "e", "g"]);
    let impure = Regex::new(IMPURE).unwrap();
    for text in
        ["use tokio::sync;", "Instant::now()", "jiff::Timestamp::now()", "use rand::{Rng, rng};", "rand::random()"]
    {
        assert!(impure.is_match(text), "{text}");
    }
    assert!(!impure.is_match("use rand::{Rng, SeedableRng}; use rand::rngs::StdRng; rng.random()"));
}
