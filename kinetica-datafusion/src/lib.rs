//! Kinetica as a DataFusion catalog, with push-down that keeps results the same.
//!
//! ```
//! use kinetica_datafusion::{Kinetica, Settings, Sql, sql};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! let mut settings = Settings::default();
//! settings.set("database.url", url);
//! let kinetica = Kinetica::connect(&settings).await?;
//! Sql::new("CREATE TABLE trips (City VARCHAR(8), Miles INTEGER)").run(kinetica.client()).await?;
//!
//! let session = kinetica.session();
//! sql(&session, "INSERT INTO trips VALUES ('Oslo', 3), ('Lima', 8), ('Oslo', 4)").await?.collect().await?;
//!
//! // The server groups and sorts, and sends one row.
//! let top = "SELECT city, SUM(miles) AS total FROM trips GROUP BY city ORDER BY total DESC LIMIT 1";
//! assert!(sql(&session, top).await?.to_string().await?.contains("| Lima | 8 "));
//! # Ok(())
//! # }
//! ```
//!
//! An operator goes to the server only where Kinetica's manual shows that it means the same there, and the
//! rest of the plan runs locally. [`constructs`] lists what is pushed, and `EXPLAIN` shows the SQL.
//!
//! # Errors
//!
//! Errors are DataFusion's. Where Kinetica is the cause, `find_root` gives `DataFusionError::External`
//! with the error of the client, the read or the settings inside.

mod catalog;
mod conform;
pub mod constructs;
mod error;
mod exec;
mod external;
mod extremes;
mod fetch;
mod files;
mod insert;
mod instants;
mod job;
mod names;
mod pushdown;
mod session;
mod table;

#[cfg(doctest)]
#[doc = include_str!("../../docs/datafusion.md")]
struct Manual;

pub use datafusion;
pub use kinetica_egress::{Client, Sql};
pub use kinetica_loader::{Options, Settings};

pub use crate::files::file_table;
pub use crate::job::{Statement, cleaned_up, run_job};
pub use crate::names::sql;
pub use crate::session::{Kinetica, local_session, with_pushdown};
