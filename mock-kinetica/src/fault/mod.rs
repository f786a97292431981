//! Faults: what they are, when they fire, and their text form.

mod activity;
mod injector;
mod kind;
mod plan;
mod target;
mod text;

pub(crate) use activity::Activity;
pub use injector::FiredFault;
pub(crate) use injector::Injector;
pub use kind::{Ending, Fault, Outage, When};
pub use plan::{FaultPlan, Rule};
pub(crate) use target::table_being_read;
