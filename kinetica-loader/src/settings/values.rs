//! Settings once they are expanded and checked: one value for each key.

use std::fmt;
use std::path::PathBuf;

use super::file::check_version;
use super::{Entry, Layer, Settings};
use crate::event::Listener;
use crate::property::{Key, refused, split_list};
use crate::{Error, Property, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Values {
    /// Defaults come after the values that override them.
    given: Vec<Given>,
    pub job_files: Vec<PathBuf>,
}

/// A valid value.
#[derive(Clone)]
pub(crate) struct Given {
    key: Key,
    pub value: String,
    pub layer: Layer,
    /// The key as written, and where.
    pub place: String,
}

impl Settings {
    /// Checks every value that counts, and tells `listener` of keys that are unknown, repeated or unused.
    pub(crate) fn check(&self, listener: &Listener) -> Result<Values> {
        self.warnings
            .iter()
            .for_each(|warning| listener.warn(warning));
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.sort_by_key(|entry| entry.layer);
        let mut values = Values {
            given: Vec::new(),
            job_files: self.files.clone(),
        };
        for entry in entries {
            let winner = self.winner(&entry.written).unwrap_or(entry);
            if entry.layer == Layer::Default || std::ptr::eq(winner, entry) {
                match &entry.key {
                    Some(key) => values.given.extend(self.given(entry, key, listener)?),
                    None if self.is_referred_to(entry) => {}
                    None => listener.warn(unknown(entry)),
                }
            } else if winner.layer == entry.layer && winner.value != entry.value {
                listener.warn(format!(
                    "{} is ignored, because the first value wins: that of {}",
                    entry.place(),
                    winner.place()
                ));
            }
        }
        Ok(values)
    }

    fn given(&self, entry: &Entry, key: &Key, listener: &Listener) -> Result<Option<Given>> {
        let (property, place) = (key.property, entry.place());
        let expansion = self.expand(entry)?;
        if expansion.text.is_empty() && property.kind.may_be_empty() {
            return Ok(None);
        }
        let value = property.kind.check(&expansion.text).map_err(|expected| {
            let found = match expansion.is_private {
                true => String::new(),
                false => format!(", not {:?}", expansion.text),
            };
            Error::settings(format!("{place} must be {expected}{found}"))
        })?;
        check_version(&Entry {
            value: value.clone(),
            ..entry.clone()
        })?;
        if let Some(why) = refused::reason(property) {
            return Err(Error::settings(format!("{place} is refused: {why}")));
        }
        if let Some(why) = property.unused {
            listener.note(format!("{place} is unused: {why}"));
        }
        Ok(Some(Given {
            key: key.clone(),
            value,
            layer: entry.layer,
            place,
        }))
    }

    /// An unknown key that a `${...}` names is a variable, not a mistake.
    fn is_referred_to(&self, variable: &Entry) -> bool {
        self.include_variables.contains(&variable.written)
            || (self.entries.iter())
                .any(|entry| entry.value.contains(&format!("${{{}}}", variable.written)))
    }
}

fn unknown(entry: &Entry) -> String {
    let hint = Property::nearest(&entry.written).map(|known| format!("; did you mean {known}?"));
    format!(
        "{} is not a known key, and is ignored{}",
        entry.place(),
        hint.unwrap_or_default()
    )
}

impl Values {
    /// Every value, with its property and member.
    pub fn iter(&self) -> impl Iterator<Item = (&Key, &Given)> {
        self.given.iter().map(|given| (&given.key, given))
    }

    /// The values given for a property, the one that counts first.
    pub fn all(&self, property: &Property) -> impl Iterator<Item = &Given> {
        let name = property.name();
        (self.given.iter()).filter(move |given| given.key.property.name() == name)
    }

    pub fn given(&self, property: &Property) -> Option<&Given> {
        self.all(property).find(|given| given.key.member.is_none())
    }

    /// The value given, or else the default.
    pub fn text(&self, property: &Property) -> Option<&str> {
        let given = self.given(property).map(|given| given.value.as_str());
        given.or(property.default_value())
    }

    pub fn flag(&self, property: &Property) -> bool {
        self.text(property) == Some("true")
    }

    pub fn number(&self, property: &Property) -> Option<u64> {
        self.text(property)?.parse().ok()
    }

    pub fn size(&self, property: &Property) -> Option<usize> {
        (self.number(property)).map(|number| number.try_into().unwrap_or(usize::MAX))
    }

    pub fn list(&self, property: &Property) -> Vec<String> {
        self.text(property).map(split_list).unwrap_or_default()
    }

    /// The values of `property.MEMBER`, by member.
    pub fn members(&self, property: &Property) -> impl Iterator<Item = (&str, &Given)> {
        (self.all(property)).filter_map(|given| Some((given.key.member.as_deref()?, given)))
    }
}

impl fmt::Debug for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.place)
    }
}
