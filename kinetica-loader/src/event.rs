//! What a running job tells its caller.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use kinetica_files::Place;

const MAX_REMEMBERED: usize = 10_000;

/// Something that the user should see. Text from the input may hold control characters.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// What was chosen or done.
    Note(String),
    /// What may not be as the user meant it.
    Warning(String),
    /// A row that is not stored. They come in input order, but those that a staged load refuses for their
    /// primary key follow all others.
    BadRow(BadRow),
    /// How far a pass over the input has come.
    Progress(Progress),
}

/// A record that cannot be read, or a row that its table cannot hold.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadRow {
    /// The file that holds it. For Arrow batches it is `input`, or the job's SQL file.
    pub file: String,
    /// Its line or record number there.
    pub place: Place,
    /// The table's column that refused it, if one did.
    pub column: Option<String>,
    /// The start of the refused value, or of a record that cannot be read.
    pub value: Option<String>,
    /// What is wrong with it.
    pub reason: String,
}

/// How far a pass over the input has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What the pass is for.
    pub stage: Stage,
    /// Rows read so far.
    pub rows: u64,
    /// Bytes read so far, as the files store them.
    pub bytes: u64,
    /// The size of the whole input. For Arrow batches both sizes are 0.
    pub total_bytes: u64,
}

/// What a pass over the input is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Measuring or checking, before the table is touched.
    Scan,
    /// Writing to the table.
    Write,
}

impl fmt::Display for BadRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.file, self.place)?;
        if let Some(column) = &self.column {
            write!(f, ", column {column:?}")?;
        }
        write!(f, ": {}", self.reason)?;
        match &self.value {
            Some(record) if self.column.is_none() => write!(f, ": {record:?}"),
            _ => Ok(()),
        }
    }
}

/// Passes events on. Each pass over the input finds the same things, which are told once.
#[derive(Clone, Default)]
pub(crate) struct Listener {
    handler: Option<Arc<Handler>>,
    told: Arc<Mutex<HashSet<String>>>,
}

type Handler = dyn Fn(&Event) + Send + Sync;

impl Listener {
    pub fn new(handler: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        Self {
            handler: Some(Arc::new(handler)),
            told: Arc::default(),
        }
    }

    pub fn tell(&self, event: Event) {
        if let Event::Note(text) | Event::Warning(text) = &event {
            let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
            if told.contains(text) {
                return;
            }
            if told.len() < MAX_REMEMBERED {
                told.insert(text.clone());
            }
        }
        match (&self.handler, event) {
            (Some(handler), event) => handler(&event),
            (None, Event::Note(text)) => tracing::info!("{}", text.escape_debug()),
            (None, Event::Warning(text)) => tracing::warn!("{}", text.escape_debug()),
            (None, _) => {}
        }
    }

    pub fn note(&self, text: impl Into<String>) {
        self.tell(Event::Note(text.into()));
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.tell(Event::Warning(text.into()));
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}
