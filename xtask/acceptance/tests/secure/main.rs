//! Loads and reads over TLS, to the mock cluster itself and through nginx.
//!
//! Where nginx is not installed, its tests say that they are skipped.

#[path = "../../../../kinetica-client/tests/client/certificates.rs"]
mod certificates;
mod direct;
mod nginx;
mod proxied;
mod round_trip;
