//! What a statement's text says: its placeholders, and whether it may run again, as paging needs.

use kinetica_schema::TableSchema;

use crate::{Error, ErrorKind, Result};

const READS: [&str; 7] = [
    "desc", "describe", "explain", "select", "show", "values", "with",
];
const WRITES: [&str; 16] = [
    "alter", "call", "create", "delete", "drop", "exec", "execute", "export", "grant", "insert",
    "load", "merge", "refresh", "revoke", "truncate", "update",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Reads,
    /// It may change something. Text that holds several statements counts as this.
    Writes,
    Unknown,
}

impl Effect {
    pub fn of(statement: &str) -> Self {
        let code = without_comments_and_quotes(statement);
        let is_end = |c: char| c == ';' || c.is_whitespace();
        let mut words = code.split(ends_word);
        let first = words.find(|word| !word.is_empty()).unwrap_or_default();
        let is_among = |words: &[&str]| words.iter().any(|word| first.eq_ignore_ascii_case(word));
        if is_among(&WRITES) || code.trim_matches(is_end).contains(';') {
            Self::Writes
        } else if is_among(&READS) {
            Self::Reads
        } else {
            Self::Unknown
        }
    }

    /// Whether the statement may be sent again for more rows, given the reply's `X-Kinetica-Group`.
    pub fn allows_paging(self, group: Option<&str>) -> bool {
        match group {
            Some("QUERY") => self != Self::Writes,
            Some("DDL" | "DML") => false,
            _ => self == Self::Reads,
        }
    }
}

/// Whether it may be sent again after a lost reply: it starts as a query, and no word of it could write.
pub(crate) fn only_reads(statement: &str) -> bool {
    let could_write = |word: &str| {
        WRITES
            .iter()
            .chain(&["into"])
            .any(|verb| word.eq_ignore_ascii_case(verb))
    };
    Effect::of(statement) == Effect::Reads
        && !without_comments_and_quotes(statement)
            .split(ends_word)
            .any(could_write)
}

/// The query with the result's sortable columns added to its outermost `ORDER BY`, if it has both.
pub(crate) fn with_ties_broken(query: &str, result: &TableSchema) -> Option<String> {
    let sortable = (1..)
        .zip(result.columns())
        .filter(|(_, column)| column.column_type().can_be_key());
    let positions: String = sortable
        .map(|(position, _)| format!(", {position}"))
        .collect();
    let (sorted, rest) = query.split_at_checked(end_of_order(query)?)?;
    // The line break ends a comment.
    (!positions.is_empty()).then(|| format!("{sorted}\n{positions} {rest}"))
}

/// Whether it is one query, with an outermost `ORDER BY`.
pub(crate) fn is_sorted_query(statement: &str) -> bool {
    only_reads(statement) && end_of_order(statement).is_some()
}

/// Where the outermost `ORDER BY` ends, if there is one.
fn end_of_order(query: &str) -> Option<usize> {
    let code = without_comments_and_quotes(query);
    let (mut depth, mut at, mut previous) = (0, 0, "");
    let (mut is_sorted, mut end) = (false, code.len());
    for piece in code.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        let is = |keyword: &str| depth == 0 && word.eq_ignore_ascii_case(keyword);
        if is_sorted && ["limit", "offset", "fetch"].into_iter().any(is) {
            end = at;
            break;
        }
        is_sorted |= is("by") && previous.eq_ignore_ascii_case("order");
        at += piece.len();
        match &piece[word.len()..] {
            "(" => depth += 1,
            ")" => depth -= 1,
            ";" => {
                end = at - 1;
                break;
            }
            _ => {}
        }
        if !word.is_empty() {
            previous = word;
        }
    }
    is_sorted.then_some(end)
}

/// The statement with `$1`, `$2` and so on in place of its `?`, since the server takes only those.
pub(crate) fn with_numbered_placeholders(statement: &str, parameters: usize) -> Result<String> {
    let code = without_comments_and_quotes(statement);
    let marks: Vec<usize> = code.match_indices('?').map(|(at, _)| at).collect();
    if marks.is_empty() || parameters == 0 {
        return Ok(statement.to_owned());
    }
    let is_in_word = |c: char| !ends_word(c);
    let is_numbered = |(at, _): (usize, &str)| {
        code[at + 1..].starts_with(|c: char| c.is_ascii_digit())
            && !code[..at].ends_with(is_in_word)
    };
    let fault = if code.match_indices(['$', '?']).any(is_numbered) {
        "the statement has both ? and numbered placeholders; use either ? or $1, $2 and so on"
            .to_owned()
    } else if marks.len() != parameters {
        format!(
            "the statement has {} placeholder(s), but {parameters} parameter(s) are bound",
            marks.len()
        )
    } else {
        let (mut numbered, mut done) = (String::new(), 0);
        let gap = |touches_word: bool| if touches_word { " " } else { "" };
        for (number, at) in (1..).zip(marks) {
            let before = gap(code[..at].ends_with(is_in_word));
            let after = gap(code[at + 1..].starts_with(is_in_word));
            numbered += &format!("{}{before}${number}{after}", &statement[done..at]);
            done = at + 1;
        }
        return Ok(numbered + &statement[done..]);
    };
    Err(Error::new(ErrorKind::InvalidInput, fault))
}

/// Logs a statement that is about to be sent. One that speaks of a secret is shown without its literals.
pub(crate) fn log(statement: &str) {
    const SECRETS: [&str; 6] = [
        "credential",
        "identified",
        "password",
        "secret",
        "token",
        "pwd",
    ];
    let shown = || {
        let lower = statement.to_lowercase();
        match SECRETS.iter().any(|word| lower.contains(word)) {
            true => without_comments_and_quotes(statement),
            false => statement.to_owned(),
        }
    };
    tracing::debug!(target: "kinetica::sql", "{}", on_one_line(&shown()));
}

fn on_one_line(text: &str) -> String {
    let sign = |c: char| match c {
        '\n' => " ".to_owned(),
        '\'' | '"' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(sign).collect()
}

fn ends_word(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

/// Blanks them out, so that everything else keeps its place.
fn without_comments_and_quotes(mut text: &str) -> String {
    const PAIRS: [(&str, &str); 4] = [("--", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\"")];
    let mut code = String::new();
    while let Some(next) = text.chars().next() {
        let opened = PAIRS
            .iter()
            .find_map(|(open, close)| Some((text.strip_prefix(open)?, close)));
        let rest = match opened {
            Some((inside, close)) => inside.split_once(close).map_or("", |(_, rest)| rest),
            None => &text[next.len_utf8()..],
        };
        match opened {
            Some(_) => code.push_str(&" ".repeat(text.len() - rest.len())),
            None => code.push(next),
        }
        text = rest;
    }
    code
}
