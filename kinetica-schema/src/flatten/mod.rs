//! Turns structs, lists and maps into flat columns.

mod batches;
mod layout;
mod node;

use std::fmt;
use std::sync::{Arc, OnceLock};

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef};
use serde::{Deserialize, Serialize};

pub use self::batches::{FlatBatch, FlatBatches};
use self::layout::{Keys, Layout};
use self::node::Node;
use crate::{ColumnType, Error, Result};

/// A bound on what a [`Flattener`] takes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// [`Flattener::max_depth`].
    Depth,
    /// [`Flattener::max_map_keys`].
    MapKeys,
    /// [`Flattener::max_rows_per_row`].
    RowsPerRow,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Depth => "levels of nesting",
            Self::MapKeys => "distinct map keys",
            Self::RowsPerRow => "rows made from one row",
        })
    }
}

/// The map keys that one [`Flattener`] has seen, for another of the same schema in any process.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapKeys(Vec<Keys>);

/// Flattens batches of one schema, until nothing is nested.
///
/// - A struct gives a column for each leaf, named by its path joined with `_`.
/// - A list keeps its name and gives a row for each element, with the other columns repeated. Lists side by
///   side multiply out. A null or empty list gives one row, with a null.
/// - A map gives a column `<map>_<key>` for each key in the whole input, in the order of their text.
/// - A field that [declares a Kinetica type](ColumnType::declared_by) stays whole.
///
/// Joined names go through [`legal_column_name`](crate::legal_column_name). Leaves keep their types and
/// metadata, but are no longer run-end encoded.
///
/// ```
/// use std::sync::Arc;
/// use arrow_array::{ArrayRef, ListArray, RecordBatch, StringArray, types::Int32Type};
/// use kinetica_schema::Flattener;
///
/// let orders = [Some(vec![Some(1), Some(2), Some(4)]), Some(vec![Some(3), Some(5)])];
/// let batch = RecordBatch::try_from_iter([
///     ("name", Arc::new(StringArray::from(vec!["John", "Mary"])) as ArrayRef),
///     ("order", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(orders))),
/// ])?;
/// let flattener = Flattener::new(&batch.schema());
/// let flat = flattener.flatten(&batch)?.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(flat[0].source_rows, [0, 0, 0, 1, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Flattener {
    input: Schema,
    /// The greatest depth of nesting, and the column that has it.
    deepest: (usize, String),
    has_maps: bool,
    max_depth: usize,
    max_map_keys: usize,
    max_rows_per_row: usize,
    keys: Keys,
    key_count: usize,
    layout: OnceLock<Result<Arc<Layout>>>,
}

impl Flattener {
    /// A flattener for batches with this schema.
    pub fn new(input: &Schema) -> Self {
        let (mut deepest, mut has_maps) = ((0, String::new()), false);
        for column in input.fields() {
            // No recursion here: the depth is not known to be safe yet.
            let mut pending = vec![(Shape::of(column), 1)];
            while let Some((shape, depth)) = pending.pop() {
                let children: Vec<&Field> = match shape {
                    Shape::Leaf(_) => continue,
                    Shape::Struct(fields) => fields.iter().map(AsRef::as_ref).collect(),
                    Shape::List(item) | Shape::Map(item) => vec![item],
                };
                has_maps |= matches!(shape, Shape::Map(_));
                if depth > deepest.0 {
                    deepest = (depth, column.name().clone());
                }
                pending.extend(
                    children
                        .into_iter()
                        .map(|child| (Shape::of(child), depth + 1)),
                );
            }
        }
        Self {
            input: input.clone(),
            deepest,
            has_maps,
            max_depth: 64,
            max_map_keys: 10_000,
            max_rows_per_row: 10_000_000,
            keys: Keys::default(),
            key_count: 0,
            layout: OnceLock::new(),
        }
    }

    /// The most structs, lists and maps that may lie within one another; 64 by default.
    pub fn max_depth(self, max_depth: usize) -> Self {
        Self { max_depth, ..self }
    }

    /// The most distinct keys, of all maps together; 10,000 by default.
    pub fn max_map_keys(self, max_map_keys: usize) -> Self {
        Self {
            max_map_keys,
            ..self
        }
    }

    /// The most rows that one row may become; 10,000,000 by default.
    pub fn max_rows_per_row(self, max_rows_per_row: usize) -> Self {
        Self {
            max_rows_per_row,
            ..self
        }
    }

    /// Whether the schema has anything to flatten.
    pub fn is_needed(&self) -> bool {
        self.deepest.0 > 0
    }

    /// Whether there are maps, so that the whole input must be [observed](Self::observe) first.
    pub fn needs_scan(&self) -> bool {
        self.has_maps
    }

