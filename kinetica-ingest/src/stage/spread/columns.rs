//! The columns that tasks stage their rows in, before anybody has seen all the data.

use std::sync::Arc;

use arrow_array::{Int8Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use kinetica_schema::{Column, ColumnType, MatchBy, Sizes, TableDesign, TableSchema};
use serde::{Deserialize, Serialize};

use crate::stage::layout;
use crate::{Error, ErrorKind, Ingest, Result};

/// An empty column, so that a task that has met none of the target's columns still has one to write.
pub(super) const PADDING: &str = "kinetica_stage_padding";
/// The longest `charN`.
const MAX_CHAR_BYTES: usize = 256;

/// Whether the tasks of a [`Spread`](super::Spread) all write the same columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Columns {
    /// They do.
    Fixed,
    /// Each writes those that its rows have, as with flattened maps. The others are null in its rows.
    Varying,
}

impl Columns {
    /// The input as it is staged.
    pub(super) fn padded(self, input: &Schema) -> Schema {
        let padding =
            (self == Self::Varying).then(|| Arc::new(Field::new(PADDING, DataType::Int8, true)));
        let fields = input.fields().iter().cloned().chain(padding);
        Schema::new(fields.collect::<Vec<_>>())
    }

    pub(super) fn pad(self, batch: &RecordBatch) -> Result<RecordBatch> {
        if self == Self::Fixed {
            return Ok(batch.clone());
        }
        let mut arrays = batch.columns().to_vec();
        arrays.push(Arc::new(Int8Array::new_null(batch.num_rows())));
        RecordBatch::try_new(Arc::new(self.padded(batch.schema_ref())), arrays)
            .map_err(|error| Error::caused(ErrorKind::Input, error))
    }
}

/// The target's columns, with each one whose size will depend on the data at its widest. The others are exact,
/// so that a value which they cannot hold is a bad row of the task that meets it.
pub(super) fn loose(
    ingest: &Ingest,
    design: &TableDesign,
    input: &Schema,
    existing: Option<&TableSchema>,
    columns: Columns,
) -> Result<TableSchema> {
    let (kept, may_add) = (existing.map(layout::plain), existing.is_none());
    let (base, by) = match columns {
        Columns::Fixed => (kept.map(TableSchema::new).transpose()?, ingest.match_by),
        // Which rows lack a value that they need is settled once all columns are known.
        Columns::Varying => {
            let supplied = kept.into_iter().flatten();
            let supplied = supplied.filter(|column| input.index_of(column.name()).is_ok());
            let nullable = supplied.map(|column| Column::new(column.name(), column.column_type()));
            let padding = Column::new(PADDING, ColumnType::Int8);
            let base = TableSchema::new(nullable.chain([padding]))?;
            (Some(base), MatchBy::Name)
        }
    };
    let for_text_of = |bytes| {
        let design = design.clone().size_integers(false);
        let design = design.sized_for(bound(input, bytes));
        Ok::<_, Error>(match &base {
            None => design.apply(input)?,
            Some(base) if may_add || ingest.evolve => {
                design.drift(input, base, by)?.table().clone()
            }
            Some(base) => base.clone(),
        })
    };
    let (short, long) = (for_text_of(1)?, for_text_of(MAX_CHAR_BYTES)?);
    let widest = widened(&short, input, bound(input, MAX_CHAR_BYTES + 1), by)?;
    let evolving = match &base {
        Some(base) if ingest.evolve => base.columns().len(),
        _ => 0,
    };
    let choices = short.columns().iter().zip(long.columns()).zip(widest);
    let chosen = choices.enumerate().map(|(at, ((short, long), widest))| {
        if at < evolving || short.column_type() != long.column_type() {
            widest
        } else {
            short.clone()
        }
    });
    Ok(TableSchema::new(chosen)?)
}

/// The columns without their keys, each as wide as drift would make it for data of these sizes.
pub(super) fn widened(
    columns: &TableSchema,
    input: &Schema,
    sizes: Sizes,
    by: MatchBy,
) -> Result<Vec<Column>> {
    let is_mapped =
        |field: &&Arc<Field>| by == MatchBy::Position || columns.index_of(field.name()).is_some();
    let mapped = input.fields().iter().filter(is_mapped).cloned();
    let (mapped, plain) = (
        Schema::new(mapped.collect::<Vec<_>>()),
        TableSchema::new(layout::plain(columns))?,
    );
    let design = TableDesign::default().sized_for(sizes);
    Ok(design
        .drift(&mapped, &plain, by)?
        .table()
        .columns()
        .to_vec())
}

/// For each column, whether the measured data is known to fit it.
pub(super) fn known_to_fit(
    columns: &TableSchema,
    input: &Schema,
    sizes: Sizes,
    by: MatchBy,
) -> Result<Vec<bool>> {
    let needed = widened(columns, input, sizes, by)?;
    let widest = widened(columns, input, bound(input, MAX_CHAR_BYTES + 1), by)?;
    let types = |columns: &[Column]| columns.iter().map(Column::column_type).collect::<Vec<_>>();
    let all = types(columns.columns()).into_iter();
    let all = all.zip(types(&needed)).zip(types(&widest));
    // A column that no data could widen is fed by something that is not measured.
    Ok(all
        .map(|((own, needed), widest)| own == needed && own != widest)
        .collect())
}

fn bound(input: &Schema, text_bytes: usize) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.observe_bound(input, text_bytes);
    sizes
}
