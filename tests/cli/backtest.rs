//! `backtest` on files, and `demo`.

use serde_json::json;

use crate::sandbox::{START, Sandbox, assert_holds, demand, irregular, trace};

#[test]
fn changing_the_future_changes_no_earlier_row() {
    let sandbox = Sandbox::new();
    let (minutes, first, change) = (900, 600, 780);
    sandbox.write("same.csv", trace(minutes, demand));
    let changed = |minute| if minute % 7 == 0 { f64::NAN } else { 9.0 * demand(minute + 30) };
    sandbox.write(
        "changed.csv",
        trace(minutes + 50, |minute| if minute < change { demand(minute) } else { changed(minute) }),
    );
    for model in ["auto", "lstm -o lstm.work=0.05", "seasonal -o baseline.period=1h"] {
        let [same, changed] = ["same.csv", "changed.csv"].map(|file| {
            let flags =
                format!("--model {model} --trials 1 --train-until 2026-01-05T10:00:00Z --points points.csv --json");
            let result = sandbox.run(&format!("backtest {file} {flags}")).json();
            assert!(result["model"]["adopted"].as_u64() > Some(0), "{model} must be in use: {result}");
            sandbox.read("points.csv")
        });
        let equal = same.lines().zip(changed.lines()).take_while(|(same, changed)| same == changed).count();
        assert_eq!(equal, 1 + change - first, "{model}");
    }
}

#[test]
fn points_have_a_row_for_every_step_with_a_sample_or_not() {
    let sandbox = Sandbox::new();
    sandbox.write("gap.csv", trace(600, |minute| if minute == 591 { f64::NAN } else { 250.0 }));
    sandbox
        .run("backtest gap.csv --model last --per-replica 100 --train-until 2026-01-05T09:50 --points points.csv")
        .ok();
    let points = sandbox.read("points.csv");
    let rows: Vec<&str> = points.lines().collect();
    assert_eq!(rows[..2], ["timestamp,demand,forecast,upper,replicas", "2026-01-05T09:50:00Z,250,250,250,3"]);
    assert!(rows.len() == 11 && rows[2].starts_with("2026-01-05T09:51:00Z,,") && rows[2].ends_with(",3"), "{points}");
}

#[test]
fn the_json_has_the_figures_of_all_three_scalers() {
    let sandbox = Sandbox::new();
    sandbox.write("flat.csv", trace(600, |_| 950.0));
    let result = sandbox.run("backtest flat.csv --model last --per-replica 100 --hpa-target 50 --json").json();
    let replicas = ["foresail", "hpa", "bestHpa"].map(|scaler| result[scaler]["meanReplicas"].as_f64());
    assert_eq!((replicas, &result["winner"]), ([10.0, 19.0, 10.0].map(Some), &json!("tie")));
    let keys = |value: &serde_json::Value| value.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    let expected = "winner verdict metric from to stepSeconds leadTimeSeconds perReplica confidence coverage meanLoad \
                    foresail hpa bestHpa model events cautions manifest withStarts";
    assert_eq!(keys(&result), expected);
    assert_eq!(
        keys(&result["foresail"]),
        "meanReplicas replicaHours minutesShort shortShare actionsPerHour startsPerHour cost"
    );
}

#[test]
fn every_scaler_pays_for_its_starts_beside_the_figures_that_do_not() {
    let sandbox = Sandbox::new();
    sandbox.write("step.csv", trace(600, |minute| if minute < 500 { 250.0 } else { 550.0 }));
    let result = sandbox.run("backtest step.csv --model last --per-replica 100 --start-cost 30m --json").json();
    for scaler in [&result["foresail"], &result["hpa"], &result["bestHpa"], &result["withStarts"]["bestHpa"]] {
        let [cost, replicas, starts] =
            ["cost", "meanReplicas", "startsPerHour"].map(|key| scaler[key].as_f64().unwrap());
        assert!((cost - replicas - starts / 2.0).abs() < 1e-9, "{scaler}");
    }
    // From 4 replicas to 8, in the 179 minutes after the first decision.
    assert!((result["hpa"]["startsPerHour"].as_f64().unwrap() - 4.0 * 60.0 / 179.0).abs() < 1e-9, "{result}");
    assert!(result["withStarts"]["bestHpa"]["cost"].as_f64() <= result["bestHpa"]["cost"].as_f64());
    assert_holds(result["manifest"].as_str().unwrap(), &["startCost: 30m"]);
    sandbox.run("backtest step.csv --start-cost 7h").fails(2, "from 0s to 6h");
}

