//! Lines of text that differ mostly in their numbers, in few bytes and with no loss.
//!
//! Each line is split into its numbers and the shape that is left. A shape is stored once, and the first, second and
//! further numbers of all lines each make a packed list. So a sentence keeps the words of the release that wrote it.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::{Deserialize, Serialize};

use crate::models::packed::Packed;

/// Stands for a number in a shape. No line has one.
const HOLE: char = '\n';
/// So many fit an `i64`.
const MOST_DIGITS: usize = 18;
/// Bounds the memory that damaged data can claim.
const MOST_TEXT: usize = 32 << 20;

#[derive(Serialize, Deserialize)]
pub struct Lines {
    shapes: Vec<String>,
    /// Each line's place among the shapes.
    chosen: Packed,
    /// For each place in a line: the numbers' digits, and how many of them follow the point.
    columns: Vec<(Packed, Packed)>,
}

fn spell(digits: i64, decimals: i64) -> Option<String> {
    let decimals = usize::try_from(decimals).ok().filter(|count| *count <= MOST_DIGITS)?;
    let mut text = format!("{digits:0width$}", width = decimals + 1);
    if decimals > 0 {
        text.insert(text.len() - decimals, '.');
    }
    Some(text)
}

/// `None` unless [`spell`] gives the same text back, as it would not for `007`.
fn read(text: &str) -> Option<(i64, i64)> {
    let decimals = text.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i64);
    let digits = text.replace('.', "").parse().ok()?;
    (spell(digits, decimals)? == text).then_some((digits, decimals))
}

impl FromIterator<String> for Lines {
    fn from_iter<I: IntoIterator<Item = String>>(lines: I) -> Self {
        static NUMBER: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"[0-9]+(\.[0-9]+)?").ok());
        let (mut shapes, mut places, mut chosen) = (Vec::new(), HashMap::new(), Vec::new());
        let mut columns: Vec<(Vec<i64>, Vec<i64>)> = Vec::new();
        for line in lines {
            let mut taken = 0;
            let take = |found: &Captures| {
                let Some(number) = read(&found[0]) else { return found[0].to_owned() };
                columns.resize_with(columns.len().max(taken + 1), Default::default);
                columns[taken].extend([number]);
                taken += 1;
                HOLE.to_string()
            };
            let shape = NUMBER.as_ref().map_or_else(|| line.clone(), |it| it.replace_all(&line, take).into_owned());
            chosen.push(*places.entry(shape).or_insert_with_key(|shape| {
                shapes.push(shape.clone());
                shapes.len() as i64 - 1
            }));
        }
        let columns =
            columns.into_iter().map(|(digits, decimals)| (Packed::from_iter(digits), Packed::from_iter(decimals)));
        Self { shapes, chosen: Packed::from_iter(chosen), columns: columns.collect() }
    }
}

impl Lines {
    /// `None` if the parts do not fit together.
    pub fn texts(&self) -> Option<Vec<String>> {
        let mut columns: Vec<_> =
            self.columns.iter().map(|(digits, decimals)| digits.iter().zip(decimals.iter())).collect();
        let mut room = MOST_TEXT;
        let line = |place: i64| {
            let mut pieces = self.shapes.get(usize::try_from(place).ok()?)?.split(HOLE);
            let mut line = pieces.next()?.to_owned();
            for (column, piece) in pieces.enumerate() {
                let (digits, decimals) = columns.get_mut(column)?.next()?;
                line += &(spell(digits, decimals)? + piece);
            }
            room = room.checked_sub(line.len())?;
            Some(line)
        };
        self.chosen.iter().map(line).collect()
    }
}
