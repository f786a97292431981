//! Loads files into Kinetica tables, as a job file of the Spark data loader or a set of properties describes.
//!
//! ```
//! use kinetica_loader::{Job, Outcome, Settings};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("trips.csv");
//! std::fs::write(&path, "zone;fare\nAstoria;12,50\nHarlem;8,00\n")?;
//!
//! let mut settings = Settings::default();
//! settings.set("database.url", url).set("table.name", "trips").set("table.create", "true");
//! let outcome = Job::new(settings).files([&path]).on_event(|event| eprintln!("{event:?}")).run().await?;
//! assert!(matches!(outcome, Outcome::Loaded(summary) if summary.inserted == 2));
//! # Ok(())
//! # }
//! ```
//!
//! [`Property`] defines the keys, and [`Settings::read_job_file`] reads them from a file.
//! [`Job::batches`] loads Arrow data by the same rules, and [`Options`] turns the keys into a client, a read or a
//! write for the caller to run.
//!
//! # Features
//!
//! `stream` adds `Options::watch`, and brings ZeroMQ.

mod background;
mod error;
mod event;
mod input;
mod job;
mod load;
mod options;
mod property;
mod rejects;
mod settings;
mod stages;
mod summary;

pub use error::{Error, ErrorKind, Result};
pub use event::{BadRow, Event, Progress, Stage};
pub use job::{Job, Outcome, SqlSource};
pub use kinetica_client::{Client, TableName};
pub use kinetica_egress::{Read, Sql, Unmappable};
pub use kinetica_files::Place;
pub use kinetica_ingest::{Adjusted, Adjustment, Ingest};
#[cfg(feature = "stream")]
pub use kinetica_stream::Watch;
pub use load::FileTable;
pub use options::{Options, ParallelRead};
pub use property::{Property, Purpose};
pub use settings::Settings;
pub use stages::{Stages, StoredStage};
pub use summary::Summary;
pub use {arrow_array, arrow_schema};
