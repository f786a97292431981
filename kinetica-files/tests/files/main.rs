//! Tests of `kinetica-files`, through its public interface.

mod arrow;
mod compressed;
mod credentials;
mod csv_layout;
mod csv_model;
mod csv_rows;
mod encodings;
mod inputs;
mod json;
mod limits;
mod publishing;
mod reading;
mod real_data;
mod remote;
mod support;
mod typed;
mod union;
mod writing;