    /// Collects the batch's map keys, and checks it against the limits.
    pub fn observe(&mut self, batch: &RecordBatch) -> Result<()> {
        let columns = self.bind(batch)?;
        self.layout = OnceLock::new();
        let (count, max) = (&mut self.key_count, self.max_map_keys);
        let keys = self.keys.of_members(columns.len());
        for ((node, keys), field) in columns.iter().zip(keys).zip(self.input.fields()) {
            for row in (0..batch.num_rows()).take_while(|_| node.has_maps()) {
                keys.collect(node, row, &mut || admit_key(count, max, field, Some(row)))?;
            }
        }
        Ok(())
    }

    /// The map keys observed so far.
    pub fn map_keys(&self) -> MapKeys {
        let mut keys = self.keys.clone();
        MapKeys(keys.of_members(self.input.fields().len()).to_vec())
    }

    /// Takes in the keys that another flattener observed, as if this one had seen its batches.
    pub fn observe_keys(&mut self, seen: &MapKeys) -> Result<()> {
        self.layout = OnceLock::new();
        let (count, max) = (&mut self.key_count, self.max_map_keys);
        let keys = self.keys.of_members(self.input.fields().len());
        for ((keys, seen), field) in keys.iter_mut().zip(&seen.0).zip(self.input.fields()) {
            keys.merge(seen, &mut || admit_key(count, max, field, None))?;
        }
        Ok(())
    }

    /// The flat schema, for the map keys observed so far. Two paths that give one name are an error.
    pub fn schema(&self) -> Result<SchemaRef> {
        Ok(Arc::clone(&self.layout()?.schema))
    }

    /// The batch's rows, in flat batches of bounded size. A map key that was not observed is an error.
    pub fn flatten(&self, batch: &RecordBatch) -> Result<FlatBatches> {
        let root = Node::of_members(self.bind(batch)?, None, batch.num_rows());
        Ok(FlatBatches::new(self.layout()?, root, batch.num_rows()))
    }

    fn layout(&self) -> Result<Arc<Layout>> {
        self.check_depth()?;
        let layout = || Layout::new(&self.input, &self.keys).map(Arc::new);
        self.layout.get_or_init(layout).clone()
    }

    fn check_depth(&self) -> Result<()> {
        let (depth, column) = &self.deepest;
        if *depth > self.max_depth {
            return Err(Error::limit(Limit::Depth, self.max_depth, column, None));
        }
        Ok(())
    }

    /// The batch's columns, once they are known to be those planned for and within the limits.
    fn bind(&self, batch: &RecordBatch) -> Result<Vec<Node>> {
        self.check_depth()?;
        let (planned, given) = (self.input.fields(), batch.schema_ref().fields());
        if planned.len() != given.len() {
            let (given, planned) = (given.len(), planned.len());
            return Err(Error::Flatten(format!(
                "a batch has {given} columns, and {planned} were planned for"
            )));
        }
        let mut columns = Vec::new();
        for ((field, given), array) in planned.iter().zip(given).zip(batch.columns()) {
            if field.name() != given.name() || field.data_type() != array.data_type() {
                return Err(Error::Flatten(format!(
                    "a batch has column {:?} of type {} where {:?} of type {} was planned for",
                    given.name(),
                    array.data_type(),
                    field.name(),
                    field.data_type()
                )));
            }
            let node = Node::new(field, array);
            columns.push(node.map_err(|reason| Error::column(field.name(), reason))?);
        }
        let max = self.max_rows_per_row;
        for row in 0..batch.num_rows() {
            let mut rows = 1_u64;
            for (node, field) in columns.iter().zip(planned) {
                rows = rows.saturating_mul(node.rows(row));
                // A count that has saturated is past any limit.
                if rows > max as u64 || rows == u64::MAX {
                    return Err(Error::limit(
                        Limit::RowsPerRow,
                        max,
                        field.name(),
                        Some(row),
                    ));
                }
            }
        }
        Ok(columns)
    }
}

fn admit_key(count: &mut usize, max: usize, column: &Field, row: Option<usize>) -> Result<()> {
    if *count >= max {
        return Err(Error::limit(Limit::MapKeys, max, column.name(), row));
    }
    *count += 1;
    Ok(())
}

/// What a field is to the flattener, with dictionary and run-end encoding seen through.
#[derive(Clone, Copy)]
enum Shape<'a> {
    /// With the type of its flat column.
    Leaf(&'a DataType),
    Struct(&'a Fields),
    List(&'a Field),
    /// With the field of its values.
    Map(&'a Field),
}

impl<'a> Shape<'a> {
    fn of(field: &'a Field) -> Self {
        use DataType as D;
        let mut leaf = field.data_type();
        while let D::RunEndEncoded(_, values) = leaf {
            leaf = values.data_type();
        }
        if !matches!(ColumnType::declared_by(field), Ok(None)) {
            return Self::Leaf(leaf);
        }
        match crate::arrow::value_type(leaf) {
            D::Struct(fields) => Self::Struct(fields),
            D::Map(entries, _) => match entries.data_type() {
                D::Struct(pair) if pair.len() == 2 => Self::Map(&pair[1]),
                _ => Self::Leaf(leaf),
            },
            other => crate::arrow::list_item(other).map_or(Self::Leaf(leaf), Self::List),
        }
    }
}
