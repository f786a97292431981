//! A position as text. Checkpoint files and other programs' logs hold it, so version 1 must stay readable.

use std::fmt;
use std::hash::Hasher;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::key::{KEYS, Key, KeyColumn, Unit};
use super::key_set::KeySet;
use super::position::{Position, Settled, Subject};
use crate::{Error, ErrorKind, Result};

const FORMAT: &str = "kinetica-stream-position";
const VERSION: u64 = 1;

/// What every version starts with.
#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Version1 {
    format: String,
    version: u64,
    table: String,
    column: String,
    unit: Unit,
    filter: Option<String>,
    start: Option<Key>,
    settled: Option<Key>,
    settled_rows: u64,
    /// The first and last key of each run, each as the distance from the one before, or from 0.
    recent: Vec<Key>,
    seen: u64,
    rows: u64,
    /// FNV-1a, in hex, of this record as compact JSON with an empty `check`.
    check: String,
}

impl Version1 {
    fn json(&self) -> String {
        // Text and whole numbers cannot fail to be written.
        serde_json::to_string(self).unwrap_or_default()
    }

    /// Puts in the right check, and gives back the one that was there.
    fn seal(&mut self) -> String {
        let found = std::mem::take(&mut self.check);
        let mut hasher = fnv::FnvHasher::default();
        hasher.write(self.json().as_bytes());
        self.check = format!("{:016x}", hasher.finish());
        found
    }

    /// `None` if the keys are out of range or of order.
    fn recent(&self) -> Option<KeySet> {
        let bounds = [self.start, self.settled];
        let (runs, rest) = self.recent.as_chunks();
        let in_range = bounds.iter().flatten().all(|key| KEYS.contains(key));
        if !in_range || self.start > self.settled || !rest.is_empty() {
            return None;
        }
        let (mut keys, mut before) = (KeySet::default(), None::<Key>);
        for &[distance, length] in runs {
            let first = before.unwrap_or(0).checked_add(distance)?;
            let last = first.checked_add(length)?;
            let apart = Some(first) > self.settled && (before.is_none() || distance > 1);
            if !apart || length < 0 || !KEYS.contains(&first) || !KEYS.contains(&last) {
                return None;
            }
            keys.push_run(first, last);
            before = Some(last);
        }
        Some(keys)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bounds = self.recent.runs().flat_map(|(first, last)| [first, last]);
        let distances = bounds.scan(0, |before, key| Some(key - std::mem::replace(before, key)));
        let mut record = Version1 {
            format: FORMAT.to_owned(),
            version: VERSION,
            table: self.subject.table.clone(),
            column: self.subject.column.name.clone(),
            unit: self.subject.column.unit,
            filter: self.subject.filter.clone(),
            start: self.start,
            settled: self.settled.through,
            settled_rows: self.settled.rows,
            recent: distances.collect(),
            seen: self.seen,
            rows: self.rows,
            check: String::new(),
        };
        record.seal();
        f.write_str(&record.json())
    }
}

impl FromStr for Position {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |why: String| Error::new(ErrorKind::Checkpoint, why);
        // The parser's own message would repeat what the text holds, and it may be any file.
        let damaged = |error: serde_json::Error| {
            let (line, column) = (error.line(), error.column());
            refuse(format!(
                "it is damaged at line {line}, column {column}, or is not a stream's position"
            ))
        };
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let heading: Heading = serde_json::from_str(text).map_err(damaged)?;
        if heading.format != FORMAT || heading.version == 0 {
            return Err(refuse("it is not a stream's position".into()));
        }
        if heading.version > VERSION {
            return Err(refuse(format!(
                "it is of version {}, from a newer release; this one reads version {VERSION}",
                heading.version
            )));
        }
        let mut record: Version1 = serde_json::from_str(text).map_err(damaged)?;
        if record.seal() != record.check {
            return Err(refuse("it is damaged: its checksum does not match".into()));
        }
        let recent = (record.recent())
            .ok_or_else(|| refuse("it is damaged: its values are out of order".into()))?;
        Ok(Self {
            subject: Subject {
                table: record.table,
                column: KeyColumn {
                    name: record.column,
                    unit: record.unit,
                },
                filter: record.filter,
            },
            start: record.start,
            settled: Settled {
                through: record.settled,
                rows: record.settled_rows,
            },
            recent,
            seen: record.seen,
            rows: record.rows,
        })
    }
}

impl TryFrom<String> for Position {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Position> for String {
    fn from(position: Position) -> Self {
        position.to_string()
    }
}
