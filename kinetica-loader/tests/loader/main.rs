//! Tests of the loader as a library. Those of the command cover what a load does to a table.

mod connection;
mod job_files;
mod job_format;
mod passes;
mod properties;
mod rejects_format;
mod support;
