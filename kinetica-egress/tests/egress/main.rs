//! Reads and statements against the mock cluster, and against replies altered on their way.

mod consistency;
mod garbled;
mod partitions;
#[cfg(feature = "serde")]
mod records;
mod relay;
mod result_tables;
mod sql;
mod support;
mod tables;
