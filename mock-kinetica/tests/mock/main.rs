//! The mock, tested through HTTP.
