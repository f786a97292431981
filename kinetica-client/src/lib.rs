//! An async client for Kinetica's HTTP endpoints, for servers from 6.2 to 7.2.
//!
//! ```
//! use kinetica_client::{Client, CreateOptions, ErrorKind, TableName, TableSchema, api};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! let client = Client::connect(url).await?;
//!
//! let trips: TableName = "demo.trips".parse()?;
//! let missing = client.describe_table(&trips).await.unwrap_err();
//! assert_eq!(missing.kind(), ErrorKind::TableNotFound);
//!
//! let columns = r#"{"type":"record","name":"trip","fields":[{"name":"id","type":"long"}]}"#;
//! let schema = TableSchema::from_avro(columns, &Default::default())?;
//! client.create_table(&trips, &schema, CreateOptions::default()).await?;
//! assert_eq!(client.count_rows(&trips).await?, 0);
//!
//! // Each endpoint is also a typed call.
//! let request = api::HasSchema { schema_name: "demo".into(), ..Default::default() };
//! assert!(client.call(&request).await?.schema_exists);
//! # Ok(())
//! # }
//! ```
//!
//! After an outage or a lost reply, a request is sent again only where a repeat is harmless, and
//! to another cluster if there is one. When it fails for good, [`Error::kind`] says why and
//! [`Error::may_have_applied`] says whether sending it again could apply it twice.

mod address;
pub mod api;
mod avro;
mod backoff;
mod body;
mod builder;
mod classify;
mod client;
mod error;
mod failback;
mod heads;
mod health;
mod insert;
mod login;
mod lookup;
mod pool;
mod reply;
mod retry;
mod ring;
mod tables;
mod tls;
mod topology;
mod transport;
mod warnings;

#[cfg(doctest)]
#[doc = include_str!("../../docs/connecting.md")]
struct Manual;

pub use bytes::Bytes;
pub use kinetica_schema::{ServerVersion, TableName, TableSchema};

pub use crate::api::{Options, Request};
pub use crate::backoff::Backoff;
pub use crate::builder::ClientBuilder;
pub use crate::client::Client;
pub use crate::error::{Error, ErrorKind, Result};
pub use crate::insert::InsertOutcome;
pub use crate::pool::Pool;
pub use crate::tables::{CreateOptions, TableInfo};
pub use crate::tls::Tls;
pub use crate::topology::{Topology, Worker};
