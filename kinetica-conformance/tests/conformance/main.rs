//! The checks, against sound and misbehaving mocks.

mod failing;
mod passing;
mod publishing;
mod scratch_schema;
mod support;
mod tamper;
