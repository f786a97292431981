//! Arrow batches to Avro rows, grouped by where each row must go.
//!
//! A batch is worked through in blocks that fit the cache: each column is bound (checked, and converted
//! if need be), keys are hashed, and the rows are written.

mod bind;
mod buffer;
mod cells;
mod duplicates;
mod estimate;
#[cfg(target_arch = "x86_64")]
mod group;
mod instructions;
mod keys;
mod murmur;
mod parts;
mod rows;
mod step;
mod store;
#[cfg(test)]
mod tests;
mod tile;
mod values;
mod varint;
mod window;

use std::fmt;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use kinetica_schema::{Mapping, TableSchema};

use self::bind::{Block, ColumnPlan};
use self::buffer::Pool;
pub use self::buffer::RowBuffer;
use self::instructions::Instructions;
pub use self::keys::ShardKeys;
use crate::convert::{Kind, Tally};
use crate::{Adjustment, Conversion, Error, Result};

const BLOCK_ROWS: usize = 8192;
/// The lane of a row that is not sent.
const NO_LANE: u16 = u16::MAX;

/// Turns batches of one schema into rows of one table. It can be shared between threads.
#[derive(Debug)]
pub struct Encoder {
    input: Vec<(String, Option<Kind>)>,
    columns: Vec<ColumnPlan>,
    routing_key: Vec<usize>,
    primary_key: Vec<usize>,
    pool: Arc<Pool>,
    instructions: Instructions,
}

/// Which lane, such as a worker, takes each shard slot.
#[derive(Debug, Clone)]
pub struct Routes {
    slot_lanes: Arc<[u16]>,
    lanes: usize,
}

/// Which of the rows with one primary key is encoded. A server refuses a request that holds two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// Every one.
    All,
    /// The earliest.
    First,
    /// The latest.
    Last,
}

/// A row with a value that its column cannot hold.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadRow {
    /// The row's place among the batches given, from 0.
    pub row: usize,
    /// The first column of the table that refused it.
    pub column: String,
    /// The start of the value, or `None` for a null.
    pub value: Option<String>,
    /// Why it was refused.
    pub reason: String,
}

/// The outcome for some batches. Each row is in one lane, or bad, or a duplicate.
#[derive(Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// The rows of each lane, in input order.
    pub lanes: Vec<RowBuffer>,
    /// The rows that could not be encoded, in input order.
    pub bad_rows: Vec<BadRow>,
    /// Each row left out for its primary key, with the row that was kept in its stead.
    pub duplicates: Vec<(usize, usize)>,
    /// For a column, a change and how many values it touched.
    pub adjustments: Vec<(String, Adjustment, u64)>,
    /// With [`Keep::Last`], a hash of each row's primary key.
    #[doc(hidden)]
    pub key_hashes: Vec<i64>,
    row_lanes: Vec<u16>,
}

impl Routes {
    /// Every row in lane 0.
    pub fn single() -> Self {
        Self {
            slot_lanes: Arc::new([0]),
            lanes: 1,
        }
    }

    /// The lane of each slot. Rows of a table with no key all go to lane 0.
    pub fn by_slot(slot_lanes: impl IntoIterator<Item = u16>) -> Result<Self> {
        let slot_lanes: Arc<[u16]> = slot_lanes.into_iter().collect();
        match slot_lanes.iter().max() {
            Some(&last) if last < NO_LANE => Ok(Self {
                slot_lanes,
                lanes: usize::from(last) + 1,
            }),
            _ => Err(Error::batch(
                "a shard map needs at least one slot, and at most 65535 lanes",
            )),
        }
    }

    fn append_lanes(&self, hashes: &[i64], row_lanes: &mut Vec<u16>) {
        let (lanes, slots) = (&*self.slot_lanes, self.slot_lanes.len() as u64);
        let hashes = hashes.iter().map(|hash| hash.unsigned_abs());
        // Shard maps have a power of two of slots, which spares a division for each row.
        if slots.is_power_of_two() {
            row_lanes.extend(hashes.map(|hash| lanes[(hash & (slots - 1)) as usize]));
        } else {
            row_lanes.extend(hashes.map(|hash| lanes[(hash % slots) as usize]));
        }
    }
}

impl Encoded {
    /// The place in the input of each row of a lane.
    pub fn rows_of(&self, lane: usize) -> impl Iterator<Item = usize> {
        (0..)
            .zip(&self.row_lanes)
            .filter(move |&(_, &of)| usize::from(of) == lane)
            .map(|(row, _)| row)
    }
}

impl fmt::Display for BadRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "row {}, column {:?}: {}",
            self.row, self.column, self.reason
        )
    }
}

impl Encoder {
    /// Settles each column's conversion, and refuses a pair of types that no value could cross.
    pub fn new(
        input: &Schema,
        table: &TableSchema,
        mapping: &Mapping,
        conversion: &Conversion,
    ) -> Result<Self> {
        let sources = mapping.sources();
        if sources.len() != table.columns().len()
            || sources
                .iter()
                .flatten()
                .any(|&at| at >= input.fields().len())
        {
            return Err(Error::batch("the mapping was made for other columns"));
        }
        let plan = |(column, source): (_, &Option<usize>)| {
            ColumnPlan::new(column, source.map(|at| (at, input.field(at))), conversion)
        };
        let columns = table
            .columns()
            .iter()
            .zip(sources)
            .map(plan)
            .collect::<Result<_>>()?;
        Ok(Self {
            input: input
                .fields()
                .iter()
                .map(|field| (field.name().clone(), Kind::of(field)))
                .collect(),
            columns,
            routing_key: table.routing_key(),
            primary_key: table.primary_key(),
            pool: Arc::default(),
            instructions: Instructions::widest(),
        })
    }

