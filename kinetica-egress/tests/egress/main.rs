//! Reads and statements against the mock cluster, and against replies altered on their way.

mod choices;
mod consistency;
mod failover;
mod faults;
mod garbled;
mod partitions;
mod readings;
#[cfg(feature = "serde")]
mod records;
mod relay;
mod result_tables;
mod sql;
mod support;
mod tables;
