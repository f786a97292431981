//! Tables and their rows, held as Arrow arrays.

pub(crate) mod arrays;
mod catalog;
mod load;
mod rows;
mod table;
mod update;

#[cfg(feature = "sql")]
pub(crate) use catalog::DEFAULT_SCHEMA;
pub(crate) use catalog::{
    Catalog, Entry, PAGING_SCHEMA, RESULT_TTL, Role, TEMP_SCHEMA, check_table_name, parse_ttl,
    qualify,
};
pub(crate) use load::{Load, OnBadRow, OnExistingKey, OnRepeatedKey, Outcome, Policy};
pub(crate) use rows::{Relation, Rows};
pub(crate) use table::{Changes, Contents, InUse, Table};
pub(crate) use update::Change;
