//! A mock Kinetica cluster that speaks the real wire protocol.
//!
//! A [`Cluster`] is a head and any number of workers, each on its own loopback port. It stores
//! rows, enforces types, keys and permissions, pages as a server does and, with the default `sql`
//! feature, runs SQL. With the default `monitor` feature, its table monitors publish on a ZeroMQ
//! socket. Whatever it does not implement is an error reply, never a silent success.
//! A [`FaultPlan`] makes it fail as real clusters do.
//!
//! ```
//! use mock_kinetica::Cluster;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let cluster = Cluster::builder().workers(2).strict_routing(true).start().await?;
//!
//! // Point the client under test at `cluster.url()`.
//! let greeting = reqwest::get(cluster.url()).await?.text().await?;
//! assert_eq!(greeting, "Kinetica is running!");
//! assert_eq!(cluster.rows_received(), [0, 0, 0]);
//! # Ok(())
//! # }
//! ```

mod builder;
mod call;
mod cluster;
mod encode;
mod endpoints;
mod error;
mod fault;
mod http;
mod job;
mod monitor;
mod opened;
mod protocol;
mod reading;
mod routing;
#[cfg_attr(not(feature = "sql"), path = "sql/absent.rs")]
mod sql;
mod state;
mod store;
mod types;
mod user;
mod version;

pub use builder::ClusterBuilder;
pub use cluster::Cluster;
pub use error::Error;
pub use fault::{Ending, Fault, FaultPlan, FiredFault, Outage, Rule, When};
pub use reading::Reading;
pub use user::{Permission, User};

#[cfg(doctest)]
#[doc = include_str!("../../docs/mock.md")]
struct MockPage;

#[cfg(all(doctest, feature = "sql", feature = "monitor"))]
#[doc = include_str!("../../docs/faults.md")]
struct FaultsPage;
