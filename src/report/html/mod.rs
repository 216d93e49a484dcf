//! The parts that pages are made of. A page is one file: it holds its own style, script and data, and loads nothing.

mod chart;

pub use chart::{Chart, Colour, Dot, Line, Shape};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::terminal::percent;

/// Forbids a page to load or send anything.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

const SCRIPTS: [&str; 4] =
    [include_str!("scales.js"), include_str!("draw.js"), include_str!("interact.js"), include_str!("table.js")];
const SAIL: &str = "M13 1v17H2Q10 11 13 1ZM15 6q5 5 7 12h-7ZM3 20h19l-2 3H6Z";

/// A whole page about `subject`. A `live` one reloads itself while nobody is studying it.
pub fn page(subject: &str, live: bool, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(CONTENT_SECURITY_POLICY);
                title { (subject) " · foresail" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body data-live[live] {
                header {
                    span.brand { svg viewBox="0 0 24 24" aria-hidden="true" { path d=(SAIL) {} } "foresail" }
                    span.subject { (subject) }
                }
                main { (body) }
                footer { "foresail " (env!("CARGO_PKG_VERSION")) ". The HPA and the pods' start-up are simulated." }
                script { "'use strict';" @for script in SCRIPTS { (PreEscaped(script)) } }
            }
        }
    };
    page.into_string()
}

pub fn card(title: &str, note: &str, content: &Markup) -> Markup {
    html! { section.card { h2 { (title) } p.note { (note) } (content) } }
}

/// Headline figures, each as its label, its value and what to compare it with.
pub fn tiles(tiles: &[[String; 3]]) -> Markup {
    html! { dl.tiles { @for [label, value, beside] in tiles { div { dt { (label) } dd.value { (value) } dd.note { (beside) } } } } }
}

/// The controls of the time window that a page's charts share.
pub fn zoom_bar(time_zone: &str) -> Markup {
    html! {
        nav.zoom data-time-zone=(time_zone) aria-label="Time window" {
            span.note { "Drag across a chart to zoom. Times are in " (time_zone) "." }
            span.buttons {
                button data-pan="-1" aria-label="Earlier" { "‹" }
                @for (label, hours) in [("2h", 2), ("12h", 12), ("1d", 24), ("7d", 168)] { button data-hours=(hours) { (label) } }
                button data-hours="Infinity" { "All" }
                button data-pan="1" aria-label="Later" { "›" }
            }
        }
    }
}

/// Bars for names with their shares.
pub fn weights(members: &[(String, f64)]) -> Markup {
    html! {
        div.weights {
            @for (name, weight) in members {
                span { (name) }
                span.track { span style={ "width:" (percent(*weight, 1)) } {} }
                span.share { (percent(*weight, 0)) }
            }
        }
    }
}
