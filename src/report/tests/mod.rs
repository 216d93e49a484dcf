//! The pages in headless Chromium, which must be on the `PATH` or named by `CHROMIUM`.

use std::process::Command;

use maud::html;
use serde_json::Value;

use super::fleet::{Fleet, Order, tests as fleet};
use super::{Costing, Prices, Review, live};
use crate::{
    control::Requests,
    forecast::Settings,
    models::{ModelKind, ModelSpec},
    replay::{
        DEMO_PER_REPLICA,
        backtest::{self, Point, Setup},
        demo_trace,
    },
    scaling::Policy,
    series::{Series, duration::DAY},
};

const HOSTILE: &str = "</script><img src=x onerror=\"document.body.id='hacked'\">";
const POD: Requests = Requests { cores: 0.5, gib: 1.0, gpus: 0.0 };
const PRICES: Prices = Prices { core: 0.03, gib: 0.004, gpu: 2.0 };
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --dump-dom";

/// A report whose replay is repeated to fill `days`.
fn report(days: usize, max_wait: Option<i64>) -> String {
    let trace = demo_trace(0);
    let policy = Policy::up_to(100, 180, 60);
    let setup = Setup {
        settings: Settings { model: ModelSpec::new(ModelKind::Last), ..Settings::default() },
        policy,
        per_replica: DEMO_PER_REPLICA,
        counts: crate::control::Counts::Offered,
        max_wait,
        train_until: trace.target.series.view().end() - DAY,
        hpa_target: 0.7,
        threads: 1,
    };
    let mut result = backtest::run(&trace, &setup, &|_| ()).unwrap();
    let times = (setup.train_until..).step_by(60).take(days * 1440);
    result.points = result.points.iter().cycle().zip(times).map(|(point, time)| Point { time, ..*point }).collect();
    let costing = Some(Costing { pod: POD, prices: Some(PRICES) });
    Review { title: HOSTILE, metric: HOSTILE, setup: &setup, result: &result, manifest: Some(HOSTILE), costing }.html()
}

fn live_target(samples: usize) -> live::Target {
    let series = |level: f64| Series::new(1_800_000_000, 60, (0..samples).map(|at| level + (at % 9) as f64).collect());
    let metric = live::Metric {
        name: HOSTILE.into(),
        model: "auto".into(),
        confidence: 0.95,
        coverage: None,
        demand: series(100.0),
        forecast: series(105.0),
        upper: series(120.0),
        members: vec![(HOSTILE.into(), 1.0)],
        evidence: vec![("Winner", HOSTILE.into())],
    };
    live::Target {
        row: live::Row {
            namespace: "web".into(),
            name: HOSTILE.into(),
            reason: HOSTILE.into(),
            ..live::Row::default()
        },
        step: 60,
        metrics: vec![metric],
        replicas: series(3.0),
        hpa_replicas: series(4.0),
        actual_replicas: series(6.0),
        short: vec![1_800_000_600],
        comparison: None,
        advice: HOSTILE.into(),
    }
}

/// Each of `size` targets saves more than the one before it. Two more have a problem, and no record.
fn front_page(size: usize) -> String {
    let saving = |at| fleet::row(&format!("app-{at}"), fleet::status(9.0, (5.0, 0.0), (10.0 + at as f64, 0.0)));
    let others = [
        fleet::row(HOSTILE, fleet::troubled(&[("Questionable", true, HOSTILE, HOSTILE)])),
        fleet::row("new", fleet::status(0.0, (0.0, 0.0), (0.0, 0.0))),
    ];
    Fleet::new((0..size).map(saving).chain(others).collect(), Order::Verdict, Some(PRICES)).html(true)
}

/// What `probe.js` finds in each page, shown in a frame of the given style.
fn probe(pages: &[(String, &str)]) -> Vec<Value> {
    let instrumented =
        |page: &str| page.replacen("</title>", &format!("</title><script>{}</script>", include_str!("probe.js")), 1);
    let frames = html! { @for (page, style) in pages { iframe style=(style) srcdoc=(instrumented(page)) {} } };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("frames.html");
    std::fs::write(&file, format!("<meta charset=utf-8>{}", frames.into_string())).unwrap();
    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args(FLAGS.split(' ')).arg("--host-resolver-rules=MAP * ~NOTFOUND");
    chromium.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    chromium.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    let output = chromium.arg(&file).output().expect("Chromium is installed");
    let dom = String::from_utf8(output.stdout).unwrap();
    let found = dom.split(" data-found=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let unescape = |text: &str| text.replace("&quot;", "\"").replace("&lt;", "<").replace("&gt;", ">");
    let found: Vec<Value> = found.map(|json| serde_json::from_str(&unescape(json)).unwrap()).collect();
    assert_eq!(found.len(), pages.len(), "{}", String::from_utf8_lossy(&output.stderr));
    found
}

#[test]
fn pages_draw_zoom_and_show_values_in_a_browser() {
    let (wide, dark_phone) = ("width:1100px", "width:360px;color-scheme:dark");
    let months = report(90, None);
    assert!(months.len() < 6 << 20, "{} bytes", months.len());
    let pages = [
        (months, wide),
        (report(1, None), dark_phone),
        (live::page(&live_target(300)), dark_phone),
        (live::page(&live_target(0)), wide),
        (front_page(3), dark_phone),
        (report(1, Some(120)), dark_phone),
    ];
    let found = probe(&pages);
    for (page, ((_, style), charts)) in found.iter().zip(pages.iter().zip([4, 4, 2, 0, 0, 5])) {
        assert_eq!(page["errors"], serde_json::json!([]), "{page}");
        assert_eq!([&page["injected"], &page["overflows"], &page["loadsFiles"]], [false; 3], "{page}");
        assert_eq!(page["dark"], *style == dark_phone, "{page}");
        assert_eq!(page["chartsWithLines"], charts, "{page}");
    }
    for page in &found[..3] {
        let [zoomed, reset] = ["zoomed", "reset"].map(|key| page[key].as_f64().unwrap());
        assert!((0.2..0.35).contains(&zoomed) && reset == 1.0, "{page}");
        let tip = page["tip"].as_str().unwrap();
        assert!(tip.contains("Upper bound") && tip.contains("Demand") && !tip.contains("unknown"), "{page}");
    }
    assert!(found[2]["legend"].as_str().unwrap().contains("Really ran"), "{}", found[2]);
    assert!(found[0]["longestPath"].as_u64().unwrap() < 2200, "strokes grow with pixels, not samples: {}", found[0]);
}

#[test]
fn the_front_page_sorts_and_filters_all_targets_and_lays_out_only_some() {
    let found = &probe(&[(front_page(1000), "width:1100px")])[0];
    assert_eq!((&found["errors"], &found["injected"]), (&serde_json::json!([]), &false.into()), "{found}");
    let table = &found["table"];
    let names = |step: &str| table[step].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect::<Vec<_>>();
    let broken = format!("web/{HOSTILE}");
    assert_eq!((names("first").len(), &names("first")[..2]), (200, &[&*broken, "web/app-999"][..]));
    assert_eq!(names("mostCores")[..2], ["web/app-999", "web/app-998"]);
    assert_eq!(names("fewestCores")[..2], [&*broken, "web/app-0"], "what is unknown comes last");
    assert_eq!(names("byName")[1..4], ["web/app-0", "web/app-1", "web/app-2"]);
    assert_eq!((names("tooEarly"), names("more").len()), (vec!["web/new"], 400));
    assert_eq!(table["kept"]["filter"], "Too Early");
}
