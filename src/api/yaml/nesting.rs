//! Finding brackets that are nested too deep, before the parser meets them.
//!
//! The parser scans a whole document before it checks the depth, and each token costs it as much as its depth. So this
//! follows just enough of YAML to tell the brackets of collections from those in scalars and comments.

/// The line on which more than `most` brackets are first open.
pub fn line_beyond(text: &str, most: usize) -> Option<usize> {
    let mut scanner = Scanner::default();
    let too_deep = |line: &str| scanner.deepest_in(line.as_bytes()) > most;
    text.lines()
        .flat_map(|line| line.split(['\r', '\u{85}', '\u{2028}', '\u{2029}']))
        .position(too_deep)
        .map(|it| it + 1)
}

/// The scalar that is being read.
#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    Plain,
    Quoted(u8),
    /// After `|` or `>`.
    Block,
}

#[derive(Default)]
struct Scanner {
    depth: usize,
    scalar: Option<Scalar>,
    /// The column of the latest key or dash outside brackets. A scalar goes on in lines that are indented further.
    parent: Option<usize>,
}

impl Scanner {
    fn deepest_in(&mut self, line: &[u8]) -> usize {
        let is_blank = |at: usize| line.get(at).is_none_or(u8::is_ascii_whitespace);
        let Some(mut at) = (0..line.len()).find(|&at| !is_blank(at)) else { return 0 };
        if (line.starts_with(b"---") || line.starts_with(b"...")) && is_blank(3) {
            (*self, at) = (Self::default(), 3);
        } else if self.depth == 0 && Some(at) <= self.parent && !matches!(self.scalar, Some(Scalar::Quoted(_))) {
            self.scalar = None;
        }
        // Where this line's key begins, if it turns out to have one.
        let (mut key, mut deepest) = (None, 0);
        while let Some(&byte) = line.get(at) {
            let (in_brackets, ends_word) = (self.depth > 0, is_blank(at + 1));
            if !is_blank(at) {
                key.get_or_insert(at);
            }
            match (self.scalar, byte) {
                (Some(Scalar::Block), _) => break,
                (Some(Scalar::Quoted(b'"')), b'\\') => at += 1,
                (Some(Scalar::Quoted(quote)), _) => self.scalar = self.scalar.filter(|_| byte != quote),
                (_, b' ' | b'\t') => {}
                (scalar, b'#') if scalar.is_none() || at == 0 || is_blank(at - 1) => {
                    self.scalar = None;
                    break;
                }
                (scalar, b'[' | b'{') if scalar.is_none() || in_brackets => {
                    (self.depth, self.scalar) = (self.depth + 1, None);
                    deepest = deepest.max(self.depth);
                }
                (_, b']' | b'}') if in_brackets => (self.depth, self.scalar) = (self.depth - 1, None),
                (_, b',') | (None, b':' | b'?') if in_brackets => self.scalar = None,
                (_, b':') if ends_word && in_brackets => self.scalar = None,
                (_, b':') | (None, b'-' | b'?') if ends_word => (self.parent, self.scalar) = (key.take(), None),
                (Some(Scalar::Plain), _) => {}
                (None, b'"' | b'\'') => self.scalar = Some(Scalar::Quoted(byte)),
                (None, b'|' | b'>') if !in_brackets => self.scalar = Some(Scalar::Block),
                // An anchor or a tag stands before its node.
                (None, b'&' | b'!') => {
                    at += (at + 1..).take_while(|&next| !is_blank(next) && !b",[]{}".contains(&line[next])).count();
                }
                (None, _) => self.scalar = Some(Scalar::Plain),
            }
            at += 1;
        }
        deepest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_brackets_of_collections_count() {
        for (text, line) in [
            ("[[[", 1),
            ("a: b\nc:\n- &d !e {f: [\n  g, [", 4),
            ("[\"]\", [']', # ]\n [", 2),
            ("a: it's\nb: |\n  \"\nc: {\"d\":{\"e\":{", 4),
            ("- a: >\n    text\n  b: [[[", 3),
            ("text\n--- [[[", 2),
        ] {
            assert_eq!(line_beyond(text, 2), Some(line), "{text}");
        }
    }

    #[test]
    fn those_in_scalars_and_comments_do_not() {
        for text in [
            "a: [[b], {c: d}, [e]]",
            "a: rate(x[[[\n  [[[ more # [[[",
            "a: \"\\\" [[[\n [[[\"\nb: 'it''s [[['",
            "- a: |-\n    [[[\n\n    b: [[[\n  c: d",
            "a:\n  |\n  [[[",
        ] {
            assert!(serde_yaml::from_str::<serde_yaml::Value>(text).is_ok(), "{text}");
            assert_eq!(line_beyond(text, 2), None, "{text}");
        }
    }
}
