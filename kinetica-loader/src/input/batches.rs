//! Arrow batches, which can be taken from their reader only once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{Schema, SchemaRef};
use kinetica_files::Place;

use super::spool::{Replay, Spool};
use super::{Passed, Piece, Pieces};
use crate::{Error, Result, Stage, background};

pub(crate) type BatchReader = Box<dyn RecordBatchReader + Send>;

/// A pass replays what earlier ones kept, and then goes on with the reader.
pub(crate) struct Batches {
    pub schema: SchemaRef,
    pub name: Arc<str>,
    /// Whether the types are those of a query's result, which must not be narrowed.
    pub is_query: bool,
    /// Whether another pass may follow the one that writes.
    keeps_all: AtomicBool,
    state: Mutex<State>,
}

struct State {
    /// `None` once it has ended.
    reader: Option<BatchReader>,
    spool: Spool,
    /// Whether a batch was taken from the reader and not kept.
    has_lost: bool,
}

impl Batches {
    pub fn new(reader: BatchReader, name: &str, is_query: bool) -> Self {
        Self {
            schema: reader.schema(),
            name: name.into(),
            is_query,
            keeps_all: AtomicBool::new(false),
            state: Mutex::new(State {
                reader: Some(reader),
                spool: Spool::default(),
                has_lost: false,
            }),
        }
    }

    /// Makes it possible to read the input again after it has been written.
    pub fn keep_all(&self) {
        self.keeps_all.store(true, Ordering::Relaxed);
    }

    pub fn read(&self, stage: Stage) -> Pieces<'_> {
        let keeps = stage != Stage::Write || self.keeps_all.load(Ordering::Relaxed);
        let (mut replay, mut rows) = (None, 0);
        let batches = std::iter::from_fn(move || self.next(&mut replay, keeps).transpose());
        Box::new(batches.map(move |batch| {
            let batch = batch?;
            let first = rows + 1;
            rows += batch.num_rows() as u64;
            Ok(Piece {
                batch,
                file: self.name.clone(),
                numbers: (first..rows + 1).collect(),
                numbered: Place::Record,
                unreadable: Vec::new(),
                passed: Passed::default(),
            })
        }))
    }

    fn next(&self, replay: &mut Option<Replay>, keeps: bool) -> Result<Option<RecordBatch>> {
        let mut state = self.state.lock().map_err(|_| background::lost())?;
        let replay = match replay {
            Some(replay) => replay,
            None if state.has_lost => return Err(Error::input("the input cannot be read again")),
            None => replay.insert(state.spool.replay()?),
        };
        if let Some(batch) = replay.next() {
            return batch.map(Some);
        }
        let Some(batch) = state.reader.as_mut().and_then(Iterator::next) else {
            state.reader = None;
            return Ok(None);
        };
        let had_lost = std::mem::replace(&mut state.has_lost, true);
        let batch = self.checked(batch?)?;
        if keeps {
            state.spool.push(&batch)?;
            state.has_lost = had_lost;
        }
        Ok(Some(batch))
    }

    /// Columns are taken by position from here on, so a batch with other names must not pass.
    fn checked(&self, batch: RecordBatch) -> Result<RecordBatch> {
        let (found, declared) = (batch.schema_ref(), &self.schema);
        let mut pairs = found.fields().iter().zip(declared.fields());
        let is_alike = found.fields().len() == declared.fields().len()
            && pairs.all(|(a, b)| a.name() == b.name() && a.data_type() == b.data_type());
        match is_alike {
            true => Ok(RecordBatch::try_new(
                declared.clone(),
                batch.columns().to_vec(),
            )?),
            false => Err(Error::input(format!(
                "a batch has the columns {:?}, but its reader declares {:?}",
                columns(found),
                columns(declared)
            ))),
        }
    }
}

fn columns(schema: &Schema) -> Vec<String> {
    let fields = schema.fields().iter();
    fields
        .map(|field| format!("{} {}", field.name(), field.data_type()))
        .collect()
}
