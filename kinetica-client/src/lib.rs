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
//! A request is sent at most once. When one fails, [`Error::kind`] says why and
//! [`Error::may_have_applied`] says whether sending it again could apply it twice.

mod address;
pub mod api;
mod avro;
mod body;
mod builder;
mod classify;
mod client;
mod error;
mod insert;
mod login;
mod lookup;
mod reply;
mod tables;
mod topology;
mod transport;

pub use bytes::Bytes;
pub use kinetica_schema::{ServerVersion, TableName, TableSchema};

pub use crate::api::{Options, Request};
pub use crate::builder::ClientBuilder;
pub use crate::client::Client;
pub use crate::error::{Error, ErrorKind, Result};
pub use crate::insert::InsertOutcome;
pub use crate::tables::{CreateOptions, TableInfo};
pub use crate::topology::{Topology, Worker};
