//! Kinetica has no error codes, so the kind of an `ERROR` reply comes from its wording.

use crate::ErrorKind;

const OUTAGE: &[&str] = &[
    "kinetica is exiting",
    "kinetica is offline",
    "system-limited-fatal",
    "connection refused",
    "connection reset",
    "query planner is not running",
    "unexpected end of file from server",
    "system shutting down",
    "draining ha queue",
];
const BAD_LOGIN: &[&str] = &[
    "insufficient credentials",
    "invalid credentials",
    "authentication failed",
];
const DENIED: &[&str] = &[
    "access denied",
    "permission denied",
    "insufficient permission",
    "insufficient permissions",
    "not authorized",
];
const NO_ENDPOINT: &[&str] = &["unknown uri", "unknown endpoint"];
const MISSING: &[&str] = &[
    "does not exist",
    "doesn't exist",
    "not found",
    "could not find",
    "no such",
];
const TABLE_NOUNS: &[&str] = &["table", "view", "object"];
const OTHER_NOUNS: &[&str] = &[
    "attribute",
    "column",
    "function",
    "index",
    "monitor",
    "role",
    "type",
    "user",
];

pub(crate) fn classify(message: &str) -> ErrorKind {
    let wording = without_echoes(message).to_lowercase();
    let says = |phrases| find_any(&wording, phrases).is_some();
    if says(OUTAGE) {
        ErrorKind::Unavailable
    } else if says(BAD_LOGIN) {
        ErrorKind::Authentication
    } else if says(DENIED) {
        ErrorKind::PermissionDenied
    } else if says(NO_ENDPOINT) {
        ErrorKind::Unsupported
    } else if let Some(at) = find_any(&wording, MISSING) {
        what_is_missing(wording.split_at(at))
    } else if says(&["already exists"]) {
        ErrorKind::AlreadyExists
    } else if says(&["permission", "permissions"]) {
        // Last, because the bare word can also be a name that the server did not quote.
        ErrorKind::PermissionDenied
    } else {
        ErrorKind::Server
    }
}

/// Whether the server's own wording has one of the words.
pub(crate) fn mentions(message: &str, words: &[&str]) -> bool {
    find_any(&without_echoes(message).to_lowercase(), words).is_some()
}

/// The subject comes before "does not exist" and after "could not find".
fn what_is_missing((before, after): (&str, &str)) -> ErrorKind {
    let subject_follows = after.starts_with("could") || after.starts_with("no such");
    let subject = if subject_follows { after } else { before };
    if find_any(subject, TABLE_NOUNS).is_some() && find_any(subject, OTHER_NOUNS).is_none() {
        ErrorKind::TableNotFound
    } else {
        ErrorKind::NotFound
    }
}

/// Where one of the phrases first occurs as whole words, rather than inside a name.
fn find_any(text: &str, phrases: &[&str]) -> Option<usize> {
    let in_name = |c: char| c.is_alphanumeric() || c == '_';
    let stands_alone = |&(at, phrase): &(usize, &str)| {
        !text[..at].ends_with(|c| in_name(c) || c == '.')
            && !text[at + phrase.len()..].starts_with(in_name)
    };
    phrases
        .iter()
        .filter_map(|phrase| text.match_indices(phrase).find(stands_alone))
        .map(|(at, _)| at)
        .min()
}

/// Drops what the server repeats of the user's names and values, in quotes or braces.
///
/// A quote inside a word is an apostrophe: it neither opens ("doesn't") nor closes ("'it's'").
fn without_echoes(message: &str) -> String {
    let mut wording = String::new();
    let mut closer = None;
    let mut previous = ' ';
    let mut chars = message.chars().peekable();
    while let Some(c) = chars.next() {
        match (closer, c) {
            (None, '\'') if previous.is_alphanumeric() => wording.push(c),
            (None, '\'' | '"' | '`') => closer = Some(c),
            (None, '{') => closer = Some('}'),
            (None, _) => wording.push(c),
            (Some(end), _) if c == end && previous != '\\' => {
                if !chars.peek().is_some_and(|next| next.is_alphanumeric()) {
                    closer = None;
                    wording.push('?');
                }
            }
            (Some(_), _) => {}
        }
        previous = c;
    }
    wording
}
