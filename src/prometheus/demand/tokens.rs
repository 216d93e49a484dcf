//! PromQL as tokens.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// The name of a metric, a label or a function, or a keyword.
    Word(&'a str),
    /// A number or a duration.
    Number,
    /// A string, without its quotes.
    Text(&'a str),
    /// A bracket, a comma or an operator.
    Sign(&'a str),
}

/// `None` if a string does not end.
pub fn tokens(query: &str) -> Option<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), query.trim_start());
    while let Some(first) = rest.chars().next() {
        let run = |belongs: fn(char) -> bool| rest.find(|it| !belongs(it)).unwrap_or(rest.len());
        let length = match first {
            '#' => run(|it| it != '\n'),
            '"' | '\'' | '`' => string_length(rest, first)?,
            '0'..='9' | '.' => run(|it| it.is_ascii_alphanumeric() || it == '.'),
            'a'..='z' | 'A'..='Z' | '_' | ':' => run(|it| it.is_ascii_alphanumeric() || matches!(it, '_' | ':' | '.')),
            '=' | '!' | '<' | '>' => run(|it| "=!<>~".contains(it)),
            _ => first.len_utf8(),
        };
        let (text, after) = rest.split_at(length);
        rest = after.trim_start();
        tokens.push(match first {
            '#' => continue,
            '"' | '\'' | '`' => Token::Text(&text[1..length - 1]),
            '0'..='9' | '.' => Token::Number,
            'a'..='z' | 'A'..='Z' | '_' | ':' => Token::Word(text),
            _ => Token::Sign(text),
        });
    }
    Some(tokens)
}

fn string_length(text: &str, quote: char) -> Option<usize> {
    let mut is_escaped = false;
    let end = text.char_indices().skip(1).find(|&(_, character)| {
        let ends = character == quote && !is_escaped;
        is_escaped = character == '\\' && !is_escaped && quote != '`';
        ends
    });
    end.map(|(index, _)| index + 1)
}
