//! Tests of the built command, against a mock cluster on loopback.

mod bad_rows;
mod connecting;
#[cfg(unix)]
mod docs;
mod files;
mod moments;
#[cfg(unix)]
mod process;
mod rejects;
mod resuming;
mod samples;
mod staged;
mod stages;
mod support;
mod tables;
mod typed;
mod usage;
