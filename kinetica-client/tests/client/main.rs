//! Tests of the client against scripted replies and the mock cluster.

mod address_rules;
mod connect;
mod discovery;
mod endpoints;
mod failures;
mod garbled;
mod insert;
mod messages;
mod support;
mod tables;
mod vendor;