#[test]
fn with_served_counts_every_scaler_has_to_find_a_surge_in_steps() {
    let sandbox = Sandbox::new();
    sandbox.write("surge.csv", trace(900, |minute| if minute < 800 { 450.0 } else { 4500.0 }));
    let [offered, served] = ["offered", "served"].map(|counts| {
        sandbox.run(&format!("backtest surge.csv --model last --per-replica 100 --counts {counts} --json")).json()
    });
    let short = |result: &serde_json::Value, scaler: &str| result[scaler]["minutesShort"].as_f64().unwrap();
    assert_eq!([short(&offered, "foresail"), short(&offered, "hpa")], [4.0, 4.0]);
    assert!(short(&served, "foresail") > 4.0 && short(&served, "foresail") < short(&served, "hpa"), "{served}");
    assert_holds(served["manifest"].as_str().unwrap(), &["counts: served"]);
}

#[test]
fn it_says_plainly_when_the_hpa_wins() {
    let sandbox = Sandbox::new();
    // The bound has learned bursts that never come again.
    sandbox.write("calm.csv", trace(600, |minute| if minute < 420 { demand(minute) } else { 100.0 }));
    let ran = sandbox.run("backtest calm.csv --model last --confidence 0.999 --report report.html").ok();
    for output in [ran.stdout, sandbox.read("report.html")] {
        assert_holds(&output, &["The HPA wins: foresail cost", "more replicas than the best-tuned HPA"]);
    }
}

#[test]
fn the_printed_manifest_repeats_the_replay() {
    let sandbox = Sandbox::new();
    let flags = "--model ema -o baseline.alpha=0.5 --per-replica 12.5 --step 2m --lead-time 4m --confidence 0.9 \
                 --min-replicas 3 --max-replicas 30 --hpa-target 60 --outage-hold 0s --start-cost 7m --history 5h --retrain-every 1h \
                 --time-zone Asia/Tokyo --holidays 2026-01-05 --exclude 2026-01-05T13:00/2026-01-05T14:00 --trials 2 \
                 --name shop -n web --query sum(up) --manifest shop.yaml";
    let by_flags = sandbox.run(&format!("backtest trace.csv --json --points flags.csv {flags}")).json();
    let written = [
        "namespace: web",
        "query: sum(up)",
        "perReplica: '12.5'",
        "Asia/Tokyo",
        "from: 2026-01-05T04:00:00Z",
        "alpha: 0.5",
    ];
    assert_holds(&sandbox.read("shop.yaml"), &written);
    let by_manifest = sandbox.run("backtest trace.csv -f shop.yaml --json --points manifest.csv").json();
    assert_eq!(sandbox.read("manifest.csv"), sandbox.read("flags.csv"));
    assert_eq!(by_manifest["hpa"], by_flags["hpa"]);
    assert!(sandbox.read("shop.yaml").ends_with(by_manifest["manifest"].as_str().unwrap()));
}

#[test]
fn the_printed_manifest_has_the_lead_time_that_was_replayed() {
    let sandbox = Sandbox::new();
    let spec = "scaleTargetRef: {name: shop}, maxReplicas: 9, metrics: [{name: hits, query: x, perReplica: 50}]";
    for (file, more) in [("unset.yaml", ""), ("set.yaml", ", leadTime: 7m")] {
        sandbox.write(file, format!("{{kind: WorkloadForecast, metadata: {{name: shop}}, spec: {{{spec}{more}}}}}"));
    }
    let cases = [
        ("", 3),
        ("--lead-time 3m", 3),
        ("--lead-time 5m", 5),
        ("-f unset.yaml", 3),
        ("-f set.yaml", 7),
        ("-f set.yaml --lead-time 3m", 3),
    ];
    for (flags, minutes) in cases {
        let result = sandbox.run(&format!("backtest trace.csv --model last --json {flags}")).json();
        assert_eq!(result["leadTimeSeconds"], 60 * minutes, "{flags}");
        assert_holds(result["manifest"].as_str().unwrap(), &[&format!("  leadTime: {minutes}m\n")]);
    }
}

