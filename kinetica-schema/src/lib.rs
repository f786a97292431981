//! Kinetica's column types, names and DDL, mapped to and from Arrow. This crate does no I/O.
//!
//! ```
//! use std::sync::Arc;
//! use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
//! use kinetica_schema::{Sizes, TableDesign, TableSchema};
//!
//! let batch = RecordBatch::try_from_iter([
//!     ("id", Arc::new(Int64Array::from(vec![1, 2])) as ArrayRef),
//!     ("city", Arc::new(StringArray::from(vec!["Oslo", "Malmö"]))),
//! ])?;
//! let mut sizes = Sizes::default();
//! sizes.observe(&batch);
//! let table = TableDesign::default().primary_key(["id"]).sized_for(sizes).apply(&batch.schema())?;
//!
//! assert_eq!(
//!     table.create_table_sql(&"demo.places".parse()?, false),
//!     r#"CREATE TABLE "demo"."places" (
//!     "id" BIGINT NOT NULL,
//!     "city" VARCHAR(6),
//!     PRIMARY KEY ("id")
//! )"#
//! );
//! // Field metadata carries what Arrow has no type for.
//! assert_eq!(TableSchema::from_arrow(&table.to_arrow())?.properties(), table.properties());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arrow;
mod avro;
mod column;
mod column_type;
mod ddl;
mod design;
mod drift;
mod error;
mod flatten;
mod lossless;
mod mapping;
mod name;
mod sizes;
mod table;
mod template;
mod type_name;
mod version;

pub use arrow::{NULLABLE_KEY, PROPERTIES_KEY, TYPE_KEY};
pub use column::Column;
pub use column_type::{BaseType, ColumnType, ElementType};
pub use design::TableDesign;
pub use drift::{Alteration, Drift};
pub use error::{Error, Result};
pub use flatten::{FlatBatch, FlatBatches, Flattener, Limit, MapKeys};
pub use mapping::{Mapping, MatchBy};
pub use name::{TableName, legal_column_name, quote_identifier, quote_literal};
pub use sizes::Sizes;
pub use table::TableSchema;
pub use version::ServerVersion;
