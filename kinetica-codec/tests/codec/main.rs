//! The codec against the vendor's vectors, an independent Avro library, and its own rules.

mod conversions;
mod damage;
mod layouts;
mod moments;
mod profile;
mod random;
mod replies;
mod routing;
mod rows;
mod support;
mod vectors;
