//! Tests of the loader as a library. Those of the command cover what a load does to a table.

mod batches;
mod connection;
mod job_files;
mod job_format;
mod options;
mod passes;
mod properties;
mod reading;
mod rejects_format;
mod sql_source;
#[cfg(feature = "stream")]
mod streaming;
mod support;
mod writing;
