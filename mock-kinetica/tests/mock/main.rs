//! The mock, tested through HTTP as a client would use it.

mod alter;
mod binary;
mod cluster;
mod inserts;
mod native;
mod paging;
mod security;
mod sink;
mod sql;
mod support;
mod types;
mod vectors;
mod versions;
