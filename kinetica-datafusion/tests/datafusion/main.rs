//! DataFusion over a mock cluster.

mod catalog;
mod cleanup;
mod constructs;
mod data;
mod duckdb;
mod desk;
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
mod support;
