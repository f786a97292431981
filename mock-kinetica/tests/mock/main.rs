//! The mock, tested through HTTP as a client would use it.

mod alter;
mod binary;
mod cluster;
mod faults;
mod functions;
mod ha;
mod inserts;
mod monitors;
mod native;
mod paging;
mod pivot;
mod plans;
mod readings;
mod security;
mod sink;
mod sql;
mod staging;
mod support;
mod tls;
mod types;
mod vectors;
mod versions;
