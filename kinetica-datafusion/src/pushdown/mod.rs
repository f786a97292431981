//! Turns the parts of a plan that mean the same to Kinetica into its SQL.
//!
//! Every translation returns `None` unless its input is on the allow-list in `docs/pushdown.md`.
//! What is declined runs locally, over whatever could be pushed beneath it.

mod aggregate;
mod condition;
mod literal;
mod operators;
mod order;
mod planner;
mod select;
mod value;
mod window;

pub(crate) use planner::Planner;
pub(crate) use select::Select;
