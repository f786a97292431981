//! `${other.key}` and `${env:NAME}`.

use super::{Entry, Settings};
use crate::{Error, Result};

/// Keys that each repeat the next would otherwise grow without bound.
const MAX_REFERENCES: usize = 1000;
const MAX_DEPTH: usize = 64;

/// A value with its references filled in.
#[derive(Default)]
pub(super) struct Expansion<'a> {
    pub text: String,
    /// The entries that went into it.
    pub used: Vec<&'a Entry>,
    /// Whether a part of it came from a secret or from the environment.
    pub is_private: bool,
}

impl Settings {
    pub(super) fn expand<'a>(&'a self, entry: &'a Entry) -> Result<Expansion<'a>> {
        let mut expansion = Expansion::default();
        self.append(entry, &mut Vec::new(), &mut expansion)
            .map_err(|why| Error::settings(format!("{}: {why}", entry.place())))?;
        Ok(expansion)
    }

    fn append<'a>(
        &'a self,
        entry: &'a Entry,
        within: &mut Vec<&'a Entry>,
        out: &mut Expansion<'a>,
    ) -> std::result::Result<(), String> {
        if within.iter().any(|outer| std::ptr::eq(*outer, entry)) {
            return Err(format!("${{{}}} refers to itself", entry.written));
        }
        if within.len() > MAX_DEPTH || out.used.len() > MAX_REFERENCES {
            return Err("it has too many ${...} references".to_owned());
        }
        out.is_private |= entry.is_secret();
        within.push(entry);
        let mut rest = entry.value.as_str();
        while entry.expands
            && let Some((before, after)) = rest.split_once("${")
            && let Some((name, after)) = after.split_once('}')
        {
            out.text.push_str(before);
            rest = after;
            if before.ends_with('$') {
                // `$${x}` is a literal `${x}`.
                out.text.push_str(&format!("{{{name}}}"));
            } else if let Some(value) = name.strip_prefix("env:").and_then(variable) {
                out.is_private = true;
                out.text.push_str(&value);
            } else if let Some(other) = self.winner(name) {
                out.used.push(other);
                self.append(other, within, out)?;
            } else {
                out.text.push_str(&format!("${{{name}}}"));
            }
        }
        out.text.push_str(rest);
        within.pop();
        Ok(())
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}
