//! A page in headless Chromium, under the probe that the other pages are tested with.

use std::process::Command;

use maud::html;
use serde_json::Value;

use super::{Namespace, run};

const PROBE: &str = include_str!("../../../src/report/tests/probe.js");
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --dump-dom";

pub const WIDE: &str = "width:1100px";

/// What the probe finds on a wide screen, and on a phone in the dark.
pub fn probe(namespace: &Namespace, page: &str) -> [Value; 2] {
    probe_in(namespace, page, [WIDE, "width:360px;color-scheme:dark"])
}

/// What it finds in a frame of each of the `styles`.
pub fn probe_in<const N: usize>(namespace: &Namespace, page: &str, styles: [&str; N]) -> [Value; N] {
    let page = page.replacen("</title>", &format!("</title><script>{PROBE}</script>"), 1);
    let frames = html! { meta charset="utf-8"; @for style in styles { iframe style=(style) srcdoc=(page) {} } };
    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args(FLAGS.split(' ')).arg("--host-resolver-rules=MAP * ~NOTFOUND");
    chromium.arg(format!("--user-data-dir={}", namespace.path("profile").display()));
    chromium.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    let dom = run(chromium.arg(namespace.write_file("frames.html", &frames.into_string())), "");
    let found = dom.split(" data-found=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let found: Vec<Value> = found.map(|json| serde_json::from_str(&json.replace("&quot;", "\"")).unwrap()).collect();
    found.try_into().unwrap()
}
