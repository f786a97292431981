//! Checks what this project assumes of Kinetica against a running server.
//!
//! ```
//! use kinetica_conformance::{Client, Conformance};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let cluster = mock_kinetica::Cluster::start(2).await?;
//! # let url = cluster.url();
//! let client = Client::connect(url).await?;
//! let report = Conformance::new().only("staged").only("type/date").run(&client).await;
//! println!("{report}");
//! assert!(report.passed());
//! # Ok(())
//! # }
//! ```
//!
//! The checks work in a schema with a random name, which is created first and removed last. The
//! [`Report`] says what held, what failed and what could not be tried, and names no login, host or
//! table of yours.

mod checks;
mod lab;
mod report;
mod rows;
mod run;
mod samples;
mod scratch;
mod scrub;
mod verdict;

pub use kinetica_client::Client;

pub use crate::report::{Finding, Outcome, Report};
pub use crate::run::Conformance;