    /// Checks that a batch has the columns planned for. Their layout may differ: `Utf8View` for `Utf8`, say.
    pub fn check_schema(&self, schema: &Schema) -> Result<()> {
        if schema.fields().len() != self.input.len() {
            let counts = format!(
                "it has {} columns, and {} were planned for",
                schema.fields().len(),
                self.input.len()
            );
            return Err(Error::Batch(counts));
        }
        for (field, (name, kind)) in schema.fields().iter().zip(&self.input) {
            if field.name() != name {
                return Err(Error::Batch(format!(
                    "it has column {:?} where {name:?} was planned for",
                    field.name()
                )));
            }
            let now = Kind::of(field);
            if now != *kind && now != Some(Kind::Null) {
                return Err(Error::Batch(format!(
                    "column {name:?} has changed its type to {}",
                    field.data_type()
                )));
            }
        }
        Ok(())
    }

    /// About how many bytes the batch's rows take when encoded.
    pub fn estimate(&self, batch: &RecordBatch) -> usize {
        let column_bytes = |plan: &ColumnPlan| {
            let array = plan.source().and_then(|at| batch.columns().get(at));
            array.map_or(batch.num_rows(), |array| {
                estimate::encoded_bytes(array, plan.column_type())
            })
        };
        batch.num_rows() + self.columns.iter().map(column_bytes).sum::<usize>()
    }

    /// Encodes the rows of `batches`, each into the lane that owns its key.
    pub fn encode(&self, batches: &[RecordBatch], routes: &Routes, keep: Keep) -> Result<Encoded> {
        batches
            .iter()
            .try_for_each(|batch| self.check_schema(batch.schema_ref()))?;
        let mut encoded = Encoded {
            lanes: (0..routes.lanes)
                .map(|_| RowBuffer::new(&self.pool))
                .collect(),
            bad_rows: Vec::new(),
            duplicates: Vec::new(),
            adjustments: Vec::new(),
            key_hashes: Vec::new(),
            row_lanes: Vec::with_capacity(batches.iter().map(RecordBatch::num_rows).sum()),
        };
        let mut tallies = vec![Tally::default(); self.columns.len()];
        let finds_duplicates = keep != Keep::All && !self.primary_key.is_empty();
        let (mut waiting, mut keys, mut hashes) = (Vec::new(), Vec::new(), Vec::new());
        for rows in batches.iter().flat_map(blocks) {
            let first_row = encoded.row_lanes.len();
            let block = Block::bind(
                &self.columns,
                &rows,
                first_row,
                &mut tallies,
                self.instructions,
            )?;
            if finds_duplicates {
                let primary = ShardKeys::new(&block, &self.primary_key);
                hashes.extend(primary.hashes(self.instructions));
                keys.push(primary);
            }
            self.route(
                &block,
                routes,
                finds_duplicates.then(|| &hashes[first_row..]),
                &mut encoded.row_lanes,
            );
            for bad in &block.bad_rows {
                encoded.row_lanes[bad.row] = NO_LANE;
            }
            encoded.bad_rows.extend_from_slice(&block.bad_rows);
            if finds_duplicates {
                waiting.push(block);
            } else {
                self.write(&block, &mut encoded)?;
            }
        }
        if finds_duplicates {
            encoded.duplicates = duplicates::remove(
                &waiting,
                &keys,
                &hashes,
                &self.primary_key,
                keep,
                &mut encoded.row_lanes,
            );
            if keep == Keep::Last {
                encoded.key_hashes = hashes;
            }
            for block in &waiting {
                self.write(block, &mut encoded)?;
            }
        }
        for (plan, tally) in self.columns.iter().zip(tallies) {
            encoded.adjustments.extend(
                tally
                    .counts()
                    .map(|(change, count)| (plan.name().to_owned(), change, count)),
            );
        }
        Ok(encoded)
    }

    /// The shard key of each row. It fails if a row is bad.
    pub fn shard_keys(&self, batch: &RecordBatch) -> Result<ShardKeys> {
        self.check_schema(batch.schema_ref())?;
        let block = Block::bind(
            &self.columns,
            batch,
            0,
            &mut vec![Tally::default(); self.columns.len()],
            self.instructions,
        )?;
        match block.bad_rows.first() {
            Some(bad) => Err(Error::batch(bad)),
            None => Ok(ShardKeys::new(&block, &self.routing_key)),
        }
    }

    fn route(
        &self,
        block: &Block,
        routes: &Routes,
        primary_hashes: Option<&[i64]>,
        row_lanes: &mut Vec<u16>,
    ) {
        if routes.lanes == 1 || self.routing_key.is_empty() {
            row_lanes.resize(row_lanes.len() + block.rows, 0);
        } else if let Some(hashes) = primary_hashes
            && self.routing_key == self.primary_key
        {
            routes.append_lanes(hashes, row_lanes);
        } else {
            let hashes = ShardKeys::new(block, &self.routing_key).hashes(self.instructions);
            routes.append_lanes(&hashes, row_lanes);
        }
    }

    fn write(&self, block: &Block, encoded: &mut Encoded) -> Result<()> {
        let row_lanes = &encoded.row_lanes[block.first_row..];
        self.instructions.run(
            #[inline(always)]
            || rows::write(block, row_lanes, &mut encoded.lanes, self.instructions),
        )
    }
}

fn blocks(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    let rows = batch.num_rows();
    (0..rows)
        .step_by(BLOCK_ROWS)
        .map(move |start| batch.slice(start, BLOCK_ROWS.min(rows - start)))
}
