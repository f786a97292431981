//! Arrow to and from Kinetica's Avro rows, and its shard keys. This crate does no I/O.
//!
//! Conversions are checked: a value that does not fit its column makes a [`BadRow`], and is never
//! wrapped or clamped.
//!
//! ```
//! use std::sync::Arc;
//! use arrow_array::{ArrayRef, Int64Array, RecordBatch};
//! use kinetica_codec::{Conversion, Decoder, Encoder, Keep, Routes};
//! use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};
//!
//! let table = TableSchema::new([Column::new("age", ColumnType::Int8)])?;
//! let ages = Arc::new(Int64Array::from(vec![30, 300, 41])) as ArrayRef;
//! let batch = RecordBatch::try_from_iter([("age", ages)])?;
//!
//! let mapping = Mapping::new(&batch.schema(), &table, MatchBy::Name)?;
//! let encoder = Encoder::new(&batch.schema(), &table, &mapping, &Conversion::default())?;
//! let encoded = encoder.encode(&[batch], &Routes::single(), Keep::All)?;
//! assert_eq!(encoded.bad_rows[0].row, 1);
//!
//! let back = Decoder::new(&table).rows(encoded.lanes[0].iter())?;
//! assert_eq!(back.num_rows(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calendar;
mod convert;
mod decode;
mod encode;
mod error;
mod geometry;
mod profile;
mod text;

pub use convert::{Adjustment, Conversion};
pub use decode::Decoder;
pub use encode::{BadRow, Encoded, Encoder, Keep, Routes, RowBuffer, ShardKeys};
pub use error::{Error, Result};
pub use geometry::geometry_text;
pub use profile::{Ambiguity, TextProfile};
pub use text::{DateOrder, DecimalMark, TextFormat, Zone};
