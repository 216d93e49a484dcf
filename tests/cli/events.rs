//! `backtest` with events of known size.

use serde_json::json;

use crate::sandbox::{Sandbox, assert_holds, trace};

const MANIFEST: &str = "\
kind: WorkloadForecast
metadata: {name: shop, labels: {tier: front}}
spec:
  scaleTargetRef: {name: shop}
  maxReplicas: 50
  metrics: [{name: requests, query: sum(rate(calls_total)), perReplica: 100}]
  forecast: {model: last}
  schedules: [{name: sale, date: 2026-11-27T09:00, duration: 1h, demandFactor: 3}]
";

fn sandbox(more: &str, demand: impl Fn(usize) -> f64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("shop.yaml", format!("{MANIFEST}{more}"));
    sandbox.write("trace.csv", trace(720, demand));
    sandbox
}

#[test]
fn a_coming_event_is_rehearsed_at_its_time_of_day_on_multiplied_demand() {
    let sandbox = sandbox("", |_| 950.0);
    let result = sandbox.run("backtest trace.csv -f shop.yaml --rehearse sale --points points.csv --json").json();
    let event = &result["events"][0];
    assert_eq!((&event["from"], &event["demandFactor"]), (&json!("2026-01-05T09:00:00Z"), &json!(3.0)));
    assert_eq!(event["foresail"], json!({"mostReplicas": 29, "minutesShort": 0.0}));
    assert!(event["hpa"]["minutesShort"].as_f64() >= Some(3.0), "{event}");
    let rows = ["08:50:00Z,950,950,950,10", "09:30:00Z,2850,2850,2850,29", "10:00:00Z,950,950,950,10"];
    assert_holds(&sandbox.read("points.csv"), &rows);
    assert_holds(result["manifest"].as_str().unwrap(), &["2026-11-27T09:00"]);

    let text = sandbox.run("backtest trace.csv -f shop.yaml --rehearse sale --max-replicas 20").ok().stdout;
    assert_holds(&text.replace('\n', " "), &["In sale at 2026-01-05T09:00:00Z", "up to 20 replicas, its maximum,"]);
    sandbox.run("backtest trace.csv -f shop.yaml --rehearse fair").fails(2, "give --rehearse one of sale");
    let too_late = "backtest trace.csv -f shop.yaml --rehearse sale --train-until 2026-01-05T09:30";
    sandbox.run(too_late).fails(1, "give an earlier --train-until");
}

#[test]
fn a_demand_event_in_the_file_applies_at_its_own_date_if_it_selects_the_workload() {
    let event = |tier: &str, factor: &str| {
        let spec =
            format!("date: 2026-01-05T10:00, duration: 30m, {factor}, selector: {{matchLabels: {{tier: {tier}}}}}");
        format!("---\nkind: DemandEvent\nmetadata: {{name: {tier}}}\nspec: {{{spec}}}\n")
    };
    let demand = |minute| if (600..630).contains(&minute) { 1900.0 } else { 950.0 };
    let both = event("front", "demandFactor: 2") + &event("back", "demandFactor: 4");
    let events = sandbox(&both, demand).run("backtest trace.csv -f shop.yaml --json").json()["events"].take();
    assert_eq!((events.as_array().unwrap().len(), &events[0]["name"]), (1, &json!("DemandEvent/front")));
    assert_eq!(events[0]["foresail"], json!({"mostReplicas": 19, "minutesShort": 0.0}));

    let misspelt = sandbox(&event("front", "demandfactor: 2"), demand);
    misspelt.run("backtest trace.csv -f shop.yaml").fails(1, "spec.demandfactor: there is no such field");
}
