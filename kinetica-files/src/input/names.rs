//! What the names in a path mean: globs, hidden files and `key=value` folders.

use glob::Pattern;
use percent_encoding::percent_decode_str;

use crate::{Error, ErrorKind, Result};

/// A `key=value` folder on the way to a file.
#[derive(Clone, Debug)]
pub(crate) struct Folder {
    pub key: String,
    pub value: Option<String>,
}

/// The `key=value` folders among `names`, which lead from an input's root to a file's own name.
pub(super) fn folders(names: &[String]) -> Vec<Folder> {
    // An escape that gives no UTF-8 was no escape, but part of the name.
    let decode = |text: &str| {
        percent_decode_str(text)
            .decode_utf8()
            .map_or_else(|_| text.to_owned(), String::from)
    };
    names[..names.len().saturating_sub(1)]
        .iter()
        .filter_map(|name| name.split_once('='))
        .filter(|(key, _)| !key.is_empty())
        .map(|(key, value)| Folder {
            key: decode(key),
            value: (!matches!(value, "" | "__HIVE_DEFAULT_PARTITION__")).then(|| decode(value)),
        })
        .collect()
}

/// What to do with a path below the root of an input.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Read the file, or all that is in the directory.
    Take,
    /// Only something below this path can match.
    Descend,
    /// It would be taken, but for a name that starts with `_` or `.`.
    Hidden,
    Leave,
}

enum Step {
    Name(Pattern),
    AnyDepth,
}

/// The part of an input below its root. Without steps it selects a whole directory.
#[derive(Default)]
pub(super) struct Selector(Vec<Step>);

impl Selector {
    /// Splits `input` before its first name with a wildcard; `None` if there is no wildcard.
    /// A name is no wildcard if `exists` holds for the path up to and including it.
    pub fn split(input: &str, exists: impl Fn(&str) -> bool) -> Result<Option<(&str, Self)>> {
        let through_name = |at: usize| {
            &input[..input[at..]
                .find(std::path::is_separator)
                .map_or(input.len(), |end| at + end)]
        };
        let mut wildcards = input.match_indices(['*', '?', '[']).map(|(at, _)| at);
        let Some(wildcard) = wildcards.find(|&at| !exists(through_name(at))) else {
            return Ok(None);
        };
        let (root, pattern) = input.split_at(
            input[..wildcard]
                .rfind(std::path::is_separator)
                .map_or(0, |at| at + 1),
        );
        let step = |name| match name {
            "**" => Ok(Step::AnyDepth),
            _ => Pattern::new(name).map(Step::Name).map_err(|cause| {
                Error::caused(
                    ErrorKind::InvalidSetting,
                    "no such file, and not a valid glob",
                    cause,
                )
            }),
        };
        let steps = pattern
            .split(std::path::is_separator)
            .filter(|name| !name.is_empty())
            .map(step);
        Ok(Some((root, Self(steps.collect::<Result<_>>()?))))
    }

    pub fn judge(&self, names: &[String]) -> Verdict {
        match (reach(&self.0, names, false), reach(&self.0, names, true)) {
            (Verdict::Leave, Verdict::Take) => Verdict::Hidden,
            (verdict, _) => verdict,
        }
    }
}

fn is_hidden(name: &str) -> bool {
    name.starts_with(['_', '.'])
}

/// A hidden name matches only a pattern that spells out its first character, or `with_hidden`.
fn reach(steps: &[Step], names: &[String], with_hidden: bool) -> Verdict {
    let visible = |name: &String| with_hidden || !is_hidden(name);
    match (steps, names) {
        ([], _) if names.iter().all(visible) => Verdict::Take,
        ([], _) => Verdict::Leave,
        (_, []) => Verdict::Descend,
        ([Step::Name(pattern), steps @ ..], [name, names @ ..]) => {
            match pattern.matches(name) && (visible(name) || is_hidden(pattern.as_str())) {
                true => reach(steps, names, with_hidden),
                false => Verdict::Leave,
            }
        }
        ([Step::AnyDepth, later @ ..], [name, deeper @ ..]) => {
            match reach(later, names, with_hidden) {
                Verdict::Leave if visible(name) => reach(steps, deeper, with_hidden),
                Verdict::Descend
                    if visible(name) && reach(steps, deeper, with_hidden) == Verdict::Take =>
                {
                    Verdict::Take
                }
                verdict => verdict,
            }
        }
    }
}

/// Whether a hidden path is the usual litter of file systems and Hadoop, which nobody would miss.
pub(super) fn is_litter(names: &[String]) -> bool {
    let markers = [
        "_SUCCESS",
        "_metadata",
        "_common_metadata",
        "_started_",
        "_committed_",
    ];
    names
        .iter()
        .any(|name| name.starts_with('.') || markers.iter().any(|marker| name.starts_with(marker)))
}
