//! Rows in a fixed order, in shared chunks, so that a snapshot or a page copies no values.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, UInt64Array};
use arrow_select::{concat::concat, filter::filter, interleave::interleave, take::take};

use super::arrays::to_cells;
use crate::error::Result;
use crate::types::{Cell, Column, Layout};
use crate::version::Version;

/// Chunks are joined up to this size, so that row-at-a-time inserts do not leave a chunk each.
const SMALL_CHUNK_ROWS: usize = 1024;

/// Rows with their layout: a snapshot of a table, or the result of a query.
#[derive(Clone)]
pub(crate) struct Relation {
    pub layout: Arc<Layout>,
    pub rows: Rows,
}

impl Relation {
    pub fn empty(layout: Arc<Layout>) -> Self {
        Self {
            layout,
            rows: Rows::default(),
        }
    }

    /// A result as the contents of a new table. Columns keep their type and nullability, and
    /// lose keys and defaults.
    pub fn to_table(&self, shard_key: &[&str], version: Version) -> Result<Self> {
        let bare = |column: &Column| Column::new(&column.name, column.kind, column.nullable);
        let mut columns: Vec<Column> = self.layout.columns.iter().map(bare).collect();
        for name in shard_key {
            columns[self.layout.position_ignoring_case(name)?]
                .traits
                .push("shard_key".into());
        }
        Ok(Self {
            layout: Arc::new(Layout::new("", columns, version)?),
            rows: self.rows.clone(),
        })
    }
}

#[derive(Clone)]
struct Chunk {
    start: usize,
    len: usize,
    columns: Arc<[ArrayRef]>,
}

#[derive(Clone, Default)]
pub(crate) struct Rows(Arc<Vec<Chunk>>);

impl Rows {
    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |chunk| chunk.start + chunk.len)
    }

    /// Whether both are the same snapshot, and not merely equal.
    #[cfg(feature = "sql")]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn chunks(&self) -> impl Iterator<Item = &[ArrayRef]> {
        self.0.iter().map(|chunk| &*chunk.columns)
    }

    pub fn push(&mut self, columns: Vec<ArrayRef>) {
        let (start, len) = (self.len(), columns.first().map_or(0, |column| column.len()));
        if len > 0 {
            Arc::make_mut(&mut self.0).push(Chunk {
                start,
                len,
                columns: columns.into(),
            });
        }
    }

    pub fn append(&mut self, other: &Self) -> Result<()> {
        for chunk in other.0.iter() {
            match Arc::make_mut(&mut self.0).last_mut() {
                Some(last) if last.len + chunk.len <= SMALL_CHUNK_ROWS => {
                    let pairs = last.columns.iter().zip(chunk.columns.iter());
                    last.columns = pairs
                        .map(|(a, b)| concat(&[a, b]))
                        .collect::<Result<_, _>>()?;
                    last.len += chunk.len;
                }
                _ => self.push(chunk.columns.to_vec()),
            }
        }
        Ok(())
    }

    /// The chunk that holds a row, and the row's place in it.
    fn locate(&self, position: usize) -> (usize, usize) {
        let index = self
            .0
            .partition_point(|chunk| chunk.start + chunk.len <= position);
        (
            index,
            self.0.get(index).map_or(0, |chunk| position - chunk.start),
        )
    }

    /// Up to `limit` rows from `offset` on.
    pub fn slice(&self, offset: usize, limit: usize) -> Self {
        let (first, mut skip) = self.locate(offset);
        let mut page = Self::default();
        for chunk in &self.0[first..] {
            let len = (chunk.len - skip).min(limit - page.len());
            if len == 0 {
                break;
            }
            page.push(
                chunk
                    .columns
                    .iter()
                    .map(|column| column.slice(skip, len))
                    .collect(),
            );
            skip = 0;
        }
        page
    }

    /// Rebuilds every chunk from its first row's position and its columns.
    pub fn map(
        &self,
        mut rebuild: impl FnMut(usize, &[ArrayRef]) -> Result<Vec<ArrayRef>>,
    ) -> Result<Self> {
        let mut rows = Self::default();
        for chunk in self.0.iter() {
            rows.push(rebuild(chunk.start, &chunk.columns)?);
        }
        Ok(rows)
    }

    /// The rows whose entry in `keep`, which has one for each row, is true.
    pub fn filter(&self, keep: &[bool]) -> Result<Self> {
        self.map(|start, columns| {
            let mask = BooleanArray::from(keep[start..start + columns[0].len()].to_vec());
            columns
                .iter()
                .map(|column| Ok(filter(column, &mask)?))
                .collect()
        })
    }

    pub fn reversed(&self) -> Result<Self> {
        let mut rows = Self::default();
        for chunk in self.0.iter().rev() {
            let backwards = UInt64Array::from_iter_values((0..chunk.len as u64).rev());
            let columns = chunk
                .columns
                .iter()
                .map(|column| take(column, &backwards, None));
            rows.push(columns.collect::<Result<_, _>>()?);
        }
        Ok(rows)
    }

    /// Overwrites rows in place. Each pair is a position here and a position in `source`.
    pub fn replace(&mut self, pairs: &[(usize, usize)], source: &Self) -> Result<()> {
        // For each chunk touched, where each of its rows comes from; array 0 is the chunk itself.
        let mut picks: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        for &(target, from) in pairs {
            let ((chunk, row), (from_chunk, from_row)) = (self.locate(target), source.locate(from));
            let unchanged = || (0..self.0[chunk].len).map(|row| (0, row)).collect();
            picks.entry(chunk).or_insert_with(unchanged)[row] = (from_chunk + 1, from_row);
        }
        for (index, picks) in picks {
            let chunk = &mut Arc::make_mut(&mut self.0)[index];
            let rebuilt = chunk.columns.iter().enumerate().map(|(column, own)| {
                let others = source.chunks().map(|columns| columns[column].as_ref());
                let arrays: Vec<&dyn Array> = std::iter::once(own.as_ref()).chain(others).collect();
                interleave(&arrays, &picks)
            });
            chunk.columns = rebuilt.collect::<Result<_, _>>()?;
        }
        Ok(())
    }

    /// All the cells of one column.
    pub fn column(&self, index: usize) -> Result<Vec<Cell>> {
        let mut cells = Vec::with_capacity(self.len());
        for columns in self.chunks() {
            cells.append(&mut to_cells(&columns[index])?);
        }
        Ok(cells)
    }

    pub fn for_each(&self, mut visit: impl FnMut(Vec<Cell>) -> Result<()>) -> Result<()> {
        for chunk in self.0.iter() {
            let columns = chunk
                .columns
                .iter()
                .map(|column| Ok(to_cells(column)?.into_iter()));
            let mut columns = columns.collect::<Result<Vec<_>>>()?;
            for _ in 0..chunk.len {
                visit(columns.iter_mut().filter_map(Iterator::next).collect())?;
            }
        }
        Ok(())
    }
}
