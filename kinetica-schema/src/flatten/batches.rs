//! Makes the flat rows of one batch, a bounded number at a time.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, UInt64Array, new_null_array};
use arrow_schema::{ArrowError, DataType, Field};

use super::layout::{Layout, Place};
use super::node::{Kind, Node};
use crate::{Error, Result};

const BATCH_ROWS: usize = 8192;
const BATCH_BYTES: usize = 16 << 20;
/// What a cell costs besides its text: its position, and a value of fixed width.
const CELL_BYTES: usize = 32;

/// Some flat rows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FlatBatch {
    /// The rows.
    pub batch: RecordBatch,
    /// For each of them, the row of the nested batch that it came from.
    pub source_rows: Vec<usize>,
}

/// The flat rows of one batch, in order, up to 8,192 rows and about 16 MiB at a time. It ends after an error.
#[derive(Debug)]
pub struct FlatBatches {
    layout: Arc<Layout>,
    root: Node,
    rows: usize,
    /// The next source row, and which of its flat rows is next.
    next: (usize, u64),
}

/// The values chosen so far for each flat column.
struct Picks<'a> {
    columns: Vec<Pick<'a>>,
    row: usize,
    bytes: usize,
}

#[derive(Clone, Default)]
struct Pick<'a> {
    array: Option<&'a ArrayRef>,
    /// Rows past its end are null too.
    positions: Vec<Option<u64>>,
}

impl FlatBatches {
    pub(super) fn new(layout: Arc<Layout>, root: Node, rows: usize) -> Self {
        Self {
            layout,
            root,
            rows,
            next: (0, 0),
        }
    }

    fn fill(&mut self) -> Result<FlatBatch> {
        let schema = &self.layout.schema;
        let width = schema.fields().len();
        let mut picks = Picks {
            columns: vec![Pick::default(); width],
            row: 0,
            bytes: 0,
        };
        let mut source_rows = Vec::new();
        while self.next.0 < self.rows && picks.row < BATCH_ROWS && picks.bytes < BATCH_BYTES {
            let (row, nth) = self.next;
            picks.choose(&self.root, &self.layout.root, row, nth)?;
            picks.row += 1;
            picks.bytes += width * CELL_BYTES;
            source_rows.push(row);
            self.next = if nth + 1 < self.root.rows(row) {
                (row, nth + 1)
            } else {
                (row + 1, 0)
            };
        }
        let rows = source_rows.len();
        let columns = picks.columns.into_iter().zip(schema.fields());
        let columns: std::result::Result<_, _> = columns
            .map(|(pick, field)| pick.take(field, rows))
            .collect();
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let batch = columns
            .and_then(|columns| {
                RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)
            })
            .map_err(|error| Error::Flatten(error.to_string()))?;
        Ok(FlatBatch { batch, source_rows })
    }
}

impl Iterator for FlatBatches {
    type Item = Result<FlatBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.next.0 < self.rows).then(|| self.fill().inspect_err(|_| self.next = (self.rows, 0)))
    }
}

impl<'a> Picks<'a> {
    /// Chooses the leaves of the `nth` flat row of one value.
    fn choose(&mut self, node: &'a Node, place: &Place, at: usize, nth: u64) -> Result<()> {
        // Values side by side count like the digits of a number, the last one fastest.
        let mut rest = nth;
        let mut next_digit = |base: u64| match base {
            1 => 0,
            _ => {
                let digit = rest % base;
                rest /= base;
                digit
            }
        };
        match (&node.kind, place) {
            _ if node.is_null(at) => {}
            (Kind::Encoded { positions, values }, _) => {
                self.choose(values, place, positions[at], nth)?
            }
            (Kind::List { spans, .. }, _) if spans[at].is_empty() => {}
            (
                Kind::List {
                    spans,
                    items,
                    starts: None,
                },
                _,
            ) => {
                self.choose(items, place, spans[at].start + nth as usize, 0)?;
            }
            (
                Kind::List {
                    spans,
                    items,
                    starts: Some(starts),
                },
                _,
            ) => {
                let wanted = starts[spans[at].start] + u128::from(nth);
                let item = starts.partition_point(|&start| start <= wanted) - 1;
                self.choose(items, place, item, (wanted - starts[item]) as u64)?;
            }
            (Kind::Leaf(array), Place::Column(column)) => {
                let pick = &mut self.columns[*column];
                pick.array = Some(array);
                pick.positions.resize(self.row, None);
                pick.positions.push(Some(at as u64));
                self.bytes += copied_bytes(array, at);
            }
            (Kind::Struct(members), Place::Members(places)) => {
                for (member, place) in members.iter().zip(places).rev() {
                    self.choose(member, place, at, next_digit(member.rows(at)))?;
                }
            }
            (
                Kind::Map {
                    spans,
                    entry_keys,
                    keys,
                    values,
                },
                Place::Entries { path, by_key },
            ) => {
                for entry in spans[at].clone().rev() {
                    let key = &keys[entry_keys[entry]];
                    let place = by_key.get(key).ok_or_else(|| {
                        let reason =
                            format!("the map key {key:?} was not there when the input was scanned");
                        Error::column(path, reason)
                    })?;
                    self.choose(values, place, entry, next_digit(values.rows(entry)))?;
                }
            }
            _ => {
                return Err(Error::Flatten(
                    "a batch is not nested as its schema says".into(),
                ));
            }
        }
        Ok(())
    }
}

impl Pick<'_> {
    fn take(mut self, field: &Field, rows: usize) -> std::result::Result<ArrayRef, ArrowError> {
        let Some(array) = self.array else {
            return Ok(new_null_array(field.data_type(), rows));
        };
        self.positions.resize(rows, None);
        match self.positions.first() {
            Some(&Some(first))
                if (first..)
                    .zip(&self.positions)
                    .all(|(next, &at)| at == Some(next)) =>
            {
                Ok(array.slice(first as usize, rows))
            }
            _ => arrow_select::take::take(array, &UInt64Array::from(self.positions), None),
        }
    }
}

/// About what one more copy of a value takes. Views and dictionaries share their text.
fn copied_bytes(array: &ArrayRef, at: usize) -> usize {
    let all_of = |values: &dyn Array| values.to_data().get_slice_memory_size().unwrap_or(0);
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().value(at).len(),
        DataType::LargeUtf8 => array.as_string::<i64>().value(at).len(),
        DataType::Binary => array.as_binary::<i32>().value(at).len(),
        DataType::LargeBinary => array.as_binary::<i64>().value(at).len(),
        DataType::FixedSizeBinary(size) => usize::try_from(*size).unwrap_or(0),
        DataType::List(_) => all_of(&array.as_list::<i32>().value(at)),
        DataType::LargeList(_) => all_of(&array.as_list::<i64>().value(at)),
        DataType::FixedSizeList(..) => all_of(&array.as_fixed_size_list().value(at)),
        DataType::Map(..) => all_of(&array.as_map().value(at)),
        DataType::Struct(_) => array
            .as_struct()
            .columns()
            .iter()
            .map(|member| copied_bytes(member, at))
            .sum(),
        _ => 0,
    }
}
