//! Reading a query from its series outwards, to the quantity that it gives.

use super::{
    names,
    quantity::{Grouping, Quantity},
    tokens::Token::{self, Number, Sign, Text, Word},
};

/// PromQL's binary operators, the loosest first.
const OPERATORS: [&[&str]; 6] =
    [&["or"], &["and", "unless"], &["==", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%", "atan2"], &["^"]];
/// A query that is nested deeper is not judged, so that none can exhaust the stack.
const MOST_DEPTH: usize = 64;

/// `None` if `tokens` are not PromQL.
pub fn quantity(tokens: &[Token]) -> Option<Quantity> {
    let mut reader = Reader { rest: tokens, depth: 0 };
    reader.expression(0).filter(|_| reader.rest.is_empty())
}

struct Reader<'a> {
    rest: &'a [Token<'a>],
    depth: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Option<Token<'a>> {
        self.rest.split_off_first().copied()
    }

    /// Takes the next token if it is one of these keywords or signs.
    fn take(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        let (Word(text) | Sign(text)) = *self.rest.first()? else { return None };
        let found = wanted.iter().find(|it| it.eq_ignore_ascii_case(text))?;
        self.next().and(Some(*found))
    }

    /// The tokens between two brackets that hold no others of their kind, if `open` is next.
    fn enclosed(&mut self, open: &'static str, close: &str) -> Option<&'a [Token<'a>]> {
        self.take(&[open])?;
        let (inside, after) = self.rest.split_at(self.rest.iter().position(|token| *token == Sign(close))?);
        self.rest = &after[1..];
        Some(inside)
    }

    /// Operands joined by the operators of `level` and tighter ones.
    fn expression(&mut self, level: usize) -> Option<Quantity> {
        let Some(operators) = OPERATORS.get(level) else { return self.operand() };
        let mut left = self.expression(level + 1)?;
        while let Some(operator) = self.take(operators) {
            let is_gate = self.take(&["bool"]).is_some();
            self.take(&["on", "ignoring"]).and_then(|_| self.enclosed("(", ")"));
            let many = self.take(&["group_left", "group_right"]);
            many.and_then(|_| self.enclosed("(", ")"));
            let right = self.expression(level + 1)?;
            left = match (operator, many) {
                _ if is_gate => Quantity::Factor,
                // Such a product only selects series, or copies labels onto them.
                ("*", Some("group_left")) => left,
                ("*", Some(_)) => right,
                _ => left.with(operator, right),
            };
        }
        Some(left)
    }

    fn operand(&mut self) -> Option<Quantity> {
        self.depth = Some(self.depth + 1).filter(|depth| *depth <= MOST_DEPTH)?;
        while self.take(&["+", "-"]).is_some() {}
        let mut quantity = match (*self.rest.first()?, self.rest.get(1)) {
            (Number | Text(_), _) => self.next().and(Some(Quantity::Factor))?,
            (Sign("("), _) => self.arguments()?,
            (Sign("{"), _) => self.selector(""),
            (Word(function), Some(Sign("(") | Word("by" | "without" | "BY" | "WITHOUT"))) => {
                self.next();
                let before = self.grouping();
                let argument = self.arguments()?;
                argument.through(&function.to_lowercase(), &before.or_else(|| self.grouping()).unwrap_or_default())
            }
            (Word(name), _) => self.next().map(|_| self.selector(name))?,
            (Sign(_), _) => return None,
        };
        self.enclosed("[", "]");
        while self.take(&["offset", "@"]).is_some() {
            self.operand()?;
            // Against its own past, a position in a log gives the messages that have arrived.
            quantity = if quantity == Quantity::Offset { Quantity::Gauge } else { quantity };
        }
        self.depth -= 1;
        Some(quantity)
    }

    /// Of a list in brackets, the first entry that is no mere factor.
    fn arguments(&mut self) -> Option<Quantity> {
        self.take(&["("])?;
        let mut found = Quantity::Factor;
        while self.take(&[")"]).is_none() {
            let argument = self.expression(0)?;
            found = if found == Quantity::Factor { argument } else { found };
            self.take(&[","]);
        }
        Some(found)
    }

    fn grouping(&mut self) -> Option<Grouping<'a>> {
        let is_without = self.take(&["by", "without"])? == "without";
        let labels = self.enclosed("(", ")")?.iter().filter_map(|token| match *token {
            Word(label) | Text(label) => Some(label),
            _ => None,
        });
        Some(Grouping { is_without, labels: labels.collect() })
    }

    fn selector(&mut self, mut name: &'a str) -> Quantity {
        let mut labels = Vec::new();
        for matcher in self.enclosed("{", "}").unwrap_or_default().split(|token| *token == Sign(",")) {
            match *matcher {
                [Text(quoted)] | [Word("__name__"), Sign("=" | "=~"), Text(quoted)] => name = quoted,
                [Word(label) | Text(label), Sign("=" | "=~"), Text(value)] => labels.push((label, value)),
                _ => {}
            }
        }
        names::of_series(name, &labels)
    }
}
