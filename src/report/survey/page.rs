//! A scan's HTML report.

use maud::{Markup, html};

use super::{LEGEND, Row, Survey};
use crate::report::html::{self, Chart, Colour, Line, Shape};
use crate::report::money::amount;
use crate::scan::{Advice, Course};

fn tone(advice: Advice) -> &'static str {
    if advice == Advice::Switch { "good" } else { "even" }
}

impl Survey {
    pub fn html(&self) -> String {
        let best = self.rows.first().map_or(Advice::Unknown, |row| row.finding.advice);
        let body = html! {
            section.verdict.(tone(best)) {
                h1 { (self.headline()) }
                @if let Some(share) = self.in_proportion() { p.beside { (share) } }
                p { "foresail is replayed on each workload's latest days, from which neither its model nor its capacity was learned." }
            }
            @if !self.rows.is_empty() {
                (html::tiles(&self.tiles()))
                (html::card("Ranked by saving", LEGEND, &self.table()))
            }
            @if self.rows.iter().any(|row| row.finding.course.is_some()) { (html::zoom_bar("UTC")) }
            @for (index, row) in self.rows.iter().enumerate() { div.workload id={ "w" (index) } { (details(row)) } }
        };
        html::page(&format!("Scan of {}", self.scope), false, &body)
    }

    fn tiles(&self) -> [[String; 3]; 4] {
        let total = self.total();
        let tile = |label: &str, value: String, beside: &str| [label.to_owned(), value, beside.to_owned()];
        let rest = format!("Keep: {}\nUnknown: {}", self.count(Advice::Keep), self.count(Advice::Unknown));
        [
            tile("Switch", self.count(Advice::Switch).to_string(), &rest),
            tile("Replicas freed", amount(total.replicas), "On average"),
            tile("Cores freed", amount(total.requests.cores), "Of requests"),
            tile("GiB freed", amount(total.requests.gib), "Of requests"),
        ]
    }

    fn table(&self) -> Markup {
        html! {
            div.scrolls {
                table.figures.survey {
                    tr { @for name in ["Workload", "Advice"].into_iter().chain(self.headings()) { th scope="col" { (name) } } }
                    @for (index, row) in self.rows.iter().enumerate() {
                        tr {
                            td { a href={ "#w" (index) } { (row.title()) } div.note { (row.finding.reason) } }
                            td.state.(tone(row.finding.advice)) { (row.finding.advice.name()) }
                            @for cell in self.cells(row) { td { (cell) } }
                        }
                    }
                }
            }
        }
    }
}

fn details(row: &Row) -> Markup {
    let title = format!("{} ({}): {}", row.title(), row.target.kind, row.finding.advice.name());
    html! {
        @match &row.finding.course {
            Some(course) => (chart(course).card(&title, &row.finding.reason)),
            None => (html::card(&title, &row.finding.reason, &html! {})),
        }
        @if let Some(manifest) = &row.manifest {
            details { summary { "Its WorkloadForecast" } pre { (manifest) } }
        }
    }
}

fn chart(course: &Course) -> Chart {
    let step = course.actual.step;
    Chart::over_time(vec![
        Line::new("Needed", Colour::Demand, Shape::Area, &course.needed),
        Line::new("Really ran", Colour::Hpa, Shape::Steps, &course.actual),
        Line::new("foresail", Colour::Foresail, Shape::Steps, &course.foresail),
    ])
    .marked("foresail above the capacity", Colour::Foresail, step, course.foresail_short.clone())
    .marked("Really above the capacity", Colour::Hpa, step, course.actual_short.clone())
}
