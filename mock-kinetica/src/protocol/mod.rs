//! Requests and replies, read and written by the vendor's own schemas.
//!
//! `endpoints.json` holds the Avro schemas, option names and option defaults that Kinetica's
//! Python client (`gpudb`) declares for each endpoint, in its 7.2, 7.1, 7.0 and 6.2 releases.

mod endpoint;
pub(crate) mod json;
mod options;
mod reply;
mod request;

pub(crate) use endpoint::Endpoint;
pub(crate) use options::Options;
pub(crate) use reply::{Format, Reply, error_body};
pub(crate) use request::Request;