#[test]
fn a_manifests_schedules_apply_and_flags_override_it() {
    let sandbox = Sandbox::new();
    let spec = json!({
        "scaleTargetRef": {"name": "shop"},
        "maxReplicas": 50,
        "metrics": [{"name": "cpu", "resource": "cpu", "utilization": 70}, {"name": "hits", "query": "x", "perReplica": "1k"}],
        "schedules": [{"name": "sale", "cron": "0 9 * * *", "duration": "2h", "minReplicas": 40}],
        "forecast": {"model": "last"},
    });
    sandbox.write(
        "shop.json",
        json!({"kind": "WorkloadForecast", "metadata": {"name": "shop"}, "spec": spec}).to_string(),
    );
    sandbox.run("backtest trace.csv -f shop.json").fails(2, "give --per-replica");
    sandbox.run("backtest trace.csv -f shop.json --metric disk").fails(2, "one of cpu, hits");
    let ran = sandbox.run("backtest trace.csv -f shop.json --metric hits --max-replicas 35 --points points.csv").ok();
    assert_holds(&ran.stdout, &["maxReplicas: 35", "name: sale", "perReplica: 1k"]);
    let points = sandbox.read("points.csv");
    assert!(points.lines().nth(1).unwrap().ends_with(",1") && points.ends_with(",35\n"), "{points}");
}

#[test]
fn standard_input_gives_the_same_result_as_a_file() {
    let sandbox = Sandbox::new();
    let piped = sandbox.pipe("trace.csv", "backtest - --model last --json").json();
    assert_eq!(piped, sandbox.run("backtest trace.csv --model last --json").json());
}

#[test]
fn a_trace_too_coarse_for_the_operator_is_replayed_without_a_manifest() {
    let ran = Sandbox::new().run("backtest trace.csv --model last --step 2h").ok();
    assert_holds(&ran.stderr, &["no WorkloadForecast can have these settings", "forecast.step"]);
    assert!(ran.stdout.contains("Mean replicas") && !ran.stdout.contains("kind:"));
}

#[test]
fn a_pods_requests_turn_replicas_into_cores_gpus_and_money() {
    let sandbox = Sandbox::new();
    let replay = |flags: &str| sandbox.run(&format!("backtest trace.csv --model last --per-replica 5 {flags}"));
    let priced = "--requests cpu=500m,memory=2Gi,nvidia.com/gpu=1 --cpu-price 0.04 --gpu-price 2";
    let result = replay(&format!("{priced} --json")).json();
    for (key, rival) in [("saving", &result["hpa"]), ("savingOverBestHpa", &result["withStarts"]["bestHpa"])] {
        let saved = rival["meanReplicas"].as_f64().unwrap() - result["foresail"]["meanReplicas"].as_f64().unwrap();
        for (unit, each) in [("cores", 0.5), ("gib", 2.0), ("gpus", 1.0), ("perMonth", 730.0 * 2.02)] {
            assert!(saved != 0.0 && (result[key][unit].as_f64().unwrap() - saved * each).abs() < 1e-6, "{result:#}");
        }
    }
    let worth = format!("{:.2}", result["saving"]["perMonth"].as_f64().unwrap().abs());
    let text = replay(&format!("{priced} --report out.html")).ok().stdout.replace('\n', " ");
    [text, sandbox.read("out.html")].iter().for_each(|it| assert_holds(it, &[&worth, "GPUs", "only once nodes go"]));

    replay("--cpu-price 0.04").fails(2, "add --requests");
    replay("--requests cpu=1 --gpu-price 1e308").fails(2, "such as 0.03");
    for requests in ["cpu", "cpu=-1", "cpu=lots", "disk=1Gi"] {
        replay(&format!("--requests {requests}")).fails(2, "such as cpu=500m");
    }
}

#[test]
fn a_best_hpa_that_costs_more_than_the_users_is_explained() {
    let sandbox = Sandbox::new();
    let replay =
        |more: &str| sandbox.run(&format!("backtest trace.csv --model last --per-replica 5 --report out.html {more}"));
    let explained = [40, 100].map(|target| {
        let result = replay(&format!("--hpa-target {target} --json")).json();
        let is_dearer = result["withStarts"]["bestHpa"]["cost"].as_f64() > result["hpa"]["cost"].as_f64();
        let text = replay(&format!("--hpa-target {target}")).ok().stdout.replace('\n', " ");
        let says_why = [text, sandbox.read("out.html")].map(|it| it.contains("by being short more often"));
        assert_eq!(says_why, [is_dearer; 2], "{result:#}");
        is_dearer
    });
    assert_eq!(explained, [false, true]);
}

