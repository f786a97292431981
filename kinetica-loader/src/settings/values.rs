//! Settings once they are expanded and checked: one value for each key.

use std::fmt;
use std::path::PathBuf;

use super::file::check_version;
use super::{Entry, Layer, Settings};
use crate::event::Listener;
use crate::property::keys::{QUERY, TABLE};
use crate::property::{Key, Refusal, split_list, subquery};
use crate::{Error, Property, Purpose, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Values {
    /// Defaults come after the values that override them.
    given: Vec<Given>,
    pub job_files: Vec<PathBuf>,
    /// What they were checked for.
    pub purposes: Vec<Purpose>,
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
    /// As [`check_for`](Self::check_for) the purposes of a load of files.
    pub(crate) fn check(&self, listener: &Listener) -> Result<Values> {
        self.check_for(&[Purpose::Job, Purpose::Files, Purpose::Write], listener)
    }

    /// Checks every value that counts, and tells `listener` of keys that are unknown, repeated or unused.
    pub(crate) fn check_for(&self, purposes: &[Purpose], listener: &Listener) -> Result<Values> {
        self.warnings
            .iter()
            .for_each(|warning| listener.warn(warning));
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.sort_by_key(|entry| entry.layer);
        let mut values = Values {
            given: Vec::new(),
            job_files: self.files.clone(),
            purposes: purposes.to_vec(),
        };
        for entry in entries {
            let winner = self.winner(&entry.written).unwrap_or(entry);
            if entry.layer == Layer::Default || std::ptr::eq(winner, entry) {
                match &entry.key {
                    Some(key) => values
                        .given
                        .extend(self.given(entry, key, purposes, listener)?),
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
        if !purposes.is_empty() {
            values.choose_table_or_query(purposes)?;
        }
        Ok(values)
    }

    fn given(
        &self,
        entry: &Entry,
        key: &Key,
        purposes: &[Purpose],
        listener: &Listener,
    ) -> Result<Option<Given>> {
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
        let refusal = Refusal::of(property).filter(|refusal| refusal.covers(&value));
        match (property.why_unused(purposes), refusal) {
            (None, None) => {}
            (None, Some(Refusal { why, .. })) => {
                return Err(Error::settings(format!("{place} is refused: {why}")));
            }
            // Defaults are shared by work of every kind.
            (Some(_), _) if entry.layer == Layer::Default => {}
            (Some(_), Some(Refusal { why, .. })) => {
                listener.note(format!("{place} is unused: {why}"))
            }
            (Some(why), None) => listener.note(format!("{place} is unused: {why}")),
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
    /// Leaves only one of the two: a query is for a read alone, and otherwise the higher layer wins.
    fn choose_table_or_query(&mut self, purposes: &[Purpose]) -> Result<()> {
        let (table, query) = (self.given(&TABLE), self.given(&QUERY));
        let loser = match (table, query) {
            _ if purposes.contains(&Purpose::Job) => {
                let in_place = table.filter(|table| subquery(&table.value).is_some());
                match in_place.or(query.filter(|query| query.layer != Layer::Default)) {
                    Some(given) => {
                        return Err(Error::settings(format!(
                            "{} is refused: a load writes to a table, not to a query",
                            given.place
                        )));
                    }
                    None => &QUERY,
                }
            }
            _ if !purposes.contains(&Purpose::Read) => &QUERY,
            (Some(table), Some(query)) if query.layer < table.layer => &TABLE,
            (Some(table), Some(query)) if query.layer == table.layer => {
                return Err(Error::settings(format!(
                    "{} and {} both say what to read; choose one",
                    table.place, query.place
                )));
            }
            (Some(_), Some(_)) => &QUERY,
            _ => return Ok(()),
        };
        self.given
            .retain(|given| given.key.property.name() != loser.name());
        Ok(())
    }

    /// Whether no other value overrides it.
    pub(super) fn counts(&self, given: &Given) -> bool {
        let first = self.given.iter().find(|other| other.key == given.key);
        first.is_some_and(|first| std::ptr::eq(first, given))
    }

    /// The values of some keys alone.
    pub fn only(&self, keep: impl Fn(&Key) -> bool) -> Self {
        let mut values = self.clone();
        values.given.retain(|given| keep(&given.key));
        values
    }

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

    /// The values that count, of the property itself and of each of its members.
    pub fn counting(&self, property: &Property) -> impl Iterator<Item = &Given> {
        self.all(property).filter(|given| self.counts(given))
    }

    /// The values of `property.MEMBER`, by member. Two spellings may mean one column, as when Spark has put
    /// one in lower case, so a value comes after those that it overrides.
    pub fn members(&self, property: &Property) -> impl Iterator<Item = (&str, &Given)> {
        let mut given: Vec<&Given> = self.counting(property).collect();
        given.sort_by_key(|given| std::cmp::Reverse(given.layer));
        (given.into_iter()).filter_map(|given| Some((given.key.member.as_deref()?, given)))
    }
}

impl fmt::Debug for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.place)
    }
}
