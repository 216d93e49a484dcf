//! The fleet's table for a terminal.

use std::collections::BTreeMap;

use super::verdict::Verdict;
use super::{Fleet, Row, legend};
use crate::report::concerns::Concern;
use crate::report::terminal::{plain, wrap};
use crate::report::{Palette, table};

const WIDTH: usize = 100;

impl Fleet {
    pub fn text(&self, palette: Palette) -> String {
        let header = ["Target", "Mode", "Verdict"].into_iter().chain(self.headings()).chain(["Why"]);
        let cells = |row: &Row| {
            let verdict = match row.verdict {
                Verdict::Attention => palette.bad(row.verdict.in_words()),
                Verdict::Switch => palette.good(row.verdict.in_words()),
                other => other.in_words().to_owned(),
            };
            let figures = self.cells(row).map(|cell| cell.map_or_else(|| "-".to_owned(), |(_, text)| text));
            [plain(&row.title()), row.mode_name(), verdict]
                .into_iter()
                .chain(figures)
                .chain([plain(&row.remarks())])
                .collect()
        };
        let rows = [header.map(|name| palette.dim(name)).collect()].into_iter().chain(self.rows.iter().map(cells));
        let totals = self.totals().into_iter().map(|sentence| format!("\n{}", wrap(&sentence, WIDTH)));
        let paragraphs = [
            table(&rows.collect::<Vec<_>>()),
            palette.dim(&wrap(&legend(), WIDTH)),
            self.concerns(),
            palette.bold(&self.headline()) + &totals.collect::<String>(),
        ];
        let paragraphs = paragraphs.iter().map(|text| text.trim_end()).filter(|text| !text.is_empty());
        paragraphs.collect::<Vec<_>>().join("\n\n")
    }

    /// Each reason once, problems first, since a fleet may have thousands of the same.
    fn concerns(&self) -> String {
        let mut by_reason: BTreeMap<(bool, &str), (usize, &Row, &Concern)> = BTreeMap::new();
        for row in &self.rows {
            for (is_note, concern) in
                row.problems.iter().map(|it| (false, it)).chain(row.notes.iter().map(|it| (true, it)))
            {
                by_reason.entry((is_note, concern.label())).or_insert((0, row, concern)).0 += 1;
            }
        }
        let paragraph = |(count, row, concern): (usize, &Row, &Concern)| {
            let others = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            let text = plain(&format!("{} ({}{others}): {}", concern.label(), row.title(), concern.message));
            wrap(&text, WIDTH - 2).replace('\n', "\n  ") + "\n"
        };
        by_reason.into_values().map(paragraph).collect()
    }
}
