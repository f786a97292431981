//! Keys and values as they were given, each with its origin.

mod expand;
mod file;
mod resolved;
mod syntax;
mod values;

use std::fmt;
use std::path::PathBuf;

pub(crate) use file::read_text;
pub(crate) use values::{Given, Values};

use crate::property::{Key, keys};
use crate::{Property, Result};

/// The properties of one job, gathered from job files, arguments and the environment.
///
/// Values that are [`set`](Self::set) override job files, which override [defaults](Self::set_default). Among
/// equals the first value of a key wins. They are checked when a [`Job`](crate::Job) runs, or by
/// [`options`](Self::options).
#[derive(Debug, Clone, Default)]
pub struct Settings {
    entries: Vec<Entry>,
    /// The job files that were read.
    files: Vec<PathBuf>,
    /// The keys that their `include` lines refer to.
    include_variables: Vec<String>,
    /// What reading them brought up.
    warnings: Vec<String>,
}

/// In order of precedence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Layer {
    Override,
    File,
    Default,
}

#[derive(Clone)]
struct Entry {
    written: String,
    /// `None` for an unknown key, which may still serve a `${...}`.
    key: Option<Key>,
    value: String,
    expands: bool,
    layer: Layer,
    origin: String,
}

impl Settings {
    /// Sets a key or alias to exactly this value.
    pub fn set(&mut self, key: impl Into<String>, value: impl Into<String>) -> &mut Self {
        self.add(Entry::new(key, value, Layer::Override, "the options"))
    }

    /// Sets a key from a command line, where `${...}` expands and `\,` is a comma, as in a job file.
    pub fn set_argument(&mut self, key: impl Into<String>, value: &str) -> &mut Self {
        let value = value.replace("\\,", ",");
        self.add(Entry::new(key, value, Layer::Override, "the command line").expanding())
    }

    /// Gives a key a value for when nothing else does. Messages say that it came from `origin`.
    pub fn set_default(
        &mut self,
        key: impl Into<String>,
        value: impl Into<String>,
        origin: impl Into<String>,
    ) -> &mut Self {
        self.add(Entry::new(key, value, Layer::Default, origin))
    }

    /// Takes `KINETICA_URL`, `KINETICA_USER` and `KINETICA_PASSWORD` as defaults.
    pub fn read_environment(&mut self) -> &mut Self {
        for (variable, property) in [
            ("KINETICA_URL", &keys::URL),
            ("KINETICA_USER", &keys::USER),
            ("KINETICA_PASSWORD", &keys::PASSWORD),
        ] {
            if let Ok(value) = std::env::var(variable) {
                self.set_default(property.name(), value, variable);
            }
        }
        self
    }

    /// The value that a key or alias has been given, with its `${...}` filled in. It is not checked.
    pub fn get(&self, key: &str) -> Result<Option<String>> {
        let expansion = self.winner(key).map(|entry| self.expand(entry));
        Ok(expansion.transpose()?.map(|expansion| expansion.text))
    }

    fn add(&mut self, entry: Entry) -> &mut Self {
        self.entries.push(entry);
        self
    }

    /// The entry that decides a key or alias.
    fn winner(&self, written: &str) -> Option<&Entry> {
        let key = Property::resolve(written);
        let namesakes = self.entries.iter().filter(|entry| match &key {
            Some(_) => entry.key == key,
            None => entry.written == written,
        });
        namesakes.min_by_key(|entry| entry.layer)
    }
}

impl Entry {
    fn new(
        key: impl Into<String>,
        value: impl Into<String>,
        layer: Layer,
        origin: impl Into<String>,
    ) -> Self {
        let written = key.into();
        Self {
            key: Property::resolve(&written),
            written,
            value: value.into(),
            expands: false,
            layer,
            origin: origin.into(),
        }
    }

    fn expanding(self) -> Self {
        Self {
            expands: true,
            ..self
        }
    }

    fn is(&self, property: &Property) -> bool {
        (self.key.as_ref()).is_some_and(|key| key.property.name() == property.name())
    }

    fn is_secret(&self) -> bool {
        (self.key.as_ref()).is_some_and(|key| key.property.is_secret())
    }

    /// The key and where it was given.
    fn place(&self) -> String {
        format!("{} ({})", self.written, self.origin)
    }
}

/// An unknown key may be a misspelt password, so no value is shown.
impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.place())
    }
}
