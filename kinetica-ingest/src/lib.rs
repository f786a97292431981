//! Writes Arrow data to Kinetica, each row straight to the worker that owns it, and accounts for every row.
//!
//! ```
//! use kinetica_ingest::{Client, Ingest, arrow_array::record_batch};
//! # use kinetica_ingest::arrow_schema;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! let batch = record_batch!(("id", Int64, [1, 2, 3]), ("city", Utf8, ["Oslo", "Lima", "Pune"]))?;
//!
//! let client = Client::connect(url).await?;
//! let mut writer = Ingest::to_table("demo.places").create(true).open(&client, batch.schema()).await?;
//! writer.write(&batch).await?; // waits while the budget of bytes in flight is spent
//! let report = writer.finish().await?;
//! assert_eq!(report.inserted, 3);
//! # Ok(())
//! # }
//! ```
//!
//! # The table
//!
//! By default rows are added to a table that exists. [`Ingest`] can also create, overwrite, truncate or
//! evolve it, or make it from a template. Whatever can be checked is checked before the table is touched.
//!
//! # Delivery
//!
//! A request is sent again only where that cannot double a row: with a primary key under upsert or ignore,
//! and in a [staged](Ingest::staged) write, which is exactly-once for any table. When a write fails, the
//! error's [`Report`] says which rows were stored, which are in doubt and which were not sent. For one primary
//! key the last input row wins under [`OnExistingKey::Update`], and the first otherwise.
//!
//! # Features
//!
//! `serde` adds writing of structs that implement `Serialize`.

mod clerk;
mod driver;
mod error;
mod ingest;
mod intake;
mod job;
mod lanes;
mod ledger;
mod load;
mod plan;
mod prepare;
#[cfg(feature = "serde")]
mod records;
mod report;
mod stage;
mod survey;
mod target;
mod writer;

#[cfg(doctest)]
#[doc = include_str!("../../docs/tables.md")]
struct Manual;

pub use error::{Error, ErrorKind, Result};
pub use ingest::{Ingest, OnExistingKey, SaveMode};
pub use kinetica_client::{self as client, Client};
pub use kinetica_codec::{Adjustment, Conversion, DateOrder, DecimalMark, TextFormat, Zone};
pub use kinetica_schema::{
    self as schema, ColumnType, Flattener, MatchBy, TableDesign, TableSchema,
};
pub use report::{Adjusted, Progress, RejectedRow, Report, RowSet};
pub use stage::{
    Attempt, Columns, MicroBatch, Share, ShareWriter, Spread, Stage, StageId, StoredStage,
};
pub use writer::Writer;
pub use {arrow_array, arrow_schema};
