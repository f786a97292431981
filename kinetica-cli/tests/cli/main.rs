//! Tests of the built command, against a mock cluster on loopback.

mod bad_rows;
#[cfg(unix)]
mod docs;
mod files;
mod moments;
#[cfg(unix)]
mod process;
mod rejects;
mod samples;
mod support;
mod tables;
mod typed;
mod usage;
