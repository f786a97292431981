//! The writer against the mock cluster, and against scripted replies.

mod bad_input;
mod bad_rows;
mod creating;
mod delivery;
mod flow;
mod keys;
#[cfg(feature = "serde")]
mod records;
mod replies;
mod round_trip;
mod routing;
mod scripted;
mod stopping;
mod support;
mod tables;
