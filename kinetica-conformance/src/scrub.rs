//! Makes an error's text safe to publish.
//!
//! A server can name any user, host or table, so no list of secrets is complete. A word is kept only if it is
//! known to be harmless.

use std::collections::HashSet;

const VOCABULARY: &str = include_str!("vocabulary.txt");
const HIDDEN: &str = "<hidden>";
const QUOTES: [char; 3] = ['\'', '"', '`'];
/// Enough for a count or an HTTP status, and too few for a port.
const MOST_DIGITS: usize = 3;

pub(crate) struct Scrubber {
    schema: String,
    vocabulary: HashSet<&'static str>,
    secrets: HashSet<String>,
}

impl Scrubber {
    /// The words of `secrets` are hidden even if they are ordinary ones.
    pub fn new(schema: &str, secrets: &[String]) -> Self {
        let words = secrets
            .iter()
            .flat_map(|text| text.split(|c: char| !c.is_alphanumeric()));
        Self {
            schema: schema.to_owned(),
            vocabulary: VOCABULARY.split_whitespace().collect(),
            secrets: words.map(str::to_lowercase).collect(),
        }
    }

    pub fn scrub(&self, text: &str) -> String {
        let is_mark = |c: char| QUOTES.contains(&c) || "()[]{},.;:\\".contains(c);
        let mut shown: Vec<String> = Vec::new();
        for token in text.split_whitespace() {
            let rest = token.trim_start_matches(is_mark);
            let word = rest.trim_end_matches(is_mark);
            let (before, after) = (&token[..token.len() - rest.len()], &rest[word.len()..]);
            let is_name = before.contains(QUOTES) && after.contains(QUOTES);
            if word.is_empty() || self.is_ours(word) || (!is_name && self.is_harmless(word)) {
                shown.push(token.to_owned());
            } else if token != word || shown.last().is_none_or(|last| last != HIDDEN) {
                shown.push(format!("{before}{HIDDEN}{after}"));
            }
        }
        shown.join(" ")
    }

    fn is_ours(&self, word: &str) -> bool {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        word.strip_prefix(&self.schema)
            .is_some_and(|rest| rest.trim_start_matches('.').chars().all(is_plain))
    }

    fn is_harmless(&self, word: &str) -> bool {
        let word = word.to_lowercase();
        let is_known = |word: &str| self.vocabulary.contains(word) && !self.secrets.contains(word);
        let is_number = word.len() <= MOST_DIGITS && word.bytes().all(|byte| byte.is_ascii_digit());
        is_known(&word) || (is_number && !self.secrets.contains(&word))
    }
}
