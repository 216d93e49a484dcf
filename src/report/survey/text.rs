//! A scan's table for a terminal.

use super::{LEGEND, Row, Survey};
use crate::report::{
    Palette, table,
    terminal::{plain, wrap},
};
use crate::scan::Advice;

const WIDTH: usize = 100;
const INDENT: &str = "    ";

impl Survey {
    pub fn text(&self, palette: Palette) -> String {
        let headline = plain(&self.headline());
        if self.rows.is_empty() {
            return headline;
        }
        let header = ["Workload", "Kind", "Advice"].into_iter().chain(self.headings()).map(str::to_owned).collect();
        let cells = |row: &Row| {
            let advice = row.finding.advice;
            let advice = if advice == Advice::Switch { palette.good(advice.name()) } else { advice.name().to_owned() };
            let opening = [palette.bold(&plain(&row.title())), plain(&row.target.kind), advice];
            opening.into_iter().chain(self.cells(row)).collect()
        };
        let table = table(&std::iter::once(header).chain(self.rows.iter().map(cells)).collect::<Vec<_>>());
        let mut lines = table.lines();
        let mut text = palette.dim(lines.next().unwrap_or_default()) + "\n";
        for (line, row) in lines.zip(&self.rows) {
            let reason = wrap(&plain(&row.finding.reason), WIDTH - INDENT.len());
            text += &format!("{line}\n{INDENT}{}\n", reason.replace('\n', &format!("\n{INDENT}")));
        }
        let share = self.in_proportion().map(|share| wrap(&share, WIDTH)).unwrap_or_default();
        format!("{text}\n{}\n\n{}\n{share}", palette.dim(&wrap(LEGEND, WIDTH)), palette.bold(&headline))
    }
}
