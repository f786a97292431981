//! Tests of the built command, against a mock cluster on loopback.

mod bad_rows;
mod conformance;
mod connecting;
#[cfg(unix)]
mod docs;
mod export;
mod files;
mod moments;
#[cfg(unix)]
mod process;
mod query;
mod rejects;
mod resuming;
mod round_trip;
mod samples;
mod sql;
mod sql_jobs;
mod staged;
mod stages;
#[cfg(unix)]
mod stopping;
mod support;
mod tables;
mod tail;
mod typed;
mod usage;
