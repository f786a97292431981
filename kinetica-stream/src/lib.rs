//! A Kinetica table's changes as Arrow, with every gap reported.
//!
//! ```
//! use futures::StreamExt;
//! use kinetica_stream::{Client, Event, Watch};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let (url, stream_url) = (cluster.url(), cluster.stream_url());
//! let client = Client::connect(url).await?;
//! # let sql = |text: &str| kinetica_client::api::ExecuteSql {
//! #     statement: text.into(), limit: 1, encoding: "binary".into(), ..Default::default()
//! # };
//! # client.call(&sql("CREATE TABLE trips (id BIGINT NOT NULL)")).await?;
//! let watch = Watch::table("trips").stream_url(stream_url).max_rows(2);
//! let mut receiver = watch.open(&client).await?;
//!
//! // The subscription is live, so these rows arrive.
//! client.call(&sql("INSERT INTO trips VALUES (1), (2)")).await?;
//!
//! let mut rows = 0;
//! while let Some(event) = receiver.next().await {
//!     match event? {
//!         Event::Rows(batch) => rows += batch.num_rows(),
//!         Event::Gap(gap) => eprintln!("{gap}"),
//!         _ => {}
//!     }
//! }
//! receiver.close().await?;
//! assert_eq!(rows, 2);
//! # Ok(())
//! # }
//! ```
//!
//! The server publishes each change once, and keeps nothing for a subscriber that is away. Every
//! loss that can be seen is an [`Event::Gap`]. With an [increasing column](Watch::increasing_column)
//! lost rows are read from the table instead, including those whose loss cannot be seen.

mod error;
mod event;
mod fill;
mod frames;
mod inbox;
mod layouts;
mod link;
mod monitor;
mod pump;
mod receiver;
mod warnings;
mod watch;

#[cfg(doctest)]
#[doc = include_str!("../../docs/streaming.md")]
struct Manual;

pub use arrow_array::RecordBatch;
pub use arrow_schema::SchemaRef;
pub use kinetica_client::{Client, TableName};

pub use crate::error::{Error, ErrorKind, Result};
pub use crate::event::{Change, Event, Gap, GapCause};
pub use crate::fill::{Position, Replay};
pub use crate::monitor::{Monitor, MonitorState};
pub use crate::receiver::Receiver;
pub use crate::watch::Watch;
