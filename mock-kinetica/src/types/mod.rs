//! Column types, table layouts and the values they admit.

mod cell;
mod column;
mod decimal;
mod fit;
pub(crate) mod geometry;
mod kind;
mod layout;
pub(crate) mod temporal;

pub(crate) use cell::Cell;
pub(crate) use column::{Column, split_list};
pub(crate) use kind::{Base, Kind};
pub(crate) use layout::{Layout, check_name, compact_columns};
