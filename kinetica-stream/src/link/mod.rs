//! Keeping a subscription alive: the publisher's address, the socket, the monitors and their checks.

mod address;
mod connection;
mod control;
mod holdings;
mod socket;
mod subscribe;
mod supervisor;
mod topic;

pub(crate) use self::address::Publishers;
pub(crate) use self::control::{Control, Stop};
pub(crate) use self::supervisor::{Supervisor, dropped};
