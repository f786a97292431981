//! What a statement's text says about running it again, which paging does.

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
        let mut words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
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

fn without_comments_and_quotes(mut text: &str) -> String {
    const PAIRS: [(&str, &str); 4] = [("--", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\"")];
    let mut code = String::new();
    while let Some(next) = text.chars().next() {
        let opened = PAIRS
            .iter()
            .find_map(|(open, close)| Some((text.strip_prefix(open)?, close)));
        text = match opened {
            Some((inside, close)) => inside.split_once(close).map_or("", |(_, rest)| rest),
            None => &text[next.len_utf8()..],
        };
        code.push(if opened.is_some() { ' ' } else { next });
    }
    code
}