#[test]
fn the_demo_writes_its_report_and_depends_on_its_seed_alone() {
    let sandbox = Sandbox::new();
    let [first, again, other] =
        [1, 1, 2].map(|seed| sandbox.run(&format!("demo --model last --seed {seed}")).ok().stdout);
    assert!(first == again && first != other);
    assert_holds(&first, &["foresail cost", "foresail used", "HPA at 70%", "Best HPA"]);
    assert_holds(&sandbox.read("foresail-demo.html"), &["Cost against shortage", "Coverage", "Which models won"]);
}

#[test]
fn an_input_is_named_by_flag_or_by_manifest_and_a_wrong_one_is_refused() {
    let sandbox = Sandbox::new();
    let rows =
        (0..1500).map(|at| format!("{},{},{}\n", START + 60 * at as i64, irregular(at), 3.0 * irregular(at + 6)));
    sandbox.write("two.csv", format!("time,orders,Gateway\n{}", rows.collect::<String>()));
    let replay = |flags: &str| sandbox.run(&format!("backtest two.csv --per-replica 50 --trials 1 --json {flags}"));
    let short = |result: &serde_json::Value| result["foresail"]["minutesShort"].as_f64().unwrap();

    let (without, with) = (replay("").json(), replay("--input gateway --manifest out.yaml --report out.html").json());
    assert!(short(&without) >= 10.0 && short(&with) <= 1.0, "{} {}", short(&without), short(&with));
    assert_eq!((&with["model"]["inputs"][0]["leadSeconds"], &without["model"]["inputs"]), (&json!(360), &json!([])));
    assert_holds(&sandbox.read("out.html"), &["Gateway leads by 6m", "best loss so far"]);

    let manifest = sandbox.read("out.yaml");
    assert_holds(&replay("-f out.yaml --model lstm").ok().stderr, &["no column for the manifest's input column-1"]);
    sandbox.write("named.yaml", manifest.replace("column-1", "gateway"));
    assert_eq!(replay("-f named.yaml").json()["foresail"], with["foresail"]);

    replay("--input users").fails(2, r#"choose from "Gateway""#);
    replay("--input gateway --model ema").fails(2, "reads no --input");
}

#[test]
fn a_queue_lets_a_burst_wait_and_is_set_beside_keda() {
    let sandbox = Sandbox::new();
    // Each burst is two minutes of the usual work, which can wait for ten minutes and not for one.
    sandbox.write("jobs.csv", trace(900, |minute| if minute % 97 == 0 { 120.0 } else { 40.0 }));
    let [patient, hurried] = ["10m", "1m"].map(|wait| {
        let flags = format!("--max-wait {wait} --per-replica 4 --trials 1 --points {wait}.csv --report r.html --json");
        sandbox.run(&format!("backtest jobs.csv {flags}")).json()
    });
    let figure = |result: &serde_json::Value, key: &str| result["foresail"][key].as_f64().unwrap();
    assert!(figure(&patient, "lateShare") == 0.0 && figure(&patient, "meanReplicas") < 12.0, "{patient}");
    assert!(figure(&hurried, "cost") > figure(&patient, "cost"), "{hurried}");
    assert_eq!(patient["maxWaitSeconds"], 600);
    assert!(patient["hpa"]["targetUtilization"].is_null() && patient["hpa"]["backlogPerReplica"].is_f64(), "{patient}");
    assert_holds(patient["manifest"].as_str().unwrap(), &["maxWait: 10m", "backlog:"]);
    assert_holds(&sandbox.read("r.html"), &["Best KEDA", "Messages late", "Backlog"]);

    // The backlog follows from the arrivals, and from the workers that had three minutes to start.
    let points = sandbox.read("10m.csv");
    assert!(points.starts_with("timestamp,demand,forecast,upper,replicas,backlog\n"), "{points}");
    let column =
        |at: usize| points.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().parse().unwrap()).collect();
    let [arrivals, replicas, backlog]: [Vec<f64>; 3] = [1, 4, 5].map(column);
    for at in 4..backlog.len() {
        let ready = replicas[at - 4..at].iter().copied().fold(f64::INFINITY, f64::min);
        assert!(((backlog[at - 1] + 60.0 * (arrivals[at] - 4.0 * ready)).max(0.0) - backlog[at]).abs() < 0.01, "{at}");
    }
    assert!(backlog.iter().any(|&waiting| waiting > 3000.0));
}

#[test]
fn the_demo_can_be_a_queue() {
    let text = Sandbox::new().run("demo --max-wait 2m --trials 1").ok().stdout;
    assert_holds(&text, &["than the best-tuned KEDA", "Very late", "KEDA on backlog"]);
}
