//! JSON values as slices of their text, taken apart one level at a time.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::excerpt;
use crate::options::Options;
use crate::{Error, ErrorKind, TextKind};

/// The members of an object, in order.
pub(super) type Members<'a> = Vec<(Cow<'a, str>, Value<'a>)>;

/// Why a record is no row.
pub(super) enum Fault {
    Bad(String),

    /// It is past a limit, which ends the read.
    Refused(Error),
}

impl Fault {
    pub fn reason(self) -> String {
        match self {
            Self::Bad(reason) => reason,

            Self::Refused(error) => error.to_string(),
        }
    }
}

impl From<serde_json::Error> for Fault {
    fn from(cause: serde_json::Error) -> Self {
        if cause.is_eof() {
            return Self::Bad("malformed JSON: the record ends too early".to_owned());
        }
        // The library's position counts from the record, not from the file.
        let text = cause.to_string();
        Self::Bad(format!(
            "malformed JSON: {}",
            text.rsplit_once(" at line ")
                .map_or(text.as_str(), |(what, _)| what)
        ))
    }
}

/// Values of a record that has passed [`parse_record`] give no fault, so one is an error.
impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Error::new(ErrorKind::Corrupt, fault.reason())
    }
}

/// The text of one well-formed value.
#[derive(Clone, Copy)]
pub(super) struct Value<'a>(&'a str);

impl<'a> Value<'a> {
    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub fn members(self) -> Result<Members<'a>, Fault> {
        let mut text = serde_json::Deserializer::from_str(self.0);
        let members = text.deserialize_map(MembersVisitor)?;
        text.end()?;
        Ok(members)
    }

    pub fn items(self) -> Result<impl Iterator<Item = Self>, Fault> {
        Ok(serde_json::from_str::<Vec<&RawValue>>(self.0)?
            .into_iter()
            .map(|raw| Self(raw.get())))
    }

    pub fn kind(self, options: &Options) -> Result<TextKind, Fault> {
        Ok(match self.0.as_bytes().first() {
            Some(b'n') => TextKind::Null,
            Some(b't' | b'f') => TextKind::Boolean,
            Some(b'{' | b'[') => TextKind::Json,
            Some(b'"')
                if !options.null_words.is_empty()
                    && options.is_null_word(self.string()?.as_bytes()) =>
            {
                TextKind::Null
            }
            Some(b'"') => TextKind::String,
            _ => TextKind::Number,
        })
    }

    /// A string's content, a scalar's literal, or nested JSON without the spaces between tokens.
    pub fn text(self) -> Result<Cow<'a, str>, Fault> {
        match self.0.as_bytes().first() {
            Some(b'"') => self.string(),
            Some(b'{' | b'[') => Ok(compact(self.0)),
            _ => Ok(Cow::Borrowed(self.0)),
        }
    }

    fn string(self) -> Result<Cow<'a, str>, Fault> {
        match self.0.get(1..self.0.len() - 1) {
            Some(content) if !content.contains('\\') => Ok(Cow::Borrowed(content)),
            _ => Ok(Cow::Owned(serde_json::from_str(self.0)?)),
        }
    }

    /// Finds what the syntax check lets through: repeated keys, half a surrogate pair, deep nesting.
    fn check(self, depth: usize, options: &Options) -> Result<(), Fault> {
        if self.is_object() || self.is_array() {
            options.check_depth(depth).map_err(Fault::Refused)?;
        }
        match self.0.as_bytes().first() {
            Some(b'{') => check_members(&self.members()?, depth, options),
            Some(b'[') => self
                .items()?
                .try_for_each(|item| item.check(depth + 1, options)),
            Some(b'"') => self.string().map(drop),
            _ => Ok(()),
        }
    }
}

/// The members of a record that is one good object.
pub(super) fn parse_record<'a>(raw: &'a [u8], options: &Options) -> Result<Members<'a>, Fault> {
    let text =
        std::str::from_utf8(raw).map_err(|_| Fault::Bad("the record is not text".to_owned()))?;
    // Files that were joined end to end keep their byte-order marks.
    let record = Value(text.trim_start_matches('\u{feff}').trim_ascii());
    if !record.is_object() {
        return Err(Fault::Bad("the record is not a JSON object".to_owned()));
    }
    let members = record.members()?;
    for (_, value) in &members {
        let quotes = if value.0.starts_with('"') { 2 } else { 0 };
        options
            .check_field(value.0.len() - quotes)
            .map_err(Fault::Refused)?;
    }
    check_members(&members, 0, options)?;
    Ok(members)
}

fn check_members(members: &Members, depth: usize, options: &Options) -> Result<(), Fault> {
    let mut keys = members.iter().map(|(key, _)| key);
    let repeated = if members.len() <= 32 {
        keys.enumerate()
            .find(|&(index, key)| members[..index].iter().any(|(earlier, _)| earlier == key))
            .map(|(_, key)| key)
    } else {
        let mut seen = HashSet::with_capacity(members.len());
        keys.find(|&key| !seen.insert(key))
    };
    if let Some(key) = repeated {
        return Err(Fault::Bad(format!(
            "the key {} appears twice in one object",
            excerpt(key)
        )));
    }
    members
        .iter()
        .try_for_each(|(_, value)| value.check(depth + 1, options))
}

fn compact(json: &str) -> Cow<'_, str> {
    if !json.bytes().any(|byte| byte.is_ascii_whitespace()) {
        return Cow::Borrowed(json);
    }
    let (mut in_string, mut escaped) = (false, false);
    let keep = |c: &char| {
        in_string ^= *c == '"' && !escaped;
        escaped = *c == '\\' && !escaped;
        in_string || !c.is_ascii_whitespace()
    };
    Cow::Owned(json.chars().filter(keep).collect())
}

/// Unlike a map, keeps the order of the keys and their repeats.
struct MembersVisitor;

impl<'a> Visitor<'a> for MembersVisitor {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Members<'a>, M::Error> {
        let mut members = Vec::with_capacity(16);
        while let Some((Key(key), value)) = map.next_entry::<Key, &RawValue>()? {
            members.push((key, Value(value.get())));
        }
        Ok(members)
    }
}

/// A key, borrowed from the text unless it has escapes.
#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);
