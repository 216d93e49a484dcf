//! The fleet's table as the live view's front page.

use maud::{Markup, html};

use super::verdict::Verdict;
use super::{Fleet, Row, legend};
use crate::report::html;

/// The rows that are laid out at first. A browser takes seconds over thousands, so the rest wait in a template.
const FIRST_ROWS: usize = 200;

fn tone(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Attention => "bad",
        Verdict::Switch | Verdict::Scaling => "good",
        Verdict::TooEarly | Verdict::Keep | Verdict::Paused => "even",
    }
}

impl Fleet {
    /// A process that is not the leader has no targets.
    pub fn html(&self, is_leader: bool) -> String {
        let has_problems = self.count(Verdict::Attention) > 0;
        let body = html! {
            section.verdict.(if has_problems || !is_leader { "bad" } else { "good" }) {
                @if !self.rows.is_empty() { h1 { (self.headline()) } }
                @else if is_leader { h1 { "There is no WorkloadForecast yet." } }
                @else { h1 { "This process is not the leader." } }
                @if !is_leader { p.beside { "It does not hold the Lease, and so scales nothing. Ask the pod that the Lease names." } }
                @for sentence in self.totals() { p { (sentence) } }
            }
            @if !self.rows.is_empty() { (html::card("Targets", &legend(), &self.table())) }
        };
        html::page("Live targets", true, &body)
    }

    fn table(&self) -> Markup {
        let (first, rest) = self.rows.split_at(FIRST_ROWS.min(self.rows.len()));
        html! {
            div.filter {
                input type="search" aria-label="Filter" placeholder="Filter by name, mode, verdict or problem";
                span.note role="status" {}
            }
            div.scrolls {
                table.figures.targets data-page=(FIRST_ROWS) {
                    thead {
                        tr {
                            @for name in ["Target", "Mode", "Verdict"].into_iter().chain(self.headings()) {
                                th scope="col" { button { (name) } }
                            }
                        }
                    }
                    tbody { @for row in first { (self.row(row)) } }
                    template { @for row in rest { (self.row(row)) } }
                }
            }
            button.more hidden { "Show more" }
        }
    }

    fn row(&self, row: &Row) -> Markup {
        let title = row.title();
        html! {
            tr {
                td {
                    // Relative links keep working behind a proxy that adds a prefix.
                    a href={ "view/" (title) } { (title) }
                    @if row.problems.is_empty() { div.note { (row.remarks()) } }
                    @else { @for aside in row.asides() { div.note { (aside) } } }
                    @for problem in &row.problems { div.note { b { (problem.label()) } ": " (problem.message) } }
                }
                td { (row.mode_name()) }
                td.state.(tone(row.verdict)) data-value=(-(row.verdict as i32)) { (row.verdict.in_words()) }
                @for cell in self.cells(row) {
                    @match cell {
                        Some((value, text)) => td data-value=(value) { (text) },
                        None => td data-value="" { "-" },
                    }
                }
            }
        }
    }
}
