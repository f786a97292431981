//! DataFusion over a mock cluster.

mod catalog;
mod cleanup;
mod constructs;
mod data;
mod desk;
mod duckdb;
mod external;
mod files;
mod generator;
mod insert;
mod job;
mod names;
mod operators;
mod parallel;
mod pinned;
mod property;
mod queries;
#[expect(dead_code, reason = "it serves the tests of reads too")]
#[path = "../../../kinetica-egress/tests/egress/relay.rs"]
mod relay;
mod support;
mod unmappable;
