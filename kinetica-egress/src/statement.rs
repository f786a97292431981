//! What a statement's text says about running it again, which paging does.

use kinetica_schema::TableSchema;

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
    let sortable = (1..)
        .zip(result.columns())
        .filter(|(_, column)| column.column_type().can_be_key());
    let positions: String = sortable
        .map(|(position, _)| format!(", {position}"))
        .collect();
    let (sorted, rest) = query.split_at_checked(end)?;
    // The line break ends a comment.
    (is_sorted && !positions.is_empty()).then(|| format!("{sorted}\n{positions} {rest}"))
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
