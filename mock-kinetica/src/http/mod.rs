//! The HTTP side of a rank.

mod exchange;
mod server;
mod sink;

pub(crate) use server::RankServer;
