//! Tests of the client against scripted replies and the mock cluster.

mod address_rules;
mod certificates;
mod connect;
mod discovery;
mod endpoints;
mod failover;
mod failures;
mod garbled;
mod insert;
mod messages;
mod mock_faults;
mod pool;
mod resent_rows;
mod retries;
mod secrets;
mod support;
mod tables;
mod tls;
mod tls_files;
mod tls_front;
mod vendor;
