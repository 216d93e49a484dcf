//! Every target with a verdict, and their total: for a terminal, for programs, and as the live view's front page.

mod data;
mod page;
mod record;
mod row;
#[cfg(test)]
pub(super) mod tests;
mod text;
mod verdict;

use std::cmp::Ordering;

pub use self::row::{Row, Sighting};
use self::verdict::{DAYS_NEEDED, Verdict};
use super::money::{ONCE_NODES_GO, Prices, Saving, SavingColumns};
use super::terminal::percent;
use crate::api::Mode;

/// What comes first.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    /// What most calls for a person, and then the largest saving.
    Verdict,
    Saving,
    Short,
    Name,
}

pub struct Fleet {
    rows: Vec<Row>,
    prices: Option<Prices>,
    columns: SavingColumns,
}

/// A figure's value to sort by, and its text.
type Cell = Option<(f64, String)>;

/// The targets whose savings are added up together. A saving that is being made is kept apart from one that could be.
#[derive(Clone, Copy)]
enum Group {
    Scaling,
    Switch,
    TooEarly,
}

impl Group {
    const ALL: [Self; 3] = [Self::Scaling, Self::Switch, Self::TooEarly];

    fn holds(self, row: &Row) -> bool {
        match self {
            Self::Scaling => row.mode == Some(Mode::Scale),
            Self::Switch => row.verdict == Verdict::Switch,
            Self::TooEarly => row.verdict == Verdict::TooEarly,
        }
    }
}

/// A group's saving, over its `counted` targets of `all` that have one.
struct Total {
    saving: Saving,
    counted: usize,
    all: usize,
}

fn targets(count: usize) -> String {
    format!("{count} {}", if count == 1 { "target" } else { "targets" })
}

impl Fleet {
    pub fn new(mut rows: Vec<Row>, order: Order, prices: Option<Prices>) -> Self {
        let by_saving = |one: &Row, other: &Row| match (one.saving(), other.saving()) {
            (Some(one), Some(other)) => other.compare(one, prices),
            (one, other) => other.is_some().cmp(&one.is_some()),
        };
        let short = |row: &Row| row.record.map_or(-1.0, |it| it.foresail.short_share);
        rows.sort_by(|one, other| {
            let first = match order {
                Order::Verdict => one.verdict.cmp(&other.verdict).then_with(|| by_saving(one, other)),
                Order::Saving => by_saving(one, other),
                Order::Short => short(other).total_cmp(&short(one)),
                Order::Name => Ordering::Equal,
            };
            first.then_with(|| (&one.namespace, &one.name).cmp(&(&other.namespace, &other.name)))
        });
        Self { columns: SavingColumns::new(rows.iter().filter_map(Row::saving), prices), rows, prices }
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.rows.iter().filter(|row| row.verdict == verdict).count()
    }

    fn total(&self, group: Group) -> Total {
        let savings: Vec<_> = self.rows.iter().filter(|row| group.holds(row)).map(Row::saving).collect();
        let known = || savings.iter().flatten().copied();
        Total { saving: known().sum(), counted: known().count(), all: savings.len() }
    }

    /// How many have each verdict.
    fn headline(&self) -> String {
        let counts = Verdict::ALL.into_iter().map(|verdict| (self.count(verdict), verdict)).filter(|it| it.0 > 0);
        let parts = counts.map(|(count, verdict)| match verdict {
            Verdict::Attention if count > 1 => format!("{count} need attention"),
            Verdict::Keep => format!("{count} to {}", verdict.in_words()),
            _ => format!("{count} {}", verdict.in_words()),
        });
        format!("{}: {}.", targets(self.rows.len()), parts.collect::<Vec<_>>().join(", "))
    }

    /// A sentence for each group that has a saving, and what a saving depends on.
    fn totals(&self) -> Vec<String> {
        let sentence = |group| {
            let Total { saving, counted, all } = Some(self.total(group)).filter(|total| total.counted > 0)?;
            let these = if counted < all {
                format!("{counted} of the {}", targets(all))
            } else {
                format!("the {}", targets(all))
            };
            let saving = saving.in_words(self.prices);
            Some(match group {
                Group::Scaling => format!("Beside simulated HPAs, scaling {these} in mode Scale {saving}."),
                Group::Switch => format!("Switching {these} found ready {saving}."),
                Group::TooEarly => format!("So far, switching {these} with too few days {saving}."),
            })
        };
        let mut sentences: Vec<String> = Group::ALL.into_iter().filter_map(sentence).collect();
        sentences.extend((!sentences.is_empty()).then(|| ONCE_NODES_GO.to_owned()));
        sentences
    }

    /// The headings of the columns of figures.
    fn headings(&self) -> impl Iterator<Item = &'static str> {
        ["Replicas", "Days", "Saving"].into_iter().chain(self.columns.headings()).chain(["Time short"])
    }

    fn cells(&self, row: &Row) -> impl Iterator<Item = Cell> {
        let replicas = row.replicas.map(|real| match row.desired.filter(|desired| *desired != real) {
            Some(desired) => (f64::from(real), format!("{real} → {desired}")),
            None => (f64::from(real), real.to_string()),
        });
        let days = row.record.map(|it| (it.days, it.days_shown()));
        let share = row.record.and_then(|it| it.share_saved()).map(|share| (share, percent(share, 0)));
        let short = row.record.map(|it| {
            let (theirs, ours) = (it.theirs.short_share, it.foresail.short_share);
            (ours, format!("{} → {}", percent(theirs, 1), percent(ours, 1)))
        });
        [replicas, days, share].into_iter().chain(self.columns.cells(row.saving())).chain([short])
    }
}

/// What the columns mean.
fn legend() -> String {
    format!(
        "Before an arrow is what really runs or ran, and after it what foresail decides. In mode Scale, the saving and \
         the time short are set against a simulated HPA. Days are those with a known demand, on which the figures rest; \
         a verdict needs {DAYS_NEEDED}. To switch, set mode to Scale and then delete the HPA."
    )
}
