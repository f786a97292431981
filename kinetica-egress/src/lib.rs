//! Reads Kinetica tables and SQL results as streams of Arrow batches.
//!
//! ```
//! use kinetica_egress::{Client, Read, Sql, TryStreamExt};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! let client = Client::connect(url).await?;
//! Sql::new("CREATE TABLE trips (id BIGINT, fare DOUBLE)").run(&client).await?;
//! Sql::new("INSERT INTO trips VALUES (1, 7.5), (2, 31.0), ($1, $2)").bind(3).bind(52.0).run(&client).await?;
//!
//! let scan = Read::table("trips").columns(["id"]).filter("fare > 10").partitions(2).open(&client).await?;
//! let batches: Vec<_> = scan.into_stream().try_collect().await?;
//! assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 2);
//! # Ok(())
//! # }
//! ```
//!
//! # Consistency
//!
//! A filter or query runs once into a result table, and the partitions page over that. A whole table is
//! paged directly: the read fails if its row count changes, but updates in place can go unseen unless
//! [`Read::snapshot`] is set.
//!
//! # Features
//!
//! `serde` adds reading into structs that implement `Deserialize`.

mod calls;
mod cleanup;
mod copy;
mod error;
mod geometry;
mod page;
mod parameter;
mod partition;
mod plan;
mod read;
#[cfg(feature = "serde")]
mod records;
mod scan;
mod scratch;
mod sql;
mod statement;
mod stream;
mod task;
mod unmappable;

#[cfg(doctest)]
#[doc = include_str!("../../docs/reading.md")]
struct Manual;

pub use cleanup::cleaned_up;
pub use error::{Error, ErrorKind, Result};
pub use futures::{StreamExt, TryStreamExt};
pub use geometry::geometry_text;
pub use kinetica_client::{self as client, Client};
pub use parameter::Parameter;
pub use partition::Partition;
pub use read::Read;
pub use scan::Scan;
pub use sql::{Sql, SqlResult};
pub use stream::BatchStream;
pub use unmappable::Unmappable;
pub use {arrow_array, arrow_schema};
