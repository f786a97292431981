//! Tests of Kinetica's types, names and table rules.

mod design;
mod drift;
mod flatten;
mod flatten_layouts;
mod flatten_model;
mod lossless;
mod mapping;
mod names;
mod sizes;
mod support;
mod tables;
mod types;
