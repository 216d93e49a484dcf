//! The page that the operator serves for each target, at `/view/NAMESPACE/NAME`.

use maud::html;

use super::{
    html::{self, Chart, Colour, Line, Shape},
    terminal::percent,
};
use crate::api::status::{ComparisonStatus, Totals};
use crate::series::Series;

/// A target's present state.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub namespace: String,
    pub name: String,
    pub mode: String,
    pub ready: bool,
    pub current: Option<u32>,
    pub desired: Option<u32>,
    pub reason: String,
}

/// A target with its recent past. The series may differ in start and length, and may be empty.
#[derive(Clone, Debug)]
pub struct Target {
    pub row: Row,
    pub step: i64,
    pub metrics: Vec<Metric>,
    pub replicas: Series,
    pub hpa_replicas: Series,
    /// Empty in mode Scale, where they are foresail's.
    pub actual_replicas: Series,
    /// The times at which ready pods fell short of demand.
    pub short: Vec<i64>,
    pub comparison: Option<ComparisonStatus>,
    /// Its verdict and its saving, in a sentence or two.
    pub advice: String,
}

#[derive(Clone, Debug)]
pub struct Metric {
    pub name: String,
    pub model: String,
    pub confidence: f64,
    pub coverage: Option<f64>,
    pub demand: Series,
    pub forecast: Series,
    pub upper: Series,
    /// The names and weights of the model's members, if it has several.
    pub members: Vec<(String, f64)>,
    /// Pairs of a label and a sentence about its search, inputs and spreads.
    pub evidence: Vec<(&'static str, String)>,
}

fn count(replicas: Option<u32>) -> String {
    replicas.map_or_else(|| "-".to_owned(), |replicas| replicas.to_string())
}

fn tone(ready: bool) -> &'static str {
    if ready { "good" } else { "bad" }
}

/// One target's page.
pub fn page(target: &Target) -> String {
    let row = &target.row;
    let replicas = Chart::over_time(vec![
        Line::new("Simulated HPA", Colour::Hpa, Shape::Steps, &target.hpa_replicas),
        Line::new("Really ran", Colour::Forecast, Shape::Steps, &target.actual_replicas),
        Line::new("foresail", Colour::Foresail, Shape::Steps, &target.replicas),
    ])
    .marked("foresail short", Colour::Foresail, target.step, target.short.clone());
    let body = html! {
        section.verdict.(tone(row.ready)) {
            h1 { @if !row.ready { "Not ready. " } "Replicas wanted: " (count(row.desired)) }
            p { (row.reason) " " a href="../../view" { "All targets" } }
            p.beside { (target.advice) }
        }
        (html::tiles(&tiles(target)))
        (html::zoom_bar("UTC"))
        @for metric in &target.metrics {
            @let note = format!("Model {} forecasts the peak until a new pod could serve.", metric.model);
            (Chart::demand(&metric.demand, &metric.forecast, &metric.upper).card(&format!("Demand: {}", metric.name), &note))
        }
        (replicas.card("Replicas", "Ticks below the chart mark where ready pods fell short of demand."))
        div.pair {
            @for metric in target.metrics.iter().filter(|metric| !metric.members.is_empty()) {
                (html::card(&format!("Models: {}", metric.name), "Weight in the latest forecast.", &html::weights(&metric.members)))
            }
            @for metric in target.metrics.iter().filter(|metric| !metric.evidence.is_empty()) {
                @let lines = html! { @for (label, text) in &metric.evidence { p { b { (label) ": " } (text) } } };
                (html::card(&format!("Evidence: {}", metric.name), "How the model was chosen, and what it reads.", &lines))
            }
        }
    };
    html::page(&format!("{}/{}", row.namespace, row.name), true, &body)
}

fn tiles(target: &Target) -> Vec<[String; 3]> {
    let mut tiles = vec![["Replicas now".into(), count(target.row.current), format!("Mode: {}", target.row.mode)]];
    if let Some(comparison) = &target.comparison {
        let actual = comparison.actual.as_ref().filter(|_| target.row.mode != "Scale");
        let beside = |label: &str, figure: fn(&Totals) -> f64| {
            let (ours, hpa) = (figure(&comparison.foresail), figure(&comparison.hpa));
            let real = actual.map_or(String::new(), |actual| match figure(&comparison.foresail_beside_actual()) {
                since if since < ours => format!("Really ran: {:.1}, beside {since:.1} of these\n", figure(actual)),
                _ => format!("Really ran: {:.1}\n", figure(actual)),
            });
            [label.into(), format!("{ours:.1}"), format!("{real}Simulated HPA: {hpa:.1}")]
        };
        tiles.push(beside("Replica-hours", |totals| totals.replica_hours));
        tiles.push(beside("Minutes short", |totals| totals.minutes_short));
    }
    tiles.extend(target.metrics.iter().map(|metric| {
        let held = metric.coverage.map_or_else(|| "-".to_owned(), |share| percent(share, 1));
        [format!("Bound held: {}", metric.name), held, format!("Asked for: {}", percent(metric.confidence, 1))]
    }));
    tiles
}
